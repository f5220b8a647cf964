"""One yearly plan for one or several species. An inspection or a fee serves them all, so their harms add up."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, InputWarning
from abm.hazard import traffic
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule, no_charges
from abm.scenario.pace import open_hours
from abm.welfare import INVADED_HOMES, INVADED_TRIPS, prices
from policy.forecast.expected import Season, step
from policy.forecast.response import over_counts
from policy.optimizers.limits import Limits
from policy.optimizers.yearly import Margins, Orders, Outlook, YearlyPlan
from policy.planner import Planner

SHARED_KEYS = (
    *("seasons", "days", "discount_rate", "welfare", "choice.income_utility"),
    *("policy.inspector_wage", "policy.inspection_cost", "policy.ramp_hours", "policy.boats_per_hour"),
    *("policy.inspection_budget", "policy.least_shift", "policy.max_fee"),
    *("policy.collection_cost_per_lake", "policy.collection_cost_per_launch"),
)
TRIPS_ELSEWHERE = 0.05  # the share of trips that may differ, as each fit sets its own level


@dataclass(frozen=True, eq=False)
class Species:
    name: str
    scenario: Scenario
    plan: YearlyPlan  # for this species alone
    rivals: tuple[str, ...]  # the rival of each outlook, or one empty name

    @classmethod
    def tuned(cls, name: str, scenario: Scenario, limits: Limits, options: RunOptions) -> "Species":
        planner = Planner(scenario, options)
        plan = planner.yearly_alone(limits)
        names = {version: rival for rival, version in reversed(planner.rivals.items())}
        rivals = tuple(names.get(outlook.scenario, "") for outlook in plan.outlooks)
        # The orders are in hours. They hold under every rival, and only the share that they inspect differs.
        return cls(name, scenario, replace(plan, scenario=_without_rivals(scenario)), rivals)

    def in_scenario(self, scenario: Scenario) -> "Species":
        """The same tuning in a changed scenario, so that the orders move only as far as the change moves them."""
        outlooks = []
        for rival, outlook in zip(self.rivals, self.plan.outlooks, strict=True):
            version = scenario.rival(rival) if rival else scenario
            outlooks.append(replace(outlook, scenario=version, path=np.maximum(outlook.path, version.invaded_at_start)))
        plan = replace(self.plan, scenario=_without_rivals(scenario), outlooks=tuple(outlooks))
        return replace(self, scenario=scenario, plan=plan)

    def within(self, limits: Limits) -> "Species":
        return replace(self, plan=replace(self.plan, limits=limits))

    @property
    def today(self) -> Floats:
        """Each lake's chance of being invaded, by [outlook, lake]."""
        return np.array([outlook.scenario.invaded_at_start for outlook in self.plan.outlooks])

    def expect(self, charges: Charges, measure: Callable[[Outlook, Season], Floats]) -> Floats:
        """The rivals' weighted mean of some measure of the coming season."""
        measures = []
        for outlook, invaded in zip(self.plan.outlooks, self.today, strict=True):
            season = step(outlook.scenario, 0, charges, invaded, over_counts)
            measures.append(outlook.weight * measure(outlook, season))
        mean: Floats = np.sum(measures, axis=0)
        return mean

    def gains(self, charges: Charges) -> Floats:
        """Over doing nothing this season: the harm avoided, now and later, and what boaters and the treasury gain."""
        return self.expect(charges, _worth) - self.expect(no_charges(self.scenario), _worth)


@dataclass(frozen=True, eq=False)
class SharedPlan(YearlyPlan):
    """One species' plan that also counts the harm of others. It takes those to follow their mean paths."""

    others: tuple[Outlook, ...] = ()

    @classmethod
    def of(cls, species: Species, everyone: Sequence[Species]) -> "SharedPlan":
        others = [outlook for other in everyone if other is not species for outlook in other.plan.outlooks]
        starts = [other.plan.start for other in everyone]
        start = Schedule(np.mean([s.fees for s in starts], axis=0), np.mean([s.inspect for s in starts], axis=0))
        dearest = max(everyone, key=lambda other: other.plan.start.fees.sum())
        values = {field.name: getattr(species.plan, field.name) for field in fields(species.plan)}
        values |= {"start": start, "prices": dearest.plan.prices}
        return cls(**values, others=tuple(replace(outlook, harm_only=True) for outlook in others))

    @property
    def seconds_per_call(self) -> float:
        return super().seconds_per_call * (1 + len(self.others) / len(self.outlooks))

    def margins(self, season: int, charges: Charges, states: Floats) -> Margins:
        """The slopes count every species. The harms are this one's, which a find of it would change."""
        ours = super().margins(season, charges, states)
        parts = [outlook.margins(season, charges, outlook.path[season]) for outlook in self.others]
        total = Margins(*np.sum([ours, *parts], axis=0))
        return ours._replace(fees=total.fees, inspect=total.inspect)


def orders_for(everyone: Sequence[Species]) -> Orders:
    return SharedPlan.of(everyone[0], everyone).orders(0, everyone[0].today)


def net_gain(everyone: Sequence[Species], charges: Charges) -> float:
    """The forecast gain of this season's charges. Boaters' losses and wages count once."""
    gains = np.array([species.gains(charges) for species in everyone])
    return float(gains[:, 0].sum() + gains[0, 1])


def species_names(scenarios: Sequence[Scenario]) -> list[str]:
    """From the scenarios' names, or else from their folders, whichever tell them apart."""
    names = [re.sub(r" in [\d,]+ lakes?$", "", scenario.name) for scenario in scenarios]
    files = [scenario.inputs.files[0] for scenario in scenarios if scenario.inputs.files]
    for candidates in (names, [file.parent.name for file in files], [file.stem for file in files]):
        if len(set(candidates)) == len(scenarios):
            return candidates
    return [f"{name} {number}" for number, name in enumerate(names, 1)]


def check_alike(scenarios: Sequence[Scenario], names: Sequence[str]) -> None:
    first = scenarios[0]
    for other, name in zip(scenarios[1:], names[1:], strict=True):
        if difference := _difference(first, other):
            raise InputError(f"'{names[0]}' and '{name}' cannot share a plan: {difference}")
        if first.settings.start_year != other.settings.start_year:
            message = f"'{names[0]}' and '{name}' differ in start_year. Both are taken to begin with the coming season."
            warnings.warn(message, InputWarning, 3)


def _difference(one: Scenario, other: Scenario) -> str | None:
    if unshared := sorted(set(one.lake_ids) ^ set(other.lake_ids)):
        return f"their lakes differ, and only one has lake '{unshared[0]}'. Build both from one list of lakes."
    if one.lake_ids != other.lake_ids:
        return "their lakes are in different orders. Sort both tables in the same way."
    boats = [dict(zip(scenario.inputs.origins["id"], scenario.boaters, strict=True)) for scenario in (one, other)]
    if unshared := sorted(origin for origin, _ in boats[0].items() ^ boats[1].items()):
        return f"their boats differ, as at origin '{unshared[0]}'. Build both from one table of origins."
    for key in SHARED_KEYS:
        if (value := one.settings.value(key)) != (other_value := other.settings.value(key)):
            return f"'{key}' is {value} in one and {other_value} in the other. Give both one value."
    columns = {"can_charge": one.can_charge != other.can_charge, "ramps": open_hours(one) != open_hours(other)}
    for column, differs in columns.items():
        if differs.any():
            return f"their lakes differ in '{column}', as at lake '{one.lake_ids[differs.argmax()]}'. Make them agree."
    clean = np.zeros(one.lake_count)
    trips = [traffic(scenario, 0, no_charges(scenario), clean).trips for scenario in (one, other)]
    if np.abs(trips[0] - trips[1]).sum() > 2 * TRIPS_ELSEWHERE * trips[0].sum():
        return "their boats make different trips. Give both the same [choice] and [fleets]."
    return None


def _worth(outlook: Outlook, season: Season) -> Floats:
    dollars = prices(outlook.scenario)[0] * season.accounts
    damage = dollars[[INVADED_HOMES, INVADED_TRIPS]].sum()
    return np.array([damage + outlook.values[0] @ season.after, dollars.sum() - damage])


def _without_rivals(scenario: Scenario) -> Scenario:
    return scenario.with_values({"rivals": {}}) if scenario.settings.rivals else scenario
