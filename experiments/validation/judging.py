"""Running the same policies under several rivals, on the same luck, and setting each beside its forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abm.replicates.engine_choice import choose_engine
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.simulation import Simulation
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, takes_rng
from experiments.validation.validation import Validation
from policy.forecast.averaged import forecast_over_counts
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.named import Policy
from policy.optimizers.stochastic import exact_is_affordable


def rival_scenarios(scenario: Scenario, drawn: bool = False) -> dict[str, Scenario]:
    """Each rival's scenario. One that would run as the scenario itself does, or as an earlier rival, is that object."""
    unused = {"name", "assumed", "rivals", *(() if drawn else ("fit", "ranges"))}

    def law(own: Scenario) -> Any:
        settings = own.settings.model_dump(exclude=unused)
        settings["spread"]["withstood"] = own.withstood.tobytes()  # what the column holds, whatever its name
        return id(own.inputs), settings

    rivals = dict[str, Scenario]()
    for name in scenario.settings.rivals:
        rival = scenario.rival(name)
        rivals[name] = next((known for known in (scenario, *rivals.values()) if law(known) == law(rival)), rival)
    return rivals


@dataclass
class Trial:
    """Policies run under some scenarios, all on one engine for one number of replicates, so that they pair up."""

    scenarios: Mapping[str, Scenario]
    options: RunOptions
    _results: dict[Scenario, dict[str, Validation]] = field(default_factory=dict)

    def add(self, policies: Mapping[str, Policy]) -> dict[str, dict[str, Validation]]:
        """Run more policies, `none` first of all. Returns every result so far, by scenario and policy."""
        distinct, rules = dict.fromkeys(self.scenarios.values()), {name: own.rule for name, own in policies.items()}
        options = self.options
        if options.precision is None:  # the default engine and count suit the whole of the work
            work = list(rules.values()) * len(distinct)
            engine, count = choose_engine(
                next(iter(distinct)), work, options.engine, options.replicates, options.draw_parameters
            )
            self.options = replace(options, engine=engine, replicates=count)
        runs = {scenario: self._simulate(scenario, rules) for scenario in distinct}
        firsts = {scenario: next(iter(own.values())) for scenario, own in runs.items()}
        longest = max(firsts.values(), key=lambda run: run.replicates)
        self.options = replace(options, engine=longest.engine, replicates=longest.replicates, precision=None)
        for scenario, own in runs.items():
            own = own if firsts[scenario].replicates == longest.replicates else self._simulate(scenario, rules)
            results = self._results.setdefault(scenario, {})
            for name, policy in policies.items():
                results[name] = self._beside_forecast(name, policy, own[name], results.values())
        return {name: self._judged_together(self._results[scenario]) for name, scenario in self.scenarios.items()}

    def _simulate(self, scenario: Scenario, rules: dict[str, FeeRule]) -> dict[str, Simulation]:
        rival = next(name for name, own in self.scenarios.items() if own is scenario)

        def progress(stage: str, done: int, total: int | None) -> None:
            self.options.progress(stage + f" if {rival} is true" * bool(rival), done, total)

        return monte_carlo(scenario, rules, replace(self.options, progress=progress))

    def _beside_forecast(self, name: str, policy: Policy, run: Simulation, earlier: Iterable[Validation]) -> Validation:
        if twin := next((known for known in earlier if _same_fees(known.policy, policy)), None):
            return replace(twin, name=name, policy=policy)
        scenario, fees = run.scenario, policy.schedule
        # The exact solver knows only ordinary boaters, and parameters that are not drawn.
        solvable = not (self.options.boater or self.options.draw_parameters) and exact_is_affordable(scenario)
        with one_blas_thread():
            predicted = forecast(scenario, fees) if fees else None
            averaged = forecast_over_counts(scenario, fees) if fees else None
            exact = solve_exactly(scenario, policy.rule).welfare if solvable and not takes_rng(policy.rule) else None
        spread = scenario.settings.spread
        extras = {
            "good and bad years": spread.year_sd or spread.drift_sd,
            "the drawn parameters": self.options.draw_parameters,
            "the boaters' habits": self.options.boater,
        }
        return Validation(name, policy, run, predicted, exact, None, 1, averaged, tuple(filter(extras.get, extras)))

    def _judged_together(self, results: Mapping[str, Validation]) -> dict[str, Validation]:
        """Each result with its baseline, and with the number of gains that are tested at once."""
        count = max(sum(not own.does_nothing for own in results.values()), 1) * len(self._results)
        judged = dict[str, Validation]()
        for name, own in results.items():
            judged[name] = replace(own, baseline=judged.get("none"), comparisons=count)
        return judged


def _same_fees(one: Policy, other: Policy) -> bool:
    a, b = one.schedule, other.schedule
    return bool(a and b and np.array_equal(a.fees, b.fees) and np.array_equal(a.inspect, b.inspect))
