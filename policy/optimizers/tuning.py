"""Simulation chooses the yearly plan: its κ, its weights if it may not lose, and whether a simple policy is better."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm.basics.arrays import Floats
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule
from policy.optimizers.adaptive import within_budget
from policy.optimizers.believer import believing
from policy.optimizers.limits import Limits
from policy.optimizers.rehearsal import (
    SAFE_MARGIN,
    TUNE,
    VERIFIED_MARGIN,
    VERIFY,
    Gains,
    Rehearsal,
    seconds_each,
    simulated_path,
)
from policy.optimizers.yearly import Outlook, YearlyPlan

KNOCK_ONS = (0.6, 0.3, 1.0)  # the values of κ to try, the usual one first
# Rough seconds of one core: what tuning aims at, and the most that the fewest replicates of every κ may take.
TUNING_SECONDS, MOST_SECONDS = 2.0, 40.0
FEWEST_REPLICATES, MOST_REPLICATES, PATH_REPLICATES = 16, 200, 128
# Agents that run a replicate in this many seconds finish tuning before the fast engine would have been compiled.
QUICK_AGENTS = 0.07
CLEAR_LEAD = 1.0  # standard errors
MOST_REWEIGHINGS = 5
NO_LOSS_EFFORT = 4  # times the replicates, since it must show that a small gain is above zero


@dataclass(frozen=True, eq=False)
class Tuned:
    plan: YearlyPlan
    knock_on: float
    rule: FeeRule  # the plan, unless a simple policy did clearly better, or the plan could not be kept from losing


def tune(
    scenario: Scenario,
    limits: Limits,
    weights: Mapping[Scenario, float],
    fixed: Schedule,
    simple: Sequence[FeeRule] | None,
    options: RunOptions,
) -> Tuned:
    """The plan for the weighted mean of some versions of a scenario.

    It starts from `fixed`, the forecast's optimum within the limits, and must hold its own against that, against no
    fee, and against the `simple` rules. If those are None, only the plan is wanted, and it meets none of them.
    """
    on_agents = len(weights) == 1 and seconds_each(weights, fixed, "agents") <= QUICK_AGENTS
    engine = "agents" if on_agents else "fast"
    count = FEWEST_REPLICATES if on_agents else PATH_REPLICATES
    options = RunOptions(engine, count, seed=options.seed, workers=options.workers, progress=options.progress)
    rehearsal = Rehearsal(weights, options, TUNE)
    paths = [simulated_path(run) for run in rehearsal.runs(fixed)]

    usual = _plan(scenario, limits, weights, fixed, paths, KNOCK_ONS[0])
    seconds = len(KNOCK_ONS) * seconds_each(weights, as_rule(usual), engine)
    can_try_all = FEWEST_REPLICATES * seconds <= (TUNING_SECONDS if on_agents else MOST_SECONDS)
    plans = {KNOCK_ONS[0]: usual}
    if can_try_all:
        plans |= {knock_on: _plan(scenario, limits, weights, fixed, paths, knock_on) for knock_on in KNOCK_ONS[1:]}
    elif simple is None:
        return Tuned(usual, KNOCK_ONS[0], as_rule(usual))
    count = int(np.clip(TUNING_SECONDS / seconds, FEWEST_REPLICATES, MOST_REPLICATES))
    rehearsal = replace(rehearsal, options=replace(options, replicates=count))

    gains = [rehearsal.gains(as_rule(plan)) for plan in plans.values()]
    chosen = _leader(gains)
    knock_on, plan = list(plans.items())[chosen]
    if simple is None:
        return Tuned(plan, knock_on, as_rule(plan))
    contenders = {as_rule(plan): gains[chosen]}
    if limits.no_loss and len(weights) > 1:
        contenders = {}
        simple = []  # nothing keeps them from losing
        rehearsal = replace(rehearsal, options=replace(options, replicates=NO_LOSS_EFFORT * count))
        if safe := _without_loss(plan, rehearsal):
            plan = safe[0]
            contenders[as_rule(plan)] = safe[1]
    contenders |= {rule: rehearsal.gains(rule) for rule in (within_budget(fixed, plan.staffing), *simple)}
    contenders[Schedule.of(scenario)] = rehearsal.gains_in(rehearsal.no_fee)
    return Tuned(plan, knock_on, list(contenders)[_leader(list(contenders.values()))])


def as_rule(plan: YearlyPlan) -> FeeRule:
    """The rule by which a future runs a plan."""
    return believing(plan)


def _plan(
    scenario: Scenario,
    limits: Limits,
    weights: Mapping[Scenario, float],
    fixed: Schedule,
    paths: Sequence[Floats],
    knock_on: float,
) -> YearlyPlan:
    outlooks = tuple(
        Outlook.along(version, weight, fixed, path, knock_on)
        for (version, weight), path in zip(weights.items(), paths, strict=True)
    )
    plan = YearlyPlan(scenario, limits, outlooks, fixed)
    return plan.with_price_list() if limits.tiers else plan


def _leader(gains: Sequence[Gains]) -> int:
    """The first, unless others are clearly better. Then the best of those."""
    ahead = [number for number, other in enumerate(gains) if other.beats(gains[0], CLEAR_LEAD)]
    return max(ahead, key=lambda number: gains[number].mean.mean, default=0)


def _without_loss(plan: YearlyPlan, rehearsal: Rehearsal) -> tuple[YearlyPlan, Gains] | None:
    """Weigh the rivals under which it loses more, until it does not. Then verify that on replicates not yet used."""
    gains = rehearsal.gains(as_rule(plan))
    weights = gains.weights
    raised = np.zeros(len(weights), bool)
    factor = 4.0
    safe: list[tuple[YearlyPlan, Gains]] = []
    for reweighings_left in reversed(range(MOST_REWEIGHINGS + 1)):
        losing = gains.may_lose(SAFE_MARGIN)
        raised |= losing
        if not losing.any():
            safe.append((plan, gains))
        if not raised.any() or not reweighings_left:
            break
        if safe:  # the least weight that will do lies between the last two tried
            factor **= 0.5
        if losing.any():
            weights = np.where(losing, np.maximum(weights, 0.05) * factor, weights)
        else:
            weights = np.where(raised, weights / factor, weights)
        plan = plan.weighed(weights / weights.sum())
        gains = rehearsal.gains(as_rule(plan))
    for number, (plan, gains) in enumerate(reversed(safe)):
        if not rehearsal.for_purpose(VERIFY + number).gains(as_rule(plan)).may_lose(VERIFIED_MARGIN).any():
            return plan, gains
    return None
