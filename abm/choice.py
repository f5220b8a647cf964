"""Fleets of boaters, and their daily logit choice between the lakes and staying home (equations 1 and 2)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from abm.basics.arrays import Floats, Ints, Matrix, at
from abm.basics.chances import Chances, Weights, sum_lakes
from abm.basics.utility import Utility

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
class Choices(Chances):
    """What all of a fleet's boaters choose in one season: `logit_chances` and `logsum` for every day and group."""

    logsum: Floats  # by [day, group]
    nesting: float  # ν
    weights: Weights  # holds the square of `pair`, which seasons share
    weights_season: int

    @classmethod
    def of(cls, pair: Weights, season: int, lake: Weights, home: Floats, kind: Ints, nesting: float) -> "Choices":
        """Equation 2, where exp(v − v_home) = pair's weight × lake's weight / exp(`home`)."""
        pair_weights = at(pair.relative, season)
        # The weights are relative to their peaks, so S = total × exp(log_peak).
        total = sum_lakes(pair_weights, lake.relative)
        log_peak = (at(pair.peak, season) + lake.peak[:, None])[kind] - home
        with np.errstate(divide="ignore", over="ignore"):
            log_total = np.log(total)[kind] + log_peak
            log_denominator = np.logaddexp(0, nesting * log_total)  # ln(1 + S^ν)
            log_scale = log_peak - log_denominator
            if nesting < 1:  # the factor S^(ν − 1), which a group with no open lake has no use for
                log_scale += (nesting - 1) * np.where(log_total > -np.inf, log_total, 0)
            scale = np.minimum(np.exp(log_scale), LARGEST_SCALE)
        return cls(pair_weights, lake.relative, scale, kind, log_denominator / nesting, nesting, pair, season)

    @property
    def home(self) -> Floats:
        """The chance of staying home, by [day, group]."""
        return np.exp(-self.nesting * self.logsum)

    @property
    def going_out(self) -> Floats:
        """The chance of a trip to any lake, by [day, group]. It is kept above 0, so that it can divide."""
        return np.maximum(-np.expm1(-self.nesting * self.logsum), 1e-300)

    @property
    def substitution(self) -> Floats | float:
        """A rise in lake i's utility takes P_i times this from the log of every lake's chance, by [day, group].

        From the log of the chance of staying home it takes P_i × ν. In the plain logit both factors are 1.
        """
        if self.nesting == 1:
            return 1.0
        return self.nesting + (1 - self.nesting) / self.going_out

    def twice(self, gap: int) -> Chances:
        """The chances of choosing one lake both on a day and `gap` days later."""
        if len(self.kind) == 1:  # all days are alike
            return Chances(self._pair_squared, self.lake**2, self.scale**2, self.kind)
        # A pair of days has a kind too, numbered from the kinds of its two days.
        kind_count = len(self.lake)
        numbers, kind = np.unique(self.kind[:-gap] * kind_count + self.kind[gap:], return_inverse=True)
        earlier, later = np.divmod(numbers, kind_count)
        pair = self._pair_squared if len(self.pair) == 1 else self.pair[earlier] * self.pair[later]
        return Chances(pair, self.lake[earlier] * self.lake[later], self.scale[:-gap] * self.scale[gap:], kind)

    @property
    def _pair_squared(self) -> Matrix:
        return at(self.weights.squared, self.weights_season)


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
        """What fees and invasions add to each lake's utility: −ατ − ξx."""
        return -self.income_utility * fees - self.invasion_aversion * invaded

    def surplus(self, trips: Matrix, logsum: Matrix) -> Matrix:
        """The boaters' benefit in dollars, from their trips and the sum of their logsums."""
        return (trips if self.values_trips else logsum) / self.income_utility

    def choices(self, season: int, fees: Floats, invaded: Floats) -> Choices:
        """The choices in a season (counted from 0), given its fees and the lakes' state at its start."""
        utility = self.utility
        appeal = self.appeal(fees, invaded)
        kind, example_days = utility.lake_kinds
        lake_utility = at(utility.lake, season)[example_days % utility.lake.shape[1]] + appeal
        home_utility = at(utility.home, season)
        choices = Choices.of(utility.weights, season, Weights.of(lake_utility), home_utility, kind, self.nesting)
        if choices.scale.max() < LARGEST_SCALE:
            return choices
        return self._extreme_choices(season, appeal)

    def _extreme_choices(self, season: int, appeal: Floats) -> Choices:
        """Extreme utilities, such as a hugely attractive lake that is closed, must cancel before exp is taken."""
        days = range(self.utility.days)
        groups = range(len(self.sizes))
        whole = np.array([[self.utility.of_group(season, day, group) + appeal for group in groups] for day in days])
        no_lake_part = Weights.of(np.zeros((len(days), len(appeal))))
        return Choices.of(Weights.of(whole[None]), 0, no_lake_part, np.zeros((1, 1)), np.array(days), self.nesting)
