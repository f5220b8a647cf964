"""Why a lake has its fee, and who gains and loses from a schedule. Both use the expected-value model."""

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.scenario import by_season_and_lake
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, INVADED_HOMES, REVENUE, discounts, prices
from policy.forecast.adjoint import gradient
from policy.forecast.expected import seasons
from policy.optimizers.payoffs import nearly_closed


def fee_parts(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Each fee in three parts that sum to it, in that season's dollars a trip.

    `spreads` is the harm that a trip does by carrying propagules away, and `receives` by bringing them in. `rest`
    is the remainder: mostly the effect on trips to other lakes, and any distance from the optimum. At a closed
    lake the first two are those of the first trip, and `rest` is infinite.
    """
    opened = Schedule(np.where(np.isinf(schedule.fees), nearly_closed(scenario), schedule.fees), schedule.inspect)
    found = gradient(scenario, list(seasons(scenario, opened)))
    trips = np.maximum(found.trips * discounts(scenario)[:, None], 1e-300)
    spreads, receives = found.spreads / trips + 0.0, found.receives / trips + 0.0
    rest = schedule.fees - spreads - receives
    return by_season_and_lake(scenario, fee=schedule.fees, spreads=spreads, receives=receives, rest=rest)


def incidence(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Discounted dollars for each party, without and with the schedule. The gains sum to the gain in welfare.

    The `linear` and `logsum` measures count fees as lost, so under them a last row takes the revenue out again.
    """
    before, after = (_takings(scenario, fees) for fees in (Schedule.of(scenario), schedule))
    origins = pd.concat([fleet.origins for fleet in scenario.fleets])
    others = ["shoreline owners", "treasury", "fees not counted"]
    frame = pd.DataFrame(
        {
            "party": ["boaters"] * len(origins) + others,
            "origin": [*origins["id"], "", "", ""],
            "name": [*origins["name"], "", "", ""],
            "no_fee": before,
            "with_policy": after,
            "gain": after - before,
        }
    )
    return frame[:-1] if scenario.settings.welfare == "social" else frame


def _takings(scenario: Scenario, schedule: Schedule) -> Floats:
    per_trip, spending = scenario.settings.damages.per_trip, [INSPECTED, INSPECTOR_HOURS, COLLECTION]
    takings = []
    for season, discount, price in zip(seasons(scenario, schedule), discounts(scenario), prices(scenario), strict=True):
        boaters, totals = [], season.accounts * price
        for flows in season.traffic.fleets:
            chosen, fleet = flows.choices, flows.fleet
            a_day = fleet.surplus(1 - chosen.home, chosen.logsum) - per_trip * chosen.over_lakes(season.after)
            boaters += list(discount * fleet.origins["boaters"].to_numpy() * scenario.days * a_day.mean(axis=0))
        revenue = discount * season.accounts[REVENUE]
        takings.append([*boaters, totals[INVADED_HOMES], revenue + totals[spending].sum(), totals[REVENUE] - revenue])
    total: Floats = np.sum(takings, axis=0)
    return total
