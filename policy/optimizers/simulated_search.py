"""The stochastic method for many lakes: optimize over arrival counts, then let the fast engine correct the result.

Averaging over counts still treats lakes' states as chances. Simulation has no such error, so it tries a few broad
changes on common random numbers, and keeps them only if they win clearly, both there and on fresh replicates.
Where spread is lumpy, it also steps the schedule by the yearly plan's margins, along the simulated mean.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.replicates.workers import Workers
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.rehearsal import is_lumpy, simulated_path
from policy.optimizers.staffing import Staffing
from policy.optimizers.stochastic import search_over_counts
from policy.optimizers.yearly import Outlook, YearlyPlan

# Rough seconds of one core, for one trial and for all of them.
TRIAL_SECONDS, SEARCH_SECONDS = 0.3, 20.0
FEWEST_REPLICATES, MOST_REPLICATES = 200, 40_000
CLEAR_WIN, CONFIRMED = 2.5, 2.0  # standard errors
FACTORS = (0.8, 1.25)
FEW_LAKES = 8
KNOCK_ONS = (0.6, 0.3)
STEP_SIZES = (0.6, 0.5, 0.4, 0.3)
PATH_REPLICATES = 128


def search_at_scale(
    scenario: Scenario, limits: Limits, effort: Effort, horizon: Schedule, seed: int, workers: int | Workers | None
) -> Candidate:
    averaged = search_over_counts(scenario, limits, effort, horizon)
    seconds = replicate_seconds(scenario, horizon, "fast")
    replicates = int(np.clip(TRIAL_SECONDS / seconds, FEWEST_REPLICATES, MOST_REPLICATES))

    def simulate(schedule: Schedule, seed: int) -> Floats:
        runs = monte_carlo(
            scenario, {"": schedule}, RunOptions(engine="fast", replicates=replicates, seed=seed, workers=workers)
        )
        effort.record(float(runs[""].welfare_estimates.mean()))
        return runs[""].welfare_estimates

    # Scaling fees would break whole dollars, or change what inspections cost and what pays for them.
    trials = 0 if limits.inspect or limits.tiers else int(SEARCH_SECONDS / (seconds * replicates))
    tuned = _tune(scenario, limits, effort, averaged.schedule, partial(simulate, seed=seed), trials)

    # Of many trials on the same luck, some win by that luck alone. So the finalists meet on other replicates.
    best, welfare = averaged.schedule, simulate(averaged.schedule, seed + 1)
    for finalist in (
        tuned,
        *_along_paths(scenario, limits, effort, tuned, seed, workers),
        horizon,
        Schedule.of(scenario),
    ):
        if finalist is not averaged.schedule and not effort.exhausted:
            outcome = simulate(finalist, seed + 1)
            # Doing nothing needs no evidence. Fees do.
            if _wins(outcome, welfare, CONFIRMED if finalist.fees.any() or finalist.inspect.any() else 0):
                best, welfare = finalist, outcome
    return Candidate(best, float(welfare.mean()), averaged.converged)


def _along_paths(
    scenario: Scenario, limits: Limits, effort: Effort, start: Schedule, seed: int, workers: int | Workers | None
) -> Iterator[Schedule]:
    """For each κ, the schedule stepped toward each lake's marginal harm. Such steps keep no ties between fees."""
    has_ties = limits.two_tier or limits.tiers or limits.review_every
    chooses_lakes = limits.max_lakes is not None or limits.max_stations is not None
    budget_varies = limits.inspect and Staffing.of(scenario, limits).depends_on_trips
    if not is_lumpy(scenario) or has_ties or chooses_lakes or budget_varies:
        return
    options = RunOptions(engine="fast", replicates=PATH_REPLICATES, seed=seed, workers=workers)
    for knock_on in KNOCK_ONS:
        schedule = start
        for step_size in STEP_SIZES:
            if effort.exhausted:
                return
            path = simulated_path(monte_carlo(scenario, {"": schedule}, options)[""])
            outlook = Outlook.along(scenario, 1.0, schedule, path, knock_on)
            schedule = YearlyPlan(scenario, limits, (outlook,), schedule).stepped(step_size)
        yield schedule


def _tune(
    scenario: Scenario,
    limits: Limits,
    effort: Effort,
    best: Schedule,
    simulate: Callable[[Schedule], Floats],
    trials: int,
) -> Schedule:
    welfare, improved = simulate(best), True
    while improved:
        improved = False
        for block in _blocks(scenario, limits):
            for trial in _changes(scenario, limits, best, block):
                if trials <= 0 or effort.exhausted:
                    return best
                trials -= 1
                if _wins(outcome := simulate(trial), welfare, CLEAR_WIN):
                    best, welfare, improved = trial, outcome, True
                    break
    return best


def _wins(outcome: Floats, against: Floats, standard_errors: float) -> bool:
    lead = Estimate.of(outcome - against)
    return lead.mean > standard_errors * lead.se


def _blocks(scenario: Scenario, limits: Limits) -> Iterator[Flags]:
    """Sets of fees to change together, by [season, lake]."""
    everything = np.ones((scenario.seasons, scenario.lake_count), bool)
    invaded = invaded_tier(scenario)
    tiers = [everything & invaded, everything & ~invaded]
    yield from tiers
    if not limits.two_tier:
        periods = limits.periods(scenario.seasons)
        early = (periods <= periods[-1] / 2)[:, None]
        yield from (tier & half for tier in tiers for half in (early, ~early) if periods[-1])
        if scenario.lake_count <= FEW_LAKES:
            yield from (everything & lake for lake in np.eye(scenario.lake_count, dtype=bool))


def _changes(scenario: Scenario, limits: Limits, schedule: Schedule, block: Flags) -> Iterator[Schedule]:
    """The schedule with a block's fees lowered, raised or, where the best fees tend to be all or nothing, either."""
    fees, caps = schedule.fees, limits.caps(scenario)
    options = [np.minimum(fees * factor, caps) for factor in FACTORS]
    if scenario.settings.welfare != "social":
        options += [np.zeros_like(fees), np.where(fees.any(axis=0) | (limits.max_lakes is None), caps, fees)]
    for option in options:
        if not np.array_equal(changed := np.where(block, option, fees), fees):
            yield Schedule(changed, schedule.inspect)
