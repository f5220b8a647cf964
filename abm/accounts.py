"""What a season adds up to. Every engine keeps these totals, and `policy.welfare` puts prices on them."""

import numpy as np

from abm.arrays import Floats
from abm.fees import Charges
from abm.scenario import Scenario

ACCOUNTS = 6
TRIPS, LOGSUM, REVENUE, INSPECTED, INVADED_HOMES, INVADED_TRIPS = range(ACCOUNTS)


def season_accounts(scenario: Scenario, charges: Charges, trips: Floats, logsum: float, invaded: Floats) -> Floats:
    """The totals, from trips, Σ −ln P_home over boater-days, and the lakes' state at the season's end.

    `trips` and `invaded` are by lake, or by [replicate, lake] for totals by [replicate, account].
    """
    by_lake = (charges.paid * trips, charges.inspect * trips, scenario.homes * invaded, trips * invaded)
    total = trips.sum(axis=-1)
    return np.array([total, np.full_like(total, logsum), *(amounts.sum(axis=-1) for amounts in by_lake)]).T
