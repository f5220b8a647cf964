"""Choosing the futures that a replay shows, and recording them on the Mesa model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.basics.progress import silent
from abm.hazard import traffic
from abm.replicates.monte_carlo import WORTH_PROCESSES
from abm.replicates.options import RunOptions
from abm.replicates.realization import agent_engine
from abm.replicates.recording import Run, one_in, record_run
from abm.replicates.running_time import pass_seconds, replicate_seconds
from abm.replicates.workers import Item, LocalWorkers, Result
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, no_charges
from abm.scenario.memory import RuleMemory
from experiments.validation.comparison import Comparison
from figures.replay.replay import Future, Replay, Side
from figures.replay.sketches import sketch
from figures.selection import pick, short_label, typical_replicate
from policy.forecast.expected import forecast
from policy.planner import Planner, own_rival
from policy.request import Request

if TYPE_CHECKING:
    from abm.model import LakeModel

BAND = (0.05, 0.95)
TRIED_ON_AGENTS, FEWEST_SKETCHES, MOST_SKETCHES = 100, 20, 200
MOST_FUTURES = 6
# Seconds of one core: for each policy to choose a typical future, and in all to record futures.
CHOOSING_SECONDS, RECORDING_SECONDS = 4.0, 22.0
LONGEST_SECONDS, FEWEST_AGENTS = 120.0, 2000
# These keep the map readable and the page small.
MOST_BOATS_OUT, MOST_BOATS, MOST_TRIPS_IN_A_RUN, MOST_TRIPS = 110, 1500, 200_000, 900_000


@dataclass(frozen=True, eq=False)
class Stage:
    """All that it takes to run one scenario's policies on the agents."""

    scenario: Scenario
    rules: Mapping[str, FeeRule]
    labels: Mapping[str, str]
    options: RunOptions

    @classmethod
    def of(cls, request: Request) -> "Stage":
        """Make the request's policies."""
        planner = Planner(request.scenario, request.options)
        rules = {name: planner.make(wanted).rule for name, wanted in request.policies.items()}
        labels = {name: str(label) for name, label in request.labels.items()}
        return cls(request.scenario, rules, labels, request.options)

    def model(self, policy: str, seed: int, replicate: int = 0) -> "LakeModel":
        engine = agent_engine(self.scenario, self.rules[policy], replace(self.options, seed=seed), replicate)
        model: LakeModel = engine.build(seed, replicate)
        return model

    def affordable(self) -> "Stage":
        """The same or, where an agent for every boat would take minutes, with a sample of them."""
        if self.options.sample is not None or self.seconds_a_future <= LONGEST_SECONDS:
            return self
        sample = int(self.agents * RECORDING_SECONDS / self.seconds_a_future)
        return replace(self, options=replace(self.options, sample=max(round(sample, -3), FEWEST_AGENTS)))

    @property
    def agents(self) -> int:
        boats = int(self.scenario.boaters.sum())
        return min(boats, self.options.sample or boats)

    @property
    def seconds_a_future(self) -> float:
        sample = self.options.sample
        return sum(replicate_seconds(self.scenario, rule, "agents", sample=sample) for rule in self.rules.values())

    @cached_property
    def boats_out(self) -> float:
        """The agents that are expected on the water on a day with no fee."""
        scenario = self.scenario
        trips = traffic(scenario, 0, no_charges(scenario), scenario.invaded_at_start).trips.sum()
        return float(trips / scenario.days * self.agents / max(scenario.boaters.sum(), 1))

    @property
    def every(self) -> int:
        """One boat in so many is drawn."""
        most_out = min(MOST_BOATS_OUT, MOST_TRIPS_IN_A_RUN / (self.scenario.seasons * self.scenario.days))
        return max(one_in(self.boats_out, most_out), one_in(self.agents, MOST_BOATS))

    def futures_that_fit(self, seconds: float) -> int:
        trips = len(self.rules) * self.scenario.seasons * self.scenario.days * self.boats_out / self.every
        return max(int(min(MOST_FUTURES, seconds / self.seconds_a_future, MOST_TRIPS / max(trips, 1))), 1)


def replay_scenario(stage: Stage, seed: int | None, futures: int | None) -> Replay:
    """The future of that `seed`, or else a typical one, and then those of the seeds that follow."""
    stage = stage.affordable()
    on_agents = TRIED_ON_AGENTS * stage.seconds_a_future <= CHOOSING_SECONDS * len(stage.rules)
    counts = _try_on_agents(stage) if on_agents else _sketch_futures(stage)
    about = f"This is the future of seed {seed}."
    if seed is None:
        seed = most_typical(counts)
        tried = "run on the agents" if on_agents else "sketched from the forecast"
        about = f"A typical future: of {len(counts)} seeds {tried}, seed {seed} spreads most like their average."
    later = range(seed + 1, seed + (futures or stage.futures_that_fit(RECORDING_SECONDS)))
    chosen = [(seed, 0, about), *((other, 0, f"Seed {other}, taken as it comes.") for other in later)]

    lows, highs = np.quantile(counts, BAND, axis=0, method="inverted_cdf").tolist()
    sides = [
        Side(name, stage.labels.get(name, name), _forecast_counts(stage.scenario, rule), low, high)
        for (name, rule), low, high in zip(stage.rules.items(), lows, highs, strict=True)
    ]
    band = f"9 in 10 futures {'on the agents' if on_agents else 'sketched from the forecast'}"
    return Replay(stage.scenario, sides, _record(stage, chosen), band, _case(stage.scenario))


def replay_comparison(
    comparison: Comparison,
    policy: str | None = None,
    *,
    replicate: int | None = None,
    futures: int | None = None,
    seconds: float = RECORDING_SECONDS,
) -> Replay:
    """No fee beside a policy, by default the advised one, in replicates that the comparison itself ran.

    The first is `replicate`, or else the most typical. Others follow while they take no more than about `seconds`.
    """
    check_futures(futures)
    result = pick(comparison, policy)
    scenario = comparison.scenario
    total = result.simulation.replicates
    results = {name: comparison.policies[name] for name in ("none", result.name)}
    labels = {name: short_label(comparison, name) for name in results}
    rules = {name: outcome.policy.rule for name, outcome in results.items()}
    # The run's own workers and display may be closed by now.
    options = replace(comparison.request.options, workers=1, progress=silent)
    stage = Stage(scenario, rules, labels, options)
    if comparison.engine != "agents":
        if replicate is not None:
            raise InputError("The Mesa agents did not make these results, so they have no boats to replay.")
        return replay_scenario(stage, None, futures or stage.futures_that_fit(seconds))

    about = f"This is replicate {replicate} of the run."
    if replicate is None:
        replicate = typical_replicate(result)
        about = (
            f"A typical future: of the {total:,} that were run, it is nearest the average in gain and lakes invaded."
        )
    elif replicate not in range(total):
        raise InputError(f"replicate is {replicate}, but these results have 0 to {total - 1}.")
    count = min(futures or stage.futures_that_fit(seconds), total)
    later = [(replicate + step) % total for step in range(1, count)]
    chosen = [(comparison.seed, int(replicate), about)]
    chosen += [(comparison.seed, other, f"Replicate {other}, taken as it comes.") for other in later]

    start, sides = float(scenario.invaded_at_start.sum()), []
    for name, outcome in results.items():
        low, high = outcome.simulation.count_quantiles(BAND).tolist()
        sides.append(Side(name, labels[name], _forecast_counts(scenario, rules[name]), [start, *low], [start, *high]))
    return Replay(scenario, sides, _record(stage, chosen), "9 in 10 futures on the agents", _case(scenario))


def most_typical(counts: Floats) -> int:
    """The future nearest the average in lakes invaded and in lakes saved, on the way and at the end.

    `counts` are by [future, policy, season], and the first policy is the one that the others are compared with.
    """
    measures = np.concatenate([counts, counts[:, :1] - counts[:, 1:]], axis=1)
    errors = ((measures - measures.mean(axis=0)) ** 2).sum(axis=1)
    return int((errors.mean(axis=1) + errors[:, -1] / 2).argmin())


def check_futures(futures: int | None) -> None:
    if futures is not None and futures not in range(1, 101):
        raise InputError(f"futures is {futures}, but it must be a whole number from 1 to 100.")


def _case(scenario: Scenario) -> str:
    """A replay shows one rival, where the results beside it may be means over them all."""
    if not scenario.settings.rivals:
        return ""
    rival = own_rival(scenario)
    return f"Here the rival “{rival}” is true." if rival else "No rival's changes are applied."


def _try_on_agents(stage: Stage) -> Floats:
    """Lakes invaded by [seed, policy, season from the start]."""
    seeds = range(TRIED_ON_AGENTS)
    return np.array(_work_through(_count_invaded, stage, seeds, len(seeds), "Trying futures"), float)


def _count_invaded(stage: Stage, seed: int) -> list[list[int]]:
    by_policy = []
    for policy in stage.rules:
        model = stage.model(policy, seed)
        counts = [model.lakes_invaded]
        for _ in range(stage.scenario.seasons):
            model.run_season()
            counts.append(model.lakes_invaded)
        by_policy.append(counts)
    return by_policy


def _sketch_futures(stage: Stage) -> Floats:
    scenario = stage.scenario
    thinking = sum(getattr(rule, "seconds_per_call", 0) for rule in stage.rules.values()) * scenario.seasons
    affordable = CHOOSING_SECONDS / (4 * pass_seconds(scenario) + thinking / len(stage.rules))
    total, counts = int(np.clip(affordable, FEWEST_SKETCHES, MOST_SKETCHES)), []
    memories = [RuleMemory.of(rule, scenario) for rule in stage.rules.values()]
    for seed in range(total):
        stage.options.progress("Sketching futures", seed, total)
        counts.append([sketch(scenario, memory.copy(), seed, stage.agents) for memory in memories])
    return np.array(counts, float)


def _forecast_counts(scenario: Scenario, rule: FeeRule) -> list[float] | None:
    if not isinstance(rule, Schedule):
        return None
    return [float(scenario.invaded_at_start.sum()), *forecast(scenario, rule).invaded.sum(axis=1).tolist()]


def _record(stage: Stage, chosen: Sequence[tuple[int, int, str]]) -> list[Future]:
    """`chosen` has each future's seed, its replicate, and how it was chosen."""
    wanted = [(policy, seed, replicate) for seed, replicate, _ in chosen for policy in stage.rules]
    runs = _work_through(_record_one, stage, wanted, len(chosen), "Recording the boats")
    sides = len(stage.rules)
    return [Future(*future, runs[sides * number : sides * (number + 1)]) for number, future in enumerate(chosen)]


def _record_one(stage: Stage, wanted: tuple[str, int, int]) -> Run:
    return record_run(stage.model(*wanted), stage.every)


def _work_through(
    task: Callable[[Stage, Item], Result], stage: Stage, items: Sequence[Item], futures: int, doing: str
) -> list[Result]:
    """Do a task for each item, on all the workers if that many `futures` are worth starting them for."""
    workers, progress = stage.options.workers, stage.options.progress
    if futures * stage.seconds_a_future < WORTH_PROCESSES:
        workers = LocalWorkers(1)
    shipped = replace(stage, options=replace(stage.options, workers=1, progress=silent))
    results = []
    progress(doing, 0, len(items))
    for result in workers.map(task, shipped, items):
        results.append(result)
        progress(doing, len(results), len(items))
    return results
