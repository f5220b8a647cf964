"""The scenario at each point of a study. Every file is read here, before any point goes to a worker.

A fitted scenario's estimates suit its other values. Where a point changes one of those, the fit must follow.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.rivals import drawn_changes
from abm.scenario.uncertainty import standing
from experiments.calibration.estimation import refit
from experiments.examples import load
from experiments.studies.grid import Point, in_words, is_table

# What the record of invasions and the counts of trips depend on.
FEEDS_FIT = ("choice.", "fleets.", "spread.", "fit.", "tables.", "days")
MOST_FITS_KEPT = 4


@dataclass(frozen=True, eq=False)
class PointScenarios:
    base: Scenario
    # Both by the choice of tables, in words.
    variants: dict[str, Scenario]
    faults: dict[str, str]
    estimated: list[str]  # varied keys that the fit had estimated
    refit_for: list[str]  # varied keys that call for a new fit
    travel_held_for: list[str]  # varied responses to a fee, which leave the dislike of distance as it was
    _fits: dict[str, Scenario] = field(default_factory=dict)

    @classmethod
    def of(
        cls, base: Scenario, keys: Collection[str], points: Sequence[Point], *, follow_fit: bool, as_drawn: bool = False
    ) -> "PointScenarios":
        """`as_drawn` gives the keys the meaning that they have in [ranges], even with no fit."""
        variants: dict[str, Scenario] = {}
        faults: dict[str, str] = {}
        for point in points:
            if base.path and (tables := _tables(point)) and tables not in variants:
                try:
                    # With the point's other values, as a table may fit only some of them.
                    variant = load(base.path, base.settings.model_dump(exclude_unset=True) | _changes(point))
                    variants[tables] = replace(variant, turned_off=base.turned_off)
                except InputError as error:
                    faults.setdefault(tables, str(error))
        fitted = standing(base.settings) if follow_fit else {}
        responses = [key for key in keys if key.endswith(".income_utility") and (fitted or as_drawn)]
        held = [key for key in responses if key.replace("income_utility", "cost_per_km") not in keys]
        estimated = [key for key in keys if key in fitted and key not in held]
        feeding = [key for key in keys if fitted and key.startswith(FEEDS_FIT) and key not in (*held, *estimated)]
        return cls(base, variants, faults, estimated, feeding, held)

    @property
    def followers(self) -> list[str]:
        """The keys that are not varied, but follow those that are."""
        refitted = standing(self.base.settings) if self.refit_for else {}
        costs = [key.replace("income_utility", "cost_per_km") for key in self.travel_held_for]
        return [
            key for key in dict.fromkeys([*refitted, *costs]) if key not in (*self.estimated, *self.travel_held_for)
        ]

    @property
    def notes(self) -> list[str]:
        """What follows the varied keys and what is held, in sentences."""
        notes = [
            f"As {key} varies, its product with cost_per_km is held, so trips with no fee stay as they were."
            for key in self.travel_held_for
        ]
        if self.refit_for:
            notes.append(
                f"The scenario is fitted again at each point, as its fit depends on {', '.join(self.refit_for)}."
            )
        if self.estimated:
            others = "They are held in each new fit" if self.refit_for else "Its other estimates are held"
            notes.append(f"The points' values replace what the fit found for {', '.join(self.estimated)}. {others}.")
        return notes

    def at(self, point: Point, *, rivals: bool = False) -> Scenario:
        if (tables := _tables(point)) and tables not in self.variants:
            raise InputError(self.faults[tables])
        scenario = self.variants[tables] if tables else self.base
        values = {key: value for key, value in _changes(point).items() if not is_table(key)}
        responses = {key: values.pop(key) for key in self.travel_held_for}
        values |= {key: self.base.settings.value(key) for key in responses if tables}  # a variant has some point's
        values |= {} if rivals else {"rivals": {}}
        if self.refit_for:
            # Points that differ only in keys that the fit does not read, such as damages, share one fit.
            held = [*self.refit_for, *self.estimated]
            if (name := repr([point[key] for key in held])) not in self._fits:
                if len(self._fits) >= MOST_FITS_KEPT:
                    del self._fits[next(iter(self._fits))]
                self._fits[name] = refit(scenario.with_values(values), held=held)
            scenario = self._fits[name]
        scenario = scenario.with_values(values)
        if responses:
            scenario.with_values(responses)  # refuses a value outside the key's domain
            scenario = scenario.with_values(drawn_changes(scenario.settings, responses))
        return scenario


def _changes(point: Point) -> dict[str, Any]:
    """`fit.free` and `fit.fixed` are lists, of which a point gives one entry or none."""
    lists = {key: [point[key]] if point[key] else [] for key in ("fit.free", "fit.fixed") if key in point}
    return point | lists


def _tables(point: Point) -> str:
    return in_words({key: value for key, value in point.items() if is_table(key)})
