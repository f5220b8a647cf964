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
from abm.choice import Choices, Fleet
from abm.fast.draws import Keys
from abm.fast.itineraries import Days, Itineraries, Legs, draw_itineraries, laden_days
from abm.fast.landings import Lakes, capped_totals, land
from abm.fast.pairs import Pairs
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
        self._columns: list[tuple[Matrix, Ints, Matrix]] = []

    def serves(self, fleet: Fleet) -> bool:
        return fleet.utility.weights is self.weights and fleet.survival_days == self.legs.survival

    def pairs(self, chosen: Choices) -> Pairs:
        if chosen.weights is not self.weights:
            return Pairs.of(chosen.pair, None)
        if (season := chosen.weights_season % len(chosen.weights.peak)) not in self._pairs:
            self._pairs[season] = Pairs.of(chosen.pair, self.proposal)
        return self._pairs[season]

    def columns(self, chosen: Choices, lakes: Ints) -> Matrix:
        """Some lakes' choice weights by [group, lake]. Slicing a sparse matrix is slow, so the last two are kept."""
        if not sparse.issparse(matrix := chosen.pair[0]):
            return matrix[:, lakes]
        known = next((kept for kept in self._columns if kept[0] is matrix and np.array_equal(kept[1], lakes)), None)
        known = known or (matrix, lakes, matrix[:, lakes])
        self._columns = [known, *(kept for kept in self._columns if kept is not known)][:2]
        return known[2]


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
        self.going_out = chosen.going_out[layout.examples]
        self.accounts = [account for account, by_lake in per_trip.items() if by_lake.any()]

        by_lake = [np.ones(len(fees)), slips, slips * sampling.share * ~invaded, *map(per_trip.get, self.accounts)]
        terms = np.array(by_lake)[:, None] * self.factor
        self.terms = np.ascontiguousarray(terms.T)  # by [lake, kind, term]
        self.all_sums = self._sums(terms, slice(None))[:, kind_of_day]  # by [term, kind of day, group]
        self.invaded_sums = self._sums(terms, np.flatnonzero(invaded))  # by [term, the lakes' kind, group]

        accept = np.divide(terms[EVENT], layout.proposal, out=np.zeros_like(self.factor), where=layout.proposal > 0)
        self.lakes = Lakes(self.factor * slips, sampling.share, accept / (accept.max() or 1), kind_of_day)
        watched = sampling.watched
        weights = chosen.pair[:, :, watched] if len(chosen.pair) > 1 else dense(layout.columns(chosen, watched))
        self._watched = weights * self.lakes.admitted[:, None, watched] * self.fleet.sizes[:, None]
        self.usual_days = self.by_lake_kind((layout.boater_days * self.scale)[None])[0]
        self.usual_trips = self.trips(self.usual_days)

    def _sums(self, terms: Floats, lakes: Ints | slice) -> Floats:
        pair, terms = self.choices.pair, terms[..., lakes]
        if len(pair) > 1:
            return np.array([sum_lakes(pair[:, :, lakes], term) for term in terms])
        matrix = pair[0] if isinstance(lakes, slice) else self.layout.columns(self.choices, lakes)
        return sum_lakes((matrix,), np.concatenate(terms)).reshape(*terms.shape[:2], -1)

    def days(self, invaded: Floats, avoidance: Floats, pickups: Floats, boosts: Floats) -> tuple[Days, Floats]:
        """Some rows' daily chances and their accounts, from their invaded lakes' sums by [term, row, kind, group].

        The other arguments are by row. `avoidance` is what an invasion multiplies a lake's weight by.
        """
        every, kinds, avoidance = self.all_sums, self.lakes.kind_of_day, avoidance[:, None, None]
        invaded, change = invaded if len(kinds) == 1 else np.take(invaded, kinds, axis=2), avoidance - 1
        nesting = self.fleet.nesting
        # The invaded lakes change S, the sum of the lakes' weights, so the denominator 1 + S^ν grows by a share.
        growth = change * self.scale * invaded[LAUNCH]
        scale = self.scale
        if nesting < 1:
            log_ratio = np.log1p(growth / self.going_out)  # of the new S to the old
            growth = self.going_out * np.expm1(nesting * log_ratio)
            scale = scale * np.exp((nesting - 1) * log_ratio)
        shrink = 1 / (1 + growth)
        scale = scale * shrink
        home = np.exp(-nesting * self.logsum) * shrink
        launch = (self.scale * every[LAUNCH] + growth) * shrink
        pickup = pickups[:, None, None] * avoidance * scale * invaded[SHEDDING]
        event = boosts[:, None, None] * scale * np.maximum(every[EVENT] - invaded[EVENT], 0)

        def total(by_day: Floats) -> Floats:
            summed: Floats = np.einsum("rkg,kg->r", by_day, self.layout.boater_days)  # the same in a batch of any size
            return summed

        accounts = np.zeros((len(pickups), ACCOUNTS))
        accounts[:, TRIPS] = total(launch)
        accounts[:, SURPLUS] = self.fleet.surplus(accounts[:, TRIPS], total(self.logsum + np.log1p(growth) / nesting))
        accounts[:, INVADED_TRIPS] = total(scale * invaded[LAUNCH]) * avoidance.ravel()
        for term, account in enumerate(self.accounts, EVENT + 1):
            accounts[:, account] = total(scale * (every[term] + change * invaded[term]))
        return Days(scale, home, pickup, event, launch - pickup, laden_days(self.layout.legs, pickup, home)), accounts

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
        lake = entry % states.shape[1] if self.pairs.are_all else self.pairs.lakes[entry].astype(np.int64)
        share = boosts[lines.row] * self.lakes.sampled[lake]
        share = np.where(capped[lines.row, lines.group], np.minimum(share, 1), share)
        extra = self._extra_trips(days, lines, entry, lake, share) if with_trips else np.empty(0)
        return Events(lines.row, lake, share, np.diff(lines.boater, prepend=-1) != 0, extra)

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
