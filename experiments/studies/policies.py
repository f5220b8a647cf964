"""The policies of a study: those optimized afresh at each point, and those held fixed while the truth varies."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from abm.basics.errors import InputError
from abm.basics.progress import Progress
from abm.replicates.workers import Workers
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.studies.broken_limits import broken_limits
from policy.named import Policy, PolicyLike, is_named, make_policy, parse_policy
from policy.optimizers.limits import Limits
from policy.request import Policies, by_name


@dataclass(frozen=True, eq=False)
class StudyPolicies:
    """`fixed` policies were made for `base`. `loss_versus` names the optimized policy that each is held up to."""

    base: Scenario
    optimized: dict[str, str]
    fixed: dict[str, Policy]
    held: dict[str, str]  # to be optimized once, for `base`
    loss_versus: dict[str, str]
    held_limits: dict[str, Limits] = field(default_factory=dict)

    @classmethod
    def of(
        cls, base: Scenario, policies: Policies | PolicyLike, keys: Collection[str], *, hold_fees: bool
    ) -> "StudyPolicies":
        """Parse names and read files, so that mistakes surface before any long work."""
        given = by_name(policies)
        del given["none"]
        optimized = {name: str(policy) for name, policy in given.items() if is_named(policy)}
        fixed = {name: make_policy(base, policy) for name, policy in given.items() if name not in optimized}
        for text in optimized.values():
            try:
                parse_policy(base, text)
            except InputError:
                # Inspections need a budget, which the points may supply.
                if not (text.startswith("inspect") and "policy.inspection_budget" in keys):
                    raise
        for policy in fixed.values():
            if policy.schedule:
                policy.schedule.check_fits(base)
        if hold_fees and "seasons" in keys:
            raise InputError("Held fees suit one number of seasons. Vary 'seasons' or hold the fees, not both.")
        versus = dict.fromkeys(fixed, next(iter(optimized))) if optimized else {}
        twins = {f"{name} (held)": name for name in optimized} if hold_fees else {}
        if clash := twins.keys() & given.keys():
            raise InputError(f"The name '{min(clash)}' is kept for held fees. Give that policy another name.")
        return cls(base, optimized, fixed, {name: optimized[twin] for name, twin in twins.items()}, versus | twins)

    @property
    def names(self) -> list[str]:
        return ["none", *self.optimized, *self.held, *self.fixed]

    @property
    def reacts(self) -> bool:
        """Whether any policy sets its fees from the lakes' state."""
        named = [text.partition(":")[0] for text in (self.optimized | self.held).values()]
        return any(name.endswith("adaptive") for name in named) or not all(p.schedule for p in self.fixed.values())

    @property
    def may_inspect(self) -> bool:
        named = any("inspect" in text or "funded" in text for text in (self.optimized | self.held).values())
        return named or any(not policy.schedule or policy.schedule.inspect.any() for policy in self.fixed.values())

    @property
    def weighs_rivals(self) -> bool:
        return any(text.startswith(("robust", "no-loss")) for text in self.optimized.values())

    def settled(self, seed: int, workers: Workers, progress: Progress) -> "StudyPolicies":
        """The same policies, with the held ones optimized."""
        made = {
            name: make_policy(self.base, text, seed=seed, workers=workers, progress=progress)
            for name, text in self.held.items()
        }
        limits = {name: parse_policy(self.base, text)[2] for name, text in self.held.items()}
        return replace(self, fixed=made | self.fixed, held={}, held_limits=limits)

    def at(self, scenario: Scenario, seed: int) -> tuple[dict[str, Policy], dict[str, dict[str, Any]]]:
        """The policies at a point, and the columns that say how each fixed one stands to the limits there.

        A held fee above the point's cap is cut to it. There is no one way to cut anything else, and the user's own
        policies are judged as written, so other broken limits are only named.
        """
        policies = {name: make_policy(scenario, text, seed=seed, workers=1) for name, text in self.optimized.items()}
        columns: dict[str, dict[str, Any]] = {}
        for name, policy in self.fixed.items():
            policy = self._carried(policy, scenario)
            limits = self.held_limits.get(name, Limits())
            caps = limits.caps(scenario)
            if schedule := policy.schedule:
                is_cut = name in self.held_limits and bool((schedule.fees > caps).any())
                if is_cut:
                    schedule = replace(schedule, fees=np.minimum(schedule.fees, caps))
                    policy = Policy(schedule)
                broken = broken_limits(scenario, schedule, limits)
            else:  # a rule's fees are not known beforehand, so a cap below its own counts as broken
                is_cut = False
                broken = ["max_fee"] if (caps < limits.caps(self.base)).any() else []
            policies[name] = policy
            columns[name] = {"cut_to_cap": is_cut, "limits_broken": ", ".join(broken)}
        return policies, columns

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
        return replace(policy, rule=Schedule(fees, inspect))
