"""The Mesa model: the reference that every other engine must agree with."""

from typing import Any

import numpy as np

from abm.agents import Boater, Lake, weigh_lakes
from abm.basics.arrays import Flags
from abm.bookkeeping.base import BookkeepingModel
from abm.hazard import Hazard, other_pressure, slips_through
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule, ask


class LakeModel(BookkeepingModel):
    """Boaters on a network of lakes. One step is one day. Without a `seed` or an `rng`, every model has new luck."""

    def __init__(
        self,
        scenario: Scenario,
        fees: FeeRule | None = None,
        *,
        seed: int | None = None,
        replicate: int = 0,
        boater: type[Boater] = Boater,
        sample: int | None = None,
        rng: Any = None,
    ) -> None:
        super().__init__(scenario, rng if seed is None else seed, replicate, sample, Boater, weigh_lakes)
        self.fee_rule = Schedule.of(scenario) if fees is None else fees
        self.pickup = scenario.settings.spread.pickup
        self.survival_days = scenario.settings.spread.survival_days
        self.season, self.day = 1, 0  # the season under way, and its days done

        invaded = (self.luck.for_lakes() < scenario.invaded_at_start).tolist()
        self.lakes = [Lake(self, self.grid[i], lake_id, invaded[i]) for i, lake_id in enumerate(scenario.lake_ids)]
        for number, (origin, group) in enumerate(self._registrar.founders()):
            boater(self, number, origin, group)  # which joins self.boaters
        self._open_books(["season", "day", "lakes_invaded", "boats_out"])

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
        """Post the fees and the inspectors, going by the lakes listed as invaded. No propagules survive the winter."""
        charges = ask(self.fee_rule, self.world, self.season - 1, self._bookkeeper.listed(), self.luck.of_rules)
        hazard = Hazard.of(self.world, self.season - 1).times(self._hidden * self._years[self.season - 1])
        self._bookkeeper.open_season(charges, hazard)
        for lake, fee, slips in zip(self.lakes, charges.fees, slips_through(self.world, charges.inspect), strict=True):
            lake.fee = float(fee)
            lake.slips_through = float(slips)
            if not lake.invaded:
                lake.arrivals = []
        for boater in self.boaters:
            boater.carrying = None

    def go_boating(self) -> None:
        self.luck.new_day(self._registrar.numbers_used)
        for boater in self._turn_order.today():  # a day at home, or a trip with no propagules, needs no step
            boater.step()
        self.day += 1

    def close_season(self) -> None:
        """Each clean lake draws its invasion from the season's arrivals (equation 6)."""
        was_invaded = self.invaded
        hazard = self._bookkeeper.hazard
        arrivals = self._registrar.sample.pressure([len(lake.arrivals) for lake in self.lakes], hazard)
        pressure = arrivals + other_pressure(self.world, was_invaded.astype(float))
        chances = np.where(was_invaded, 0.0, hazard.chance(pressure))
        struck = self.luck.for_lakes() < chances
        for index in np.flatnonzero(struck).tolist():
            self.lakes[index].invaded = True
            self.lakes[index].source = self.trace(index, was_invaded)
        self._bookkeeper.close_season(chances, struck)

    def trace(self, index: int, was_invaded: Flags) -> Lake | None:
        """Draw an invasion's source: each arrival and each other pathway in proportion to its pressure."""
        arrivals = self.lakes[index].arrivals
        old = np.flatnonzero(was_invaded)
        pathways = self.world.pathways
        from_lakes = sum((pathway.between(old, np.array([index]))[:, 0] for pathway in pathways), np.zeros(len(old)))
        outside = sum(pathway.weight * pathway.outside[index] for pathway in pathways)
        weights = [*[self._registrar.sample.boats_per_agent] * len(arrivals), outside, *from_lakes]
        sources = [*arrivals, None, *(self.lakes[source] for source in old)]
        return self.random.choices(sources, weights)[0] if any(weights) else None
