"""One fleet's season in the fast engine. Trips enter at their mean, given which lakes are invaded.

Sums over lakes are taken once for a reference state, and each replicate corrects them for its own invaded lakes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from abm.basics.arrays import Flags, Floats, Ints, Matrix, dense
from abm.basics.batch import Seasons
from abm.basics.chances import sum_groups, sum_lakes
from abm.basics.compiled import leaf_kernel
from abm.choice import Choices, Fleet
from abm.fast.counts import count_by_group, share_out
from abm.fast.draws import Keys
from abm.fast.itineraries import Days, Itineraries, Legs, add_laden_days, draw_itineraries
from abm.fast.landings import Lakes, capped_totals, land
from abm.fast.pairs import Pairs, add_lakes
from abm.welfare import ACCOUNTS, INVADED_TRIPS, SURPLUS, TRIPS

# What each lake's weight is multiplied by in the sums. The accounts that charges add to follow these.
LAUNCH, SHEDDING, EVENT = range(3)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Which arrivals are drawn in a season, and at which lakes their mean is wanted too."""

    rate: Floats  # the exponential hazard's rate for one arrival; empty for other hazards
    share: Floats  # by lake, before a replicate's boost
    watched: Ints


class Events(NamedTuple):
    """The arrivals that were drawn, a line for each."""

    row: Ints
    lake: Ints
    share: Floats  # the chance that an arrival like it was drawn
    starts_boater: Flags  # whether it is its boater's first line
    # Where trips bear a loss: that boater's expected trips to the lake, its events there aside, less their mean.
    extra_trips: Floats


class FleetLayout:
    """What all of a fleet's seasons and policies share, whatever its response to fees and to invasions."""

    def __init__(self, fleet: Fleet, proposal: Floats) -> None:
        """`proposal` is at least each lake's sampled share. It ignores fees, so policies draw much the same lakes."""
        self.weights, self.proposal = fleet.utility.weights, proposal
        day_kinds, self.examples = fleet.day_kinds
        self.legs, self.day_counts = Legs.of(day_kinds, fleet.survival_days), np.bincount(day_kinds).astype(float)
        self.boater_days = np.outer(self.day_counts, fleet.sizes)
        self._pairs: dict[int, Pairs] = {}
        self._watched: tuple[Matrix, Floats] | None = None

    def serves(self, fleet: Fleet) -> bool:
        return fleet.utility.weights is self.weights and fleet.survival_days == self.legs.survival

    def pairs(self, chosen: Choices) -> Pairs:
        if chosen.weights is not self.weights:
            return Pairs.of(chosen.pair, None)
        if (season := chosen.weights_season % len(chosen.weights.peak)) not in self._pairs:
            self._pairs[season] = Pairs.of(chosen.pair, self.proposal)
        return self._pairs[season]

    def watched_weights(self, chosen: Choices, watched: Ints) -> Floats:
        """The watched lakes' choice weights by [kind or 1, group, lake]. Slicing a sparse matrix is slow."""
        if not sparse.issparse(matrix := chosen.pair[0]):
            weights: Floats = chosen.pair[:, :, watched]
            return weights
        known = self._watched
        if known is None or known[0] is not matrix:
            known = self._watched = matrix, dense(matrix[:, watched])[None]
        return known[1]


class Reference:
    """A fleet's season, for replicates in which at least the lakes in `invaded` are.

    Its choices are those of that very state if it is `exact`, and otherwise those with no lake invaded, which every
    replicate then corrects. Arrays are by [kind of day, group] unless stated.
    """

    def __init__(
        self,
        fleet: Fleet,
        layout: FleetLayout,
        season: int,
        charges: tuple[Floats, Floats, dict[int, Floats]],
        invaded: Flags,
        sampling: Sampling,
        exact: bool,
    ) -> None:
        """`charges` are the fees, the chance of slipping past inspectors, and what a trip adds to some accounts."""
        (fees, slips, per_trip), self.layout, self.fleet, self.exact = charges, layout, fleet, exact
        self.choices = chosen = fleet.choices(season, fees, (invaded & exact).astype(float))
        self.pairs, self.factor, kind_of_day = layout.pairs(chosen), np.array(chosen.lake), chosen.kind[layout.examples]
        self.scale, self.logsum, self.slips = chosen.scale[layout.examples], chosen.logsum[layout.examples], slips
        self.going_out, self.home = chosen.going_out[layout.examples], np.exp(-fleet.nesting * self.logsum)
        self.accounts = [account for account, by_lake in per_trip.items() if by_lake.any()]

        by_lake = [np.ones(len(fees)), slips, slips * sampling.share * ~invaded, *map(per_trip.get, self.accounts)]
        terms = np.array(by_lake)[:, None] * self.factor
        self.terms = np.ascontiguousarray(terms.T)  # by [lake, kind, term]
        self.all_sums = self._sums(terms)[:, kind_of_day]  # by [term, kind of day, group]
        self.invaded_sums = np.zeros((len(terms), 1, len(self.factor), len(fleet.sizes)))  # as one row's
        add_lakes(self.pairs, np.flatnonzero(invaded).astype(np.int32), self.terms, self.invaded_sums, 0)

        accept = np.divide(terms[EVENT], layout.proposal, out=np.zeros_like(self.factor), where=layout.proposal > 0)
        self.lakes = Lakes(self.factor * slips, sampling.share, accept / (accept.max() or 1), kind_of_day)
        watched = sampling.watched
        weights = layout.watched_weights(chosen, watched)
        self._watched = weights * self.lakes.admitted[:, None, watched] * self.fleet.sizes[:, None]
        self.usual_trips = self.trips(self.by_lake_kind((layout.boater_days * self.scale)[None])[0])

    def _sums(self, terms: Floats) -> Floats:
        pair = self.choices.pair
        if len(pair) > 1:
            return np.array([sum_lakes(pair, term) for term in terms])
        return sum_lakes(pair, np.concatenate(terms)).reshape(*terms.shape[:2], -1)

    def days(self, invaded: Floats, avoidance: Floats, pickups: Floats, boosts: Floats) -> tuple[Days, Floats]:
        """Some rows' daily chances and their accounts, from their invaded lakes' sums by [term, row, kind, group].

        The other arguments are by row. `avoidance` is what an invasion multiplies a lake's weight by.
        """
        kinds, nesting = self.lakes.kind_of_day, self.fleet.nesting
        invaded = invaded if len(kinds) == 1 else np.take(invaded, kinds, axis=2)
        change = avoidance[:, None, None] - 1
        # The invaded lakes change S, the sum of the lakes' weights, so the denominator 1 + S^ν grows by a share.
        growth = change * self.scale * invaded[LAUNCH]
        scale = np.repeat(self.scale[None], len(pickups), axis=0)
        if nesting < 1:
            log_ratio = np.log1p(growth / self.going_out)  # of the new S to the old
            growth = self.going_out * np.expm1(nesting * log_ratio)
            scale *= np.exp((nesting - 1) * log_ratio)
        scale /= 1 + growth
        home, pickup, event, rest = np.empty((4, *scale.shape))
        days = Days(scale, home, pickup, event, rest, np.zeros(scale.shape))
        usual = np.array([self.home, self.scale * self.all_sums[LAUNCH], self.all_sums[EVENT]], order="C")
        shedding, barred = np.ascontiguousarray(invaded[SHEDDING]), np.ascontiguousarray(invaded[EVENT])
        _fill_days(usual, shedding, barred, np.ascontiguousarray(growth), pickups * avoidance, boosts, days)
        add_laden_days(self.layout.legs, pickup, home, days.laden)

        def total(by_day: Floats) -> Floats:
            summed: Floats = np.einsum("rkg,kg->r", by_day, self.layout.boater_days)  # the same in a batch of any size
            return summed

        accounts = np.zeros((len(pickups), ACCOUNTS))
        accounts[:, TRIPS] = total(rest) + total(pickup)
        logsum = total(self.logsum[None]) + total(np.log1p(growth)) / nesting
        accounts[:, SURPLUS] = self.fleet.surplus(accounts[:, TRIPS], logsum)
        accounts[:, INVADED_TRIPS] = total(scale * invaded[LAUNCH]) * avoidance
        for term, account in enumerate(self.accounts, EVENT + 1):
            accounts[:, account] = total(scale * (self.all_sums[term] + change * invaded[term]))
        return days, accounts

    def events(
        self, keys: Keys, days: Days, states: Seasons, clean: Ints, season: int, boosts: Floats, with_trips: bool
    ) -> Events:
        """Draw some rows' events. A boost may ask for more of them than there are launches; then it is capped."""
        capped = np.any(days.event > days.rest * (1 + 1e-12), axis=1)
        if capped.any():
            rows, groups = np.nonzero(capped)
            totals = capped_totals(self.pairs, self.lakes, states, season, boosts, capped)
            days.event[rows, :, groups] = days.scale[rows, :, groups] * totals[:, self.lakes.kind_of_day]
        lines = draw_itineraries(keys, self.fleet.sizes, self.layout.legs, days, with_trips)
        entry = land(self.pairs, self.lakes, states, season, boosts, capped, clean, lines)
        if entry.min(initial=0) < 0:
            lines, entry = Itineraries._make(column[entry >= 0] for column in lines), entry[entry >= 0]
        if self.pairs.are_all:
            lake = entry - lines.group * states.shape[1]
        else:
            lake = self.pairs.lakes.take(entry).astype(np.int64)
        share = boosts.take(lines.row) * self.lakes.sampled.take(lake)
        if capped.any():
            share = np.where(capped[lines.row, lines.group], np.minimum(share, 1), share)
        extra = self._extra_trips(days, lines, entry, lake, share) if with_trips else np.empty(0)
        return Events(lines.row, lake, share, lines.starts_boater, extra)

    def add_counts(self, keys: Keys, days: Days, states: Seasons, season: int, rows: Ints, counts: Ints) -> None:
        """Draw every arrival of some rows, and add it to `counts`, by [row, lake]."""
        totals = count_by_group(keys, self.fleet.sizes, self.fleet.days, days.pickup[:, 0] * days.event[:, 0])
        share_out(keys, totals, self.pairs, self.lakes, states, season, rows, counts)

    def _extra_trips(self, days: Days, lines: Itineraries, entry: Ints, lake: Ints, share: Floats) -> Floats:
        kinds, cell, counts = self.lakes.kind_of_day, (lines.row, slice(None), lines.group), self.layout.day_counts
        weight = self.pairs.by_group[(kinds % len(self.pairs.by_group)), entry[:, None]]
        chance = weight * self.factor[kinds, lake[:, None]] * days.scale[cell]
        free, other = counts - lines.seen[:, 0], lines.seen[:, 1] * (1 - self.slips[lake] * share)[:, None]
        free /= np.maximum(1 - days.pickup[cell], 1e-300)
        other /= np.maximum(days.rest[cell] - days.event[cell], 1e-300)
        extra: Floats = (chance * (free + other - counts)).sum(axis=1)
        return extra

    def by_lake_kind(self, values: Floats) -> Floats:
        """From [row, kind of day, group] to sums by [row, the lakes' kind, group]."""
        if values.shape[1] == 1:
            return values
        summed = np.zeros((len(values), len(self.factor), values.shape[2]))
        for kind, lake_kind in enumerate(self.lakes.kind_of_day):
            summed[:, lake_kind] += values[:, kind]
        return summed

    def trips(self, boater_days: Floats) -> Floats:
        """By lake, at the reference state's weights."""
        trips: Floats = (sum_groups(self.choices.pair, boater_days) * self.factor).sum(axis=0)
        return trips

    def trips_at(self, lakes: Ints, boater_days: Floats) -> Floats:
        """The same for a few lakes and several rows, by [row, lake]."""
        pair = self.choices.pair
        weights = pair[:, :, lakes] if len(pair) > 1 else dense(pair[0][:, lakes])
        trips: Floats = np.einsum("rkg,kgl->rl", boater_days, weights * self.factor[:, None, lakes])
        return trips

    def watched_arrivals(self, days: Days) -> Floats:
        """The mean arrivals by [row, watched lake], if it is clean."""
        laden = self.by_lake_kind(days.laden * days.scale)
        mean: Floats = (laden.reshape(len(laden), 1, -1) @ self._watched.reshape(laden[0].size, -1))[:, 0]
        return mean


@leaf_kernel
def _fill_days(
    usual: Floats, shedding: Floats, barred: Floats, growth: Floats, pickups: Floats, boosts: Floats, days: Days
) -> None:
    """Fill in the daily chances, given their scale.

    `usual` holds the reference state's chances of staying home and of a launch, and its weight of an event. `shedding`
    and `barred` are each row's invaded lakes' weights as sources, and in that weight of an event.
    """
    for row in range(len(growth)):
        for kind in range(growth.shape[1]):
            for group in range(growth.shape[2]):
                cell = row, kind, group
                shrink = 1 / (1 + growth[cell])
                pickup = pickups[row] * days.scale[cell] * shedding[cell]
                days.home[cell] = usual[0, kind, group] * shrink
                days.pickup[cell] = pickup
                days.rest[cell] = (usual[1, kind, group] + growth[cell]) * shrink - pickup
                days.event[cell] = boosts[row] * days.scale[cell] * max(usual[2, kind, group] - barred[cell], 0.0)
