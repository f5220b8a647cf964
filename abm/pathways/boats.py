"""Boats: a season's expected trips and arrivals (equations 3 to 5), and the adjoint of that step."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.chances import Chances
from abm.choice import Choices, Fleet


class Leg(NamedTuple):
    """The pairs of launches that lie `gap` days apart, with only days at home between them."""

    gap: int
    earlier: slice
    later: slice
    pairs: Floats  # boaters × such pairs of days × the chance of staying home between, by [pair of days, group]
    same_lake: Chances


class TrafficGradient(NamedTuple):
    """Derivatives by lake."""

    fees: Floats
    aversion: Floats  # with respect to x, through boaters' dislike of an invaded lake
    shedding: Floats  # with respect to x × (1 − εc), which makes a lake a source
    admitting: Floats  # with respect to (1 − εc) on arrival


@dataclass(frozen=True, eq=False)
class FleetTraffic:
    """One fleet's expected flows in a season, by lake unless stated."""

    fleet: Fleet
    choices: Choices
    boater_days: Floats  # by [day, group]; where days are alike, one day stands for all
    legs: list[Leg]
    slips: Floats
    shedding: Floats
    from_sources: Floats  # the chance of launching at a lake that sheds, by [day, group]
    repeats: Floats  # launches that follow one at the same lake
    carriers: Floats  # launches with propagules from another lake, before inspection, if `pickup` were 1
    trips: Floats

    @classmethod
    def of(cls, fleet: Fleet, season: int, fees: Floats, slips: Floats, invaded: Floats) -> "FleetTraffic":
        chosen, shedding = fleet.choices(season, fees, invaded), invaded * slips
        from_sources, legs = chosen.over_lakes(shedding), _legs(fleet, chosen)
        loaded, repeats = np.zeros_like(from_sources), np.zeros(len(fees))
        for leg in legs:
            loaded[leg.later] += leg.pairs * from_sources[leg.earlier]
            repeats += leg.same_lake.over_boaters(leg.pairs)
        boater_days = np.broadcast_to(fleet.sizes * (fleet.days / len(loaded)), loaded.shape)
        carriers = np.maximum(chosen.over_boaters(loaded) - shedding * repeats, 0)
        trips = chosen.over_boaters(boater_days)
        return cls(fleet, chosen, boater_days, legs, slips, shedding, from_sources, repeats, carriers, trips)

    @property
    def arrivals(self) -> Floats:
        return self.fleet.pickup * self.slips * self.carriers

    @property
    def surplus(self) -> float:
        return float(self.fleet.surplus(self.trips.sum(), (self.boater_days * self.choices.logsum).sum()))

    def between(self, sources: Ints, targets: Ints) -> Floats:
        """Expected arrivals by [source, target], for two sets of lakes with none in common."""
        leaving, arriving = self.choices.of_lakes(sources), self.choices.of_lakes(targets)
        boats = np.zeros((len(sources), len(targets)))
        for leg in self.legs:
            boats += np.tensordot(leaving[leg.earlier], leg.pairs[:, :, None] * arriving[leg.later], ([0, 1], [0, 1]))
        return self.fleet.pickup * self.shedding[sources, None] * boats * self.slips[targets]

    def pull_back(self, by_trips: Floats, by_arrivals: Floats, by_surplus: float) -> TrafficGradient:
        """Turn a gradient with respect to trips, arrivals and the surplus into one with respect to their causes.

        Every flow is a sum of products of chances. Raising lake i's utility adds 1 to ln P_i, and takes a multiple of
        P_i from the log of each of that day's chances, P_i included. So the gradient is the value of the terms in
        which P_i stands (`direct`), less P_i times the value of all terms in which any of the day's chances stands,
        each by its multiple (`at_stake`). A name `by_y` holds the derivative with respect to y.
        """
        fleet = self.fleet
        chosen = self.choices
        by_trips = by_trips + fleet.surplus(by_surplus, 0.0)
        by_logsum = fleet.surplus(0.0, by_surplus)
        by_carriers = fleet.pickup * self.slips * by_arrivals
        substitution = chosen.substitution
        at_stake = self.boater_days * (chosen.over_lakes(by_trips) * substitution - by_logsum)
        substitution = np.broadcast_to(substitution, at_stake.shape)
        destinations = chosen.over_lakes(by_carriers)
        by_sources = np.zeros_like(at_stake)
        for leg in self.legs:
            by_sources[leg.earlier] += leg.pairs * destinations[leg.later]
            all_pairs = self.from_sources[leg.earlier] * destinations[leg.later]
            value = leg.pairs * (all_pairs - leg.same_lake.over_lakes(by_carriers * self.shedding))
            for day in range(leg.gap + 1):
                days = slice(day, day + len(value)) if len(at_stake) > 1 else slice(None)
                at_home = 0 < day < leg.gap
                at_stake[days] += value * (fleet.nesting if at_home else substitution[days])
        by_shedding = chosen.over_boaters(by_sources) - by_carriers * self.repeats
        direct = by_trips * self.trips + by_arrivals * self.arrivals + by_shedding * self.shedding
        by_utility = direct - chosen.over_boaters(at_stake)
        admitting = by_arrivals * fleet.pickup * self.carriers
        return TrafficGradient(
            -fleet.income_utility * by_utility, -fleet.invasion_aversion * by_utility, by_shedding, admitting
        )


@dataclass(frozen=True, eq=False)
class Traffic:
    """The flows of all fleets together."""

    fleets: Sequence[FleetTraffic]

    @property
    def slips(self) -> Floats:
        return self.fleets[0].slips

    @property
    def shedding(self) -> Floats:
        return self.fleets[0].shedding

    @cached_property
    def trips(self) -> Floats:
        return reduce(add, (flows.trips for flows in self.fleets))

    @cached_property
    def arrivals(self) -> Floats:
        return reduce(add, (flows.arrivals for flows in self.fleets))

    @property
    def surplus(self) -> float:
        return sum(flows.surplus for flows in self.fleets)

    def between(self, sources: Ints, targets: Ints) -> Floats:
        return reduce(add, (flows.between(sources, targets) for flows in self.fleets))

    def pull_back(self, by_trips: Floats, by_arrivals: Floats, by_surplus: float) -> TrafficGradient:
        first, *others = (flows.pull_back(by_trips, by_arrivals, by_surplus) for flows in self.fleets)
        return TrafficGradient(*np.sum([first, *others], axis=0)) if others else first


def _legs(fleet: Fleet, chosen: Choices) -> list[Leg]:
    days, home, legs = fleet.days, chosen.home, []
    between = np.broadcast_to(fleet.sizes.astype(float), home.shape)
    for gap in range(1, min(fleet.survival_days, days - 1) + 1):
        if len(home) == 1:
            legs.append(Leg(gap, slice(None), slice(None), between * (days - gap), chosen.twice(gap)))
            between = between * home
        else:
            legs.append(Leg(gap, slice(None, -gap), slice(gap, None), between[: days - gap], chosen.twice(gap)))
            between = between[: days - gap] * home[gap:]
    return legs
