"""How a policy stands over all the rivals, each by its weight. A scenario without rivals counts as its only one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.replicates.estimates import Estimate
from abm.welfare import INSPECTOR_HOURS, INVADED_HOMES, discounts, home_discounts, prices
from experiments.validation.validation import Validation
from policy.costs import costs_of_accounts
from policy.specs import TOOLS

AS_WRITTEN = ""  # stands for a rival's name where the scenario itself is meant
# Welfare is skewed, so with fewer replicates its intervals cannot be trusted.
FEWEST_REPLICATES = 30
BETTER, WORSE, SAME, UNDECIDED = "better", "worse", "same", "undecided"


def call(difference: Estimate, resolution: float, comparisons: int) -> str:
    """The one test of whether a policy beats another. It holds for so many comparisons at once, 95 times in 100."""
    if abs(difference.mean) <= resolution and not difference.margin() > resolution:
        return SAME
    if difference.replicates < FEWEST_REPLICATES or abs(difference.mean) <= difference.margin(comparisons) + resolution:
        return UNDECIDED
    return BETTER if difference.mean > 0 else WORSE


@dataclass(frozen=True, eq=False)
class Standing:
    """One policy's results under each rival, and their weighted means."""

    name: str
    label: str  # in plain words
    title: str  # the label without its limits, if that still tells it from the others
    under: Mapping[str, Validation]
    weights: Mapping[str, float]
    baseline: "Standing | None"

    @property
    def has_rivals(self) -> bool:
        return AS_WRITTEN not in self.under

    @property
    def quoted(self) -> str:
        """Its label, to stand in a sentence."""
        return f"“{self.label}”" if self.baseline else self.label.lower()

    @property
    def versus(self) -> str:
        """What its gain is over: no fee, or no inspections."""
        return (self.baseline or self).quoted

    @property
    def first(self) -> Validation:
        """Its results under any rival, for what they all share."""
        return next(iter(self.under.values()))

    @property
    def tools(self) -> str | None:
        """What it uses or, if it does nothing, what it could have used: fees, inspections or both."""
        policy = self.first.policy
        if policy.does_nothing:
            return TOOLS[policy.optimization.limits.inspect] if policy.optimization else None
        if policy.schedule is None:
            return TOOLS[policy.spec.limits.inspect if policy.spec else None]
        if not policy.schedule.inspect.any():
            return TOOLS[None]
        return TOOLS["with-fees" if policy.schedule.fees.any() else "alone"]

    @property
    def worst_gain(self) -> float:
        return min(result.gain.mean for result in self.under.values())

    @property
    def resolution(self) -> float:
        return max(result.resolution for result in self.under.values())

    @cached_property
    def gain(self) -> Estimate:
        return self.less(self.baseline or self)

    def less(self, other: "Standing") -> Estimate:
        """This policy's welfare less another's. The rivals share their luck, so each replicate is weighted whole."""
        ours, theirs = (side.mean(lambda result: result.simulation.welfare_estimates) for side in (self, other))
        unseen = sum(weight * self.under[name].unseen_error(other.under[name]) for name, weight in self.weights.items())
        return Estimate.of(ours - theirs).at_least(unseen)

    @property
    def on_average(self) -> str:
        """Whether its weighted mean is better or worse than that of no fee."""
        return call(self.gain, self.resolution, self.first.comparisons)

    def rivals_where(self, verdict: str) -> list[str]:
        """The rivals under which it has that verdict against no fee."""
        return [
            rival
            for rival, result in self.under.items()
            if call(result.gain, result.resolution, result.comparisons) == verdict
        ]

    @property
    def lakes_invaded(self) -> float:
        """At the end, as realized. The rounding keeps a mean of 6.65 from showing as both 6.6 and 6.7."""
        return round(float(self.mean(lambda result: result.simulation.lakes_invaded.mean)), 9)

    @property
    def lakes_saved(self) -> float:
        return float(self.mean(lambda result: result.lakes_saved.mean))

    @property
    def chance_of_gain(self) -> float:
        """The share of futures in which it comes out ahead of no fee."""
        return float(self.mean(lambda result: (result.gains > result.resolution).mean()))

    @property
    def break_even(self) -> float | None:
        """The damage per home, a season, above which these same fees beat no fee. None if they spare no homes."""
        rest, homes = self.mean(_welfare_parts)
        usual_rest, usual_homes = (self.baseline or self).mean(_welfare_parts)
        spared = usual_homes - homes
        return max(float((usual_rest - rest) / spared), 0.0) if spared > 1e-9 * usual_homes else None

    @property
    def hours(self) -> Floats:
        """Inspectors' hours, by season."""
        return self.first.simulation.accounts[:, INSPECTOR_HOURS]

    def years(self) -> pd.DataFrame:
        """A row for each season: mean trips, those lost against no fee, and revenue and spending, not discounted."""
        return self.mean(_yearly).assign(**_yearly(self.first).filter(["season", "year"]))

    def a_year(self) -> dict[str, float]:
        """The means of `years`, and the share of all trips that is lost."""
        means = self.years()[["trips", "trips_lost", "revenue", "spending"]].mean().to_dict()
        usual = means["trips"] + means["trips_lost"]
        return {**means, "share_of_trips_lost": means["trips_lost"] / usual if usual else 0.0}

    def mean(self, measure: Callable[[Validation], Any]) -> Any:
        """Any measure of its results, weighted over the rivals."""
        return sum(weight * measure(self.under[name]) for name, weight in self.weights.items())


Standings = Mapping[str, Standing]


def leader(standings: Standings, *, safe: bool = False) -> str:
    """The policy with the highest weighted gain among those shown to beat no fee, or else `none`.

    If `safe`, any that is shown to lose under a rival is left out. Of two that are the same, the first is taken.
    """
    best = standings["none"]
    for standing in standings.values():
        allowed = standing.on_average == BETTER and not (safe and standing.rivals_where(WORSE))
        if allowed and standing.gain.mean > best.gain.mean + standing.resolution:
            best = standing
    return best.name


def ties(standings: Standings, name: str) -> dict[str, str]:
    """The other policies that this one is not shown to beat, each as `same` or `undecided`."""
    standing = standings[name]
    others = [other for other in standings.values() if other is not standing]
    calls = {
        other.name: call(standing.less(other), standing.resolution, len(others))
        for other in others
        if other.baseline and other.on_average != SAME
    }
    return {other: verdict for other, verdict in calls.items() if verdict != BETTER}


def distinct(standings: Standings) -> dict[str, list[str]]:
    """The first of each set of policies that come out the same under every rival, and the rest of that set."""

    def are_same(one: Standing, other: Standing) -> bool:
        pairs = zip(one.under.values(), other.under.values(), strict=True)
        return all(call(ours.less(theirs), ours.resolution, 1) == SAME for ours, theirs in pairs)

    sets: dict[str, list[str]] = {}
    for name, standing in standings.items():
        first = next((known for known in sets if are_same(standing, standings[known])), None)
        if first is None:
            sets[name] = []
        else:
            sets[first].append(name)
    return sets


def regrets(standings: Standings, name: str) -> dict[str, Estimate]:
    """For each rival, how far the policy falls short of the one that does best there."""
    shortfalls = {}
    for rival, result in standings[name].under.items():
        best = max((other.under[rival] for other in standings.values()), key=lambda other: other.gain.mean)
        shortfalls[rival] = best.less(result)
    return shortfalls


def _welfare_parts(result: Validation) -> Floats:
    """Welfare apart from the damage to homes, and the discounted seasons that homes spend on invaded lakes."""
    run = result.simulation
    rest = np.delete(run.accounts * prices(run.scenario), INVADED_HOMES, axis=1).sum()
    if run.spending is not None:
        rest -= run.spending @ discounts(run.scenario)
    return np.array([rest, home_discounts(run.scenario) @ run.risk @ run.scenario.homes])


def _yearly(result: Validation) -> pd.DataFrame:
    no_fee = (result.baseline or result).simulation
    costs = costs_of_accounts(no_fee.scenario, result.simulation.accounts, no_fee.accounts)
    if result.simulation.spending is not None and no_fee.spending is not None:
        costs["spending"] += result.simulation.spending - no_fee.spending  # what a user's model spends for the policy
    return costs
