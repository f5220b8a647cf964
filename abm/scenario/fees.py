"""Fees and inspections: a fixed schedule, or a rule that sees which lakes are invaded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.basics.arrays import Flags, Floats, frozen
from abm.basics.errors import InputError
from abm.scenario.scenario import Scenario

CLOSED = float("inf")


class Charges(NamedTuple):
    """One season's fee (CLOSED for a closure) and share of launches inspected, by lake."""

    fees: Floats
    inspect: Floats

    @property
    def paid(self) -> Floats:
        """The fee that a trip pays: nobody launches at a closed lake."""
        return np.where(np.isinf(self.fees), 0.0, self.fees)


# Called with the season (from 1) and which lakes are invaded. Returns fees, as one number, a number for each lake or
# a mapping from lake id, or else `Charges(fees, inspect)` with each in any of those forms.
FeeRule = Callable[[int, Flags], Any]


@dataclass(frozen=True, eq=False)
class Schedule:
    """Fees and inspected shares by [season, lake]. It is also a fee rule, one that ignores the lakes' state."""

    fees: Floats
    inspect: Floats

    def __post_init__(self) -> None:
        for name in ("fees", "inspect"):
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), float)))
        _check_range(self.fees, self.inspect, "The schedule")

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        fees: ArrayLike | Mapping[str, float] = 0.0,
        inspect: ArrayLike | Mapping[str, float] = 0.0,
    ) -> "Schedule":
        """From one number, a number for each lake, a mapping from lake id, or an array by [season, lake]."""
        shape = (scenario.seasons, scenario.lake_count)
        return cls(_fill(scenario, fees, shape, "The fees"), _fill(scenario, inspect, shape, "The inspected shares"))

    def __call__(self, season: int, invaded: Flags) -> Charges:
        return self.charges(season - 1)

    def charges(self, season: int) -> Charges:
        """The charges of a season, counted from 0."""
        return Charges(self.fees[season], self.inspect[season])

    def check_fits(self, scenario: Scenario) -> None:
        if not self.fees.shape == self.inspect.shape == (scenario.seasons, scenario.lake_count):
            raise InputError(
                f"The schedule has shape {self.fees.shape}, but the scenario has {scenario.seasons} seasons and "
                f"{scenario.lake_count} lakes. Make it for this scenario."
            )


def no_charges(scenario: Scenario) -> Charges:
    return Charges(np.zeros(scenario.lake_count), np.zeros(scenario.lake_count))


def ask(rule: FeeRule, scenario: Scenario, season: int, invaded: Flags) -> Charges:
    """A rule's charges for a season (counted from 0), checked."""
    if isinstance(rule, Schedule):
        rule.check_fits(scenario)
        return rule.charges(season)
    answer = rule(season + 1, invaded.copy())
    fees, inspect = answer if isinstance(answer, Charges) else (answer, 0.0)
    who = f"The fee rule's answer in season {season + 1}"
    charges = Charges(*(_fill(scenario, part, (scenario.lake_count,), who) for part in (fees, inspect)))
    _check_range(*charges, who)
    return charges


def _fill(scenario: Scenario, values: Any, shape: tuple[int, ...], who: str) -> Floats:
    if isinstance(values, Mapping):
        if unknown := set(values) - set(scenario.lake_ids):
            raise InputError(f"{who}: unknown lake {min(unknown, key=str)!r}. Use the ids of the lakes table, as text.")
        values = [values.get(lake, 0.0) for lake in scenario.lake_ids]
    try:
        return frozen(np.broadcast_to(np.asarray(values, float), shape).copy())
    except (TypeError, ValueError):
        raise InputError(f"{who} must be one number, or one for each of the {scenario.lake_count} lakes.") from None


def _check_range(fees: Floats, inspect: Floats, who: str) -> None:
    if not (fees >= 0).all():
        raise InputError(f"{who} has a negative or missing fee. Use 0 or more, or wakeline.CLOSED.")
    if not ((inspect >= 0) & (inspect <= 1)).all():
        raise InputError(f"{who} has an inspected share outside 0 to 1.")
