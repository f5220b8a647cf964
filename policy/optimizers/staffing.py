"""One season's inspectors, placed within their budget at the lakes' state as it then is."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.scenario import Scenario
from policy.optimizers.budgets import Budget, least_share, other_spenders, season_budgets
from policy.optimizers.inspections import lazy_flows
from policy.optimizers.limits import Limits


@dataclass(frozen=True, eq=False)
class Staffing:
    """The budget holds for the launches that are expected in that season of that future."""

    limits: Limits
    spenders: tuple[Scenario, ...]  # the scenario, and the rivals under which inspections would cost something else
    amounts: Floats  # a season's budget, by spender
    within: Flags
    least: float  # the share that the least shift covers

    @classmethod
    def of(cls, scenario: Scenario, limits: Limits) -> "Staffing":
        spenders = (scenario, *other_spenders(scenario, [scenario], limits))
        amounts = season_budgets(scenario, spenders, limits)
        return cls(limits, spenders, amounts, limits.within(scenario), least_share(scenario, limits))

    @property
    def depends_on_trips(self) -> bool:
        """Whether what a roster costs, or the money for it, differs from one future to another."""
        by_launch = any(spender.settings.policy.inspection_cost for spender in self.spenders)
        paced = any(spender.settings.policy.boats_per_hour for spender in self.spenders)
        return self.limits.self_funded or paced or (by_launch and self.limits.hours is None)

    def fill(self, worth: Floats, season: int, fees: Floats, invaded: Floats, *, by_cost: bool = True) -> Floats:
        """The inspected shares, given what inspecting every launch is worth at each lake.

        Lakes are served in order of their worth for the cost, or unless `by_cost` in order of their worth alone.
        """
        budget = self._budget(season, fees, invaded)
        nobody = np.zeros(len(worth))
        allowed = (self.within & (worth > 0) & np.isfinite(fees)).astype(float)
        if by_cost:
            shares = budget.best_buy(worth, nobody, allowed)[0]
        else:
            lakes = np.flatnonzero(allowed)
            shares = budget.spend(lakes[np.argsort(-worth[lakes], kind="stable")], nobody, allowed)
        return budget.in_blocks(shares)

    def trim(self, shares: Floats, season: int, fees: Floats, invaded: Floats) -> Floats:
        """Shares that were planned for another state, cut back until they fit."""
        budget = self._budget(season, fees, invaded)
        return budget.in_blocks(budget.trim(shares, np.zeros(len(shares))))

    def _budget(self, season: int, fees: Floats, invaded: Floats) -> Budget:
        flows = lazy_flows(self.spenders, season, fees, [invaded] * len(self.spenders))
        return Budget.of(self.spenders, self.limits, self.amounts, fees, flows, self.least)
