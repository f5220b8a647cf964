"""Boaters with habits that the optimizers do not expect. Each changes its utilities, so welfare stays right.

With no fee, each goes boating about as often as an ordinary boater. The numbers are guesses: subclass to change them.
"""

from collections.abc import Hashable
from functools import cache, cached_property
from typing import Any

import numpy as np

from abm.agents import Boater
from abm.basics.arrays import Floats


class LoyalBoater(Boater):
    """Has a home lake. With no fee, `loyalty` of the trips go there, and the rest go where anyone's would."""

    loyalty = 0.7

    @cached_property
    def home_lake(self) -> tuple[int, float]:
        """Its position, drawn as a first trip with no fee would be, and the chance of that draw."""
        fleet, group = self.model._registrar.groups[self.group]
        usual = fleet.utility.of_group(0, 0, group) + fleet.appeal(np.zeros(1), self.model.world.invaded_at_start)
        if usual.max() == -np.inf:
            return 0, 1.0
        weights = np.exp(usual - usual.max())
        lake = int(np.searchsorted(weights.cumsum(), (1 - self.model.luck.habit[self.number]) * weights.cumsum()[-1]))
        return lake, weights[lake] / weights.sum()

    def taste(self) -> Hashable:
        return self.home_lake, self.loyalty

    def utilities(self, usual: Floats) -> Floats:
        (lake, chance), weights = self.home_lake, np.full(len(usual), 1 - self.loyalty)
        weights[lake] += self.loyalty / chance
        with np.errstate(divide="ignore"):
            own: Floats = usual + np.log(weights)
        return own


class WeekendBoater(Boater):
    """Makes about `weekend_share` of its trips on days 6 and 7 of each week, so more often on two days running."""

    weekend_share = 0.7

    def taste(self) -> float:
        """How much more than usual it wants to go today."""
        return _eagerness(self.model.world.days, self.model.day % 7 >= 5, self.weekend_share)

    def utilities(self, usual: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            own: Floats = usual + np.log(self.taste()) / self._fleet.nesting  # the odds of a trip are S^ν
        return own


@cache
def _eagerness(days: int, is_weekend: bool, weekend_share: float) -> float:
    weekend_days = days // 7 * 2 + max(days % 7 - 5, 0)
    if not weekend_days:
        return 1.0
    if is_weekend:
        return float(weekend_share * days / weekend_days)
    return float((1 - weekend_share) * days / (days - weekend_days))


class EvadingBoater(Boater):
    """On `evasion` of all days it can use a private ramp, with no fee and no inspector. A closed lake stays closed."""

    evasion = 0.3

    @property
    def private_ramp(self) -> bool:  # type: ignore[override]
        return bool(self.model.luck.habit.item(self.number) < self.evasion)

    def taste(self) -> Hashable:
        return self.private_ramp

    def fees_faced(self, posted: Floats) -> Floats:
        return np.zeros(len(posted)) if self.private_ramp else posted


class MixedBoaters(Boater):
    """A population in which the boaters take turns at being each of `kinds`."""

    kinds: tuple[type[Boater], ...] = (Boater, LoyalBoater, WeekendBoater, EvadingBoater)

    def __new__(cls, model: Any, *arguments: Any, **named: Any) -> Any:
        return cls.kinds[len(model.boaters) % len(cls.kinds)](model, *arguments, **named)


BOATERS = {
    "ordinary": Boater,
    "loyal": LoyalBoater,
    "weekend": WeekendBoater,
    "evading": EvadingBoater,
    "mixed": MixedBoaters,
}
