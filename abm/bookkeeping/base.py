"""The part of `LakeModel` that sets up its books, reports from them, and keeps Mesa's own tools working."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.luck import MULTIPLIERS, Luck, stream
from abm.basics.mesa_versions import DailyCollector, NamedNetwork, as_seed, number_agent
from abm.bookkeeping.books import Bookkeeper
from abm.bookkeeping.checks import Checks
from abm.bookkeeping.menu import Menu
from abm.bookkeeping.menus import Menus, Outlook
from abm.bookkeeping.registrar import BoaterList, Registrar
from abm.bookkeeping.sampling import Sample
from abm.bookkeeping.turns import TurnOrder
from abm.bookkeeping.watching import Offered, SeasonValue
from abm.hazard import Hazard, draw_multipliers
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.scenario.lake_graph import lake_graph

MOST_DRAWN_LINKS = 200_000  # more are left off the network, where they serve only for pictures


class BookkeepingModel(mesa.Model):  # type: ignore[misc]
    # If a model has a scenario in Mesa 3.5's sense, SolaraViz's Reset passes that in place of ours.
    scenario: Any = None
    hazard = SeasonValue("hazard", Hazard)
    surplus = SeasonValue("surplus", Real)  # the boaters' so far this season, in dollars

    def __init__(
        self,
        scenario: Scenario,
        seed: Any,
        replicate: int,
        sample: int | None,
        boater_class: type,
        weigh_lakes: Callable[[Any, Outlook], Menu],
    ) -> None:
        self.world = scenario  # Mesa reserves the name `scenario`
        self._checks = Checks(self)
        self._registrar = Registrar(self, Sample(int(scenario.boaters.sum()), sample, self._checks.warn), boater_class)
        self._seed_luck(as_seed(seed), replicate)
        own_scenario = self.scenario
        self.step = self._step_and_settle  # Mesa wraps this in turn
        super().__init__(rng=self.luck.model_seed)
        self.__dict__["scenario"] = own_scenario
        few_links = scenario.links.nnz <= MOST_DRAWN_LINKS
        self.grid = NamedNetwork(scenario.graph if few_links else lake_graph(scenario.inputs), self.random)
        self.boaters: list[Any] = BoaterList()
        self._menus = Menus(self, weigh_lakes)
        self._turn_order = TurnOrder(self)
        self._bookkeeper = Bookkeeper(self, self._registrar.sample.boats_per_agent)
        # One entry for each season.
        self.charges: list[Charges] = []
        self.trips: list[Floats] = []
        self.accounts: list[Floats] = []

    @property
    def invaded(self) -> Flags:
        return np.array([lake.invaded for lake in self.lakes], bool)

    @property
    def lakes_invaded(self) -> int:
        return len([lake for lake in self.lakes if lake.invaded])

    @property
    def boats_out(self) -> float:
        return self._turn_order.boaters_out() * self._registrar.sample.boats_per_agent

    @Offered
    def listed(self) -> Flags:
        """The invaded lakes that have been found, which are all that the fee rule sees."""
        return self._bookkeeper.listed()

    @Offered
    def welfare(self) -> float:
        """The discounted welfare of the seasons that have closed."""
        return float(self._bookkeeper.welfare_by_season().sum())

    @Offered
    def revenue(self) -> float:
        """The fees paid so far in the season under way, or in the one that has just closed."""
        return self._bookkeeper.revenue()

    @Offered
    def boats_per_agent(self) -> float:
        """How many boats each boater stands for: 1, unless the model runs a sample."""
        return self._registrar.sample.boats_per_agent

    @Offered
    def groups(self) -> Any:
        """Each group's fleet, and its place there."""
        return self._registrar.groups

    def spend(self, dollars: float, *, recurring: bool = False) -> None:
        """Take a cost or a damage of your own out of this season's welfare.

        With `after_horizon`, a `recurring` one in the last season stands for all later ones, as damage to homes does.
        """
        self._bookkeeper.spend(dollars, recurring)

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        number_agent(self, agent)
        if isinstance(agent, self._registrar.boater_class):
            list.append(self.boaters, agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        self._turn_order.forget(agent)
        if agent in self.boaters:
            self.boaters.remove(agent)

    def reset_rng(self, rng: Any = None) -> None:
        """From here on, draw as a new model with that seed would. Without a seed, start the same luck again."""
        self._seed_luck(self.luck.seed if rng is None else as_seed(rng), self.luck.replicate)
        super().reset_rng(self.luck.model_seed)
        self.random.seed(self.luck.model_seed)
        at_start = self.luck.for_lakes() < self.world.invaded_at_start
        for lake in self.lakes:
            if not self.charges and 0 < self.world.invaded_at_start[lake.index] < 1:  # the run has not begun
                lake.invaded = bool(at_start[lake.index])
                lake.invaded_in = 0 if lake.invaded else None

    def reset_randomizer(self, seed: int | None = None) -> None:
        self.reset_rng(seed)

    def _open_books(self, collected: Sequence[str]) -> None:
        """Call this once the lakes and the boaters are there."""
        self.options = [*self.lakes, None]
        self.datacollector = DailyCollector(self, collected)

    def _step_and_settle(self, *arguments: Any, **named: Any) -> None:
        type(self).step(self, *arguments, **named)  # type: ignore[misc]
        self._bookkeeper.settle()

    def _seed_luck(self, seed: int, replicate: int) -> None:
        self.luck = Luck(seed, replicate, self._registrar.sample.agents, self.world.lake_count)
        self._hidden, self._years = draw_multipliers(self.world, stream(seed, replicate, MULTIPLIERS))
