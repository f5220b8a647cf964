"""How a policy stands over all the rivals, each by its weight. A scenario without rivals counts as its only one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.replicates.estimates import Estimate
from abm.welfare import INSPECTOR_HOURS, INVADED_HOMES, home_discounts, prices
from experiments.validation.validation import Validation, at_least
from policy.costs import costs_of_accounts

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
    under: Mapping[str, Validation]
    weights: Mapping[str, float]
    baseline: "Standing | None"

    @property
    def has_rivals(self) -> bool:
        return "" not in self.under

    @property
    def quoted(self) -> str:
        """Its label, to stand in a sentence."""
        return f"“{self.label}”" if self.baseline else "no fee"

    @property
    def first(self) -> Validation:
        """Its results under any rival, for what they all share."""
        return next(iter(self.under.values()))

    @property
    def resolution(self) -> float:
        return max(result.resolution for result in self.under.values())

    @cached_property
    def gain(self) -> Estimate:
        return self.less(self.baseline or self)

    def less(self, other: "Standing") -> Estimate:
        """This policy's welfare less another's. The rivals share their luck, so each replicate is weighted whole."""
        ours, theirs = (side._mean(lambda result: result.simulation.welfare_estimates) for side in (self, other))
        unseen = sum(weight * self.under[name].unseen_error(other.under[name]) for name, weight in self.weights.items())
        return at_least(Estimate.of(ours - theirs), unseen)

    @property
    def on_average(self) -> str:
        """Whether its weighted mean is better or worse than that of no fee."""
        return call(self.gain, self.resolution, self.first.comparisons)

    def rivals_where(self, verdict: str) -> list[str]:
        """The rivals under which it has that verdict against no fee."""
        return [name for name, own in self.under.items() if call(own.gain, own.resolution, own.comparisons) == verdict]

    @property
    def lakes_saved(self) -> float:
        return float(self._mean(lambda result: result.lakes_saved.mean))

    @property
    def chance_of_gain(self) -> float:
        """The share of futures in which it comes out ahead of no fee."""
        return float(self._mean(lambda result: (result.gains > result.resolution).mean()))

    @property
    def break_even(self) -> float | None:
        """The damage per home, a season, above which these same fees beat no fee. None if they spare no homes."""
        (rest, homes), (usual_rest, usual_homes) = (
            side._mean(_welfare_parts) for side in (self, self.baseline or self)
        )
        spared = usual_homes - homes
        return max(float((usual_rest - rest) / spared), 0.0) if spared > 1e-9 * usual_homes else None

    @property
    def hours(self) -> Floats:
        """Inspectors' hours, by season."""
        return self.first.simulation.accounts[:, INSPECTOR_HOURS]

    def years(self) -> pd.DataFrame:
        """A row for each season: mean trips, those lost against no fee, and revenue and spending, not discounted."""
        return self._mean(_yearly).assign(**_yearly(self.first).filter(["season", "year"]))

    def a_year(self) -> dict[str, float]:
        """The means of `years`, and the share of all trips that is lost."""
        means = self.years()[["trips", "trips_lost", "revenue", "spending"]].mean().to_dict()
        usual = means["trips"] + means["trips_lost"]
        return {**means, "share_of_trips_lost": means["trips_lost"] / usual if usual else 0.0}

    def _mean(self, measure: Callable[[Validation], Any]) -> Any:
        return sum(weight * measure(self.under[name]) for name, weight in self.weights.items())


Standings = Mapping[str, Standing]


def leader(standings: Standings, *, safe: bool = False) -> str:
    """The policy with the highest weighted gain among those shown to beat no fee, or else `none`.

    If `safe`, any that is shown to lose under a rival is left out. Of two that are the same, the first is taken.
    """
    best = standings["none"]
    for own in standings.values():
        allowed = own.on_average == BETTER and not (safe and own.rivals_where(WORSE))
        if allowed and own.gain.mean > best.gain.mean + own.resolution:
            best = own
    return best.name


def ties(standings: Standings, name: str) -> dict[str, str]:
    """The other policies that this one is not shown to beat, each as `same` or `undecided`."""
    own, others = standings[name], [other for other in standings.values() if other.name != name]
    calls = {other.name: call(own.less(other), own.resolution, len(others)) for other in others if other.baseline}
    return {other: found for other, found in calls.items() if found != BETTER and standings[other].on_average != SAME}


def regrets(standings: Standings, name: str) -> dict[str, Estimate]:
    """For each rival, how far the policy falls short of the one that does best there."""
    best = {
        rival: max((other.under[rival] for other in standings.values()), key=lambda result: result.gain.mean)
        for rival in standings[name].under
    }
    return {rival: best[rival].less(own) for rival, own in standings[name].under.items()}


def _welfare_parts(result: Validation) -> Floats:
    """Welfare apart from the damage to homes, and the discounted seasons that homes spend on invaded lakes."""
    run, scenario = result.simulation, result.simulation.scenario
    rest = np.delete(run.accounts * prices(scenario), INVADED_HOMES, axis=1).sum()
    return np.array([rest, home_discounts(scenario) @ run.risk @ scenario.homes])


def _yearly(result: Validation) -> pd.DataFrame:
    run, no_fee = result.simulation, (result.baseline or result).simulation
    return costs_of_accounts(run.scenario, run.accounts, no_fee.accounts)
