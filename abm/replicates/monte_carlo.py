"""Monte Carlo over either stochastic engine."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputWarning
from abm.basics.luck import PARAMETERS, stream
from abm.basics.progress import Progress, silent
from abm.fast.engine import FastEngine
from abm.replicates.engine_choice import batch_size, choose_engine
from abm.replicates.match import Adjustment
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.replicates.simulation import Simulation
from abm.replicates.tally import Tally
from abm.replicates.workers import LocalWorkers, Workers
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, same_schedule
from abm.scenario.memory import RuleMemory
from abm.scenario.uncertainty import ParameterDraws
from abm.welfare import ACCOUNTS

# Below this many seconds of work, starting processes costs more than they save.
WORTH_PROCESSES = 3.0
FIRST_LOOK, LONGER_LOOK, MOST_FOR_PRECISION = 200, 5000, 1_000_000


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to run any replicates of one policy."""

    scenario: Scenario
    rule: FeeRule
    engine: str
    options: RunOptions  # without its workers and its progress, which stay with the caller
    parameter_draws: ParameterDraws | None = None  # what to draw for each replicate
    adjustment: Adjustment | None = None  # what makes the agents like for like
    _built: list[Any] = field(default_factory=list)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_built": []}

    @property
    def seed(self) -> int:
        return self.options.seed

    @property
    def seconds_each(self) -> float:
        drawn = self.parameter_draws is not None
        return replicate_seconds(self.scenario, self.rule, self.engine, drawn, self.options.sample)

    def engine_for(self, scenario: Scenario, rule: FeeRule | RuleMemory) -> Any:
        if self.engine == "fast":
            return FastEngine(scenario, rule)
        from abm.replicates.agent_engine import AgentEngine  # importing Mesa takes a second

        options = self.options
        if self.adjustment:
            scenario = self.adjustment.apply(scenario)
        return AgentEngine(scenario, rule, options.boater, options.model, options.sample, options.collect)

    def shared_engine(self) -> Any:
        if not self._built:
            self._built.append(
                self.engine_for(self.parameter_draws.certain if self.parameter_draws else self.scenario, self.rule)
            )
        return self._built[0]

    def batches(self, replicates: range, size: int) -> list[Sequence[int]]:
        """Replicates with the same drawn response to fees go together, as they share the fast engine's work."""
        runs: list[Sequence[int]] = [replicates]
        if self.parameter_draws and self.engine == "fast":
            alike: dict[tuple[float, ...], list[int]] = {}
            for replicate in replicates:
                responses = self.parameter_draws.responses(stream(self.seed, replicate, PARAMETERS))
                alike.setdefault(tuple(responses), []).append(replicate)
            runs = list(alike.values())
        return [run[first : first + size] for run in runs for first in range(0, len(run), size)]

    def run(self, replicates: Sequence[int]) -> Tally:
        engine = self.shared_engine()
        if not self.parameter_draws:
            return Tally.of([self.scenario], engine.run(self.seed, replicates))
        drawn = [self.parameter_draws.of_replicate(self.seed, replicate) for replicate in replicates]
        if self.engine == "fast":
            tally = Tally.of(drawn, engine.run(self.seed, replicates, drawn))
        else:
            tallies = [
                Tally.of([scenario], self.engine_for(scenario, engine.memory).run(self.seed, [replicate]))
                for replicate, scenario in zip(replicates, drawn, strict=True)
            ]
            tally = Tally.joined(tallies)
        for scenario in drawn:  # risks count from the usual start, which a drawn detection moves
            tally.by_lake[1, 0] += scenario.invaded_at_start - self.parameter_draws.certain.invaded_at_start
        return tally


class Ensemble:
    """A job's replicates so far. It keeps three numbers for each replicate, and sums for the rest."""

    def __init__(self, job: Job, label: str) -> None:
        seasons, lakes = job.scenario.seasons, job.scenario.lake_count
        self.job, self.label, self.done = job, label, 0
        self._outcomes = np.empty((0, 3))  # by replicate: welfare as drawn, its estimate, and lakes invaded at the end
        self._invasions = np.zeros((seasons + 1) * lakes, np.int64)
        self._frequencies = np.zeros((seasons, lakes + 1), np.int64)
        self._by_lake, self._accounts = np.zeros((2, seasons, lakes)), np.zeros((seasons, ACCOUNTS))
        self._spending = np.zeros(seasons)
        self._collected: list[dict[str, Any]] = []
        self._changed_by_hand = False

    @property
    def welfare(self) -> Floats:
        """The control variate takes invasions to be lasting and the hazard's own. Where they are not, it adds noise."""
        return self._outcomes[:, 0 if self._changed_by_hand else 1]

    def extend_to(self, total: int, workers: Workers, progress: Progress) -> None:
        job = self.job
        compiled = job.engine == "fast" and isinstance(job.rule, Schedule)
        size = batch_size(job.scenario, job.seconds_each, compiled)
        batches = job.batches(range(self.done, total), size)
        self._outcomes = np.concatenate([self._outcomes, np.empty((total - self.done, 3))])
        if isinstance(workers, LocalWorkers):
            if compiled:
                job.shared_engine()  # once, before threads share it
            elif job.seconds_each * (total - self.done) < WORTH_PROCESSES:
                workers = LocalWorkers(1)
        progress(self.label, self.done, total)
        for tally, replicates in zip(workers.map(Job.run, job, batches, threads=compiled), batches, strict=True):
            self._add(tally, replicates)
            progress(self.label, self.done, total)
        job._built.clear()

    def result(self) -> Simulation:
        job, count = self.job, self.done
        sample = job.options.sample
        invaded = self._invasions.reshape(-1, job.scenario.lake_count).cumsum(axis=0)[1:] / count
        trips, chances = self._by_lake / count
        risk = np.clip(job.scenario.invaded_at_start + chances.cumsum(axis=0), 0, 1)
        return Simulation(
            job.scenario,
            job.engine,
            job.seed,
            welfare_by_replicate=self._outcomes[:, 0].copy(),
            invaded_by_replicate=self._outcomes[:, 2].astype(np.int32),
            invaded=invaded,
            trips=trips,
            accounts=self._accounts / count,
            count_frequencies=self._frequencies,
            welfare_estimates=self.welfare.copy(),
            risk=invaded if self._changed_by_hand else risk,
            spending=self._spending / count,
            sample=sample if sample and sample < job.scenario.boaters.sum() else None,
            collected=pd.DataFrame(self._collected, columns=["replicate", "season", *(job.options.collect or {})]),
            schedule=job.rule if isinstance(job.rule, Schedule) else None,
            matches=job.options.matches,
        )

    def _add(self, tally: Tally, replicates: Sequence[int]) -> None:
        self._outcomes[list(replicates)] = np.column_stack([tally.welfare, tally.counts[:, -1]])
        self._invasions += np.bincount(tally.newly_invaded, minlength=len(self._invasions))
        np.subtract.at(self._invasions, tally.newly_cleared, 1)
        np.add.at(self._frequencies, (np.arange(self.job.scenario.seasons), tally.counts), 1)
        self._by_lake += tally.by_lake
        self._accounts += tally.accounts
        self._spending += tally.spending
        self._changed_by_hand |= tally.changed_by_hand
        if self.job.options.collect:
            for replicate, seasons in zip(replicates, tally.collected, strict=True):
                self._collected += [{"replicate": replicate, "season": s, **row} for s, row in enumerate(seasons, 1)]
        self.done += len(tally.welfare)


def monte_carlo(scenario: Scenario, rules: dict[str, FeeRule], options: RunOptions) -> dict[str, Simulation]:
    """Run several policies on common random numbers.

    With `precision`, replicates are added until the 95% margin is at most that many dollars: of welfare for one
    policy, and of each gain over the first for several. `replicates` is then the most to run.
    """
    for rule in rules.values():
        if isinstance(rule, Schedule):
            rule.check_fits(scenario)
    parameter_draws = ParameterDraws(scenario) if options.draw_parameters else None
    engine, count = choose_engine(
        scenario, list(rules.values()), options.engine, options.replicates, options.draw_parameters, options.sample
    )
    adjustment = options.adjustment(scenario)
    ensembles: dict[str, Ensemble] = {}
    for name, rule in rules.items():
        twins = (known for known in ensembles.values() if known.job.rule is rule or same_schedule(known.job.rule, rule))
        twin = next(twins, None)
        job = Job(scenario, rule, engine, replace(options, workers=1, progress=silent), parameter_draws, adjustment)
        ensembles[name] = twin or Ensemble(job, f"Simulating {name}")
    distinct = list(dict.fromkeys(ensembles.values()))

    precision = options.precision
    most = int(count if precision is None else options.replicates or MOST_FOR_PRECISION)
    total = most if precision is None else min(FIRST_LOOK, most)
    while total > distinct[0].done:
        for ensemble in distinct:
            ensemble.extend_to(total, options.workers, options.progress)
        if precision is None:
            break
        if (margin := _widest_margin(distinct)) == 0:  # either nothing is random, or invasions are rare
            total = min(most, max(total, LONGER_LOOK))
        elif margin > precision:
            total = min(most, int(total * min(1.1 * (margin / precision) ** 2, 10)) + 1)
            if total == distinct[0].done:
                message = f"Stopped at {most:,} replicates, with a margin of ${margin:,.2f} and not ${precision:,.2f}."
                warnings.warn(message, InputWarning, 2)
    return {name: ensemble.result() for name, ensemble in ensembles.items()}


def _widest_margin(ensembles: Sequence[Ensemble]) -> float:
    first, *others = (ensemble.result() for ensemble in ensembles)
    estimates = [other.less(first) for other in others] or [first.welfare]
    return max(estimate.margin() for estimate in estimates)
