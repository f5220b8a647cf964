"""One fleet's season in the fast engine. Trips enter at their mean, given which lakes are invaded.

Sums over lakes are taken once for a reference state, and each replicate corrects them for its other invaded lakes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints, dense
from abm.basics.batch import Seasons
from abm.basics.chances import sum_groups, sum_lakes
from abm.choice import Choices, Fleet
from abm.fast.draws import Keys
from abm.fast.landings import Lakes, capped_totals, land
from abm.fast.pairs import Pairs
from abm.fast.voyages import Days, Legs, Voyages, draw_voyages, laden_days
from abm.welfare import ACCOUNTS, INVADED_TRIPS, SURPLUS, TRIPS

# Correcting a sum by a factor of exp(−ξ) loses up to ξ / ln 10 digits.
LARGEST_AVERSION = 10.0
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
    """What all of a fleet's seasons and policies share."""

    def __init__(self, fleet: Fleet, proposal: Floats) -> None:
        """`proposal` is at least each lake's sampled share. It ignores fees, so policies draw much the same lakes."""
        self.fleet, self.proposal = fleet, proposal
        day_kinds, self.examples = fleet.day_kinds
        self.legs, self.day_counts = Legs.of(day_kinds, fleet.survival_days), np.bincount(day_kinds).astype(float)
        self.boater_days = np.outer(self.day_counts, fleet.sizes)
        self._pairs: dict[int, Pairs] = {}

    def pairs(self, chosen: Choices) -> Pairs:
        if chosen.weights is not self.fleet.utility.weights:
            return Pairs.of(chosen.pair, None)
        if (season := chosen.weights_season % len(chosen.weights.peak)) not in self._pairs:
            self._pairs[season] = Pairs.of(chosen.pair, self.proposal)
        return self._pairs[season]


class Reference:
    """A fleet's season if just the lakes in `invaded` are. Arrays are by [kind of day, group] unless stated."""

    def __init__(
        self,
        layout: FleetLayout,
        season: int,
        fees: Floats,
        slips: Floats,
        per_trip: dict[int, Floats],
        invaded: Flags,
        sampling: Sampling,
    ) -> None:
        self.layout, self.fleet, self.slips = layout, layout.fleet, slips
        self.choices = chosen = self.fleet.choices(season, fees, invaded.astype(float))
        self.pairs, self.factor, kind_of_day = layout.pairs(chosen), np.array(chosen.lake), chosen.kind[layout.examples]
        # Whether other states can be had by correcting this one.
        aversion = self.fleet.invasion_aversion
        self.adapts = chosen.weights is self.fleet.utility.weights and abs(aversion) <= LARGEST_AVERSION
        self.avoidance = math.exp(-aversion) if self.adapts else 1.0
        self.scale, self.logsum = chosen.scale[layout.examples], chosen.logsum[layout.examples]
        self.accounts = [account for account, by_lake in per_trip.items() if by_lake.any()]

        launch, events = np.ones(len(fees)), slips * sampling.share
        charged = [per_trip[account] for account in self.accounts]
        terms = np.array([launch, slips, events, *charged])[:, None] * self.factor
        self.terms = np.ascontiguousarray(terms.T)  # by [lake, kind, term]
        terms = np.concatenate([terms, terms[:1] * invaded])
        terms[SHEDDING] *= invaded
        terms[EVENT] *= ~invaded
        if len(chosen.pair) == 1:
            sums = sum_lakes(chosen.pair, terms.reshape(-1, len(fees))).reshape(*terms.shape[:2], -1)
        else:
            sums = np.array([sum_lakes(chosen.pair, term) for term in terms])
        self.sums = sums[:, kind_of_day]

        accept = np.divide(terms[EVENT], layout.proposal, out=np.zeros_like(self.factor), where=layout.proposal > 0)
        self.lakes = Lakes(self.factor * slips, sampling.share, accept / (accept.max() or 1), kind_of_day)
        watched = sampling.watched
        weights = chosen.pair[:, :, watched] if len(chosen.pair) > 1 else dense(chosen.pair[0][:, watched])
        self._watched = weights * self.lakes.admitted[:, None, watched] * self.fleet.sizes[:, None]
        self.usual_days = self.by_lake_kind((layout.boater_days * self.scale)[None])[0]
        self.usual_trips = self.trips(self.usual_days)

    def days(self, others: Floats, pickups: Floats, boosts: Floats) -> tuple[Days, Floats]:
        """Some rows' daily chances and their accounts, from their other lakes' sums by [term, row, kind, group]."""
        change, own, kinds = self.avoidance - 1, self.sums, self.lakes.kind_of_day
        others = others if len(kinds) == 1 else np.take(others, kinds, axis=2)
        growth = change * self.scale * others[LAUNCH]  # of the logit's denominator
        shrink = 1 / (1 + growth)
        scale, home = self.scale * shrink, np.exp(-self.logsum) * shrink
        launch = (self.scale * own[LAUNCH] + growth) * shrink
        pickup = pickups[:, None, None] * scale * (own[SHEDDING] + self.avoidance * others[SHEDDING])
        event = boosts[:, None, None] * scale * np.maximum(own[EVENT] - others[EVENT], 0)

        def total(by_day: Floats) -> Floats:
            summed: Floats = np.einsum("rkg,kg->r", by_day, self.layout.boater_days)  # the same in a batch of any size
            return summed

        accounts = np.zeros((len(pickups), ACCOUNTS))
        accounts[:, TRIPS] = total(launch)
        accounts[:, SURPLUS] = self.fleet.surplus(accounts[:, TRIPS], total(self.logsum + np.log1p(growth)))
        accounts[:, INVADED_TRIPS] = total(scale * (own[-1] + self.avoidance * others[LAUNCH]))
        for term, account in enumerate(self.accounts, EVENT + 1):
            accounts[:, account] = total(scale * (own[term] + change * others[term]))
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
        lines = draw_voyages(keys, self.fleet.sizes, self.layout.legs, days, with_trips)
        entry = land(self.pairs, self.lakes, states, season, boosts, capped, clean, lines)
        if entry.min(initial=0) < 0:
            lines, entry = Voyages._make(column[entry >= 0] for column in lines), entry[entry >= 0]
        lake = entry % states.shape[1] if self.pairs.are_all else self.pairs.lakes[entry].astype(np.int64)
        share = boosts[lines.row] * self.lakes.sampled[lake]
        share = np.where(capped[lines.row, lines.group], np.minimum(share, 1), share)
        extra = self._extra_trips(days, lines, entry, lake, share) if with_trips else np.empty(0)
        return Events(lines.row, lake, share, np.diff(lines.boater, prepend=-1) != 0, extra)

    def _extra_trips(self, days: Days, lines: Voyages, entry: Ints, lake: Ints, share: Floats) -> Floats:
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

    def watched_arrivals(self, days: Days) -> Floats:
        """The mean arrivals by [row, watched lake], if it is clean."""
        laden = self.by_lake_kind(days.laden * days.scale)
        mean: Floats = (laden.reshape(len(laden), 1, -1) @ self._watched.reshape(laden[0].size, -1))[:, 0]
        return mean
