"""The agents: lakes, and the boaters who travel between them. docs/agents.md lists what a subclass may change."""

from collections.abc import Hashable
from typing import Any

import mesa
from mesa.discrete_space import Cell, CellAgent, FixedAgent

from abm.basics.arrays import Floats
from abm.bookkeeping import hooks, watching
from abm.bookkeeping.menu import Menu
from abm.bookkeeping.menus import Outlook
from abm.choice import logit_chances, logsum


@watching.lake_attributes
class Lake(FixedAgent):  # type: ignore[misc]
    """A lake. Its table's columns are attributes, as `homes` is."""

    def __init__(self, model: mesa.Model, cell: Cell, lake_id: str, invaded: bool) -> None:
        super().__init__(model)
        self.cell = cell
        self.id = lake_id
        self.index: int = cell.coordinate  # its position in the lakes table, and in every array by lake
        self.invaded = invaded
        self.invaded_in: int | None = 0 if invaded else None  # the season of its latest invasion; 0 is the start
        self.source: Lake | None = None  # where the invasion came from; None for the background
        self.fee = 0.0
        self.slips_through = 1.0  # the chance that propagules get past this lake's inspectors
        self.trips = 0
        self.private_trips = 0  # those of the trips that used a private ramp
        self.arrivals: list[Lake] = []  # where each arrival came from: this season's, or those that invaded it
        self.columns: dict[str, Any] = dict(model.world.inputs.lake_rows[self.index])
        hooks.add_attributes(self, self.columns)


@watching.boater_attributes
class Boater(CellAgent):  # type: ignore[misc]
    """A boater. Subclass it and override a phase to change how boaters behave."""

    income_utility: float  # α, the utility of a dollar: its fleet's, unless a subclass or one boater sets its own
    private_ramp = False  # whether today's launch passes no fee box and no inspector

    def __init__(
        self, model: mesa.Model, number: int | None = None, origin: str | None = None, group: int | None = None
    ) -> None:
        """A boater who is added during a run needs at most an `origin`, and goes boating from the next day."""
        self.number, self.origin, self.group, self._fleet = model._registrar.enrol(number, origin, group)
        super().__init__(model)
        self.lake: Lake | None = None  # today's lake; a boater at home is off the network
        self.carrying: Lake | None = None  # where the propagules on the boat came from
        self.days_ashore = 0

    def step(self) -> None:
        lake = self.model._bookkeeper.book_day(self, self.choose())  # counts the trip and takes its fee
        if lake is not self.lake:
            self.lake = lake
        if lake is not None:
            self.deliver(lake)
            self.pick_up(lake)
        elif self.carrying is not None:
            self.dry_out()

    def fees_faced(self, posted: Floats) -> Floats:
        """The dollars that this boater would pay to launch at each lake today."""
        return posted

    def utilities(self, usual: Floats) -> Floats:
        """Today's utility of each lake, where staying home has 0. `usual` counts distance, fees and invasions."""
        return usual

    def taste(self) -> Hashable:
        """For speed: all that `fees_faced` and `utilities` depend on, so that like boaters can share one call."""
        return None

    def choose(self) -> Lake | None:
        """Draw today's lake from the chances that `weigh_lakes` gave, or None to stay home."""
        menu = self.model._menus.party_of[self].menu
        draw = self.model.luck.choice.item(self.number)
        choice: Lake | None = self.model.options[menu.pick(draw)] if draw < menu.going_out else None
        self._drawn = choice  # so that the books can tell it from a subclass's own choice
        return choice

    def deliver(self, lake: Lake) -> None:
        """Launch. Propagules from another lake count as an arrival, unless an inspector finds them."""
        if self.carrying is not None:
            if not lake.invaded and self.model.luck.inspection[self.number] < self._slips(lake):
                lake.arrivals.append(self.carrying)
            self.carrying = None

    def pick_up(self, lake: Lake) -> None:
        """Leave the lake, perhaps with propagules."""
        if lake.invaded:
            chance = self._fleet.pickup if self._fleet.name else self.model.pickup  # a named fleet has its own
            if self.model.luck.pickup[self.number] < chance * self._slips(lake):
                self.carrying = lake
                self.days_ashore = 0

    def dry_out(self) -> None:
        """Spend a day at home, which propagules may not survive."""
        self.days_ashore += 1
        if self.days_ashore >= self.model.survival_days:
            self.carrying = None

    def _slips(self, lake: Lake) -> float:
        return 1.0 if hooks.on_private_ramp(self) else lake.slips_through


def weigh_lakes(boater: Boater, lakes: Outlook) -> Menu:
    """A boater's logit choice on one day (equations 1 and 2). Boaters who are alike share the answer."""
    fleet = boater._fleet
    alpha = hooks.income_utility(boater)
    fees = hooks.fees_faced(boater, lakes.fees)
    usual = lakes.attraction(boater, alpha) - alpha * fees - fleet.invasion_aversion * lakes.invaded
    utilities = hooks.utilities(boater, usual)
    chances = logit_chances(utilities, fleet.nesting)  # exp(utility) / (1 + Σ exp(utility)), where there is no nesting
    surplus = logsum(utilities, fleet.nesting) / alpha  # ln(1 + Σ exp(utility)) / α: the day's worth in dollars
    return Menu(fleet, alpha, fees, utilities, chances, surplus)
