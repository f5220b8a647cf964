"""The policies of a study: those optimized afresh at each point, and those held fixed while the truth varies."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from abm.basics.errors import InputError
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from experiments.studies.broken_limits import broken_limits
from policy.optimizers.limits import Limits
from policy.planner import Planner, Policy
from policy.request import Policies, PolicyLike, Request, as_policy, by_name
from policy.specs import PolicySpec
from policy.wages import with_wage


@dataclass(frozen=True, eq=False)
class StudyPolicies:
    """`fixed` policies were made for `base`. `loss_versus` names the optimized policy that each is held up to."""

    base: Scenario
    optimized: dict[str, PolicySpec]
    fixed: dict[str, Policy]
    held: dict[str, PolicySpec]  # to be optimized once, for `base`
    loss_versus: dict[str, str]

    @classmethod
    def of(
        cls, base: Scenario, policies: Policies | PolicyLike, keys: Collection[str], *, hold_fees: bool
    ) -> "StudyPolicies":
        """Read names and files, so that mistakes surface before any long work."""
        wanted = {name: as_policy(base, given) for name, given in by_name(policies).items() if name != "none"}
        optimized = {name: spec for name, spec in wanted.items() if isinstance(spec, PolicySpec)}
        fixed = {name: policy for name, policy in wanted.items() if isinstance(policy, Policy)}
        schedules = [policy.schedule for policy in fixed.values() if policy.schedule]
        base = with_wage(base, schedules, will_inspect=any(spec.limits.inspect for spec in optimized.values()))
        for spec in optimized.values():
            if not (spec.limits.inspect and "policy.inspection_budget" in keys):  # the points supply its budget
                spec.check(base)
        for schedule in schedules:
            schedule.check_fits(base)
        if hold_fees and "seasons" in keys:
            raise InputError("Held fees suit one number of seasons. Vary 'seasons' or hold the fees, not both.")
        versus = dict.fromkeys(fixed, next(iter(optimized))) if optimized else {}
        twins = {f"{name} (held)": name for name in optimized} if hold_fees else {}
        if clash := twins.keys() & wanted.keys():
            raise InputError(f"The name '{min(clash)}' is kept for held fees. Give that policy another name.")
        return cls(base, optimized, fixed, {name: optimized[twin] for name, twin in twins.items()}, versus | twins)

    @property
    def names(self) -> list[str]:
        return ["none", *self.optimized, *self.held, *self.fixed]

    @property
    def reacts(self) -> bool:
        """Whether any policy sets its fees from the lakes' state."""
        named = any(spec.kind.reacts for spec in (self.optimized | self.held).values())
        return named or not all(policy.schedule for policy in self.fixed.values())

    @property
    def may_inspect(self) -> bool:
        named = any(spec.limits.inspect for spec in (self.optimized | self.held).values())
        return named or any(not policy.schedule or policy.schedule.inspect.any() for policy in self.fixed.values())

    @property
    def weighs_rivals(self) -> bool:
        return any(spec.weighs_rivals for spec in self.optimized.values())

    def settled(self, options: RunOptions) -> "StudyPolicies":
        """The same policies, with the held ones optimized."""
        planner = Planner(self.base, options)
        made = {name: planner.make(spec) for name, spec in self.held.items()}
        return replace(self, fixed=made | self.fixed, held={})

    def at(self, scenario: Scenario, options: RunOptions) -> tuple[Request, dict[str, dict[str, object]]]:
        """The request at a point, with every policy made, and the columns that say how each stands to its limits.

        A held fee above the point's cap is cut to it. There is no one way to cut anything else, and the user's own
        policies are judged as written, so other broken limits are only named.
        """
        fixed = {name: self._carried(policy, scenario) for name, policy in self.fixed.items()}
        request = Request.settle(scenario, {**self.optimized, **fixed}, options)
        scenario = request.scenario
        columns: dict[str, dict[str, object]] = {}
        for name, policy in fixed.items():
            limits = policy.spec.limits if policy.spec else Limits()
            caps = limits.caps(scenario)
            is_cut = False
            if schedule := policy.schedule:
                if policy.spec and (schedule.fees > caps).any():
                    is_cut = True
                    schedule = replace(schedule, fees=np.minimum(schedule.fees, caps))
                    fixed[name] = Policy(schedule)
                broken = broken_limits(scenario, schedule, limits)
            else:  # a rule's fees are not known beforehand, so a cap below its own counts as broken
                broken = ["max_fee"] if (caps < limits.caps(self.base)).any() else []
            columns[name] = {"cut_to_cap": is_cut, "limits_broken": ", ".join(broken)}
        planner = Planner(scenario, options)
        made = {name: planner.make(wanted) for name, wanted in (request.policies | fixed).items()}
        if scenario.settings.rivals:  # a point is one truth, though an optimizer may have weighed several
            scenario = scenario.with_values({"rivals": {}})
        return replace(request, scenario=scenario, policies=dict(made)), columns

    def _carried(self, policy: Policy, scenario: Scenario) -> Policy:
        """A schedule goes by lake id and season, like a fee file: where it says nothing, there is no fee."""
        if policy.schedule is None:
            if scenario.lake_ids != self.base.lake_ids:
                raise InputError("A fee rule that reacts to the lakes cannot move to other lakes. Use a fee file.")
            return policy
        seasons = min(scenario.seasons, self.base.seasons)
        _, here, there = np.intersect1d(scenario.lake_ids, self.base.lake_ids, return_indices=True)
        fees, inspect = np.zeros((2, scenario.seasons, scenario.lake_count))
        fees[:seasons, here] = policy.schedule.fees[:seasons, there]
        inspect[:seasons, here] = policy.schedule.inspect[:seasons, there]
        return replace(policy, rule=replace(policy.schedule, fees=fees, inspect=inspect))
