"""The logit choice (equation 2), kept in factors so that no [day, group, lake] array is built without need."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from abm.scenario.terms import Weights, at

# A larger scale could lift a product that underflowed to zero back into sight.
LARGEST_SCALE = 1e80


@dataclass(frozen=True, eq=False)
class Chances:
    """Chances by [day, group, lake], as `pair` × `lake` × `scale`. There is one day where days are alike."""

    pair: Floats  # [day or 1, group, lake]
    lake: Floats  # [day, lake]
    scale: Floats  # [day, group]

    def on(self, day: int) -> Floats:
        """One day's chances by [group, lake]."""
        return at(self.pair, day) * at(self.lake, day) * at(self.scale, day)[:, None]

    def of_lakes(self, lakes: Ints | slice) -> Floats:
        """Some lakes' chances by [day, group, lake]."""
        return self.pair[:, :, lakes] * self.lake[:, None, lakes] * self.scale[:, :, None]

    def over_lakes(self, by_lake: Floats) -> Floats:
        """Σ_i P_tgi × by_lake_i, by [day, group]."""
        return self.scale * _sum_lakes(self.pair, self.lake * by_lake)

    def over_boaters(self, by_day_and_group: Floats) -> Floats:
        """Σ_tg P_tgi × by_day_and_group_tg, by lake."""
        weight = self.scale * by_day_and_group
        by_day = weight @ self.pair[0] if len(self.pair) == 1 else (weight[:, None] @ self.pair)[:, 0]
        total: Floats = (by_day * self.lake).sum(axis=0)
        return total


@dataclass(frozen=True, eq=False)
class Choices(Chances):
    """What boaters choose in one season."""

    logsum: Floats  # −ln P_home by [day, group]
    weights: Weights  # holds the square of `pair`, which seasons share
    weights_season: int

    @property
    def home(self) -> Floats:
        return np.exp(-self.logsum)

    def total_logsum(self, scenario: Scenario) -> float:
        """Σ −ln P_home over the season's boater-days."""
        by_day = self.logsum @ scenario.group_sizes
        return float((by_day if len(by_day) == scenario.days else by_day[scenario.day_kinds[0]]).sum())

    def twice(self, gap: int) -> Chances:
        """The chances of choosing one lake both on a day and `gap` days later."""

        def product(part: Floats) -> Floats:
            return part * part if len(part) == 1 else part[:-gap] * part[gap:]

        pair = at(self.weights.squared, self.weights_season) if len(self.pair) == 1 else product(self.pair)
        return Chances(pair, product(self.lake), product(self.scale))


def choices(scenario: Scenario, season: int, fees: Floats, invaded: Floats, *, by_kind: bool = False) -> Choices:
    """The choices in a season (counted from 0), given its fees and the lakes' state at its start.

    With `by_kind`, the day axis holds one day of each of the scenario's `day_kinds`.
    """
    utility, choice = scenario.utility, scenario.settings.choice
    lake, home = at(utility.lake, season), at(utility.home, season)
    if by_kind:
        lake, home = (part[scenario.day_kinds[1]] if len(part) > 1 else part for part in (lake, home))
    lake = lake - choice.income_utility * fees - choice.invasion_aversion * invaded
    found = _choices(scenario.weights, season, Weights.of(lake), home)
    if found.scale.max() < LARGEST_SCALE:
        return found
    # Extreme utilities, such as a hugely attractive lake that is closed, must cancel before exp is taken.
    whole = Weights.of((at(utility.pair, season) + lake[:, None])[None])
    return _choices(whole, 0, Weights.of(np.zeros_like(lake)), home)


def _choices(pair: Weights, season: int, lake: Weights, home: Floats) -> Choices:
    log_peak = at(pair.peak, season) + lake.peak[:, None] - home
    lake_factor = np.broadcast_to(lake.relative, (len(log_peak), lake.relative.shape[1]))
    total = _sum_lakes(at(pair.relative, season), lake_factor)
    with np.errstate(divide="ignore", over="ignore"):
        logsum = np.logaddexp(0, np.log(total) + log_peak)
        scale = np.minimum(np.exp(log_peak - logsum), LARGEST_SCALE)
    return Choices(at(pair.relative, season), lake_factor, scale, logsum, pair, season)


def _sum_lakes(pair: Floats, by_day_and_lake: Floats) -> Floats:
    return by_day_and_lake @ pair[0].T if len(pair) == 1 else (pair @ by_day_and_lake[:, :, None])[:, :, 0]
