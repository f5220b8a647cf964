"""Welfare (equation 7): the totals that every engine keeps for a season, and their prices."""

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import Hazard, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule
from abm.scenario.pace import full_hours

ACCOUNTS = 8
(
    TRIPS,
    SURPLUS,  # the boaters' benefit, in dollars
    REVENUE,
    INSPECTED,  # launches
    INVADED_HOMES,
    INVADED_TRIPS,
    COLLECTION,  # what it costs to collect the fees and to survey lakes, in dollars
    INSPECTOR_HOURS,
) = range(ACCOUNTS)


def per_trip_accounts(scenario: Scenario, charges: Charges) -> dict[int, Floats]:
    """What one trip to each lake adds to the accounts that depend on the charges."""
    collection = np.where(charges.paid > 0, scenario.settings.policy.collection_cost_per_launch, 0.0)
    return {REVENUE: charges.paid, INSPECTED: charges.inspect, COLLECTION: collection}


def season_accounts(
    scenario: Scenario, charges: Charges, trips: Floats, surplus: float, invaded: Floats, private: Floats | float = 0.0
) -> Floats:
    """The totals, from the trips to each lake, the boaters' surplus, and the lakes' state at the season's end.

    `private` is those of the trips that passed no fee box and no inspector.
    """
    policy, accounts = scenario.settings.policy, np.zeros(ACCOUNTS)
    accounts[[TRIPS, SURPLUS]] = trips.sum(), surplus
    accounts[[INVADED_HOMES, INVADED_TRIPS]] = (scenario.homes * invaded).sum(), (trips * invaded).sum()
    for account, by_lake in per_trip_accounts(scenario, charges).items():
        accounts[account] = (by_lake * (trips - private)).sum()
    accounts[COLLECTION] += policy.collection_cost_per_lake * np.count_nonzero(charges.paid)
    accounts[COLLECTION] += policy.survey_cost * np.count_nonzero(charges.surveys)
    accounts[INSPECTOR_HOURS] = (charges.inspect * full_hours(scenario, trips)).sum()
    return accounts


def prices(scenario: Scenario) -> Floats:
    """Today's dollars for one unit of each account, by [season, account]."""
    settings, price = scenario.settings, np.zeros(ACCOUNTS)
    price[[SURPLUS, REVENUE, COLLECTION]] = 1, settings.welfare == "social", -1
    price[[INSPECTED, INSPECTOR_HOURS]] = -settings.policy.inspection_cost, -settings.policy.inspector_wage
    price[[INVADED_HOMES, INVADED_TRIPS]] = -settings.damages.per_home, -settings.damages.per_trip
    table = np.outer(discounts(scenario), price)
    table[:, INVADED_HOMES] = -settings.damages.per_home * home_discounts(scenario)
    return table


def discounts(scenario: Scenario) -> Floats:
    """(1 + r)^−s for each season."""
    return (1 + scenario.settings.discount_rate) ** -np.arange(1.0, scenario.seasons + 1)


def home_discounts(scenario: Scenario) -> Floats:
    """The discounts on damage to homes. With `after_horizon`, the last season stands for all later ones too."""
    weights = discounts(scenario)
    if scenario.settings.damages.after_horizon:
        weights[-1] *= 1 + 1 / scenario.settings.discount_rate
    return weights


def season_welfare(scenario: Scenario, accounts: Floats) -> Floats:
    """Discounted welfare by [..., season], from the accounts of the first seasons by [..., season, account]."""
    welfare: Floats = (accounts * prices(scenario)[: accounts.shape[-2]]).sum(axis=-1)
    return welfare


def lasting_damage(scenario: Scenario, rule: FeeRule) -> Floats:
    """What an invasion costs from then on, in discounted units, by [0 for the start or season, homes or trips, lake].

    Under a fixed schedule a later season counts as far as the lake would otherwise still be clean. This weighs
    `Batch.control_variate`, whose mean is 0, so a rough figure costs some precision but biases nothing.
    """
    lasting = np.zeros((scenario.seasons + 1, 2, scenario.lake_count))
    lasting[1:, 0], spared = np.outer(home_discounts(scenario), scenario.homes), np.ones_like(lasting[1:, 0])
    if isinstance(rule, Schedule):
        rule.check_fits(scenario)
        invaded = scenario.invaded_at_start
        for season, discount in enumerate(discounts(scenario)):
            flows = traffic(scenario, season, rule.charges(season), invaded)
            spared[season] -= Hazard.of(scenario, season).chance(flows.arrivals + other_pressure(scenario, invaded))
            for fleet_flows in flows.fleets:
                lasting[season + 1, 1] += (
                    discount * fleet_flows.trips * np.exp(-max(fleet_flows.fleet.invasion_aversion, 0))
                )
            invaded = 1 - (1 - invaded) * spared[season]
    for season in reversed(range(scenario.seasons)):
        lasting[season] += spared[season] * lasting[season + 1]
    return lasting


def fee_scale(scenario: Scenario) -> float:
    """The dollars that change utility by 1, for the fleet that minds a fee least. It sets the scale of useful fees."""
    return max(float(fleet.surplus(1.0, 1.0)) for fleet in scenario.fleets)
