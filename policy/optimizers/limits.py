"""The limits that a policy must respect."""

import re
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.errors import InputError, suggestion
from abm.basics.wording import listed
from abm.files.table import column_key
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED

MOST_VALUES_LISTED = 120
WORDS = {
    "no_loss": "chosen not to lose",
    "tiers": "in up to {} tiers",
    "max_fee": "up to ${:,g}",
    "review_every": "reviewed every {} seasons",
    "max_lakes": "at up to {:,} lakes",
    "hours": "with up to {:,.0f} hours a season",
    "budget": "with up to ${:,.0f} a season",
    "max_stations": "at up to {:,} stations",
    "block": "in blocks of {:,g} hours",
    "max_hours_per_lake": "with up to {:,g} hours at a lake",
}


@dataclass(frozen=True)
class Limits:
    """Limits beyond the scenario's own. `max_fee` replaces its `[policy]` value, as do `budget` and `hours`.

    A budget, hours or stations imply inspections: alone, or with fees if a limit on fees is given too.
    """

    max_fee: float | None = None
    max_lakes: int | None = None
    two_tier: bool = False
    inspect: Literal["alone", "with-fees"] | None = None
    budget: float | None = None  # dollars a season for inspections
    self_funded: bool = False
    no_loss: bool = False  # the simulated gain must be 0 or more under every rival
    where: str | None = None  # act only at some lakes, as in "county=Douglas" or "county=Douglas|Pope"
    own_gain: bool = False  # with `where`: leave out the damage to homes on other lakes
    tiers: int | None = None  # at most so many whole-dollar prices
    review_every: int | None = None  # seasons between changes of a lake's fee; with `tiers`, never by default
    hours: float | None = None  # inspectors' hours a season, in place of `budget`
    max_stations: int | None = None  # lakes that ever have inspectors
    block: float | None = None  # a lake's hours in a season are a whole number of these
    max_hours_per_lake: float | None = None  # in a season
    inspect_is_inferred = False  # from a budget; this is no field, as it is no limit

    def __post_init__(self) -> None:
        counts = {"max_lakes": 0, "tiers": 1, "review_every": 1, "max_stations": 0}
        amounts = {"max_fee": 0, "budget": 0, "hours": 0, "block": 1, "max_hours_per_lake": 0}
        for name, least in (amounts | counts).items():
            if (value := getattr(self, name)) is not None and not value >= least:
                raise InputError(f"{name} is {str(value).removesuffix('.0')}, but it must be {least} or more.")
            if name in counts and value is not None:
                if value % 1:
                    raise InputError(f"{name} is {value:g}, but it must be a whole number.")
                object.__setattr__(self, name, int(value))
        if self.inspect not in (None, "alone", "with-fees"):
            raise InputError(f"inspect is '{self.inspect}'. Use 'alone' or 'with-fees'.")
        staffs = self._any("budget", "hours", "max_stations", "block", "max_hours_per_lake")
        if self.inspect is None and (self.self_funded or staffs):
            with_fees = self.self_funded or self.shape_fees
            object.__setattr__(self, "inspect", "with-fees" if with_fees else "alone")
            object.__setattr__(self, "inspect_is_inferred", True)
        if self.self_funded and self.inspect != "with-fees":
            raise InputError("Inspections can be paid for by fees only if there are both. Set inspect to 'with-fees'.")
        if self.hours is not None and (self.budget is not None or self.self_funded):
            raise InputError("Inspections have one budget. Give it in hours, or in dollars (budget, self_funded).")
        for name in ("hours", "max_hours_per_lake"):
            if self.block and 0 < (getattr(self, name) or 0) < self.block:
                raise InputError(f"{name} is {getattr(self, name):g}, which is less than one block of {self.block:g}.")
        if self.tiers and self.inspect == "alone":
            raise InputError("Tiers are for fees, and this policy only inspects. Use inspect-and-fees.")
        if self.two_tier and (self.tiers or self.review_every):
            raise InputError("two_tier fixes each lake's tier by its status. Use it, or tiers and review_every.")
        if self.where is not None and not all(part.strip() for part in str(self.where).partition("=")):
            raise InputError(f"where is '{self.where}'. Write it as COLUMN=VALUE, such as county=Douglas.")
        if self.own_gain and self.where is None:
            raise InputError("own_gain needs a place whose gain it is. Set where, such as county=Douglas.")

    @property
    def place(self) -> tuple[str, list[str]] | None:
        """The column and the values that `where` names."""
        if self.where is None:
            return None
        column, _, values = self.where.partition("=")
        return column.strip(), [value.strip() for value in values.split("|")]

    @property
    def place_name(self) -> str:
        """As in "county Douglas"."""
        column, values = self.place or ("", ["all lakes"])
        return f"{column} {listed(values, 'or')}".strip()

    @property
    def usual_method(self) -> str:
        """The optimizer to use where none is named."""
        return "robust" if self.no_loss else "horizon"

    def within(self, scenario: Scenario) -> Flags:
        """The lakes at which the policy may act."""
        if self.place is None:
            return np.ones(scenario.lake_count, bool)
        lakes, (name, values) = scenario.inputs.lakes, self.place
        if (column := name if name in lakes else column_key(name)) not in lakes:
            raise InputError(f"where: the lakes have no column '{name}'. {suggestion(column, lakes.columns)}")
        matches: Flags = np.any([_matching(lakes[column], value) for value in values], axis=0)
        return matches

    def caps(self, scenario: Scenario) -> Floats:
        """The highest fee at each lake. A lake can be closed only where there is no cap."""
        cap = scenario.settings.policy.max_fee if self.max_fee is None else self.max_fee
        charging = scenario.can_charge & self.within(scenario) & (self.inspect != "alone")
        return np.where(charging, CLOSED if cap is None else cap, 0.0)

    def periods(self, seasons: int) -> Ints:
        """For each season, the number of the period through which a lake's fee stays the same."""
        return np.arange(seasons) // min(self.review_every or (seasons if self.tiers else 1), seasons)

    @property
    def shape_fees(self) -> bool:
        """Whether these limits, and not the scenario's own, cap fees, tie them or choose among lakes."""
        return self.two_tier or self._any("max_fee", "max_lakes", "tiers", "review_every")

    def restrict_fees(self, scenario: Scenario) -> bool:
        """Whether anything but `where` and `no_loss` keeps fees from their best."""
        capped = np.isfinite(self.caps(scenario)[self.within(scenario)]).any()
        return bool(self.inspect != "alone" and (capped or self.shape_fees))

    def season_budget(self, scenario: Scenario) -> float:
        """A season's budget for inspections: `hours`, or else dollars. It is infinite if only another limit binds."""
        if self.hours is not None:
            return self.hours
        policy = scenario.settings.policy
        if not policy.inspection_cost and not policy.inspector_wage:
            raise InputError(
                "Choosing inspections needs their cost. Set 'inspection_cost' or 'inspector_wage' under [policy], "
                "above 0, or give a budget in hours."
            )
        budget = policy.inspection_budget if self.budget is None else self.budget
        if budget is None and not self.self_funded and self.max_stations is None:
            raise InputError(
                "Choosing inspections needs a budget. Give one, or set 'inspection_budget' under [policy]."
            )
        return np.inf if budget is None else budget

    def given(self) -> dict[str, Any]:
        """The limits that are set, by name."""
        return {item.name: value for item in fields(self) if (value := getattr(self, item.name)) is not item.default}

    def as_text(self) -> str:
        """The limits as they follow a policy's name and a colon."""
        return ",".join(name if value is True else f"{name}={value}" for name, value in self.given().items())

    def in_words(self) -> list[str]:
        """Phrases that can follow a policy's name."""
        given = self.given()
        phrases = [words.format(given[name]) for name, words in WORDS.items() if name in given]
        phrases = [re.sub(r"\b(1 \w+)s\b", r"\1", phrase) for phrase in phrases]  # "1 tier"
        return [*phrases, f"only in {self.place_name}"] if self.place else phrases

    def _any(self, *names: str) -> bool:
        return any(getattr(self, name) is not None for name in names)


def as_limits(limits: object) -> Limits:
    if isinstance(limits, Limits | None):
        return limits or Limits()
    raise InputError(f"limits is {limits!r}, but it must be a wakeline.Limits, as in Limits(max_fee=10).")


def invaded_tier(scenario: Scenario) -> Flags:
    """The lakes that count as invaded where fees go by status at the start."""
    return scenario.on_record >= 0.5


def _matching(column: pd.Series, value: str) -> Flags:
    """Text matches whatever its case, unless some lake has exactly that text. Numbers match by value."""
    if pd.api.types.is_numeric_dtype(column):
        number = {"yes": 1, "true": 1, "no": 0, "false": 0}.get(value.lower(), pd.to_numeric(value, errors="coerce"))
        matches = column == number
        known = [f"{float(held):.10g}" for held in sorted(column.dropna().unique())]
    else:
        text = column.fillna("").astype(str).str.strip()
        matches = text == value if (text == value).any() else text.str.casefold() == value.casefold()
        known = sorted(set(text) - {""})
    if not matches.any():
        more = f", and {len(known) - MOST_VALUES_LISTED:,} more" if len(known) > MOST_VALUES_LISTED else ""
        hint = suggestion(value, known)
        nearest = f"{hint} " if hint.startswith("Did") else ""
        raise InputError(
            f"where: no lake has {column.name} '{value}'. {nearest}"
            f"The column's values are: {', '.join(known[:MOST_VALUES_LISTED]) or 'all blank'}{more}."
        )
    return np.array(matches, bool)
