"""Fees and inspections: a fixed schedule, or a rule that sees which lakes are invaded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.basics.arrays import Flags, Floats, frozen
from abm.basics.display import Displayed, Summary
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


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Displayed):
    """Fees and inspected shares by [season, lake]. It is also a fee rule, one that ignores the lakes' state."""

    fees: Floats
    inspect: Floats

    def __post_init__(self) -> None:
        for name in ("fees", "inspect"):
            if isinstance(getattr(self, name), pd.Series | pd.DataFrame):
                raise InputError("Labels need a scenario to be matched with. Use Schedule.of(scenario, fees, inspect).")
            object.__setattr__(self, name, frozen(np.array(getattr(self, name), float)))
        _check_range(self.fees, self.inspect, "The schedule")

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        fees: ArrayLike | Mapping[str, float] = 0.0,
        inspect: ArrayLike | Mapping[str, float] = 0.0,
    ) -> "Schedule":
        """From one number, an array by lake or by [season, lake], or a mapping, Series or frame labelled by lake id."""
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
    if isinstance(values, pd.DataFrame):
        values = _by_labels(scenario, values, shape, who)
    else:
        values = in_lake_order(scenario, values, who)
    try:
        return frozen(np.broadcast_to(np.asarray(values, float), shape).copy())
    except (TypeError, ValueError):
        raise InputError(f"{who} must be one number, or one for each of the {scenario.lake_count} lakes.") from None


def in_lake_order(scenario: Scenario, values: Any, who: str) -> Any:
    """A mapping or a Series is matched by lake id. Anything else is in the order of the lakes table already."""
    if isinstance(values, Mapping) or (isinstance(values, pd.Series) and not _unlabelled(values.index, scenario)):
        return _by_lake(scenario, list(values.items()), who)
    return values


def _unlabelled(index: pd.Index, scenario: Scenario) -> bool:
    """pandas' own numbering of the lakes table is no label."""
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(scenario.lake_count))


def _by_lake(scenario: Scenario, labelled: list[tuple[Any, Any]], who: str, absent: Any = 0.0) -> list[Any]:
    """Values in the order of the lakes table. A lake that is left out has no fee."""
    values = dict(labelled)
    if unknown := set(values) - set(scenario.lake_ids):
        raise InputError(
            f"{who}: unknown lake {min(unknown, key=str)!r}. Label them with the ids of the lakes table, as text, "
            "or give a plain array in that table's order."
        )
    if len(values) < len(labelled):
        raise InputError(f"{who}: a lake is named twice. Keep one value for each.")
    return [values.get(lake, absent) for lake in scenario.lake_ids]


def _by_labels(scenario: Scenario, frame: pd.DataFrame, shape: tuple[int, ...], who: str) -> Any:
    """A frame with lake ids along one side, and the seasons from 1, or one line for them all, along the other."""
    lakes = set(scenario.lake_ids)
    if _unlabelled(frame.columns, scenario) and not lakes.intersection(frame.index):
        frame = frame.set_axis(scenario.lake_ids, axis=1)
    frame = frame.T if not lakes.issuperset(frame.columns) and lakes.intersection(frame.index) else frame
    columns = _by_lake(scenario, list(zip(frame.columns, frame.to_numpy().T, strict=True)), who, np.zeros(len(frame)))
    table: Floats = np.array(columns).T
    seasons = [str(label) for label in frame.index]
    if len(frame) == 1 and (len(shape) == 1 or not seasons[0].isdigit() or seasons == ["0"]):
        return table[0]
    if len(shape) == 1:
        raise InputError(f"{who} has {len(frame)} rows of fees. Give one.")
    wanted = [str(season) for season in range(1, shape[0] + 1)]
    if seasons == [str(row) for row in range(shape[0])] and isinstance(frame.index, pd.RangeIndex):
        return table  # pandas' own numbering is no label
    if not set(seasons) <= set(wanted) or len(set(seasons)) < len(seasons):
        raise InputError(f"{who}: label the frame's rows with seasons from 1 to {shape[0]}, each at most once.")
    filled = np.zeros(shape, table.dtype)
    filled[[wanted.index(season) for season in seasons]] = table
    return filled


def _check_range(fees: Floats, inspect: Floats, who: str) -> None:
    if not (fees >= 0).all():
        raise InputError(f"{who} has a negative or missing fee. Use 0 or more, or wakeline.CLOSED.")
    if not ((inspect >= 0) & (inspect <= 1)).all():
        raise InputError(f"{who} has an inspected share outside 0 to 1.")
