"""What it is worth to learn which rival is true, and how far the rivals' weights can move before the advice does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.optimizers.effort import Effort
from policy.optimizers.goal import Goal, as_counted
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import Optimization, check_method, optimize_within


@dataclass(frozen=True, eq=False)
class Knowing:
    """Forecast gains over no fee. The policies are "none", "robust" and "tuned for NAME" for each rival."""

    value: float  # the weighted mean of `best_gains`, less the best weighted mean of any one policy
    best_gains: dict[str, float]  # by rival: the gain if it were known to be true
    gains: dict[str, dict[str, float]]  # by policy, then rival
    schedules: dict[str, Schedule]
    tuned: dict[str, Optimization]  # by rival


class Flip(NamedTuple):
    """Once the weight on `rival` has risen to `weight`, policy `after` has a better weighted mean than `before`."""

    rival: str
    weight: float
    before: str
    after: str


def value_of_knowing(
    scenario: Scenario,
    limits: Limits | None = None,
    robust: Optimization | None = None,
    progress: Progress = silent,
    tuned: Mapping[str, Optimization] | None = None,
) -> Knowing:
    """Tune fees for each rival. `robust`, and `tuned` by rival, are results already made within these limits."""
    if not (weights := scenario.rival_weights):
        raise InputError(f"{scenario.name} lists no [rivals], so there is nothing to find out.")
    limits, rivals = replace(limits or Limits(), no_loss=False), {name: scenario.rival(name) for name in weights}
    check_method(scenario, "robust", limits)

    def search(assumed: Scenario, method: str, known: Optimization | None, label: str) -> Optimization:
        if known is None or (known.method, known.limits) != (method, limits):
            known = optimize_within(assumed, method, limits, Effort(f"Optimizing {label}", progress=progress))
        return known

    tuned = {name: search(rival, "horizon", (tuned or {}).get(name), f"for {name}") for name, rival in rivals.items()}
    schedules = {"none": Schedule.of(scenario), "robust": search(scenario, "robust", robust, "robust").schedule}
    schedules |= {f"tuned for {name}": found.schedule for name, found in tuned.items()}
    goal = Goal(tuple(as_counted(rival, limits) for rival in rivals.values()))
    with one_blas_thread():
        table = {policy: goal.welfares(schedule) for policy, schedule in schedules.items()}
    gains = {policy: dict(zip(rivals, (row - table["none"]).tolist(), strict=True)) for policy, row in table.items()}
    best = {name: max(row[name] for row in gains.values()) for name in rivals}
    value = min(sum(weight * (best[name] - row[name]) for name, weight in weights.items()) for row in gains.values())
    return Knowing(value, best, gains, schedules, tuned)


def flips(gains: Mapping[str, Mapping[str, float]], weights: Mapping[str, float]) -> list[Flip]:
    """For each rival, the first change of advice as its weight rises and the others shrink in proportion.

    `gains` is by policy, then rival. A rival under which today's advice is also the best has no flip.
    """
    total = sum(weights.values())
    means = {policy: sum(weights[name] * row[name] for name in weights) / total for policy, row in gains.items()}
    advice, found = max(means, key=lambda policy: means[policy]), []
    for rival, weight in weights.items():
        # Each policy's mean moves in a straight line, from today's to its gain under this rival.
        behind = {policy: means[advice] - means[policy] for policy in gains}
        ahead = {policy: row[rival] - gains[advice][rival] for policy, row in gains.items()}
        ways = {policy: behind[policy] / (behind[policy] + lead) for policy, lead in ahead.items() if lead > 0}
        if ways:
            after = min(ways, key=lambda policy: ways[policy])
            found.append(Flip(rival, weight / total + ways[after] * (1 - weight / total), advice, after))
    return found
