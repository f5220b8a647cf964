"""The general method: follow each group's count of carriers from day to day.

It serves any pattern of days. It draws where every carrier launches, so a lake's trips and its invasion are
correlated as they are among agents. All other trips enter at their mean, given those draws.
"""

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Batch
from abm.basics.compiled import kernel
from abm.choice import choices
from abm.fast.draws import BOATS, Key, Keys, binomial, branch, uniform
from abm.fast.invasion import Exposure, invade_rows
from abm.hazard import slips_through
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.welfare import season_accounts

HOME, CLEAN, INVADED, PICKUP = range(4)


def run_season(scenario: Scenario, exposure: Exposure, charges: Charges, keys: Keys, batch: Batch, rows: Ints) -> None:
    """Advance some replicates, all in one state, by a season."""
    season, spread = exposure.season - 1, scenario.settings.spread
    invaded = batch.invaded_in[rows[0]] <= season
    chosen = choices(scenario, season, charges.fees, invaded.astype(float), by_kind=True)
    arrivals, trips = _boat_season(
        keys[rows],
        (np.require(chosen.pair, requirements=["C", "W"]), np.array(chosen.lake), chosen.scale, chosen.home),
        scenario.day_kinds[0],
        scenario.group_sizes,
        invaded,
        slips_through(scenario, charges.inspect),
        spread.pickup,
        min(spread.survival_days, scenario.days),
    )
    invade_rows(keys, exposure, arrivals, batch.invaded_in, rows)
    after = (batch.invaded_in[rows] <= exposure.season).astype(float)
    batch.accounts[rows, season] = season_accounts(scenario, charges, trips, chosen.total_logsum(scenario), after)
    batch.trips[season] += trips.sum(axis=0)


@kernel
def _boat_season(
    keys: Keys,
    factors: tuple[Floats, Floats, Floats, Floats],
    day_kinds: Ints,
    group_sizes: Ints,
    invaded: Flags,
    slips: Floats,
    pickup: float,
    survival: int,
) -> tuple[Floats, Floats]:
    """Arrivals and trips by [replicate, lake]."""
    pair, by_lake, scale, home = factors
    kinds, lakes = by_lake.shape
    arrivals, trips = np.zeros((len(keys), lakes)), np.zeros((len(keys), lakes))
    chances, clean_so_far, shares = np.empty((kinds, lakes)), np.empty((kinds, lakes)), np.empty((kinds, 4))
    days_of_kind = np.bincount(day_kinds)
    for group, size in enumerate(group_sizes):
        for kind in range(kinds):
            weights, clean, at_invaded, picking = pair[kind % len(pair), group], 0.0, 0.0, 0.0
            for lake in range(lakes):
                chances[kind, lake] = here = weights[lake] * by_lake[kind, lake] * scale[kind, group]
                if invaded[lake]:
                    at_invaded += here
                    picking += here * pickup * slips[lake]
                else:
                    clean += here
                clean_so_far[kind, lake] = clean
            shares[kind] = home[kind, group], clean, at_invaded, picking
        for row, key in enumerate(keys):
            key = branch(branch(key, BOATS), group)
            free = _follow_group(key, size, day_kinds, shares, clean_so_far, slips, survival, arrivals[row], trips[row])
            for kind in range(kinds):
                everyone, others = float(size * days_of_kind[kind]), free[kind]
                for lake in range(lakes):
                    trips[row, lake] += chances[kind, lake] * (everyone if invaded[lake] else others)
    return arrivals, trips


@kernel
def _follow_group(
    key: Key,
    size: int,
    day_kinds: Ints,
    shares: Floats,
    clean_so_far: Floats,
    slips: Floats,
    survival: int,
    arrivals: Floats,
    trips: Floats,
) -> Floats:
    """Add one group's carriers to `arrivals` and `trips`.

    Returns, by kind of day, the factor that turns a clean lake's chance into its mean trips by the other boats.
    """
    carriers = np.zeros(survival, np.int64)  # by the day of pickup, modulo `survival`
    free = np.zeros(len(shares))
    for day, kind in enumerate(day_kinds):
        today, share = branch(key, day), shares[kind]
        afloat, unladen, launched = share[CLEAN] + share[INVADED], size, 0
        for slot in range(survival):
            leaving = binomial(branch(today, 4 + slot), carriers[slot], afloat)
            unladen, launched = unladen - carriers[slot], launched + leaving
            carriers[slot] -= leaving
        at_clean = binomial(branch(today, 0), launched, share[CLEAN] / afloat)
        again = binomial(branch(today, 1), launched - at_clean, share[PICKUP] / share[INVADED])
        fresh = binomial(branch(today, 2), unladen, share[PICKUP])
        carriers[day % survival] = again + fresh  # in place of those whose propagules die tonight
        if unladen > fresh:
            free[kind] += (unladen - fresh) / (share[HOME] + share[CLEAN] + (share[INVADED] - share[PICKUP]))
        landing = branch(today, 3)
        for boat in range(at_clean):
            lake = np.searchsorted(clean_so_far[kind], (1 - uniform(landing, 2 * boat)) * share[CLEAN])
            trips[lake] += 1
            arrivals[lake] += uniform(landing, 2 * boat + 1) < slips[lake]
    return free
