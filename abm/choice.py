"""Fleets of boaters, and their daily logit choice between the lakes and staying home (equations 1 and 2)."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse, special

from abm.basics.arrays import Floats, Ints, Matrix, at
from abm.basics.chances import Chances, Weights, sum_lakes

# A larger scale could lift a product that underflowed to zero back into sight.
LARGEST_SCALE = 1e80


def logsum(utilities: Floats, nesting: float = 1.0) -> float:
    """What a day's choice among lakes of these utilities is worth, in utility. Staying home has utility 0.

    It is ln(1 + S^ν) / ν, where S = Σ exp(utility) and ν is the `nesting`. The plain logit has ν = 1.
    """
    return float(np.logaddexp(0.0, nesting * _log_total(utilities))) / nesting


def logit_chances(utilities: Floats, nesting: float = 1.0) -> Floats:
    """Each lake's chance of being chosen (equation 2). What they leave of 1 is the chance of staying home."""
    log_total = _log_total(utilities)
    if log_total == -np.inf:  # every lake is closed
        return np.zeros(len(utilities))
    going_out = special.expit(nesting * log_total)  # S^ν / (1 + S^ν)
    share_of_trips: Floats = np.exp(utilities - log_total)  # exp(utility) / S
    return float(going_out) * share_of_trips


def utility_given_up(utilities: Floats, lake: int | None, nesting: float = 1.0) -> float:
    """The mean change in utility, below 0, from taking this lake, or home (None), when the draw was another option."""
    worth = logsum(utilities, nesting)
    if lake is None:
        utility = 0.0
        chance_of_another = -math.expm1(-nesting * worth)
    else:
        utility = float(utilities[lake])
        chance_of_another = 1 - float(logit_chances(utilities, nesting)[lake])
    if chance_of_another < 1e-12:  # too rare to matter, and the ratio would be rounding alone
        return -1.0
    return (utility - worth) / chance_of_another


def _log_total(utilities: Floats) -> float:
    """ln S, without overflow."""
    best = float(utilities.max(initial=-np.inf))
    if best == -np.inf:
        return best
    return best + math.log(np.exp(utilities - best).sum())


@dataclass(frozen=True, eq=False)
class Utility:
    """Z − Z_home = pair + lake − home. An axis along which a part does not vary has length 1.

    A group is an origin, or all of a fleet's boaters together where nothing varies by origin.
    """

    pair: Matrix  # [season, day, group, lake], −∞ out of reach; or sparse by [group, lake] for a fleet with a range
    lake: Floats  # [season, day, lake]
    home: Floats  # [season, day, group]

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.pair)

    @property
    def pair_count(self) -> int:
        """The pairs of a group and a lake that are stored for one day."""
        return int(self.pair.nnz if sparse.issparse(self.pair) else self.pair[0, 0].size)

    @property
    def seasons(self) -> int:
        """The length of the season axis."""
        return max(len(self.weights.peak), len(self.lake), len(self.home))

    @property
    def days(self) -> int:
        """The length of the day axis."""
        return int(max(self.weights.peak.shape[1], self.lake.shape[1], self.home.shape[1]))

    @property
    def days_alike(self) -> bool:
        return self.days == 1

    @cached_property
    def lake_kinds(self) -> tuple[Ints, Ints]:
        """Each day's kind, and one day of each kind. Days of a kind give the lakes the same utilities."""
        return self._kinds(self.days, self.lake)

    def day_kinds(self, days: int) -> tuple[Ints, Ints]:
        """The same, where staying home must have the same utility too."""
        return self._kinds(days, self.lake, self.home)

    def of_group(self, season: int, day: int, group: int) -> Floats:
        """Z − Z_home by lake."""
        if not isinstance(self.pair, np.ndarray):
            pair, row = np.full(self.pair.shape[1], -np.inf), slice(*self.pair.indptr[group : group + 2])
            pair[self.pair.indices[row]] = self.pair.data[row]
        else:
            pair = at(at(self.pair, season), day)[group]
        utility: Floats = pair + at(at(self.lake, season), day) - at(at(self.home, season), day)[group]
        return utility

    def _kinds(self, days: int, *parts: Floats) -> tuple[Ints, Ints]:
        if self.weights.peak.shape[1] > 1:
            return np.arange(days), np.arange(days)
        varying, seen = [part for part in parts if part.shape[1] > 1], dict[bytes, int]()
        first_like = [seen.setdefault(b"".join(part[:, day].tobytes() for part in varying), day) for day in range(days)]
        examples, kinds = np.unique(first_like, return_inverse=True)
        return kinds, examples


@dataclass(frozen=True, eq=False)
class Choices(Chances):
    """What a fleet's boaters choose in one season."""

    logsum: Floats  # −ln P_home by [day, group]
    weights: Weights  # holds the square of `pair`, which seasons share
    weights_season: int

    @property
    def home(self) -> Floats:
        return np.exp(-self.logsum)

    def twice(self, gap: int) -> Chances:
        """The chances of choosing one lake both on a day and `gap` days later."""
        if len(self.kind) == 1:
            return Chances(at(self.weights.squared, self.weights_season), self.lake**2, self.scale**2, self.kind)
        earlier, later = slice(None, -gap), slice(gap, None)
        both, kind = np.unique(self.kind[earlier] * len(self.lake) + self.kind[later], return_inverse=True)
        a, b = np.divmod(both, len(self.lake))
        pair = at(self.weights.squared, self.weights_season) if len(self.pair) == 1 else self.pair[a] * self.pair[b]
        return Chances(pair, self.lake[a] * self.lake[b], self.scale[earlier] * self.scale[later], kind)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Boaters who share their coefficients. Engines add up over fleets, and a fleet turns utility into dollars."""

    name: str  # empty for the ordinary boaters
    origins: pd.DataFrame
    utility: Utility
    income_utility: float  # α
    invasion_aversion: float  # ξ
    pickup: float  # μ
    days: int
    survival_days: int
    values_trips: bool  # whether its surplus is trips / α, as under `linear` welfare, or the logsum / α
    nesting: float = 1.0  # ν

    @cached_property
    def sizes(self) -> Ints:
        """Boaters by group."""
        boaters = np.array(self.origins["boaters"], np.int64)
        return boaters if self.utility.home.shape[2] > 1 else boaters.sum(keepdims=True)

    @cached_property
    def boaters(self) -> list[tuple[str, int]]:
        """Each origin's id and its boaters."""
        return list(zip(self.origins["id"], self.origins["boaters"], strict=True))

    @cached_property
    def day_kinds(self) -> tuple[Ints, Ints]:
        return self.utility.day_kinds(self.days)

    def appeal(self, fees: Floats, invaded: Floats) -> Floats:
        """What fees and invasions add to each lake's utility."""
        return -self.income_utility * fees - self.invasion_aversion * invaded

    def surplus(self, trips: Matrix, logsum: Matrix) -> Matrix:
        """The boaters' benefit in dollars, from their trips and their Σ −ln P_home."""
        return (trips if self.values_trips else logsum) / self.income_utility

    def choices(self, season: int, fees: Floats, invaded: Floats) -> Choices:
        """The choices in a season (counted from 0), given its fees and the lakes' state at its start."""
        utility, (kind, examples) = self.utility, self.utility.lake_kinds
        lake = at(utility.lake, season)[examples % utility.lake.shape[1]] + self.appeal(fees, invaded)
        found = _choices(utility.weights, season, Weights.of(lake), at(utility.home, season), kind)
        if found.scale.max() < LARGEST_SCALE:
            return found
        # Extreme utilities, such as a hugely attractive lake that is closed, must cancel before exp is taken.
        groups, appeal = range(len(self.sizes)), self.appeal(fees, invaded)
        whole = np.array([[utility.of_group(season, day, g) + appeal for g in groups] for day in range(utility.days)])
        nothing = Weights.of(np.zeros((utility.days, len(fees))))
        return _choices(Weights.of(whole[None]), 0, nothing, np.zeros((1, 1)), np.arange(utility.days))


def _choices(pair: Weights, season: int, lake: Weights, home: Floats, kind: Ints) -> Choices:
    log_peak = (at(pair.peak, season) + lake.peak[:, None])[kind] - home
    total = sum_lakes(at(pair.relative, season), lake.relative)
    with np.errstate(divide="ignore", over="ignore"):
        logsum = np.logaddexp(0, np.log(total)[kind] + log_peak)
        scale = np.minimum(np.exp(log_peak - logsum), LARGEST_SCALE)
    return Choices(at(pair.relative, season), lake.relative, scale, kind, logsum, pair, season)


class Menu:
    """One boater's choice on one day, from the utility of each lake. Staying home has utility 0."""

    def __init__(self, fleet: Fleet, utilities: Floats) -> None:
        (within_reach,) = (utilities > -np.inf).nonzero()
        self._fleet, self._utilities = fleet, utilities[within_reach]
        self._logsum = float(np.logaddexp.reduce(self._utilities, initial=0.0))
        self.options: list[int] = [*within_reach.tolist(), len(utilities)]  # lakes by position, and last home
        self.odds: list[float] = np.exp(self._utilities - self._logsum).cumsum().tolist()
        self.day_surplus, self.trip_surplus = fleet.surplus(0.0, self._logsum), fleet.surplus(1.0, 0.0)

    def offers(self, lake: int) -> bool:
        return self.options[bisect_left(self.options, lake)] == lake

    def given_up(self, lake: int | None) -> float:
        """The mean surplus, below 0, of taking this lake or home when the logit draw was another: ln P / (1 − P)."""
        log_chance = (0.0 if lake is None else self._utilities[bisect_left(self.options, lake)]) - self._logsum
        return float(self._fleet.surplus(0.0, log_chance / -math.expm1(log_chance) if log_chance < 0 else -1.0))
