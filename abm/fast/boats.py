"""One fleet's season in the fast engine. Trips enter at their mean, given which lakes are invaded.

Sums over lakes are taken once for a reference state, and each replicate corrects them for its other invaded lakes.
"""

import math
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints, dense
from abm.basics.chances import sum_groups, sum_lakes
from abm.choice import Choices, Fleet
from abm.fast.arrivals import Days, Lakes, Legs, laden_days
from abm.fast.pairs import Pairs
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


class FleetLayout:
    """What all of a fleet's seasons and policies share."""

    def __init__(self, fleet: Fleet, proposal: Floats) -> None:
        """`proposal` is at least each lake's sampled share. It ignores fees, so two policies draw much the same lakes."""
        self.fleet, self.proposal = fleet, proposal
        self.day_kinds, self.examples = fleet.utility.day_kinds(fleet.days)
        self._pairs: dict[int, Pairs] = {}
        self._legs: dict[bytes, Legs] = {}

    def pairs(self, chosen: Choices) -> Pairs:
        if chosen.weights is not self.fleet.utility.weights:
            return Pairs.of(chosen.pair, None)
        if (season := chosen.weights_season % len(chosen.weights.peak)) not in self._pairs:
            self._pairs[season] = Pairs.of(chosen.pair, self.proposal)
        return self._pairs[season]

    def legs(self, chosen: Choices) -> Legs:
        lake_kinds = chosen.kind[self.examples]
        if (key := lake_kinds.tobytes()) not in self._legs:
            self._legs[key] = Legs.of(self.day_kinds, lake_kinds, self.fleet.survival_days)
        return self._legs[key]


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
        self.fleet = fleet = layout.fleet
        self.choices = chosen = fleet.choices(season, fees, invaded.astype(float))
        self.pairs, self.legs = layout.pairs(chosen), layout.legs(chosen)
        # Whether other states can be had by correcting this one.
        self.adapts = chosen.weights is fleet.utility.weights and abs(fleet.invasion_aversion) <= LARGEST_AVERSION
        self.avoidance = math.exp(-fleet.invasion_aversion) if self.adapts else 1.0
        self.scale, self.logsum = chosen.scale[layout.examples], chosen.logsum[layout.examples]
        self.boater_days = np.outer(self.legs.day_counts, fleet.sizes)
        self.accounts = [account for account, by_lake in per_trip.items() if by_lake.any()]

        factor, events, charged = chosen.lake, slips * sampling.share, [per_trip[account] for account in self.accounts]
        everyone = np.ones(len(fees))
        self.terms = factor.T[:, :, None] * np.column_stack([everyone, slips, events, *charged])[:, None]
        self.terms = np.ascontiguousarray(self.terms)  # by [lake, kind, term]
        parts = np.array([everyone, slips * invaded, events * ~invaded, *charged, invaded])[:, None] * factor
        if len(chosen.pair) == 1:
            sums = sum_lakes(chosen.pair, parts.reshape(-1, len(fees))).reshape(len(parts), len(factor), -1)
        else:
            sums = np.array([sum_lakes(chosen.pair, part) for part in parts])
        self.sums = sums[:, self.legs.lake_kinds]

        accept = np.divide(parts[EVENT], layout.proposal, out=np.zeros_like(factor), where=layout.proposal > 0)
        columns = np.full(len(fees), -1)
        columns[sampling.watched] = range(len(sampling.watched))
        top = accept.max() or 1.0
        self.lakes = Lakes(np.array(factor), slips, sampling.share, accept / top, top, sampling.rate, columns)
        watched = sampling.watched
        weights = chosen.pair[:, :, watched] if len(chosen.pair) > 1 else dense(chosen.pair[0][:, watched])
        self._watched = weights * (factor * slips)[:, None, watched]
        self.usual_days = self.by_lake_kind((self.boater_days * self.scale)[None])[0]
        self.usual_trips = self.trips(self.usual_days)

    def days(self, others: Floats, pickups: Floats) -> tuple[Days, Floats]:
        """Some rows' daily chances and their accounts, from their other lakes' sums by [term, row, kind, group]."""
        change, own = self.avoidance - 1, self.sums
        others = others if len(self.legs.lake_kinds) == 1 else others[:, :, self.legs.lake_kinds]
        growth = change * self.scale * others[LAUNCH]  # of the logit's denominator
        shrink = 1 / (1 + growth)
        scale, home = self.scale * shrink, np.exp(-self.logsum) * shrink
        launch = scale * (own[LAUNCH] + change * others[LAUNCH])
        pickup = pickups[:, None, None] * scale * (own[SHEDDING] + self.avoidance * others[SHEDDING])
        event = scale * np.maximum(own[EVENT] - others[EVENT], 0)

        def total(by_day: Floats) -> Floats:
            summed: Floats = np.einsum("rkg,kg->r", by_day, self.boater_days)  # the same sum in a batch of any size
            return summed

        accounts = np.zeros((len(pickups), ACCOUNTS))
        accounts[:, TRIPS] = total(launch)
        accounts[:, SURPLUS] = self.fleet.surplus(accounts[:, TRIPS], total(self.logsum + np.log1p(growth)))
        accounts[:, INVADED_TRIPS] = total(scale * (own[-1] + self.avoidance * others[LAUNCH]))
        for term, account in enumerate(self.accounts, EVENT + 1):
            accounts[:, account] = total(scale * (own[term] + change * others[term]))
        parts = (np.ascontiguousarray(part) for part in (scale, home, pickup, event, launch - pickup))
        scale, home, pickup, event, rest = parts
        return Days(scale, home, pickup, event, rest, laden_days(self.legs, pickup, home)), accounts

    def by_lake_kind(self, values: Floats) -> Floats:
        """From [row, kind of day, group] to sums by [row, the lakes' kind, group]."""
        if values.shape[1] == 1:
            return np.ascontiguousarray(values)
        summed = np.zeros((len(values), len(self.lakes.factor), values.shape[2]))
        for kind, lake_kind in enumerate(self.legs.lake_kinds):
            summed[:, lake_kind] += values[:, kind]
        return summed

    def trips(self, boater_days: Floats) -> Floats:
        """By lake, at the reference state's weights."""
        trips: Floats = (sum_groups(self.choices.pair, boater_days) * self.lakes.factor).sum(axis=0)
        return trips

    def watched_arrivals(self, days: Days) -> Floats:
        """The mean arrivals by [row, watched lake], if it is clean."""
        laden = self.by_lake_kind(days.laden * days.scale * self.fleet.sizes)
        mean: Floats = (laden.reshape(len(laden), 1, -1) @ self._watched.reshape(laden[0].size, -1))[:, 0]
        return mean
