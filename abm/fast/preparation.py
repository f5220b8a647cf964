"""What the fast engine works out once for a scenario and a policy, and all of their replicates share."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats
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


@dataclass(frozen=True, eq=False)
class Situation:
    """A season under one set of charges, worked out for one state of the lakes."""

    fleets: list[Reference]
    overheads: Floats  # the accounts that need no trips


class Preparation:
    def __init__(self, scenario: Scenario, memory: RuleMemory) -> None:
        self.scenario, self.memory, self.sure = scenario, memory, scenario.invaded_at_start == 1
        self.hazards = [Hazard.of(scenario, season) for season in range(scenario.seasons)]
        self.thinned = self.hazards[0].kind == EXPONENTIAL
        self.lasting = lasting_damage(scenario, memory.rule)

        # The lakes with most to lose are watched: their mean arrivals take the luck out of their drawn ones.
        count = int(np.clip(2000 // group_count(scenario), 16, 128))
        self.watched = np.argsort(np.where(self.sure, np.inf, -scenario.homes), kind="stable")[:count]
        self._samplings = [self._sampling(hazard) for hazard in self.hazards[: len(scenario.suitability)]]
        shares = ~self.sure * np.max([sampling.share for sampling in self._samplings], axis=0)
        at_first, at_most = (
            traffic(scenario, 0, no_charges(scenario), invaded).arrivals @ shares
            for invaded in (scenario.invaded_at_start, np.ones(len(shares)))
        )
        self.boost = max(1.0, 1 / max(at_first / EVENTS, shares.max(), 1e-200))
        self.most_rows = int(MOST_EVENTS / (1 + self.boost * at_most / 2)) + 1
        self._layouts = [FleetLayout(fleet, shares) for fleet in scenario.fleets]

        # A fixed schedule's seasons are worked out for the lakes that are sure to be invaded, and serve every state.
        self.seasons: list[Situation | None] = [None] * scenario.seasons
        if isinstance(rule := memory.rule, Schedule):
            varies = len(scenario.suitability) > 1 or any(fleet.utility.seasons > 1 for fleet in scenario.fleets)
            for season in range(scenario.seasons):
                if season and not varies and np.array_equal(rule.charges(season), rule.charges(season - 1)):
                    self.seasons[season] = self.seasons[season - 1]
                else:
                    situation = self.situation(season, rule.charges(season), self.sure)
                    self.seasons[season] = situation if all(fleet.adapts for fleet in situation.fleets) else None

    def sampling(self, season: int) -> Sampling:
        return self._samplings[season % len(self._samplings)]

    def situation(self, season: int, charges: Charges, invaded: Flags) -> Situation:
        scenario, nothing = self.scenario, np.zeros(len(invaded))
        terms = (charges.fees, slips_through(scenario, charges.inspect), per_trip_accounts(scenario, charges))
        fleets = [Reference(layout, season, *terms, invaded, self.sampling(season)) for layout in self._layouts]
        return Situation(fleets, season_accounts(scenario, charges, nothing, 0.0, nothing))

    def _sampling(self, hazard: Hazard) -> Sampling:
        if self.thinned:
            return Sampling(rate := hazard.slope(0.0), np.minimum(rate, 1), self.watched)
        return Sampling(np.empty(0), np.ones(len(self.sure)), self.watched)
