"""The quick method, for days that are alike: draw only the arrivals.

A boat that arrives at a clean lake is clean again, so each boater's arrivals form a renewal process. One recursion
over days gives the law of the wait, and one binomial draw says how many of a group arrive at all. With the
exponential hazard each arrival establishes independently, so only those that establish are drawn.

Sums over lakes are taken once for a reference state, the lakes sure to be invaded at the start, and each replicate
corrects them for its other invaded lakes. Trips enter at their mean, given the lakes' state.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.accounts import INSPECTED, INVADED_HOMES, LOGSUM, REVENUE, TRIPS
from abm.arrays import Flags, Floats, Ints
from abm.batch import Batch, Seasons
from abm.choice import Choices, choices
from abm.compiled import kernel, vector_kernel
from abm.fast.draws import BOATS, Key, Keys, alias_tables, binomial, branch, uniform
from abm.fast.invasion import Exposure, invade
from abm.fees import Charges
from abm.hazard import EXPONENTIAL, Hazard, slips_through
from abm.scenario import Scenario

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
            *(np.array(charges.inspect), chosen.scale[0], chosen.logsum[0]),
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
    change = land.aversion_factor - 1
    shift, pickup, arrival, home = np.empty(groups), np.empty(groups), np.empty(groups), np.empty(groups)
    boater_days, all_boater_days = np.empty(groups), np.zeros(groups)
    arrivals, others = np.zeros(lakes), np.empty(lakes, np.int64)
    waiting = np.zeros((land.survival + land.days + 2, groups))
    sure_homes = (land.homes * land.sure).sum()
    only_boats = exposure.kind == EXPONENTIAL and exposure.background == 0 and len(exposure.link_pressure) == 0
    for row in rows:
        state, account = invaded_in[row], accounts[row, season - 1]
        count = _other_invaded(state, season, land.sure, others)
        shift[:], pickup[:], arrival[:] = 0.0, 0.0, 0.0
        for lake in others[:count]:
            by_shift, by_pickup, by_arrival = ref.lake_factor[lake], ref.lake_pickup[lake], ref.lake_arrival[lake]
            for group in range(groups):
                weight = land.by_lake[lake, group]
                shift[group] += by_shift * weight
                pickup[group] += by_pickup * weight
                arrival[group] += by_arrival * weight

        for group in range(groups):
            scale, size = ref.group_scale[group], land.group_sizes[group] * land.days
            growth = change * scale * shift[group]  # of the logit's denominator
            pickup[group] = (ref.group_pickup[group] + land.aversion_factor * scale * pickup[group]) / (1 + growth)
            arrival[group] = max(ref.group_arrival[group] - scale * arrival[group], 0.0) / (1 + growth)
            logsum = ref.group_logsum[group] + math.log1p(growth)
            home[group], days = math.exp(-logsum), size / (1 + growth)
            all_boater_days[group] += days
            boater_days[group] = days * scale
            account[LOGSUM] += size * logsum
            account[TRIPS] += days * (ref.group_launch[group] + growth)
            account[REVENUE] += days * ref.group_paid[group]
            account[INSPECTED] += days * ref.group_inspect[group]

        homes = sure_homes
        for lake in others[:count]:
            lost = 0.0
            for group in range(groups):
                lost += land.by_lake[lake, group] * boater_days[group]
            lost *= change * ref.lake_factor[lake]
            trips[lake] += lost
            account[REVENUE] += lost * ref.lake_paid[lake]
            account[INSPECTED] += lost * ref.lake_inspect[lake]
            homes += land.homes[lake]

        no_arrival = _waiting_law(pickup, arrival, home, land.survival, waiting)
        homes += _draw_arrivals(branch(keys[row], BOATS), land, ref, no_arrival, exposure, state, arrivals)
        if not only_boats:
            invade(keys[row], exposure, arrivals, state)
            homes = 0.0
            for lake in range(lakes):
                homes += land.homes[lake] * (state[lake] <= season)
        account[INVADED_HOMES] = homes
    return all_boater_days


@kernel
def _other_invaded(state: Seasons, season: int, sure: Flags, found: Ints) -> int:
    count = 0
    for lake in range(len(state)):
        if state[lake] < season and not sure[lake]:
            found[count] = lake
            count += 1
    return count


@vector_kernel
def _waiting_law(pickup: Floats, arrival: Floats, home: Floats, survival: int, table: Floats) -> Floats:
    """The chance that a boat that starts clean makes no arrival in t days, by [t, group].

    `table` is scratch space whose first `survival + 1` rows, the days before the start, stay zero.
    """
    laden = np.zeros(len(pickup))  # the chance of carrying propagules with no arrival so far
    dying = pickup * home**survival
    table[survival + 1] = 1.0
    for day in range(survival + 2, len(table)):
        now, before, picked, expired = table[day], table[day - 1], table[day - 2], table[day - 2 - survival]
        for group in range(len(pickup)):
            laden[group] = home[group] * laden[group] + pickup[group] * picked[group] - dying[group] * expired[group]
            now[group] = before[group] - arrival[group] * laden[group]
    return table[survival + 1 :]


@kernel
def _draw_arrivals(
    key: Key, land: Geography, ref: Reference, no_arrival: Floats, exposure: Exposure, state: Seasons, arrivals: Floats
) -> float:
    """Count arrivals, or with the exponential hazard invade at once and return the homes at those lakes."""
    season, homes = exposure.season, 0.0
    for group, size in enumerate(land.group_sizes):
        group_key, any_arrival = branch(key, group), 1 - no_arrival[land.days, group]
        for boater in range(binomial(branch(group_key, 0), size, any_arrival)):
            boater_key, left, step = branch(group_key, 1 + boater), land.days, 0
            draw = uniform(boater_key, step) * any_arrival
            while draw < 1 - no_arrival[left, group]:
                lake = _draw_lake(branch(boater_key, step + 1), land, ref, group, state, season)
                if lake >= 0 and exposure.kind != EXPONENTIAL:
                    arrivals[lake] += 1
                elif lake >= 0 and state[lake] > season:
                    state[lake] = season
                    homes += land.homes[lake]
                waited, step = draw, step + 2
                draw = uniform(boater_key, step)
                if draw >= any_arrival:  # no second arrival even in a whole season, so the day is immaterial
                    break
                left -= _first_day(no_arrival, group, left, waited)
    return homes


@kernel
def _first_day(no_arrival: Floats, group: int, latest: int, draw: float) -> int:
    earliest = 0
    while latest - earliest > 1:
        middle = (earliest + latest) // 2
        earliest, latest = (earliest, middle) if draw < 1 - no_arrival[middle, group] else (middle, latest)
    return latest


@kernel
def _draw_lake(key: Key, land: Geography, ref: Reference, group: int, state: Seasons, season: int) -> int:
    """A lake that was clean when the season began, in proportion to its chance of an arrival; −1 if there is none."""
    lakes = len(state)
    for attempt in range(16 + lakes // 32):
        lake = int(uniform(key, 3 * attempt + 1) * lakes)
        if uniform(key, 3 * attempt + 2) >= land.keep[group, lake]:
            lake = land.alias[group, lake]
        if state[lake] >= season and uniform(key, 3 * attempt + 3) < ref.lake_accept[lake]:
            return lake
    so_far = np.cumsum(land.by_group[group] * ref.lake_arrival * (state >= season))
    return int(np.searchsorted(so_far, (1 - uniform(key, 0)) * so_far[-1])) if so_far[-1] > 0 else -1
