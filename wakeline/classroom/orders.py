"""What a player can order, and the fee rule that a game's orders add up to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Charges, FeeRule, Schedule
from abm.scenario.pace import full_hours
from abm.welfare import fee_scale
from policy.optimizers.limits import Limits

INSPECTORS = 4  # who share the scenario's budget equally
Fee = Annotated[float, Field(ge=0, le=1e9)]


class Orders(BaseModel):
    """One season's orders. The first two follow the invasion, so they also make sense in another future."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    invaded_fee: Fee = 0
    clean_fee: Fee = 0
    fees: dict[str, Fee | Literal["closed"]] = {}  # by lake id, in place of the two above
    inspectors: dict[str, Annotated[int, Field(ge=1)]] = {}  # by lake id

    def __hash__(self) -> int:
        return hash(
            (self.invaded_fee, self.clean_fee, frozenset(self.fees.items()), frozenset(self.inspectors.items()))
        )

    def check(self, scenario: Scenario) -> None:
        if unknown := {*self.fees, *self.inspectors} - set(scenario.lake_ids):
            raise InputError(f"The orders name lake '{min(unknown)}', which {scenario.name} does not have.")
        if (placed := sum(self.inspectors.values())) > inspectors(scenario):
            raise InputError(f"The orders place {placed} inspectors, but the budget pays for {inspectors(scenario)}.")

    def each_left_out(self) -> Iterator[tuple[tuple[str, str], "Orders"]]:
        """Each decision, as its words and its lake's id if it has one, with the orders that remain without it."""
        for key, lakes in (("invaded_fee", "invaded"), ("clean_fee", "clean")):
            if getattr(self, key):
                yield (f"The fee at {lakes} lakes", ""), self.model_copy(update={key: 0})
        for key in ("fees", "inspectors"):
            given = getattr(self, key)
            for lake, value in given.items():
                what = "Inspecting" if key == "inspectors" else "Closing" if value == "closed" else "Your own fee at"
                others = {other: given[other] for other in given if other != lake}
                yield (what, lake), self.model_copy(update={key: others})


def inspectors(scenario: Scenario) -> int:
    policy = scenario.settings.policy
    return INSPECTORS if policy.inspection_budget and (policy.inspection_cost or policy.inspector_wage) else 0


def inspectors_purse(scenario: Scenario) -> float:
    """The most that one inspector costs in a season."""
    return (scenario.settings.policy.inspection_budget or 0) / INSPECTORS


def highest_fee(scenario: Scenario) -> float:
    """The end of the page's sliders. At six times the scale of fees, a lake keeps hardly a trip."""
    return min(float(f"{6 * fee_scale(scenario):.2g}"), float(Limits().caps(scenario).max()))


def fee_step(scenario: Scenario) -> float:
    highest = highest_fee(scenario)
    return 1.0 if highest >= 10 else highest / 20


@dataclass(frozen=True)
class Decisions:
    """A fee rule that follows each season's orders. The limits that bind the optimizer bind it too."""

    scenario: Scenario
    orders: tuple[Orders, ...]
    stateless = True  # so futures can share it

    def __call__(self, season: int, invaded: Flags) -> Charges:
        scenario, orders = self.scenario, self.orders[season - 1]
        fees = np.where(invaded, float(orders.invaded_fee), float(orders.clean_fee))
        for lake, fee in orders.fees.items():
            fees[scenario.lake_ids.index(lake)] = CLOSED if fee == "closed" else fee
        fees, policy = np.minimum(fees, self._caps), scenario.settings.policy
        if not orders.inspectors:
            return Charges(fees, np.zeros_like(fees))
        trips = expected_trips(scenario, season - 1, fees, invaded)
        full_cost = policy.inspection_cost * trips + policy.inspector_wage * full_hours(scenario, trips)
        money = inspectors_purse(scenario) * np.array([orders.inspectors.get(lake, 0) for lake in scenario.lake_ids])
        return Charges(fees, np.minimum(money / np.maximum(full_cost, 1e-9), 1))

    @cached_property
    def _caps(self) -> Floats:
        return Limits().caps(self.scenario)

    def simplest(self) -> "Decisions | Schedule":
        """The same rule as a schedule if it ignores the lakes' state, since the fast engine runs those far quicker."""
        if any(orders.inspectors or orders.invaded_fee != orders.clean_fee for orders in self.orders):
            return self
        clean = np.zeros(self.scenario.lake_count, bool)
        return Schedule.of(self.scenario, [self(season + 1, clean).fees for season in range(len(self.orders))])


def under_rival(rule: FeeRule, rival: Scenario) -> FeeRule:
    """The rule for one rival, whose own traffic decides how far an inspector's money goes."""
    return replace(rule, scenario=rival) if isinstance(rule, Decisions) else rule


def expected_trips(scenario: Scenario, season: int, fees: Floats, invaded: Flags) -> Floats:
    """By lake, in a season that is counted from 0."""
    trips = np.zeros(scenario.lake_count)
    for fleet in scenario.fleets:
        chosen = fleet.choices(season, fees, invaded.astype(float))
        trips += chosen.over_boaters(np.broadcast_to(fleet.sizes * fleet.days / len(chosen.scale), chosen.scale.shape))
    return trips
