"""Which policy, season and replicate a figure shows."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, suggestion
from abm.basics.luck import PARAMETERS, stream
from abm.replicates.realization import Realization, realize
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.uncertainty import draw_parameters
from experiments.validation.comparison import Comparison
from experiments.validation.validation import Validation

HALF_A_CENT = 0.005  # a smaller fee is an optimizer's rounding error


def acting(comparison: Comparison) -> list[str]:
    """The policies that charge, close or inspect anything."""
    return [name for name, result in comparison.policies.items() if not result.does_nothing]


def featured(comparison: Comparison) -> str:
    """The best policy, or where none beats no fee, the one that comes nearest."""
    if comparison.best != "none":
        return comparison.best
    return max(acting(comparison), key=lambda name: comparison.policies[name].gain.mean, default="none")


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


def shown_name(policy: str, longest: int = 30) -> str:
    name = "no fee" if policy == "none" else policy
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}"


def drawn_gains(result: Validation) -> Floats:
    """Each replicate's gain over no fee, as its invasions fell."""
    return result.simulation.welfare_by_replicate - (result.baseline or result).simulation.welfare_by_replicate


def typical_replicate(result: Validation) -> int:
    """The replicate nearest the mean, in standard deviations, of the gain and of lakes invaded without and with it."""
    counts = [run.simulation.invaded_by_replicate for run in (result.baseline or result, result)]
    measures = np.array([drawn_gains(result), *counts], float)
    spread = measures.std(axis=1, keepdims=True)
    distances = (measures - measures.mean(axis=1, keepdims=True)) / np.where(spread > 0, spread, 1)
    return int((distances**2).sum(axis=0).argmin())


def replay(comparison: Comparison, policy: str, replicate: int) -> Realization:
    """One of a comparison's own replicates, run again in full."""
    if replicate not in range(comparison.replicates):
        raise InputError(f"replicate is {replicate}, but these results have 0 to {comparison.replicates - 1}.")
    scenario, rule = comparison.scenario, comparison.policies[policy].policy.rule
    if comparison.options.get("draw_parameters"):
        scenario = draw_parameters(scenario, stream(comparison.seed, replicate, PARAMETERS))
    boater = comparison.options.get("boater")
    return realize(scenario, rule, engine=comparison.engine, seed=comparison.seed, replicate=replicate, boater=boater)


@dataclass(frozen=True, eq=False)
class SameLuck:
    """One replicate under no fee and, unless the policy is `none`, under a policy."""

    policy: str
    replicate: int
    runs: dict[str, Realization]
    inspect: Floats  # the policy's fixed inspections, by [season, lake]

    @property
    def gain_by_season(self) -> Floats:
        return self.runs[self.policy].welfare_by_season - self.runs["none"].welfare_by_season

    @property
    def tools(self) -> str:
        """What the policy uses, such as "fees and closures"."""
        fees = self.runs[self.policy].fees
        closed = np.isinf(fees)
        uses = {"fees": fees[~closed] >= HALF_A_CENT, "closures": closed, "inspections": self.inspect > 0}
        *others, last = [tool for tool, where in uses.items() if where.any()] or ["fees"]
        return f"{', '.join(others)} and {last}" if others else last


def same_luck(comparison: Comparison, policy: str | None = None, replicate: int | None = None) -> SameLuck:
    result = pick(comparison, policy)
    replicate = typical_replicate(result) if replicate is None else replicate
    runs = {name: replay(comparison, name, replicate) for name in dict.fromkeys(["none", result.name])}
    schedule = result.policy.schedule or Schedule.of(comparison.scenario)
    return SameLuck(result.name, replicate, runs, schedule.inspect)


def one_realization(result: Comparison | Realization, policy: str | None) -> Realization:
    """A realization as given, or a policy's typical one."""
    if isinstance(result, Realization):
        return result
    chosen = pick(result, policy)
    return replay(result, chosen.name, typical_replicate(chosen))
