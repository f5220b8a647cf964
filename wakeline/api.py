"""The functions behind `import wakeline`. Each takes a `Scenario`, a path, or the name of a built-in example."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import check_folder
from abm.replicates import realization
from abm.replicates.engine_choice import check_run
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.realization import Realization
from abm.replicates.simulation import Simulation
from abm.scenario import Scenario, fee_file
from abm.scenario.fees import Schedule
from experiments.examples import load
from experiments.validation.candidates import Policies, named_policies
from experiments.validation.comparison import Comparison, compare
from policy import explanations as incidence
from policy.forecast import exact, expected
from policy.forecast.expected import Forecast
from policy.named import PolicyLike, make_policy
from policy.optimizers import optimization
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import Optimization
from wakeline.saving import save_results

if TYPE_CHECKING:
    from abm.agents import Boater

ScenarioLike = Scenario | str | Path


def as_scenario(scenario: ScenarioLike) -> Scenario:
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    note_inputs(*scenario.inputs.files)
    return scenario


def forecast(scenario: ScenarioLike, fees: PolicyLike = None) -> Forecast:
    """Run the expected-value model."""
    scenario = as_scenario(scenario)
    return expected.forecast(scenario, _schedule(scenario, fees))


def solve_exactly(scenario: ScenarioLike, fees: PolicyLike = None) -> Forecast:
    """The agent model's true means, for a few lakes."""
    scenario = as_scenario(scenario)
    exact.all_states(scenario)
    return exact.solve_exactly(scenario, make_policy(scenario, fees).rule)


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
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> Simulation:
    """Monte Carlo for one policy.

    `engine` is "agents" or "fast"; by default the agents run if they finish in about a minute. With `precision`,
    replicates are added until welfare's 95% margin is that many dollars. `workers` is a number of local cores
    or a Dask `Client`. `draw_parameters` gives each replicate its own parameters, from the scenario's fit.
    """
    options = RunOptions.among(locals())
    scenario = as_scenario(scenario)
    rule = make_policy(scenario, fees, seed=seed, workers=options.workers, progress=progress).rule
    return monte_carlo(scenario, {"the policy": rule}, options)["the policy"]


def realize(
    scenario: ScenarioLike, fees: PolicyLike = None, *, engine: str | None = None, seed: int = 0, replicate: int = 0
) -> Realization:
    """One replicate in full: when each lake was invaded, and from where."""
    scenario = as_scenario(scenario)
    check_run(engine, replicate + 1, seed)
    rule = make_policy(scenario, fees, seed=seed).rule
    return realization.realize(scenario, rule, engine=engine, seed=seed, replicate=replicate)


def optimize(
    scenario: ScenarioLike,
    method: str = "horizon",
    limits: Limits | None = None,
    *,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: Any = None,
    progress: Progress = silent,
) -> Optimization:
    """Find fees by the `paper`, `horizon`, `stochastic`, `flat` or `robust` method.

    A search that reaches `max_iterations`, or `time_limit` in seconds, returns its best so far.
    """
    return optimization.optimize(
        as_scenario(scenario),
        method,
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
    if out is not None:
        check_folder(Path(out))
    comparison = compare(scenario, policies, options, limits=limits, advise=True)
    if out is not None:
        save_results(comparison, out, progress=progress)
    return comparison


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
    draw_parameters: bool = False,
    progress: Progress = silent,
) -> Comparison:
    """Check one policy or several with Monte Carlo. The other arguments are those of `run`."""
    options = RunOptions.among(locals())
    scenario = as_scenario(scenario)
    if out is not None:
        check_folder(Path(out))
    comparison = compare(scenario, named_policies(fees), options, limits=limits)
    if out is not None:
        save_results(comparison, out, progress=progress)
    return comparison


def explain_fees(scenario: ScenarioLike, fees: PolicyLike = "horizon") -> pd.DataFrame:
    """Each fee as the risk that the lake `spreads`, the risk that it `receives`, and the `rest`."""
    scenario = as_scenario(scenario)
    return incidence.fee_parts(scenario, _schedule(scenario, fees))


def who_pays(scenario: ScenarioLike, fees: PolicyLike = "horizon") -> pd.DataFrame:
    """The forecast gain of boaters by origin, of shoreline owners and of the treasury."""
    scenario = as_scenario(scenario)
    return incidence.incidence(scenario, _schedule(scenario, fees))


def read_fees(source: str | Path | pd.DataFrame, scenario: ScenarioLike) -> Schedule:
    """Read a fee file, or a data frame with its columns."""
    return fee_file.read_fees(Path(source) if isinstance(source, str) else source, as_scenario(scenario))


@protecting_inputs()
def write_fees(fees: PolicyLike, scenario: ScenarioLike, path: str | Path) -> None:
    scenario = as_scenario(scenario)
    fee_file.write_fees(_schedule(scenario, fees), scenario, Path(path))


def _schedule(scenario: Scenario, fees: PolicyLike) -> Schedule:
    schedule = make_policy(scenario, fees).schedule
    if schedule is None:
        raise InputError(
            "This policy reacts to what happens, so it has no fixed fees. Simulate it on 'agents' or 'fast'."
        )
    schedule.check_fits(scenario)
    return schedule
