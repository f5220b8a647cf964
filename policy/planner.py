"""From a policy's spec to its fee rule."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from abm.replicates.options import RunOptions
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import with_its_wage
from abm.scenario.fees import FeeRule, Schedule
from policy.optimizers.adaptive import Ranking, TwoTier, dynamic_program, within_budget
from policy.optimizers.believer import believing
from policy.optimizers.effort import Effort
from policy.optimizers.goal import as_counted
from policy.optimizers.inspection_plans import usual_ranking
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import Optimization, optimize_within, with_share_kept
from policy.optimizers.staffing import Staffing
from policy.optimizers.stochastic import exact_is_affordable
from policy.optimizers.tuning import Tuned, tune
from policy.optimizers.yearly import YearlyPlan
from policy.specs import PolicySpec


@dataclass(frozen=True, eq=False)
class Policy:
    rule: FeeRule
    optimization: Optimization | None = None
    spec: PolicySpec | None = None  # if it was asked for by name

    @property
    def schedule(self) -> Schedule | None:
        """The fees, unless they depend on what happens."""
        return self.rule if isinstance(self.rule, Schedule) else None

    @property
    def does_nothing(self) -> bool:
        return self.schedule is not None and not self.schedule.fees.any() and not self.schedule.inspect.any()


class Planner:
    """Makes the policies of one scenario. They share their searches, so that none is made twice."""

    def __init__(self, scenario: Scenario, options: RunOptions) -> None:
        self.scenario = scenario
        self.options = options
        self._searches: dict[tuple[Scenario, str, Limits], Optimization] = {}
        self._plans: dict[Limits, Tuned] = {}

    @cached_property
    def rivals(self) -> dict[str, Scenario]:
        return rival_scenarios(self.scenario)

    def make(self, wanted: PolicySpec | Policy) -> Policy:
        if isinstance(wanted, Policy):
            return wanted
        wanted.check(self.scenario)
        policy: Policy = getattr(self, wanted.kind.maker)(wanted)  # one of the methods below, such as `optimized`
        return replace(policy, spec=wanted)

    def search(self, method: str, limits: Limits, rival: str | None = None) -> Optimization:
        """Optimize for the scenario, or as if one rival were true."""
        assumed = self.rivals[rival] if rival else self.scenario
        key = (assumed, method, limits)
        if key not in self._searches:
            unguarded = self.search(method, replace(limits, no_loss=False)) if limits.no_loss else None
            stage = f"Optimizing for {rival}" if rival else f"Optimizing {method}"
            effort = Effort(stage, progress=self.options.progress)
            self._searches[key] = optimize_within(
                assumed,
                method,
                limits,
                effort,
                self.options.seed,
                self.options.workers,
                unguarded,
                rival_of=self.scenario,
            )
        return self._searches[key]

    def optimized(self, spec: PolicySpec) -> Policy:
        optimum = self.search(spec.kind.method, spec.limits, spec.rival)
        # What the limits cost takes a second search, which is slow with rivals.
        if not self.rivals or (spec.limits.shape_fees and not spec.rival):
            optimum = with_share_kept(optimum, self.options.seed, self.options.workers, self.options.progress)
        return Policy(optimum.schedule, optimum)

    def ranked(self, spec: PolicySpec) -> Policy:
        return Policy(with_its_wage(usual_ranking(self.scenario, spec.limits), self.scenario))

    def reranked(self, spec: PolicySpec) -> Policy:
        return Policy(Ranking(self.scenario, Staffing.of(self.scenario, spec.limits)))

    def replanned(self, spec: PolicySpec) -> Policy:
        limits = spec.limits
        if spec.surveys.count and self.scenario.settings.policy.detection < 1:
            return Policy(believing(self.yearly(limits).plan, spec.surveys))
        is_plain = not (limits.inspect or limits.tiers or self.rivals or self.scenario.settings.policy.detection < 1)
        if not (is_plain and exact_is_affordable(self.scenario)):
            return Policy(self.yearly(limits).rule)
        start = self.search("stochastic", limits).schedule
        effort = Effort("Planning", progress=self.options.progress)
        with one_blas_thread():
            return Policy(dynamic_program(as_counted(self.scenario, limits), limits, effort, start))

    def yearly(self, limits: Limits) -> Tuned:
        """The yearly plan for the rivals' weighted mean, tuned by simulation."""
        if limits not in self._plans:
            fixed = self.search("robust" if self.rivals else "horizon", limits).schedule
            with one_blas_thread():
                simple = self._simple_rules(limits)
                self._plans[limits] = tune(self.scenario, limits, self._weights(limits), fixed, simple, self.options)
        return self._plans[limits]

    def yearly_alone(self, limits: Limits) -> YearlyPlan:
        """The same plan, without the time that it takes to try simpler policies against it."""
        fixed = self.search("robust" if self.rivals else "horizon", limits).schedule
        with one_blas_thread():
            return tune(self.scenario, limits, self._weights(limits), fixed, None, self.options).plan

    def _weights(self, limits: Limits) -> dict[Scenario, float]:
        """The versions of the scenario that a plan must serve."""
        weights: dict[Scenario, float] = {}
        for name, weight in self.scenario.rival_weights.items():
            if weight or limits.no_loss:
                weights[self.rivals[name]] = weights.get(self.rivals[name], 0.0) + weight
        return {as_counted(version, limits): weight for version, weight in (weights or {self.scenario: 1.0}).items()}

    def _simple_rules(self, limits: Limits) -> list[FeeRule]:
        """What a manager might do instead, within the same limits."""
        if limits.inspect and not limits.self_funded:
            staffing = Staffing.of(self.scenario, limits)
            return [within_budget(usual_ranking(self.scenario, limits), staffing), Ranking(self.scenario, staffing)]
        if limits.inspect or limits.tiers or self.scenario.settings.welfare == "social":
            return []
        # Where fees count as lost the best ones are all or nothing, and closing what is invaded is hard to beat.
        caps = limits.caps(self.scenario)
        return [TwoTier(float(caps.max()), 0.0, caps > 0)]

    def two_tiers(self, spec: PolicySpec) -> Policy:
        fixed = self.search("horizon", spec.limits).schedule
        return Policy(TwoTier.following(self.scenario, fixed, spec.limits.caps(self.scenario) > 0))


def rival_scenarios(scenario: Scenario, drawn: bool = False) -> dict[str, Scenario]:
    """Each rival's scenario. One that would run as the scenario itself does, or as an earlier rival, is that object."""
    unused = {"name", "assumed", "rivals"} if drawn else {"name", "assumed", "rivals", "fit", "ranges"}

    def law(candidate: Scenario) -> Any:
        settings = candidate.settings.model_dump(exclude=unused)
        settings["spread"]["withstood"] = candidate.withstood.tobytes()  # what the column holds, whatever its name
        return id(candidate.inputs), settings

    rivals: dict[str, Scenario] = {}
    for name in scenario.settings.rivals:
        rival = scenario.rival(name)
        rivals[name] = next((known for known in (scenario, *rivals.values()) if law(known) == law(rival)), rival)
    return rivals


def own_rival(scenario: Scenario, drawn: bool = False) -> str:
    """The name of the rival that is the scenario as it is written. It is empty if none is."""
    return next((name for name, rival in rival_scenarios(scenario, drawn).items() if rival is scenario), "")
