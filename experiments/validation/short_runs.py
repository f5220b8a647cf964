"""A slow rule runs only the first replicates, and is measured against a fixed policy that ran them all.

Its mean is that policy's mean over all the replicates, plus the mean of their difference in those that both ran. The
futures' own luck then cancels, and it can stand in one table with the other policies.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.replicates.estimates import Estimate
from abm.replicates.options import RunOptions
from abm.replicates.rare_events import RareEvents
from abm.replicates.running_time import replicate_seconds
from abm.replicates.simulation import Simulation
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule
from abm.welfare import INSPECTOR_HOURS

SECONDS = 4.0  # of one core, roughly, for each slow rule
FEWEST_REPLICATES = 40
LEAST_SHARE, MOST_SHARE = 1 / 50, 1 / 3  # of all the replicates; above the most, it would save too little


def replicates_for(rules: Iterable[FeeRule], scenarios: list[Scenario], options: RunOptions) -> int:
    """How many of a run's replicates these rules get. `options` has its engine and its count."""
    total = options.replicates or 1
    how = (options.engine or "fast", options.draw_parameters, options.sample)
    seconds = max(sum(replicate_seconds(scenario, rule, *how) for scenario in scenarios) for rule in rules)
    count = int(round(max(SECONDS / seconds, FEWEST_REPLICATES, LEAST_SHARE * total), -1))
    return count if count <= MOST_SHARE * total else total


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ShortRun(Simulation):
    """`welfare_estimates` has a value for every replicate of the whole run. What is as drawn has fewer."""

    anchor: Simulation  # the fixed policy, on all the replicates
    drawn_estimates: Floats  # `welfare_estimates` in the replicates that it ran
    invaded_estimates: Floats  # `invaded_by_replicate`, made as long as the whole run

    @classmethod
    def of(cls, run: Simulation, paired: Simulation, anchor: Simulation) -> "ShortRun":
        """`paired` is the anchor's policy on the same few replicates as `run`."""
        luck = anchor.accounts - paired.accounts
        luck[:, INSPECTOR_HOURS] = 0
        changes = {
            "welfare_estimates": _extended(run.welfare_estimates, anchor.welfare_estimates),
            "accounts": run.accounts + luck * (run.accounts != 0),
            "risk": np.clip(run.risk + anchor.risk - paired.risk, 0, 1),
            "anchor": anchor,
            "drawn_estimates": run.welfare_estimates,
            "invaded_estimates": _extended(run.invaded_by_replicate, anchor.invaded_by_replicate),
        }
        return cls(**{field.name: getattr(run, field.name) for field in fields(run)} | changes)

    @property
    def lakes_invaded(self) -> Estimate:
        return Estimate.of(self.invaded_estimates)

    @cached_property
    def _rare_events(self) -> RareEvents:
        """The anchor's replicates show what the rare invasions cost, unless these few hold next to none at all."""
        ours = super()._rare_events
        return ours if ours.invasions_are_rare else self.anchor._rare_events


def estimates_as_drawn(run: Simulation) -> Floats:
    return run.drawn_estimates if isinstance(run, ShortRun) else run.welfare_estimates


def invaded_estimates(run: Simulation) -> Floats | Ints:
    return run.invaded_estimates if isinstance(run, ShortRun) else run.invaded_by_replicate


def _extended(few: Floats | Ints, anchor: Floats | Ints) -> Floats:
    """Values with the right mean and standard error, alone and less any other policy's.

    The differences' deviations are stretched, since fewer replicates share them, and allow for the wider t law.
    """
    count = len(few)
    total = len(anchor)
    differences = few - anchor[:count]
    stretch = total / count * Estimate(0, 1, count).margin() / Estimate(0, 1, total).margin()
    values: Floats = anchor + differences.mean()
    values[:count] += stretch * (differences - differences.mean())
    return values
