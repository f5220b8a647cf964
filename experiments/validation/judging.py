"""From a request to its results: make the policies, and run them all under every rival on the same luck."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from abm.replicates.engine_choice import choose_engine
from abm.replicates.options import RunOptions
from abm.replicates.simulation import Simulation
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, same_schedule, takes_rng
from abm.scenario.uncertainty import has_draws
from abm.unseen.listing import sees_everything
from experiments.validation.comparison import Comparison
from experiments.validation.exact_engine import run_policies
from experiments.validation.short_runs import ShortRun, replicates_for
from experiments.validation.standing import AS_WRITTEN
from experiments.validation.validation import Validation
from policy.forecast.averaged import forecast_over_counts
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.optimizers.stochastic import exact_is_affordable
from policy.planner import Planner, Policy, rival_scenarios
from policy.request import Request
from policy.value_of_knowing import value_of_knowing

Runs = dict[Scenario, dict[str, Simulation]]  # by scenario, then policy


def compare(request: Request) -> Comparison:
    """Optimize the named policies, then simulate them all beside no fee, under the scenario and each of its rivals."""
    planner = Planner(request.scenario, request.options)
    policies = {name: planner.make(wanted) for name, wanted in request.policies.items()}
    any_tuned = any(policy.spec and policy.spec.rival for policy in policies.values())
    value = None
    if planner.rivals and (request.advise or any_tuned):
        value = value_of_knowing(planner, request.limits)

    # A run is to be quick, so its rules that plan each season may get fewer replicates.
    slow = [name for name, policy in policies.items() if request.advise and _plans_each_season(policy)]
    return Comparison(request, Trial(request.scenario, request.options).run(policies, slow), value)


def _plans_each_season(policy: Policy) -> bool:
    return bool(policy.spec and policy.spec.kind.maker in ("replanned", "reranked") and not policy.schedule)


class Trial:
    """Policies under a scenario's rivals, all on one engine and on the same luck, so that they pair up."""

    def __init__(self, scenario: Scenario, options: RunOptions) -> None:
        self.options = options
        self.scenarios = rival_scenarios(scenario, options.draw_parameters) | {AS_WRITTEN: scenario}
        # Rivals that would run alike are one scenario, which runs once.
        self._distinct = list(dict.fromkeys(self.scenarios.values()))

    def run(self, policies: Mapping[str, Policy], slow: Collection[str] = ()) -> dict[tuple[str, str], Validation]:
        """Every outcome, by policy and rival. `none` comes first. The `slow` policies may get fewer replicates."""
        anchors = [name for name, policy in policies.items() if policy.schedule]
        if len(anchors) < 2 or self.options.engine == "exact":
            slow = ()
        runs = self._simulate_all({name: policy.rule for name, policy in policies.items() if name not in slow})
        if slow:
            self._add_slow({name: policies[name].rule for name in slow}, runs, anchors)
        judged = {}
        for scenario in self._distinct:
            outcomes: dict[str, Validation] = {}
            for name, policy in policies.items():
                twin = next((done for done in outcomes.values() if same_schedule(done.policy.rule, policy.rule)), None)
                outcome = twin or self._beside_forecast(name, policy, runs[scenario][name])
                outcomes[name] = replace(outcome, name=name, policy=policy)
            judged[scenario] = self._judged_together(outcomes)
        return {
            (name, rival): outcome
            for rival, scenario in self.scenarios.items()
            for name, outcome in judged[scenario].items()
        }

    def _add_slow(self, rules: dict[str, FeeRule], runs: Runs, anchors: list[str]) -> None:
        """They are measured against the fixed policy that does best, which they are likeliest to resemble."""
        count = replicates_for(rules.values(), self._distinct, self.options)
        weights = self.scenarios[AS_WRITTEN].rival_weights or {AS_WRITTEN: 1.0}

        def mean_welfare(name: str) -> float:
            means = [runs[self.scenarios[rival]][name].welfare_estimates.mean() for rival in weights]
            return float(np.dot(list(weights.values()), means))

        anchor = max(anchors, key=mean_welfare)
        for scenario, by_policy in runs.items():
            if count == self.options.replicates:
                by_policy |= self._simulate(scenario, rules)
                continue
            whole = by_policy[anchor]
            few = self._simulate(scenario, {anchor: whole.schedule or Schedule.of(scenario), **rules}, count)
            by_policy |= {name: ShortRun.of(few[name], few[anchor], whole) for name in rules}

    def _simulate_all(self, rules: dict[str, FeeRule]) -> Runs:
        options = self.options
        if options.precision is None and options.engine != "exact":  # the defaults suit the whole of the work
            work = list(rules.values()) * len(self._distinct)
            scenario = self._distinct[0]
            engine, count = choose_engine(
                scenario, work, options.engine, options.replicates, options.draw_parameters, options.sample
            )
            self.options = replace(options, engine=engine, replicates=count)
        runs = {scenario: self._simulate(scenario, rules) for scenario in self._distinct}
        # To reach a precision, one rival may have needed more replicates than another.
        counts = {scenario: next(iter(by_policy.values())).replicates for scenario, by_policy in runs.items()}
        self.options = replace(self.options, replicates=max(counts.values()), precision=None)
        short = [scenario for scenario, count in counts.items() if count != self.options.replicates]
        return runs | {scenario: self._simulate(scenario, rules) for scenario in short}

    def _simulate(self, scenario: Scenario, rules: dict[str, FeeRule], count: int = 0) -> dict[str, Simulation]:
        rival = next(name for name, assumed in self.scenarios.items() if assumed is scenario)

        def progress(stage: str, done: int, total: int | None) -> None:
            self.options.progress(f"{stage} if {rival} is true" if rival else stage, done, total)

        drawn = self.options.draw_parameters and has_draws(scenario)
        options = replace(self.options, progress=progress, draw_parameters=drawn)
        return run_policies(scenario, rules, replace(options, replicates=count) if count else options)

    def _beside_forecast(self, name: str, policy: Policy, run: Simulation) -> Validation:
        scenario = run.scenario
        fees = policy.schedule
        # The exact solver knows only ordinary boaters, and parameters and fees that are not drawn.
        is_plain = not (self.options.changes_behaviour or self.options.draw_parameters or takes_rng(policy.rule))
        exact = run.welfare.mean if run.engine == "exact" else None
        with one_blas_thread():
            predicted = forecast(scenario, fees) if fees else None
            averaged = forecast_over_counts(scenario, fees) if fees else None
            if exact is None and is_plain and sees_everything(scenario, policy.rule) and exact_is_affordable(scenario):
                exact = solve_exactly(scenario, policy.rule).welfare
        spread = scenario.settings.spread
        extras = {
            "good and bad years": spread.year_sd or spread.drift_sd,
            "the drawn parameters": self.options.draw_parameters,
            "the boaters' habits": self.options.boater,
            "the model's own rules": self.options.model,
        }
        left_out = tuple(extra for extra, is_on in extras.items() if is_on)
        return Validation(name, policy, run, predicted, exact, None, 1, averaged, left_out)

    def _judged_together(self, outcomes: Mapping[str, Validation]) -> dict[str, Validation]:
        """Each outcome with its baseline, and with the number of gains that are tested at once."""
        acting = sum(not outcome.does_nothing for outcome in outcomes.values())
        count = max(acting, 1) * len(self._distinct)
        judged: dict[str, Validation] = {}
        for name, outcome in outcomes.items():
            judged[name] = replace(outcome, baseline=judged.get("none"), comparisons=count)
        return judged
