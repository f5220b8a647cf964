"""The quick method, for days that are alike: draw only the arrivals.

With the exponential hazard each arrival establishes independently, so only those that establish are drawn.

Sums over lakes are taken once for a reference state, the lakes sure to be invaded at the start, and each replicate
corrects them for its other invaded lakes. Trips enter at their mean, given the lakes' state.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Batch, Seasons
from abm.basics.compiled import kernel, vector_kernel
from abm.choice import Choices, choices
from abm.fast.arrivals import count_arrivals, place_arrivals, waiting_law
from abm.fast.draws import BOATS, Keys, alias_tables, branch
from abm.fast.invasion import Exposure, invade
from abm.hazard import EXPONENTIAL, Hazard, slips_through
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.welfare import INSPECTED, INVADED_HOMES, LOGSUM, REVENUE, TRIPS

# Correcting a sum by a factor of exp(−ξ) loses up to ξ / ln 10 digits.
LARGEST_AVERSION = 10.0


class Geography(NamedTuple):
    """What all seasons and policies share."""

    by_group: Floats  # choice weights by [group, lake]
    by_lake: Floats  # the same by [lake, group]
    keep: Floats  # alias tables that propose a lake for an arrival
    alias: Ints
    proposal: Floats  # the lake factor in those tables
    sure: Flags  # the reference state
    homes: Floats
    group_sizes: Ints
    days: int
    survival: int
    aversion_factor: float


class Reference(NamedTuple):
    """A season in the reference state. `lake_` arrays multiply a lake's weight, and `group_` arrays are sums."""

    lake_factor: Floats
    lake_pickup: Floats
    lake_arrival: Floats
    lake_accept: Floats
    lake_paid: Floats
    lake_inspect: Floats
    group_scale: Floats
    group_logsum: Floats
    group_home: Floats
    group_launch: Floats
    group_pickup: Floats
    group_arrival: Floats
    group_paid: Floats
    group_inspect: Floats


@dataclass(frozen=True, eq=False)
class Renewals:
    scenario: Scenario
    geography: Geography

    @staticmethod
    def serves(scenario: Scenario) -> bool:
        """A loss per trip ties welfare to the correlation of trips with arrivals, which this method does not draw."""
        settings, utility = scenario.settings, scenario.utility
        moderate = abs(settings.choice.invasion_aversion) <= LARGEST_AVERSION
        return utility.days_alike and len(utility.pair) == 1 and moderate and not settings.damages.per_trip

    @classmethod
    def of(cls, scenario: Scenario) -> "Renewals":
        weights, sure, settings = scenario.weights.relative[0, 0], scenario.invaded_at_start == 1, scenario.settings
        # Proposals ignore fees, so that two policies tend to send an arrival to the same lake.
        proposal = ~sure * np.max([_counts(scenario, season) for season in range(len(scenario.suitability))], axis=0)
        keep, alias = alias_tables(weights, proposal)
        geography = Geography(
            by_group=weights,
            by_lake=np.ascontiguousarray(weights.T),
            keep=keep,
            alias=alias,
            proposal=proposal,
            sure=sure,
            homes=scenario.homes,
            group_sizes=scenario.group_sizes,
            days=scenario.days,
            survival=min(settings.spread.survival_days, scenario.days),
            aversion_factor=math.exp(-settings.choice.invasion_aversion),
        )
        return cls(scenario, geography)

    def prepare(self, season: int, charges: Charges) -> tuple[Choices, Reference] | None:
        """The season in the reference state, or None where its utilities are too extreme for shared weights."""
        scenario, sure, proposal = self.scenario, self.geography.sure, self.geography.proposal
        chosen = choices(scenario, season, charges.fees, sure.astype(float))
        if chosen.weights is not scenario.weights:
            return None
        factor, slips = np.array(chosen.lake[0]), slips_through(scenario, charges.inspect)
        pickup, arrival = scenario.settings.spread.pickup * slips, ~sure * slips * _counts(scenario, season)
        accept = np.divide(factor * arrival, proposal, out=np.zeros_like(factor), where=proposal > 0)
        terms = np.array([np.ones_like(factor), pickup * sure, arrival, charges.paid, charges.inspect])
        return chosen, Reference(
            *(factor, factor * pickup, factor * arrival, accept / (accept.max() or 1), charges.paid),
            *(np.array(charges.inspect), chosen.scale[0], chosen.logsum[0], chosen.home[0]),
            *((terms * factor) @ self.geography.by_lake * chosen.scale[0]),
        )

    def run_season(
        self, prepared: tuple[Choices, Reference], exposure: Exposure, keys: Keys, batch: Batch, rows: Ints
    ) -> None:
        """Advance some replicates, in any states, by a season."""
        (chosen, reference), trips = prepared, batch.trips[exposure.season - 1]
        boater_days = _season(self.geography, reference, exposure, keys, rows, batch.invaded_in, batch.accounts, trips)
        trips += chosen.over_boaters(boater_days[None])


def _counts(scenario: Scenario, season: int) -> Floats:
    """The chance that an arrival is drawn at all."""
    hazard = Hazard.of(scenario, season)
    return hazard.chance(1.0) if hazard.kind == EXPONENTIAL else np.ones(scenario.lake_count)


@vector_kernel
def _season(
    land: Geography,
    ref: Reference,
    exposure: Exposure,
    keys: Keys,
    rows: Ints,
    invaded_in: Seasons,
    accounts: Floats,
    trips: Floats,
) -> Floats:
    """Returns by group the boater-days that, at the reference chances, give the trips not yet added to `trips`."""
    season, (lakes, groups) = exposure.season, land.by_lake.shape
    change, sure_homes = land.aversion_factor - 1, (land.homes * land.sure).sum()
    home, boater_days, all_boater_days = np.empty(groups), np.empty(groups), np.zeros(groups)
    arrivals, scratch = np.zeros(lakes), np.empty(lakes, np.int64)
    waiting = np.zeros((land.survival + land.days + 2, groups))
    thinned = exposure.kind == EXPONENTIAL
    only_boats = thinned and exposure.background == 0 and exposure.link_scale == 0
    for row in rows:
        state, account = invaded_in[row], accounts[row, season - 1]
        others = _other_invaded(state, season, land.sure, scratch)
        shift, pickup, arrival = _sum_over(others, land.by_lake, ref.lake_factor, ref.lake_pickup, ref.lake_arrival)
        for group in range(groups):
            scale, size = ref.group_scale[group], land.group_sizes[group] * land.days
            growth = change * scale * shift[group]  # of the logit's denominator
            pickup[group] = (ref.group_pickup[group] + land.aversion_factor * scale * pickup[group]) / (1 + growth)
            arrival[group] = max(ref.group_arrival[group] - scale * arrival[group], 0.0) / (1 + growth)
            home[group], days = ref.group_home[group] / (1 + growth), size / (1 + growth)
            all_boater_days[group] += days
            boater_days[group] = days * scale
            account[LOGSUM] += size * (ref.group_logsum[group] + math.log1p(growth))
            account[TRIPS] += days * (ref.group_launch[group] + growth)
            account[REVENUE] += days * ref.group_paid[group]
            account[INSPECTED] += days * ref.group_inspect[group]

        revenue, inspected, homes = 0.0, 0.0, sure_homes
        for lake, at_reference in zip(others, _trips_at(others, land.by_lake, boater_days)):  # noqa: B905
            lost = change * ref.lake_factor[lake] * at_reference
            trips[lake] += lost
            revenue, inspected = revenue + lost * ref.lake_paid[lake], inspected + lost * ref.lake_inspect[lake]
            homes += land.homes[lake]
        account[REVENUE] += revenue
        account[INSPECTED] += inspected

        key, no_arrival = branch(keys[row], BOATS), waiting_law(pickup, arrival, home, land.survival, waiting)
        counts = count_arrivals(branch(key, 0), land.group_sizes, no_arrival)
        proposals, weights = (land.keep, land.alias, ref.lake_accept), (land.by_group, ref.lake_arrival)
        for lake in place_arrivals(branch(key, 1), counts, proposals, weights, state, season):
            if not thinned:
                arrivals[lake] += 1
            elif state[lake] > season:
                state[lake] = season
                homes += land.homes[lake]
        if not only_boats:
            invade(keys[row], exposure, arrivals, state)
            homes = (land.homes * (state <= season)).sum()
        account[INVADED_HOMES] = homes
    return all_boater_days


@kernel
def _other_invaded(state: Seasons, season: int, sure: Flags, scratch: Ints) -> Ints:
    count = 0
    for lake in range(len(state)):
        scratch[np.uint64(count)] = lake  # kept only if the count moves on; a branch here would be hard to predict
        count += (state[lake] < season) & (not sure[lake])
    return scratch[:count]


@vector_kernel
def _sum_over(lakes: Ints, weights: Floats, a: Floats, b: Floats, c: Floats) -> tuple[Floats, Floats, Floats]:
    """Three sums of some lakes' weights, by group, each with its own factor by lake."""
    groups = weights.shape[1]
    sum_a, sum_b, sum_c = np.zeros(groups), np.zeros(groups), np.zeros(groups)
    for lake in lakes:
        by_a, by_b, by_c = a[lake], b[lake], c[lake]
        for group in range(groups):
            weight = weights[lake, group]
            sum_a[group] += by_a * weight
            sum_b[group] += by_b * weight
            sum_c[group] += by_c * weight
    return sum_a, sum_b, sum_c


@vector_kernel
def _trips_at(lakes: Ints, weights: Floats, boater_days: Floats) -> Floats:
    trips = np.empty(len(lakes))
    for index, lake in enumerate(lakes):
        total = 0.0
        for group in range(len(boater_days)):
            total += weights[lake, group] * boater_days[group]
        trips[index] = total
    return trips
