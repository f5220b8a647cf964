"""Running the same policies under several rivals, on the same luck, and setting each beside its forecast."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.basics.progress import Progress
from abm.replicates.engine_choice import choose_engine
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.simulation import Simulation
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from experiments.validation.validation import Validation
from policy.forecast.averaged import forecast_over_counts
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.named import Policy
from policy.optimizers.stochastic import exact_is_affordable

if TYPE_CHECKING:
    from abm.agents import Boater


def rival_scenarios(scenario: Scenario, drawn: bool = False) -> dict[str, Scenario]:
    """Each rival's scenario. One that would run as the scenario itself does, or as an earlier rival, is that object."""
    unused = {"name", "assumed", "rivals", *(() if drawn else ("fit", "ranges"))}

    def law(world: Scenario) -> Any:
        settings = world.settings.model_dump(exclude=unused)
        settings["spread"]["withstood"] = world.withstood.tobytes()  # what the column holds, whatever its name
        return id(world.inputs), settings

    rivals = dict[str, Scenario]()
    for name in scenario.settings.rivals:
        rival = scenario.rival(name)
        rivals[name] = next((known for known in (scenario, *rivals.values()) if law(known) == law(rival)), rival)
    return rivals


def judge_under_each(
    scenarios: Mapping[str, Scenario],
    policies: Mapping[str, Policy],
    *,
    engine: str | None,
    replicates: int | None,
    precision: float | None,
    seed: int,
    workers: Workers,
    boater: "str | type[Boater] | None",
    draw_parameters: bool,
    progress: Progress,
) -> dict[str, dict[str, Validation]]:
    """Results by scenario and policy, all from one engine and one number of replicates, so that they pair up."""
    rules, names = {name: policy.rule for name, policy in policies.items()}, dict[Scenario, str]()
    for name, scenario in scenarios.items():
        names.setdefault(scenario, name)
    if precision is None:  # the default engine and count suit the whole of the work
        work = list(rules.values()) * len(names)
        engine = "agents" if boater else engine
        engine, replicates = choose_engine(next(iter(names)), work, engine, replicates, draw_parameters)

    def simulate(scenario: Scenario, count: int | None, margin: float | None) -> dict[str, Simulation]:
        where = f" if {names[scenario]} is true" if names[scenario] else ""
        return monte_carlo(
            scenario,
            rules,
            engine=engine,
            replicates=count,
            precision=margin,
            seed=seed,
            workers=workers,
            boater=boater,
            draw_parameters=draw_parameters,
            progress=lambda stage, done, total: progress(stage + where, done, total),
        )

    runs = {scenario: simulate(scenario, replicates, precision) for scenario in names}
    longest = max((own["none"] for own in runs.values()), key=lambda run: run.replicates)
    engine, judged = longest.engine, {}
    comparisons = max(sum(not policy.does_nothing for policy in policies.values()), 1) * len(names)
    for scenario, own in runs.items():
        own = own if own["none"].replicates == longest.replicates else simulate(scenario, longest.replicates, None)
        judged[scenario] = _beside_forecasts(scenario, policies, own, comparisons, not (boater or draw_parameters))
    return {name: judged[scenario] for name, scenario in scenarios.items()}


def _beside_forecasts(
    scenario: Scenario, policies: Mapping[str, Policy], runs: Mapping[str, Simulation], comparisons: int, plain: bool
) -> dict[str, Validation]:
    """The exact solver knows only `plain` runs: ordinary boaters, and parameters that are not drawn."""
    solvable, results = plain and exact_is_affordable(scenario), dict[str, Validation]()
    with one_blas_thread():
        for name, policy in policies.items():
            if twin := next((known for known in results.values() if _same_fees(known.policy, policy)), None):
                predicted, exact, averaged = twin.forecast, twin.exact, twin.over_counts
            else:
                fees = policy.schedule
                predicted = forecast(scenario, fees) if fees else None
                averaged = forecast_over_counts(scenario, fees) if fees else None
                exact = solve_exactly(scenario, policy.rule).welfare if solvable else None
            baseline = results.get("none")
            results[name] = Validation(name, policy, runs[name], predicted, exact, baseline, comparisons, averaged)
    return results


def _same_fees(one: Policy, other: Policy) -> bool:
    a, b = one.schedule, other.schedule
    return bool(a and b and np.array_equal(a.fees, b.fees) and np.array_equal(a.inspect, b.inspect))
