"""The Mesa model: the reference that every other engine must agree with."""

from typing import Any

import mesa
import numpy as np

from abm.agents import Boater, Lake
from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from abm.basics.luck import MULTIPLIERS, Luck, stream
from abm.basics.mesa_versions import DailyCollector, NamedNetwork, as_seed
from abm.choice import Menu
from abm.hazard import Hazard, draw_multipliers, other_pressure, slips_through
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, ask, in_lake_order
from abm.scenario.lake_graph import lake_graph
from abm.welfare import season_accounts

MOST_AGENTS = 5_000_000
MOST_DRAWN_LINKS = 200_000  # more are left off the network, where they serve only for pictures


class LakeModel(mesa.Model):  # type: ignore[misc]
    """Boaters on a network of lakes. One step is one day. Without a `seed` or an `rng`, every model has new luck."""

    def __init__(
        self,
        scenario: Scenario,
        fees: FeeRule | None = None,
        *,
        seed: int | None = None,
        replicate: int = 0,
        boater: type[Boater] = Boater,
        rng: Any = None,
    ) -> None:
        if scenario.boaters.sum() > MOST_AGENTS:
            raise InputError(f"The agent engine takes at most {MOST_AGENTS:,} boaters. Use the fast engine.")
        self.world = scenario  # Mesa reserves the name `scenario`
        self._seed_luck(as_seed(rng if seed is None else seed), replicate)
        super().__init__(rng=self.luck.model_seed)
        self.fee_rule = Schedule.of(scenario) if fees is None else fees
        self.pickup, self.survival_days = scenario.settings.spread.pickup, scenario.settings.spread.survival_days
        self.season, self.day = 1, 0  # the season under way, and its days done

        few_links = scenario.links.nnz <= MOST_DRAWN_LINKS
        self.grid = NamedNetwork(scenario.graph if few_links else lake_graph(scenario.inputs), self.random)
        invaded = (self.luck.for_lakes() < scenario.invaded_at_start).tolist()
        self.lakes = [Lake(self, self.grid[i], id_, invaded[i]) for i, id_ in enumerate(scenario.lake_ids)]
        self.options = [*self.lakes, None]

        # A group is boaters who are alike: its fleet, and its position there.
        self._fleets = scenario.fleets
        self.groups = [(fleet, group) for fleet in scenario.fleets for group in range(len(fleet.sizes))]
        self._group_of, first = dict[str, int](), 0
        for fleet in scenario.fleets:
            self._group_of |= {id_: first + row % len(fleet.sizes) for row, (id_, _) in enumerate(fleet.boaters)}
            first += len(fleet.sizes)
        self._day_kinds = list(zip(*(fleet.day_kinds[0].tolist() for fleet in scenario.fleets), strict=True))
        self.boaters: list[Boater] = []
        self._choosy: list[Boater] = []
        self._numbers = 0
        for fleet in scenario.fleets:
            for origin, count in fleet.boaters:
                for _ in range(count):
                    boater(self, self._numbers, origin, self._group_of[origin])

        # One entry for each season.
        self.charges: list[Charges] = []
        self.trips: list[Floats] = []
        self.accounts: list[Floats] = []
        self.datacollector = DailyCollector(self, ["season", "day", "lakes_invaded", "boats_out"])

    @property
    def invaded(self) -> Flags:
        return np.array([lake.invaded for lake in self.lakes])

    @property
    def lakes_invaded(self) -> int:
        return sum(lake.invaded for lake in self.lakes)

    @property
    def boats_out(self) -> int:
        return len([boater for boater in self.boaters if boater.lake is not None])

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
        while self.running and self.day < self.world.days:
            self.step()

    def open_season(self) -> None:
        """Post the fees."""
        charges = ask(self.fee_rule, self.world, self.season - 1, self.invaded)
        self.charges.append(charges)
        self.hazard = Hazard.of(self.world, self.season - 1).times(self._hidden * self._years[self.season - 1])
        self.surplus = 0.0  # the boaters' so far this season, in dollars
        self._appeal = {fleet: fleet.appeal(charges.fees, self.invaded.astype(float)) for fleet in self._fleets}
        self._menus: dict[object, Menu] = {}
        self._menus_are_for: object = None
        for lake, fee, slips in zip(self.lakes, charges.fees, slips_through(self.world, charges.inspect), strict=True):
            lake.fee, lake.slips_through, lake.trips, lake.private_trips = float(fee), float(slips), 0, 0
            if not lake.invaded:
                lake.arrivals = []
        for boater in self.boaters:
            boater.carrying = None

    def go_boating(self) -> None:
        self.luck.new_day(self._numbers)
        self._hand_out_menus()
        for boater in tuple(self.boaters):  # boaters do not affect each other within a season, so order is immaterial
            boater.step() if type(boater).step is Boater.step else boater._take_turn()
        self.day += 1

    def close_season(self) -> None:
        """Each clean lake draws its invasion from the season's count of arrivals."""
        was_invaded = self.invaded
        pressure = other_pressure(self.world, was_invaded.astype(float)) + [len(lake.arrivals) for lake in self.lakes]
        struck = self.luck.for_lakes() < self.hazard.chance(pressure)
        for index in np.flatnonzero(struck & ~was_invaded):
            lake = self.lakes[index]
            lake.invaded, lake.invaded_in, lake.source = True, self.season, self.trace(int(index), was_invaded)

        trips, private = np.array([(lake.trips, lake.private_trips) for lake in self.lakes], float).T
        self.trips.append(trips)
        invaded = self.invaded.astype(float)
        self.accounts.append(season_accounts(self.world, self.charges[-1], trips, self.surplus, invaded, private))
        self.running = self.season < self.world.seasons

    def trace(self, index: int, was_invaded: Flags) -> Lake | None:
        """Draw an invasion's source: each arrival and each other pathway in proportion to its pressure."""
        arrivals, old, pathways = self.lakes[index].arrivals, np.flatnonzero(was_invaded), self.world.pathways
        from_lakes = sum((pathway.between(old, np.array([index]))[:, 0] for pathway in pathways), np.zeros(len(old)))
        outside = sum(pathway.weight * pathway.outside[index] for pathway in pathways)
        weights = [*[1.0] * len(arrivals), outside, *from_lakes]
        sources = [*arrivals, None, *(self.lakes[source] for source in old)]
        return self.random.choices(sources, weights)[0] if any(weights) else None

    def _hand_out_menus(self) -> None:
        """Boaters keep their menus until the kind of day changes, but those with their own utilities ask daily."""
        day = self._day_kinds[self.day]
        if self._menus_are_for != day:
            self._choosy, self._day_surplus, self._menus_are_for = [], 0.0, day
            for boater in self.boaters:
                if type(boater).utilities is Boater.utilities:
                    boater.menu = self._menus.get((boater.group, day)) or self._menu(boater, (boater.group, day))
                    self._day_surplus += boater.menu.day_surplus
                else:
                    self._choosy.append(boater)
        self.surplus += self._day_surplus
        for boater in self._choosy:
            taste = boater.taste()
            boater.menu = self._menu(boater, None if taste is None else (boater.group, day, type(boater), taste))
            self.surplus += boater.menu.day_surplus

    def _menu(self, boater: Boater, key: object) -> Menu:
        if key is None or key not in self._menus:
            fleet, group = self.groups[boater.group]
            own = fleet.utility.of_group(self.season - 1, self.day, group) + self._appeal[fleet]
            if type(boater).utilities is not Boater.utilities:
                shut, given = own == -np.inf, boater.utilities(own)
                own = np.asarray(in_lake_order(self.world, given, f"{type(boater).__name__}.utilities"), float)
                if own.shape != shut.shape or not (shut | (own < np.inf)).all():
                    raise InputError(f"{type(boater).__name__}.utilities must return a number or -inf for each lake.")
                own = np.where(shut, -np.inf, own)
            self._menus[key] = Menu(fleet, own)
        return self._menus[key]

    def _enrol(self, number: int | None, origin: str | None, group: int | None) -> tuple[int, str, int]:
        """A new boater's number, origin and group. Numbers are never used twice, as each has its own luck."""
        if origin is None:
            origin = next(id_ for id_, own in self._group_of.items() if own == (group or 0))
        if group is None and origin not in self._group_of:
            raise InputError(f"Unknown origin '{origin}'. {suggestion(str(origin), self._group_of)}")
        self._numbers = max(self._numbers, number or 0) + 1
        return self._numbers - 1, origin, self._group_of[origin] if group is None else group

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        if isinstance(agent, Boater):
            self.boaters.append(agent)
            self._menus_are_for = None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if isinstance(agent, Boater):
            self.boaters.remove(agent)
            self._menus_are_for = None

    def reset_rng(self, rng: Any = None) -> None:
        """From here on, draw as a new model with that seed would. Without a seed, start the same luck again."""
        self._seed_luck(self.luck.seed if rng is None else as_seed(rng), self.luck.replicate)
        super().reset_rng(self.luck.model_seed)
        self.random.seed(self.luck.model_seed)
        at_start = self.luck.for_lakes() < self.world.invaded_at_start
        for lake in self.lakes:
            if not self.charges and 0 < self.world.invaded_at_start[lake.index] < 1:  # the run has not begun
                lake.invaded, lake.invaded_in = (True, 0) if at_start[lake.index] else (False, None)

    def reset_randomizer(self, seed: int | None = None) -> None:
        self.reset_rng(seed)

    def _seed_luck(self, seed: int, replicate: int) -> None:
        self.luck = Luck(seed, replicate, int(self.world.boaters.sum()), self.world.lake_count)
        self._hidden, self._years = draw_multipliers(self.world, stream(seed, replicate, MULTIPLIERS))
