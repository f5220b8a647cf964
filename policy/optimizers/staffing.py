"""One season's inspectors, placed within their budget at the lakes' state as it then is."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.pathways.boats import FleetTraffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from policy.optimizers.budgets import Budget, least_share, other_spenders, season_budgets
from policy.optimizers.inspections import lazy_flows, trips_in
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

        Lakes are served in order of their worth for the cost, or unless `by_cost` of their worth for one inspector.
        """
        budget = self._budget(season, fees, invaded)
        nobody = np.zeros(len(worth))
        allowed = (self.within & (worth > 0) & np.isfinite(fees)).astype(float)
        if by_cost:
            shares = budget.best_buy(worth, nobody, allowed)[0]
        else:
            order = np.argsort(-worth / budget.inspectors, kind="stable")
            shares = budget.spend(order[allowed[order] > 0], nobody, allowed)
        return budget.in_blocks(shares)

    def trim(self, shares: Floats, season: int, fees: Floats, invaded: Floats) -> Floats:
        """Shares that were planned for another state, cut back until they fit."""
        budget = self._budget(season, fees, invaded)
        return budget.in_blocks(budget.trim(shares, np.zeros(len(shares))))

    def allowing_for_unseen(self, charges: Charges, season: int, listed: Flags) -> Charges:
        """Boaters shun an invaded lake, listed or not. So shares are cut until they fit whichever lakes are invaded."""
        if not (self.depends_on_trips and any(map(_hides_its_trips, self.spenders))):
            return charges
        fees, shares = charges
        trips = [_most_trips(spender, season, fees, listed) for spender in self.spenders]
        budget = Budget.of(self.spenders, self.limits, self.amounts, fees, trips.__getitem__, self.least)
        return Charges(fees, budget.in_blocks(budget.trim(shares, np.zeros(len(shares)))))

    def _budget(self, season: int, fees: Floats, invaded: Floats) -> Budget:
        flows = lazy_flows(self.spenders, season, fees, [invaded] * len(self.spenders))
        return Budget.of(self.spenders, self.limits, self.amounts, fees, trips_in(flows), self.least)


def _hides_its_trips(scenario: Scenario) -> bool:
    return scenario.settings.policy.detection < 1 and any(fleet.invasion_aversion for fleet in scenario.fleets)


def _most_trips(scenario: Scenario, season: int, fees: Floats, listed: Flags) -> Floats:
    """A bound by lake: every unlisted lake draws as few boats as it could, except for that lake itself."""
    trips = np.zeros(len(fees))
    for fleet in scenario.fleets:
        least_attractive = (listed | (fleet.invasion_aversion > 0)).astype(float)
        flows = FleetTraffic.of(fleet, season, fees, np.ones(len(fees)), least_attractive)
        trips += flows.trips * np.where(listed, 1.0, np.exp(abs(fleet.invasion_aversion)))
    return trips
