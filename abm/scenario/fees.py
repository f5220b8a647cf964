"""Fees and inspections: a fixed schedule, or a rule that sees which lakes are invaded."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.basics.arrays import Flags, Floats, frozen
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, InputWarning
from abm.basics.luck import Replicate
from abm.scenario.fee_labels import in_lake_order as in_lake_order
from abm.scenario.fee_labels import in_season_and_lake_order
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

    @property
    def surveys(self) -> Any:
        """Whether each lake is surveyed this season, or just False."""
        return getattr(self, "_surveys", False)

    def with_surveys(self, lakes: ArrayLike | Mapping[str, bool]) -> "Charges":
        """The same, with surveys at some lakes: true or false for each lake, or a mapping from lake id."""
        charges = _Surveying(*self)
        charges._surveys = lakes
        return charges


class _Surveying(Charges):
    """Surveys are no third field, so that all charges unpack as `fees, inspect`."""

    _surveys: Any


# Called with the season (from 1) and which lakes are listed. Returns fees, as one number, a number for each lake or
# a mapping from lake id, or else `Charges(fees, inspect)` with each in any of those forms. A rule with a third
# argument, `rng`, gets its replicate's own random numbers there.
FeeRule = Callable[..., Any]


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Displayed):
    """Fees and inspected shares by [season, lake]. It is also a fee rule, one that ignores the lakes' state."""

    fees: Floats
    inspect: Floats
    wage: float | None = None  # the dollars an hour that its inspections were planned with

    def __post_init__(self) -> None:
        for name in ("fees", "inspect"):
            if isinstance(getattr(self, name), pd.Series | pd.DataFrame):
                message = "Schedule takes rows and columns in their order, and ignores their labels."
                warnings.warn(f"{message} To match them, use Schedule.of(scenario, fees, inspect).", InputWarning, 3)
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), float)))
        _check_range(self.fees, self.inspect, "The schedule")

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        fees: ArrayLike | Mapping[str, float] = 0.0,
        inspect: ArrayLike | Mapping[str, float] = 0.0,
    ) -> "Schedule":
        """From one number, an array by lake or by [season, lake], or a mapping, Series or frame labelled by lake."""
        shape = (scenario.seasons, scenario.lake_count)
        return cls(_fill(scenario, fees, shape, "The fees"), _fill(scenario, inspect, shape, "The inspected shares"))

    def __call__(self, season: int, invaded: Flags) -> Charges:
        return self.charges(season - 1)

    def charges(self, season: int) -> Charges:
        """The charges of a season, counted from 0."""
        return Charges(self.fees[season], self.inspect[season])

    def _summary(self) -> Summary:
        paid = Charges(self.fees, self.inspect).paid
        columns = {"lakes charging": (paid > 0).sum(axis=1), "highest fee": paid.max(axis=1)}
        columns |= {"closed": np.isinf(self.fees).sum(axis=1), "lakes inspecting": (self.inspect > 0).sum(axis=1)}
        rows = pd.DataFrame({"season": range(1, len(paid) + 1), **columns}).to_dict("records")
        return Summary(f"Fees for {paid.shape[1]:,} lakes", rows=rows)

    def check_fits(self, scenario: Scenario) -> None:
        if not self.fees.shape == self.inspect.shape == (scenario.seasons, scenario.lake_count):
            raise InputError(
                f"The schedule has shape {self.fees.shape}, but the scenario has {scenario.seasons} seasons and "
                f"{scenario.lake_count} lakes. Make it for this scenario."
            )


def no_charges(scenario: Scenario) -> Charges:
    return Charges(np.zeros(scenario.lake_count), np.zeros(scenario.lake_count))


def acts_at(schedule: Schedule, lakes: Flags) -> bool:
    """Whether it ever charges or inspects at any of these lakes."""
    return bool(schedule.fees[:, lakes].any() or schedule.inspect[:, lakes].any())


def same_schedule(one: FeeRule, other: FeeRule) -> bool:
    if isinstance(one, Schedule) and isinstance(other, Schedule):
        return np.array_equal(one.fees, other.fees) and np.array_equal(one.inspect, other.inspect)
    return False


def takes_rng(rule: FeeRule) -> bool:
    """Whether a rule asks for its replicate's random numbers, by an argument `rng` that has no default."""
    try:
        parameters = list(signature(rule).parameters.values())
    except (TypeError, ValueError):  # a compiled function may have no signature
        return False
    return any(parameter.name == "rng" and parameter.default is parameter.empty for parameter in parameters)


def ask(rule: FeeRule, scenario: Scenario, season: int, invaded: Flags, replicate: Replicate | None = None) -> Charges:
    """A rule's charges for a season (counted from 0) of a replicate, by default the first of seed 0."""
    draws = not isinstance(rule, Schedule) and takes_rng(rule)
    rng = (replicate or Replicate(0, 0)).rule_stream(season) if draws else None
    return call_rule(rule, scenario, season, invaded, rng)


def call_rule(
    rule: FeeRule, scenario: Scenario, season: int, invaded: Flags, rng: np.random.Generator | None
) -> Charges:
    """Call a rule, with `rng` if it takes one, and check its answer."""
    if isinstance(rule, Schedule):
        rule.check_fits(scenario)
        return rule.charges(season)
    luck = {"rng": rng} if rng is not None and takes_rng(rule) else {}
    answer = rule(season + 1, invaded.copy(), **luck)
    parts = answer if isinstance(answer, Charges) else (answer, 0.0)
    who = f"The fee rule's answer in season {season + 1}"
    charges = Charges(*(_fill(scenario, part, (scenario.lake_count,), who) for part in parts))
    _check_range(*charges, who)
    if isinstance(answer, _Surveying):
        return charges.with_surveys(_fill(scenario, answer.surveys, charges.fees.shape, f"{who}: its surveys") > 0)
    return charges


def _fill(scenario: Scenario, values: Any, shape: tuple[int, ...], who: str) -> Floats:
    if isinstance(values, pd.DataFrame):
        values = in_season_and_lake_order(scenario, values, who, one_season=len(shape) == 1)
    else:
        values = in_lake_order(scenario, values, who)
    try:
        return frozen(np.broadcast_to(np.asarray(values, float), shape).copy())
    except (TypeError, ValueError):
        raise InputError(f"{who} must be one number, or one for each of the {scenario.lake_count} lakes.") from None


def _check_range(fees: Floats, inspect: Floats, who: str) -> None:
    if not (fees >= 0).all():
        raise InputError(f"{who} has a negative or missing fee. Use 0 or more, or wakeline.CLOSED.")
    if not ((inspect >= 0) & (inspect <= 1)).all():
        raise InputError(f"{who} has an inspected share outside 0 to 1.")
