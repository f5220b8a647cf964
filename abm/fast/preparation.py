"""What the fast engine works out once for a scenario and a policy, and all of their replicates share."""

from copy import copy
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.choice import Fleet
from abm.fast.boats import FleetLayout, Reference, Sampling
from abm.hazard import EXPONENTIAL, Hazard, slips_through, traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule, no_charges
from abm.scenario.memory import RuleMemory
from abm.scenario.scenario import group_count
from abm.welfare import lasting_damage, per_trip_accounts, season_accounts

# About this many arrivals are drawn in the first season, or all that establish if those are more. More would lower
# the noise in a lake's chance of invasion, but cost time.
EVENTS = 40
MOST_EVENTS = 300_000  # held at once
# Where every arrival is needed and the first season has this many, they are counted rather than followed.
MANY_ARRIVALS = 1000
COUNTED_ROWS = 128  # held at once
# Correcting a sum by a factor of exp(−ξ) loses up to ξ / ln 10 digits.
LARGEST_AVERSION = 10.0
# A drawn suitability this near the prepared one is a factor on the rate. A larger factor could overflow.
LARGEST_SHIFT = 50.0
PRICES = {
    "inspection_cost",
    "inspector_wage",
    "detection",
    "survey_detection",
}  # keys of [policy] that no account depends on


@dataclass(frozen=True, eq=False)
class Situation:
    """A season under one set of charges, worked out for one state of the lakes."""

    fleets: list[Reference]
    overheads: Floats  # the accounts that need no trips
    inspect: Floats


class Preparation:
    def __init__(self, scenario: Scenario, memory: RuleMemory) -> None:
        self.scenario, self.memory, self.sure = scenario, memory, scenario.invaded_at_start == 1
        self.hazards = [Hazard.of(scenario, season) for season in range(scenario.seasons)]
        self.thinned = self.hazards[0].kind == EXPONENTIAL
        self.lasting = lasting_damage(scenario, memory.rule)
        # By pathway, before its weight: the pressure from outside and from the lakes that are sure to be invaded.
        self.sure_pressures = [pathway.outside + self.sure @ pathway.links for pathway in scenario.pathways]

        # The lakes with most to lose are watched: their mean arrivals take the luck out of their drawn ones.
        count = int(np.clip(2000 // group_count(scenario), 16, 128))
        self.watched = np.argsort(np.where(self.sure, np.inf, -scenario.homes), kind="stable")[:count]
        at_first, at_most = (
            traffic(scenario, 0, no_charges(scenario), invaded).arrivals
            for invaded in (scenario.invaded_at_start, np.ones(scenario.lake_count))
        )
        self.headroom = self._headroom(at_first)
        self._samplings = [self._sampling(hazard) for hazard in self.hazards[: len(scenario.suitability)]]
        shares = ~self.sure * np.max([sampling.share for sampling in self._samplings], axis=0)
        self.boost = max(1.0, 1 / max(at_first @ shares / EVENTS, shares.max(), 1e-200))
        self._rows_of_events = int(MOST_EVENTS / (1 + self.boost * at_most @ shares / 2)) + 1
        self._layouts = [FleetLayout(fleet, shares) for fleet in scenario.fleets]
        simple_days = all(len(layout.day_counts) == 1 and layout.legs.survival == 1 for layout in self._layouts)
        self._countable = simple_days and not self.thinned and at_first @ shares >= MANY_ARRIVALS
        self._prepare_seasons()

    @property
    def most_rows(self) -> int:
        return COUNTED_ROWS if self.is_counted(self.scenario) else self._rows_of_events

    def is_counted(self, scenario: Scenario) -> bool:
        """Whether arrivals are only counted. A loss per trip must know which boater made each."""
        return bool(self._countable and not scenario.settings.damages.per_trip)

    def serves(self, other: Scenario) -> bool:
        """Whether replicates of another scenario need only their own prices, pickups, aversions, weights and rates."""
        responses = attrgetter("income_utility", "nesting", "values_trips")
        alike = [responses(ours) == responses(theirs) for ours, theirs in self._fleets(other)]
        aversions = [(ours.invasion_aversion, theirs.invasion_aversion) for ours, theirs in self._fleets(other)]
        mild = np.abs(aversions).max() <= LARGEST_AVERSION and all(self.seasons)
        policy = [own.settings.policy.model_dump(exclude=PRICES) for own in (self.scenario, other)]
        same = all(alike) and (mild or all(a == b for a, b in aversions)) and policy[0] == policy[1]
        return same and self.is_counted(other) == self.is_counted(self.scenario) and self.shares_layouts(other)

    def adapted_to(self, other: Scenario) -> "Preparation":
        """One that serves another scenario, which shares this one's layouts."""
        adapted = copy(self)
        adapted.scenario = other
        adapted._prepare_seasons()
        return adapted

    def rate_factor(self, other: Scenario) -> Floats:
        """Another scenario's exponential rate over this one's, by lake. It holds in every season."""
        hazard, ours = Hazard.of(other, 0), self.hazards[0]
        factor: Floats = np.exp(hazard.suitability - ours.suitability) * hazard.weight / (ours.weight or 1)
        return factor

    def sampling(self, season: int) -> Sampling:
        return self._samplings[season % len(self._samplings)]

    def situation(self, season: int, charges: Charges, invaded: Flags, *, exact: bool) -> Situation:
        scenario, nothing = self.scenario, np.zeros(len(invaded))
        terms = (charges.fees, slips_through(scenario, charges.inspect), per_trip_accounts(scenario, charges))
        fleets = [
            Reference(fleet, layout, season, terms, invaded, self.sampling(season), exact)
            for fleet, layout in zip(scenario.fleets, self._layouts, strict=True)
        ]
        return Situation(fleets, season_accounts(scenario, charges, nothing, 0.0, nothing), charges.inspect)

    def _prepare_seasons(self) -> None:
        """A fixed schedule's seasons serve every state, unless the utilities are too extreme to be corrected."""
        scenario, rule = self.scenario, self.memory.rule
        self.seasons: list[Situation | None] = [None] * scenario.seasons
        if not isinstance(rule, Schedule) or any(abs(f.invasion_aversion) > LARGEST_AVERSION for f in scenario.fleets):
            return
        varies = len(scenario.suitability) > 1 or any(fleet.utility.seasons > 1 for fleet in scenario.fleets)
        for season in range(scenario.seasons):
            if season and not varies and np.array_equal(rule.charges(season), rule.charges(season - 1)):
                self.seasons[season] = self.seasons[season - 1]
            else:
                situation = self.situation(season, rule.charges(season), self.sure, exact=False)
                if all(fleet.choices.weights is fleet.layout.weights for fleet in situation.fleets):
                    self.seasons[season] = situation

    def _fleets(self, other: Scenario) -> list[tuple[Fleet, Fleet]]:
        return list(zip(self.scenario.fleets, other.fleets, strict=False))

    def shares_layouts(self, other: Scenario) -> bool:
        hazard, ours = Hazard.of(other, 0), self.hazards[0]
        same_hazard = hazard.weight == ours.weight and np.array_equal(hazard.suitability, ours.suitability)
        near = np.abs(hazard.suitability - ours.suitability).max() <= LARGEST_SHIFT
        ways = [[id(pathway.links) for pathway in own.pathways] for own in (self.scenario, other)]
        return (
            len(other.fleets) == len(self._layouts)
            and all(map(FleetLayout.serves, self._layouts, other.fleets))
            and (same_hazard or (self.thinned and ours.weight > 0 and near))
            and ways[0] == ways[1]
        )

    def _headroom(self, arrivals: Floats) -> Floats:
        """The hidden suitability that each lake's sampled share allows for, before a replicate's boost.

        The boost must cover a replicate's most suitable lake. Quiet lakes get more room, as that costs few events.
        """
        if not (variance := self.scenario.settings.spread.lake_variance):
            return np.ones(len(arrivals))
        mean = 1 / (1 + variance * self.scenario.withstood)
        busy = ~self.sure * arrivals * self.hazards[0].slope(0.0) * mean
        headroom: Floats = mean * (1 - 0.2 * np.log(np.maximum(busy / (busy.max() or 1), 1e-9)))
        return headroom

    def _sampling(self, hazard: Hazard) -> Sampling:
        if self.thinned:
            return Sampling(rate := hazard.slope(0.0), np.minimum(rate * self.headroom, 1), self.watched)
        return Sampling(np.empty(0), np.ones(len(self.sure)), self.watched)
