"""Simulation inside a search. Each purpose has a stream of replicates of its own, which no later run shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.replicates.simulation import Simulation
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule

# The purposes. A search that verifies several plans in turn counts on from VERIFY.
SEARCH, CHECK, TUNE, VERIFY = range(1, 5)
# In standard errors: the gain that a plan that may not lose aims at, and the gain that fresh replicates must show.
SAFE_MARGIN, VERIFIED_MARGIN = 2.0, 1.0
QUICK_SECONDS = 1.5  # of one core, roughly
FEWEST_QUICK, MOST_QUICK = 200, 10_000


def is_lumpy(scenario: Scenario) -> bool:
    """Whether spread is so short-range or so uneven that the forecast may be far off."""
    settings = scenario.settings
    is_lakeside = any(fleet.lakeside_share for fleet in settings.fleets.values())
    return bool(settings.spread.lake_variance or is_lakeside or any(way.links.nnz for way in scenario.pathways))


def mixed_seed(seed: int, purpose: int) -> int:
    return int(np.random.SeedSequence([int(seed), purpose]).generate_state(1, np.uint64)[0])


@dataclass(frozen=True, eq=False)
class Gains:
    """One policy's gain over no fee."""

    by_replicate: Floats  # by [version, replicate]
    weights: Floats

    @property
    def mean(self) -> Estimate:
        """Over the versions, each by its weight."""
        return Estimate.of(self.weights @ self.by_replicate)

    @property
    def by_version(self) -> list[Estimate]:
        return [Estimate.of(gains) for gains in self.by_replicate]

    def beats(self, other: "Gains", standard_errors: float) -> bool:
        lead = Estimate.of(self.weights @ (self.by_replicate - other.by_replicate))
        return lead.mean > standard_errors * lead.se

    def may_lose(self, standard_errors: float) -> Flags:
        """The versions under which the gain is not so many standard errors above zero."""
        return np.array([gain.mean < standard_errors * gain.se for gain in self.by_version])


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """Runs policies on the same luck under some versions of a scenario: its rivals, or itself alone."""

    weights: Mapping[Scenario, float]
    options: RunOptions  # with an engine and a number of replicates
    purpose: int

    @classmethod
    def quick(cls, weights: Mapping[Scenario, float], rule: FeeRule, options: RunOptions, purpose: int) -> "Rehearsal":
        """On the fast engine, for a second or two. Of `options` it keeps the seed and the workers."""
        count = int(np.clip(round(QUICK_SECONDS / seconds_each(weights, rule), -2), FEWEST_QUICK, MOST_QUICK))
        quick = RunOptions("fast", count, seed=options.seed, workers=options.workers, progress=options.progress)
        return cls(weights, quick, purpose)

    def for_purpose(self, purpose: int) -> "Rehearsal":
        return replace(self, purpose=purpose)

    def runs(self, rule: FeeRule) -> list[Simulation]:
        options = replace(self.options, seed=mixed_seed(self.options.seed, self.purpose))
        return [monte_carlo(version, {"a trial plan": rule}, options)["a trial plan"] for version in self.weights]

    def gains(self, rule: FeeRule) -> Gains:
        return self.gains_in(self.runs(rule))

    def gains_in(self, runs: Sequence[Simulation]) -> Gains:
        gains = [run.welfare_estimates - free.welfare_estimates for run, free in zip(runs, self.no_fee, strict=True)]
        return Gains(np.array(gains), np.array(list(self.weights.values())))

    @cached_property
    def no_fee(self) -> list[Simulation]:
        return self.runs(Schedule.of(next(iter(self.weights))))


def seconds_each(versions: Mapping[Scenario, float], rule: FeeRule, engine: str = "fast") -> float:
    """Roughly, one replicate under every version."""
    return sum(replicate_seconds(version, rule, engine) for version in versions)


def simulated_path(run: Simulation) -> Floats:
    """Each lake's chance of being invaded at the start of each season."""
    return np.vstack([run.scenario.invaded_at_start, run.risk[:-1]])
