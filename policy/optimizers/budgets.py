"""A season's budget for inspections, in hours or dollars, and the shares of launches that it can buy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.errors import InputError
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.scenario.pace import full_hours, open_hours
from abm.scenario.rivals import rival_settings
from abm.scenario.settings import Settings
from abm.welfare import ACCOUNTS, COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE
from policy.optimizers.limits import Limits

# Gives each rival's boats in a season before any inspection. They take time to work out, and are not always needed.
Flows = Callable[[], list[Traffic]]
Trips = Callable[[int], Floats]  # the same for one rival's trips, by its position
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Budget:
    """Rivals may differ in their trips, and so in what inspections cost. The budget must hold under each."""

    costs: Floats  # of inspecting every launch, by [rival, lake]
    amounts: Floats  # by rival
    # Shares by lake: what the least shift covers, the most that the limits allow, and what one block of hours covers.
    least: Floats | float = 0.0
    most: Floats | float = 1.0
    block: Floats | None = None
    inspectors: Floats | float = 1.0  # that it takes at once to inspect every launch, by lake

    @classmethod
    def of(
        cls, rivals: Sequence[Scenario], limits: Limits, amounts: Floats, fees: Floats, trips: Trips, least: float
    ) -> "Budget":
        """For a season with these fees. If inspections are self-funded, the fees' takings may cut the `amounts`.

        `least` is the `least_share`, which is for a quiet lake with one ramp.
        """
        costs, hours, inspectors = np.zeros((3, len(rivals), len(fees)))
        amounts = amounts.copy()
        for index, (rival, (use, _)) in enumerate(zip(rivals, account_uses(rivals, limits), strict=True)):
            policy = rival.settings.policy
            hours[index] = full_hours(rival, trips(index)) if policy.boats_per_hour else open_hours(rival)
            inspectors[index] = hours[index] / (policy.ramp_hours * rival.days)
            costs[index] = use[INSPECTOR_HOURS] * hours[index]
            if use[INSPECTED]:
                costs[index] += use[INSPECTED] * trips(index)
            if limits.self_funded:
                paid = Charges(fees, fees).paid
                takings = (paid - policy.collection_cost_per_launch * (paid > 0)) @ trips(index)
                takings -= policy.collection_cost_per_lake * (paid > 0).sum()
                amounts[index] = np.clip(takings, 0, amounts[index])
        most = np.ones(len(fees))
        if limits.max_hours_per_lake is not None:
            most = np.minimum(limits.max_hours_per_lake / hours.max(axis=0), 1)
        block = None
        if limits.block:
            block = limits.block / hours[0]
            most = np.minimum(np.floor(most / block + ROUNDING) * block, 1)
        return cls(costs, amounts, least / inspectors.min(axis=0), most, block, inspectors.mean(axis=0))

    def spend(self, order: Ints, low: Floats, high: Floats) -> Floats:
        """Raise shares from `low` to `high`, lake by lake in this order, until the budget ends."""
        high = np.maximum(np.minimum(high, self.most), low)
        room = (high - low)[order]
        needs = self.costs[:, order] * room
        left = (self.amounts - self.costs @ low)[:, None] - (needs.cumsum(axis=1) - needs)
        met = np.divide(np.clip(left, 0, needs), needs, out=1.0 * (left > 0), where=needs > 0)
        shares = low.copy()
        shares[order] += room * met.min(axis=0)
        return np.minimum(shares, high)

    def best_buy(self, values: Floats, low: Floats, high: Floats) -> tuple[Floats, int, float]:
        """The shares of most value, the rival whose budget binds, and what one more hour or dollar would be worth."""
        high = np.minimum(high, self.most)
        lakes = np.flatnonzero((values > 0) & (high > low))
        buys = []
        for costs in self.costs:
            order = lakes[np.argsort(costs[lakes] / values[lakes], kind="stable")]
            shares = self.spend(order, low, high)
            short = order[shares[order] < high[order] - 1e-12]
            binding = int((self.amounts - self.costs @ shares).argmin())
            worth = values[short[0]] / max(self.costs[binding, short[0]], 1e-100) if len(short) else 0.0
            buys.append((shares, binding, worth))
        return max(buys, key=lambda buy: float(values @ buy[0]))

    def trim(self, shares: Floats, low: Floats) -> Floats:
        """Cut shares back toward `low` until they fit. If even those do not, the smallest stations close."""
        shares = np.maximum(np.minimum(shares, self.most), low)
        if (self.costs @ low > self.amounts * (1 + 1e-12)).any():
            return low * (self.spend(np.argsort(-shares, kind="stable"), 0 * low, low) >= low)
        wanted = self.costs @ (shares - low)
        left = np.maximum(self.amounts - self.costs @ low, 0)
        kept = np.divide(left, wanted, out=np.ones_like(left), where=wanted > left).min()
        return shares if kept == 1 else low + (shares - low) * float(kept)

    def affordable(self, stations: int) -> Floats:
        """Each lake's share, if it had an even part of the budget."""
        by_rival = self.amounts[:, None] / max(stations, 1) / np.maximum(self.costs, 1e-100)
        shares: Floats = by_rival.min(axis=0, initial=1)
        return shares

    def in_blocks(self, shares: Floats) -> Floats:
        """Shares cut to whole blocks and shifts. What that saves goes to the lakes nearest to another block."""
        if self.block is not None:
            blocks, odd = np.divmod(shares / self.block + ROUNDING, 1)
            whole = blocks * self.block
            nearest = np.argsort(-odd, kind="stable")[: np.count_nonzero(odd > 2 * ROUNDING)]
            topped_up = self.spend(nearest, whole, whole + self.block)
            shares = np.minimum(np.floor(topped_up / self.block + ROUNDING) * self.block, 1)
        return shares * (shares >= self.least * (1 - ROUNDING))

    def whole_shifts(self, shares: Floats) -> Flags:
        """The lakes to staff: those with a shift or more, and as many of the next as the odd hours add up to."""
        order = np.argsort(-shares, kind="stable")[: round(np.minimum(shares / self.least, 1).sum())]
        staffed: Flags = self.spend(order, 0 * shares, self.least + 0 * shares) >= self.least * (1 - 1e-12)
        return staffed


def season_budgets(scenario: Scenario, rivals: Sequence[Scenario], limits: Limits) -> Floats:
    """A season's budget by rival. Unless the limits give one, a rival may have a smaller one of its own."""
    budgets = np.full(len(rivals), float(limits.season_budget(scenario)))
    if limits.hours is None and limits.budget is None:
        budgets = np.fmin(budgets, np.array([rival.settings.policy.inspection_budget for rival in rivals], float))
    return budgets


def other_spenders(scenario: Scenario, known: Sequence[Scenario], limits: Limits) -> list[Scenario]:
    """Of the scenario and its rivals, those under which a plan could cost something else than under any `known` one."""
    versions = {None: scenario.settings} | _rivals_settings(scenario)
    terms = [_spending_terms(rival.settings, limits) for rival in known]
    others = []
    for name, settings in versions.items():
        if _spending_terms(settings, limits) not in terms:
            terms.append(_spending_terms(settings, limits))
            others.append(scenario if name is None else scenario.rival(name))
    return others


def _rivals_settings(scenario: Scenario) -> dict[str | None, Settings]:
    return {name: rival_settings(scenario.settings, name, scenario.name) for name in scenario.rival_weights}


def _spending_terms(settings: Settings, limits: Limits) -> object:
    """The settings on which a plan's use of the budget depends."""
    policy = settings.policy
    hours_open = policy.ramp_hours * settings.days
    if limits.hours is not None and not policy.boats_per_hour:
        return hours_open
    if not policy.inspection_cost and not limits.self_funded and not policy.boats_per_hour:
        return hours_open, policy.inspector_wage, policy.inspection_budget
    # Trips count too, and boaters may shun the lakes that the species has reached.
    return settings.model_dump(exclude={"name", "rivals", "fit", "ranges", "assumed", "damages"})


def account_uses(rivals: Sequence[Scenario], limits: Limits) -> Floats:
    """What one unit of each account takes from the budget, and from the fees' takings, by [rival, budget, account]."""
    table = np.zeros((len(rivals), 2, ACCOUNTS))
    for use, rival in zip(table, rivals, strict=True):
        policy = rival.settings.policy
        dollars = policy.inspection_cost, policy.inspector_wage
        use[:, [INSPECTED, INSPECTOR_HOURS]] = dollars if limits.hours is None else (0, 1)
        use[1, [REVENUE, COLLECTION]] = -1, 1
    return table


def least_share(scenario: Scenario, limits: Limits) -> float:
    """The share of a season's launches that the least shift covers. It is 0 unless inspectors work by the hour."""
    policy = scenario.settings.policy
    _check_hours_at_a_lake(scenario, limits)
    if limits.hours is None and not policy.inspector_wage:
        return 0.0
    if policy.least_shift > (hours := policy.ramp_hours * scenario.days):
        raise InputError(
            f"'policy.least_shift' is {policy.least_shift:g} hours, but a ramp is open only {hours:g} hours a season. "
            "Shorten it."
        )
    versions = [scenario.settings, *_rivals_settings(scenario).values()]
    return min(
        1.0, max(version.policy.least_shift / (version.policy.ramp_hours * version.days) for version in versions)
    )


def _check_hours_at_a_lake(scenario: Scenario, limits: Limits) -> None:
    policy = scenario.settings.policy
    if limits.block and limits.block > (hours := open_hours(scenario).min()):
        raise InputError(f"block is {limits.block:g} hours, but a ramp is open only {hours:g} a season. Shorten it.")
    if limits.max_hours_per_lake is not None and limits.max_hours_per_lake < policy.least_shift:
        raise InputError(
            f"max_hours_per_lake is {limits.max_hours_per_lake:g}, but 'policy.least_shift' is "
            f"{policy.least_shift:g} hours, so no lake could be staffed. Change one of them."
        )
