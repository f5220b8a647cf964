"""One season's expected trips and arrivals (equations 3 to 5), and the adjoint of that step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.choice import Chances, Choices, choices
from abm.hazard import slips_through
from abm.scenario import Scenario
from abm.scenario.fees import Charges


class Leg(NamedTuple):
    """The pairs of launches that lie `gap` days apart, with only days at home between them."""

    gap: int
    earlier: slice
    later: slice
    pairs: Floats  # boaters × such pairs of days × the chance of staying home between, by [pair of days, group]
    same_lake: Chances


class TrafficGradient(NamedTuple):
    utility: Floats  # with respect to each lake's utility
    shedding: Floats  # with respect to x × (1 − εc), which makes a lake a source
    admitting: Floats  # with respect to (1 − εc) on arrival


@dataclass(frozen=True, eq=False)
class Traffic:
    """Expected flows in a season, by lake unless stated."""

    choices: Choices
    boater_days: Floats  # by [day, group]; where days are alike, one day stands for all
    legs: list[Leg]
    pickup: float
    slips: Floats
    shedding: Floats
    from_sources: Floats  # the chance of launching at a lake that sheds, by [day, group]
    any_source: Floats  # launches that follow one at a shedding lake
    repeats: Floats  # launches that follow one at the same lake
    trips: Floats

    @property
    def carriers(self) -> Floats:
        """Launches of boats with propagules from another lake, before inspection."""
        return self.pickup * np.maximum(self.any_source - self.shedding * self.repeats, 0)

    @property
    def arrivals(self) -> Floats:
        return self.slips * self.carriers

    def arrivals_between(self, sources: Ints, targets: Ints) -> Floats:
        """Expected arrivals by [source, target], for two sets of lakes with none in common."""
        leaving, arriving = self.choices.of_lakes(sources), self.choices.of_lakes(targets)
        boats = np.zeros((len(sources), len(targets)))
        for leg in self.legs:
            boats += np.tensordot(leaving[leg.earlier], leg.pairs[:, :, None] * arriving[leg.later], ([0, 1], [0, 1]))
        return self.pickup * self.shedding[sources, None] * boats * self.slips[targets]

    def pull_back(self, by_trips: Floats, by_arrivals: Floats, by_logsum: float) -> TrafficGradient:
        """Turn a gradient with respect to trips, arrivals and the logsum into one with respect to their causes.

        Every flow is a sum of products of chances. Raising lake i's utility scales P_i by (1 − P_i) and every other
        chance by −P_i. So the gradient is the value of the terms in which P_i stands (`own`), less P_i times the
        value of all terms in which any of that day's chances stands (`at_stake`).
        """
        chosen, by_carriers = self.choices, self.pickup * self.slips * by_arrivals
        at_stake = self.boater_days * (chosen.over_lakes(by_trips) - by_logsum)
        destinations = chosen.over_lakes(by_carriers)
        by_sources = np.zeros_like(at_stake)
        for leg in self.legs:
            by_sources[leg.earlier] += leg.pairs * destinations[leg.later]
            all_pairs = self.from_sources[leg.earlier] * destinations[leg.later]
            value = leg.pairs * (all_pairs - leg.same_lake.over_lakes(by_carriers * self.shedding))
            for day in range(leg.gap + 1):
                at_stake[slice(day, day + len(value)) if len(at_stake) > 1 else slice(None)] += value
        by_shedding = chosen.over_boaters(by_sources) - by_carriers * self.repeats
        own = by_trips * self.trips + by_arrivals * self.arrivals + by_shedding * self.shedding
        return TrafficGradient(own - chosen.over_boaters(at_stake), by_shedding, by_arrivals * self.carriers)


def traffic(scenario: Scenario, season: int, charges: Charges, invaded: Floats) -> Traffic:
    """The flows in a season (counted from 0), given the lakes' state at its start."""
    chosen = choices(scenario, season, charges.fees, invaded)
    slips = slips_through(scenario, charges.inspect)
    shedding = invaded * slips
    from_sources = chosen.over_lakes(shedding)
    legs = _legs(scenario, chosen)
    loaded, repeats = np.zeros_like(from_sources), np.zeros(scenario.lake_count)
    for leg in legs:
        loaded[leg.later] += leg.pairs * from_sources[leg.earlier]
        repeats += leg.same_lake.over_boaters(leg.pairs)
    boater_days = np.broadcast_to(scenario.group_sizes * (scenario.days / len(loaded)), loaded.shape)
    return Traffic(
        choices=chosen,
        boater_days=boater_days,
        legs=legs,
        pickup=scenario.settings.spread.pickup,
        slips=slips,
        shedding=shedding,
        from_sources=from_sources,
        any_source=chosen.over_boaters(loaded),
        repeats=repeats,
        trips=chosen.over_boaters(boater_days),
    )


def _legs(scenario: Scenario, chosen: Choices) -> list[Leg]:
    days, home, legs = scenario.days, chosen.home, []
    between = np.broadcast_to(scenario.group_sizes.astype(float), home.shape)
    for gap in range(1, min(scenario.settings.spread.survival_days, days - 1) + 1):
        if len(home) == 1:
            legs.append(Leg(gap, slice(None), slice(None), between * (days - gap), chosen.twice(gap)))
            between = between * home
        else:
            legs.append(Leg(gap, slice(None, -gap), slice(gap, None), between[: days - gap], chosen.twice(gap)))
            between = between[: days - gap] * home[gap:]
    return legs
