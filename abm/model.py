"""The Mesa model: the reference that every other engine must agree with."""

import inspect

import mesa
import numpy as np
from mesa.discrete_space import Network

from abm.agents import Boater, Lake
from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.basics.luck import Luck
from abm.choice import choices
from abm.hazard import Hazard, other_pressure, slips_through
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, ask
from abm.scenario.tables import node
from abm.welfare import season_accounts

# Later Mesa releases lay a network out unless told not to, which is slow and uses global random state.
NO_LAYOUT = {"layout": None} if "layout" in inspect.signature(Network.__init__).parameters else {}
MOST_AGENTS = 5_000_000


class LakeModel(mesa.Model):  # type: ignore[misc]
    """Boaters on a network of lakes. One step is one day."""

    def __init__(
        self,
        scenario: Scenario,
        fees: FeeRule | None = None,
        *,
        seed: int = 0,
        replicate: int = 0,
        boater: type[Boater] = Boater,
    ) -> None:
        if scenario.boaters.sum() > MOST_AGENTS:
            raise InputError(f"The agent engine takes at most {MOST_AGENTS:,} boaters. Use the fast engine.")
        self.luck = Luck(seed, replicate, int(scenario.boaters.sum()), scenario.lake_count)
        super().__init__(rng=self.luck.model_seed)
        self.world = scenario  # Mesa reserves the name `scenario`
        self.fee_rule = Schedule.of(scenario) if fees is None else fees
        self.pickup = scenario.settings.spread.pickup
        self.survival_days = scenario.settings.spread.survival_days
        self.season, self.day = 1, 0  # the season under way, and its days done

        self.grid = Network(scenario.graph, random=self.random, **NO_LAYOUT)
        invaded = (self.luck.for_lakes() < scenario.invaded_at_start).tolist()
        self.lakes = [
            Lake(self, self.grid[node("lake", id_)], id_, invaded[i]) for i, id_ in enumerate(scenario.lake_ids)
        ]
        self.options = [*self.lakes, None]
        origin_ids, by_origin = list(scenario.inputs.origins["id"]), len(scenario.group_sizes) > 1
        origins = np.repeat(np.arange(len(origin_ids)), scenario.boaters).tolist()
        self.boaters = [boater(self, n, origin_ids[g], g if by_origin else 0) for n, g in enumerate(origins)]

        # One entry for each season.
        self.charges: list[Charges] = []
        self.trips: list[Floats] = []
        self.accounts: list[Floats] = []
        self.datacollector = mesa.DataCollector(
            {"season": "season", "day": "day", "lakes_invaded": "lakes_invaded", "boats_out": "boats_out"}
        )
        self.datacollector.collect(self)

    @property
    def invaded(self) -> Flags:
        return np.array([lake.invaded for lake in self.lakes])

    @property
    def lakes_invaded(self) -> int:
        return sum(lake.invaded for lake in self.lakes)

    @property
    def boats_out(self) -> int:
        return sum(boater.lake is not None for boater in self.boaters)

    def step(self) -> None:
        if not self.running:
            return
        if self.day == self.world.days:
            self.season, self.day = self.season + 1, 0
        if self.day == 0:
            self.open_season()
        self.go_boating()
        if self.day == self.world.days:
            self.close_season()
        self.datacollector.collect(self)

    def run_season(self) -> None:
        """Step to the end of the season under way, or through the next one."""
        self.step()
        while self.day < self.world.days:
            self.step()

    def open_season(self) -> None:
        """Post the fees, and work out the logit chances that they imply."""
        charges = ask(self.fee_rule, self.world, self.season - 1, self.invaded)
        self.charges.append(charges)
        self.choices = choices(self.world, self.season - 1, charges.fees, self.invaded.astype(float))
        for lake, fee, slips in zip(self.lakes, charges.fees, slips_through(self.world, charges.inspect), strict=True):
            lake.fee, lake.slips_through, lake.trips = float(fee), float(slips), 0
            if not lake.invaded:
                lake.arrivals = []
        for boater in self.boaters:
            boater.carrying = None

    def go_boating(self) -> None:
        if self.day == 0 or not self.world.utility.days_alike:
            self.odds = self.choices.on(self.day).cumsum(axis=1).tolist()
        self.luck.new_day()
        for boater in self.boaters:  # boaters do not affect each other within a season, so order is immaterial
            boater.step()
        self.day += 1

    def close_season(self) -> None:
        """Each clean lake draws its invasion from the season's count of arrivals."""
        was_invaded = self.invaded
        pressure = other_pressure(self.world, was_invaded.astype(float)) + [len(lake.arrivals) for lake in self.lakes]
        struck = self.luck.for_lakes() < Hazard.of(self.world, self.season - 1).chance(pressure)
        for index in np.flatnonzero(struck & ~was_invaded):
            lake = self.lakes[index]
            lake.invaded, lake.invaded_in, lake.source = True, self.season, self.trace(int(index), was_invaded)

        trips = np.array([lake.trips for lake in self.lakes], float)
        logsum = self.choices.total_logsum(self.world)
        self.trips.append(trips)
        self.accounts.append(season_accounts(self.world, self.charges[-1], trips, logsum, self.invaded.astype(float)))
        self.running = self.season < self.world.seasons

    def trace(self, index: int, was_invaded: Flags) -> Lake | None:
        """Draw an invasion's source: each arrival, link and the background in proportion to its pressure."""
        spread, arrivals = self.world.settings.spread, self.lakes[index].arrivals
        weights = [1.0] * len(arrivals) + [spread.background]
        if spread.link_weight:
            weights += list(spread.link_weight * self.world.links[:, [index]].toarray()[:, 0] * was_invaded)
        sources = [*arrivals, None, *self.lakes][: len(weights)]
        return self.random.choices(sources, weights)[0] if any(weights) else None
