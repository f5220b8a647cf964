"""The agents: lakes, and the boaters who travel between them."""

from bisect import bisect_right
from collections.abc import Hashable
from typing import Any

import mesa
from mesa.discrete_space import Cell, CellAgent, FixedAgent

from abm.basics.arrays import Floats
from abm.choice import Fleet, Menu

UNDRAWN = object()


class Lake(FixedAgent):  # type: ignore[misc]
    """A lake. Its fee and its status stay fixed within a season. Its table's columns are attributes, as `homes` is."""

    def __init__(self, model: mesa.Model, cell: Cell, lake_id: str, invaded: bool) -> None:
        super().__init__(model)
        self.cell = cell
        self.id = lake_id
        self.index: int = cell.coordinate  # its position in the lakes table, and in every array by lake
        self.columns: dict[str, Any] = dict(model.world.inputs.lake_rows[self.index])
        self.invaded = invaded
        self.invaded_in: int | None = 0 if invaded else None  # the season; 0 is the start
        self.source: Lake | None = None  # where the invasion came from; None for the background
        self.fee = 0.0
        self.slips_through = 1.0  # the chance that propagules get past this lake's inspectors
        self.trips = 0
        self.private_trips = 0  # those of the trips that used a private ramp
        self.arrivals: list[Lake] = []  # where each arrival came from: this season's, or those that invaded it
        for name, value in self.columns.items():
            if name not in vars(self) and not hasattr(type(self), name):
                setattr(self, name, value)


class Boater(CellAgent):  # type: ignore[misc]
    """A boater. Subclass it and override a phase to change how boaters behave."""

    private_ramp = False  # whether today's launch passes no fee box and no inspector
    menu: Menu  # today's chances, which the model hands out

    def __init__(
        self, model: mesa.Model, number: int | None = None, origin: str | None = None, group: int | None = None
    ) -> None:
        """A boater who is added during a run needs at most an `origin`, and goes boating from the next day."""
        self.number, self.origin, self.group = model._enrol(number, origin, group)
        self._fleet: Fleet = model.groups[self.group][0]
        super().__init__(model)
        self.lake: Lake | None = None  # today's lake; a boater at home is off the network
        self.carrying: Lake | None = None  # where the propagules on the boat came from
        self.days_ashore = 0

    def step(self) -> None:
        self._drawn: object = UNDRAWN
        lake = self.choose()
        if lake is not self._drawn:
            lake = self._overrule(lake)
        if lake is not self.lake:
            self.lake = lake
            self.cell = None if lake is None else lake.cell
        if lake is not None:
            lake.trips += 1
            lake.private_trips += self.private_ramp
            self.model.surplus += self.menu.trip_surplus
            self.deliver(lake)
            self.pick_up(lake)
        elif self.carrying is not None:
            self.dry_out()

    def utilities(self, usual: Floats) -> Floats:
        """Today's utility of each lake, where staying home has 0. `usual` counts distance, fees and invasions."""
        return usual

    def taste(self) -> Hashable:
        """For speed: all that `utilities` depends on besides `usual`. None means that it is called anew every day.

        Boaters of one class and origin whose tastes are equal share one call to it for the season.
        """
        return None

    def choose(self) -> Lake | None:
        """Draw today's lake from the logit chances, or None to stay home."""
        model, menu = self.model, self.menu
        choice: Lake | None = model.options[menu.options[bisect_right(menu.odds, model.luck.choice[self.number])]]
        self._drawn = choice
        return choice

    def deliver(self, lake: Lake) -> None:
        """Launch. Propagules from another lake count as an arrival, unless an inspector finds them."""
        source, self.carrying = self.carrying, None
        if source is not None and not lake.invaded and self.model.luck.inspection[self.number] < self._slips(lake):
            lake.arrivals.append(source)

    def pick_up(self, lake: Lake) -> None:
        """Leave the lake, perhaps with propagules."""
        if lake.invaded:
            chance = self._fleet.pickup if self._fleet.name else self.model.pickup  # a named fleet has its own
            if self.model.luck.pickup[self.number] < chance * self._slips(lake):
                self.carrying, self.days_ashore = lake, 0

    def dry_out(self) -> None:
        """Spend a day at home, which propagules may not survive."""
        self.days_ashore += 1
        if self.days_ashore >= self.model.survival_days:
            self.carrying = None

    def _take_turn(self) -> None:
        """Run a subclass's own `step`. If that skips the day, the boater has chosen to stay home."""
        self._drawn = UNDRAWN
        self.step()
        if self._drawn is UNDRAWN:
            self.lake = self.cell = self._overrule(None)
            self.dry_out()

    def _slips(self, lake: Lake) -> float:
        return 1.0 if self.private_ramp else lake.slips_through

    def _overrule(self, lake: Lake | None) -> Lake | None:
        """Book the utility that a subclass's own choice gives up. A lake that is closed or out of reach means home."""
        if lake is not None and not (isinstance(lake, Lake) and lake.model is self.model):
            raise TypeError(f"{type(self).__name__}.choose returned {lake!r}. Return one of model.lakes, or None.")
        if lake is not None and not self.menu.offers(lake.index):
            lake = None
        if lake is not Boater.choose(self):
            self.model.surplus += self.menu.given_up(None if lake is None else lake.index)
        return lake
