"""The functions behind `import wakeline`. Each takes a `Scenario`, a path, or the name of a built-in example."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import check_folder
from abm.replicates import realization
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.realization import Realization
from abm.replicates.simulation import Simulation
from abm.scenario import Scenario, fee_file
from abm.scenario.fees import Schedule
from experiments.examples import load
from experiments.validation.comparison import Comparison
from experiments.validation.judging import compare
from policy import explanations as incidence
from policy.forecast import exact, expected
from policy.forecast.expected import Forecast
from policy.optimizers import optimization
from policy.optimizers.limits import Limits, as_limits
from policy.optimizers.optimization import Optimization
from policy.planner import Planner
from policy.request import Policies, PolicyLike, Request, default_policies, settle_one
from policy.wages import with_wage
from wakeline.saving import save_results

if TYPE_CHECKING:
    from abm.agents import Boater
    from abm.model import LakeModel

ScenarioLike = Scenario | str | Path
Measures = Mapping[str, Callable[[Any], Any]]


def as_scenario(scenario: ScenarioLike) -> Scenario:
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    note_inputs(*scenario.inputs.files)
    return scenario


def forecast(scenario: ScenarioLike, fees: PolicyLike = None) -> Forecast:
    """Run the expected-value model."""
    return expected.forecast(*_fixed(scenario, fees))


def solve_exactly(scenario: ScenarioLike, fees: PolicyLike = None) -> Forecast:
    """The agent model's true means, for a few lakes."""
    scenario = as_scenario(scenario)
    exact.all_states(scenario)
    scenario, policy = settle_one(scenario, fees)
    return exact.solve_exactly(scenario, policy.rule)


def simulate(
    scenario: ScenarioLike,
    fees: PolicyLike = None,
    *,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: "str | type[Boater] | None" = None,
    model: "str | type[LakeModel] | None" = None,
    sample: int | None = None,
    collect: Measures | None = None,
    like_for_like: bool | Scenario = False,
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> Simulation:
    """Monte Carlo for one policy.

    `engine` is "agents" or "fast"; by default the agents run if they finish in about a minute. With `precision`,
    replicates are added until welfare's 95% margin is that many dollars. `workers` is a number of local cores
    or a Dask `Client`. `draw_parameters` gives each replicate its own parameters, from the scenario's fit.

    The rest need the agents. `boater` and `model` are your own subclasses, `sample` is how many agents stand for all
    the boats, and `collect` names functions of the model, which are called at each season's end.

    `like_for_like` first matches their trips and new invasions with no fee to the scenario's own, and `matches` says
    what that changed. To judge another nesting, give it the scenario as it was before that change.
    """
    options = RunOptions.among(locals())
    request = Request.settle(as_scenario(scenario), {"the policy": fees}, options)
    rule = Planner(request.scenario, request.options).make(request.policies["the policy"]).rule
    return monte_carlo(request.scenario, {"the policy": rule}, request.options)["the policy"]


def realize(
    scenario: ScenarioLike,
    fees: PolicyLike = None,
    *,
    engine: str | None = None,
    seed: int = 0,
    replicate: int = 0,
    boater: "str | type[Boater] | None" = None,
    model: "str | type[LakeModel] | None" = None,
    sample: int | None = None,
) -> Realization:
    """One replicate in full: when each lake was invaded, and from where."""
    options = RunOptions.among(locals(), replicates=replicate + 1)
    scenario, policy = settle_one(as_scenario(scenario), fees, options)
    return realization.realize(scenario, policy.rule, options, replicate)


def optimize(
    scenario: ScenarioLike,
    method: str | None = None,
    limits: Limits | None = None,
    *,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Any = None,
    progress: Progress = silent,
) -> Optimization:
    """Find fees by the `paper`, `horizon`, `stochastic`, `flat` or `robust` method.

    By default it is `horizon`, or `robust` if the limits allow no loss. A search that reaches `max_iterations`, or
    `time_limit` in seconds, returns its best so far.
    """
    limits = as_limits(limits)
    if not isinstance(method, str | None):
        raise InputError(f"method is {method!r}, but it must be a name. To test a fee rule, give it to `validate`.")
    return optimization.optimize(
        with_wage(as_scenario(scenario), will_inspect=bool(limits.inspect)),
        method or limits.usual_method,
        limits,
        max_iterations=max_iterations,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        progress=progress,
    )


@protecting_inputs()
def run(
    scenario: ScenarioLike = "region",
    policies: Policies | None = None,
    *,
    limits: Limits | None = None,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: "str | type[Boater] | None" = None,
    model: "str | type[LakeModel] | None" = None,
    sample: int | None = None,
    collect: Measures | None = None,
    like_for_like: bool | Scenario = False,
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> Comparison:
    """Compare policies with no fee and with their forecasts, and save the results if `out` names a folder.

    By default these are `paper` and `horizon`, and with rivals also `robust`, `robust-no-loss` and fees tuned for each.
    A no-loss policy that loses among the agents is joined by a copy with lower fees. `limits` bind every named policy.
    The other arguments are those of `simulate`, but `precision` applies to each policy's gain.
    """
    options = RunOptions.among(locals())
    scenario = as_scenario(scenario)
    policies = default_policies(scenario, limits) if policies is None else policies
    return _compare_and_save(Request.settle(scenario, policies, options, limits, advise=True), out)


@protecting_inputs()
def validate(
    scenario: ScenarioLike,
    fees: PolicyLike | Policies,
    *,
    limits: Limits | None = None,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: "str | type[Boater] | None" = None,
    model: "str | type[LakeModel] | None" = None,
    sample: int | None = None,
    collect: Measures | None = None,
    like_for_like: bool | Scenario = False,
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> Comparison:
    """Check one policy or several with Monte Carlo. The other arguments are those of `run`."""
    options = RunOptions.among(locals())
    return _compare_and_save(Request.settle(as_scenario(scenario), fees, options, limits), out)


def explain_fees(scenario: ScenarioLike, fees: PolicyLike = "horizon") -> pd.DataFrame:
    """Each fee as the risk that the lake `spreads`, the risk that it `receives`, and the `rest`."""
    return incidence.fee_parts(*_fixed(scenario, fees))


def who_pays(scenario: ScenarioLike, fees: PolicyLike = "horizon") -> pd.DataFrame:
    """The forecast gain of boaters by origin, of shoreline owners and of the treasury."""
    return incidence.incidence(*_fixed(scenario, fees))


def read_fees(source: str | Path | pd.DataFrame, scenario: ScenarioLike) -> Schedule:
    """Read a fee file, or a data frame with its columns."""
    return fee_file.read_fees(Path(source) if isinstance(source, str) else source, as_scenario(scenario))


@protecting_inputs()
def write_fees(fees: PolicyLike, scenario: ScenarioLike, path: str | Path) -> None:
    scenario, schedule = _fixed(scenario, fees)
    fee_file.write_fees(schedule, scenario, Path(path))


def _compare_and_save(request: Request, out: str | Path | None) -> Comparison:
    if out is None:
        return compare(request)
    check_folder(Path(out))
    comparison = compare(request)
    save_results(comparison, out, progress=request.options.progress)
    return comparison


def _fixed(scenario: ScenarioLike, fees: PolicyLike) -> tuple[Scenario, Schedule]:
    scenario, policy = settle_one(as_scenario(scenario), fees)
    if policy.schedule is None:
        raise InputError(
            "This policy reacts to what happens, so it has no fixed fees. Simulate it on 'agents' or 'fast'."
        )
    return scenario, policy.schedule
