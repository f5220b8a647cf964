"""Which policy, season and replicate a figure shows."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.errors import InputError, suggestion
from abm.replicates.realization import Realization, realize
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.validation.comparison import Comparison
from experiments.validation.validation import Validation
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import Optimization

HALF_A_CENT = 0.005  # a smaller fee is an optimizer's rounding error
LONGEST_NAME = 42
FAR_OFF = 0.1  # a gap this large between a lake's forecast and simulated risk would misrank it


def acting(comparison: Comparison) -> list[str]:
    """The policies that charge, close or inspect anything."""
    return [name for name, result in comparison.policies.items() if not result.does_nothing]


def featured(comparison: Comparison) -> str:
    """The policy that the headline advises or, if that is no fee, the nearest to beating it."""
    nearest = max(acting(comparison), key=lambda name: comparison.standings[name].gain.mean, default="none")
    advised = comparison.advice.advised
    return advised.name if advised.baseline else nearest


def inspecting(comparison: Comparison) -> str | None:
    """The policy whose inspections are shown: the featured one, or else the best that has any."""
    schedules = {name: result.policy.schedule for name, result in comparison.policies.items()}
    names, first = [name for name, own in schedules.items() if own and own.inspect.any()], featured(comparison)
    return max(names, key=lambda name: (name == first, comparison.standings[name].gain.mean), default=None)


def search_behind(comparison: Comparison, policy: str) -> Optimization | None:
    return comparison.policies[policy].policy.optimization


def acting_limits(comparison: Comparison) -> Limits | None:
    """The limits that keep the run, or its featured policy, to one place."""
    candidates = (comparison.limits, comparison.limits_of(featured(comparison)))
    return next((limits for limits in candidates if limits.where), None)


def focus(result: object) -> Flags | None:
    """The lakes that maps close in on: those of the place that acts."""
    if isinstance(result, Comparison) and (limits := acting_limits(result)):
        return limits.within(result.scenario)
    return None


def own_case(comparison: Comparison) -> str:
    """When the results that weigh no rivals hold, as in "if boats is true". It is empty where there are no rivals."""
    case = f"if {comparison.own_rival} is true" if comparison.own_rival else "for the scenario as it is written"
    return case if comparison.rivals else ""


def forecast_misranks(comparison: Comparison) -> bool:
    """Whether some lake's forecast risk is far off, and beyond chance, so that the simulation is the better guide.

    The forecast lets two clean lakes that touch infect each other with their chances, which can treble their risk.
    """
    # Five times the largest standard error of a share.
    noise = 0.0 if comparison.engine == "exact" else 2.5 / comparison.replicates**0.5
    least = max(FAR_OFF, noise)
    results = (result for own in comparison.standings.values() for result in own.under.values())
    return any(r.forecast and np.abs(r.forecast.invaded - r.simulation.risk).max() > least for r in results)


def lake_risk(result: Validation, *, simulated: bool) -> Floats:
    return result.simulation.risk if simulated or not result.forecast else result.forecast.invaded


def weighted_risk(comparison: Comparison, policy: str) -> Floats:
    """Risk by [season, lake] over the rivals. It is the forecast where that serves, so that ranks hold no noise."""
    risk: Floats = comparison.standings[policy].mean(partial(lake_risk, simulated=forecast_misranks(comparison)))
    return risk


def near_future(scenario: Scenario) -> int:
    """The season by which lakes are ranked."""
    return min(5, scenario.seasons)


def lakes_at_stake(comparison: Comparison) -> Ints:
    """The ten clean lakes of the place that acts with the most homes times risk, with no fee, in the near future."""
    scenario, within = comparison.scenario, focus(comparison)
    risk = weighted_risk(comparison, "none")[near_future(scenario) - 1]
    order = np.lexsort((-risk, -risk * scenario.homes))
    return order[((scenario.invaded_at_start < 1) & (True if within is None else within))[order]][:10]


def check_kind(results: object, kind: type, maker: str) -> None:
    if not isinstance(results, kind):
        raise InputError(f"This figure cannot draw a {type(results).__name__}. Give the result of wakeline.{maker}.")


def pick(comparison: Comparison, policy: str | None) -> Validation:
    """One policy's results: by default the featured one's."""
    check_kind(comparison, Comparison, "run")
    name = featured(comparison) if policy is None else policy
    if name not in comparison.policies:
        raise InputError(f"These results have no policy '{name}'. {suggestion(str(name), list(comparison.policies))}")
    return comparison.policies[name]


def season_index(scenario: Scenario, season: int) -> int:
    if season not in range(1, scenario.seasons + 1):
        raise InputError(f"season is {season}, but it must be a whole number from 1 to {scenario.seasons}.")
    return int(season) - 1


def short_label(comparison: Comparison, policy: str) -> str:
    """A policy's plain name, without its limits if it is long and can still be told from the others."""
    standing = comparison.standings[policy]
    label = standing.label if len(standing.label) <= LONGEST_NAME else standing.title
    if len(label) > LONGEST_NAME and policy in comparison.labels:
        label = policy
    half = LONGEST_NAME // 2
    return label if len(label) <= LONGEST_NAME else f"{label[:half]}…{label[1 - half :]}"


def shown_name(comparison: Comparison, policy: str) -> str:
    """The same, to stand inside a sentence."""
    label = short_label(comparison, policy)
    return "no fee" if policy == "none" else label[0].lower() + label[1:] if policy in comparison.labels else label


def typical_replicate(result: Validation) -> int:
    """The replicate nearest the mean, in standard deviations, of the gain and of lakes invaded without and with it."""
    counts = [run.simulation.invaded_by_replicate[: len(result.gains)] for run in (result.baseline or result, result)]
    measures = np.array([result.gains, *counts], float)
    spread = measures.std(axis=1, keepdims=True)
    distances = (measures - measures.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1)
    return int((distances**2).sum(axis=0).argmin())


def replay(comparison: Comparison, policy: str, replicate: int) -> Realization:
    """One of a comparison's own replicates, run again in full."""
    if replicate not in range(comparison.replicates):
        raise InputError(f"replicate is {replicate}, but these results have 0 to {comparison.replicates - 1}.")
    options = replace(comparison.request.options, engine="agents" if comparison.engine == "agents" else "fast")
    return realize(comparison.scenario, comparison.policies[policy].policy.rule, options, replicate)


@dataclass(frozen=True, eq=False)
class SameLuck:
    """One replicate under no fee and, unless the policy is `none`, under a policy."""

    policy: str
    name: str  # the policy's, as shown
    replicate: int
    runs: dict[str, Realization]
    inspect: Floats  # the policy's fixed inspections, by [season, lake]
    within: Flags | None  # the lakes of the place that acts
    rival: str  # the one that the scenario is, if any

    @property
    def gain_by_season(self) -> Floats:
        return self.runs[self.policy].welfare_by_season - self.runs["none"].welfare_by_season


def same_luck(comparison: Comparison, policy: str | None = None, replicate: int | None = None) -> SameLuck:
    result = pick(comparison, policy)
    replicate = typical_replicate(result) if replicate is None else replicate
    runs = {name: replay(comparison, name, replicate) for name in dict.fromkeys(["none", result.name])}
    schedule = result.policy.schedule or Schedule.of(comparison.scenario)
    name, rival = shown_name(comparison, result.name), comparison.own_rival or ""
    return SameLuck(result.name, name, replicate, runs, schedule.inspect, focus(comparison), rival)


def one_realization(result: Comparison | Realization, policy: str | None) -> Realization:
    """A realization as given, or a policy's typical one."""
    if isinstance(result, Realization):
        return result
    chosen = pick(result, policy)
    return replay(result, chosen.name, typical_replicate(chosen))
