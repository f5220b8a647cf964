"""The agents: lakes, and the boaters who travel between them."""

from bisect import bisect_right
from typing import TYPE_CHECKING

from mesa.discrete_space import Cell, CellAgent, FixedAgent

if TYPE_CHECKING:
    from abm.model import LakeModel


class Lake(FixedAgent):  # type: ignore[misc]
    """A lake. Its fee and its status stay fixed within a season."""

    def __init__(self, model: "LakeModel", cell: Cell, lake_id: str, invaded: bool) -> None:
        super().__init__(model)
        self.cell = cell
        self.id = lake_id
        self.invaded = invaded
        self.invaded_in: int | None = 0 if invaded else None  # the season; 0 is the start
        self.source: Lake | None = None  # where the invasion came from; None for the background
        self.fee = 0.0
        self.slips_through = 1.0  # the chance that propagules get past this lake's inspectors
        self.trips = 0
        self.arrivals: list[Lake] = []  # where each arrival came from: this season's, or those that invaded it


class Boater(CellAgent):  # type: ignore[misc]
    """A boater. Subclass it and override a phase to change how boaters behave."""

    def __init__(self, model: "LakeModel", number: int, origin: str, group: int) -> None:
        super().__init__(model)
        self.number = number
        self.origin = origin
        self.group = group
        self.lake: Lake | None = None  # today's lake; a boater at home is off the network
        self.carrying: Lake | None = None  # where the propagules on the boat came from
        self.days_ashore = 0

    def step(self) -> None:
        lake = self.choose()
        if lake is not self.lake:
            self.lake = lake
            self.cell = None if lake is None else lake.cell
        if lake is not None:
            lake.trips += 1
            self.deliver(lake)
            self.pick_up(lake)
        elif self.carrying is not None:
            self.dry_out()

    def choose(self) -> Lake | None:
        """Draw today's lake from the logit chances, or None to stay home."""
        model = self.model
        choice: Lake | None = model.options[bisect_right(model.odds[self.group], model.luck.choice[self.number])]
        return choice

    def deliver(self, lake: Lake) -> None:
        """Launch. Propagules from another lake count as an arrival, unless an inspector finds them."""
        source, self.carrying = self.carrying, None
        if source is not None and not lake.invaded and self.model.luck.inspection[self.number] < lake.slips_through:
            lake.arrivals.append(source)

    def pick_up(self, lake: Lake) -> None:
        """Leave the lake, perhaps with propagules."""
        if lake.invaded and self.model.luck.pickup[self.number] < self.model.pickup * lake.slips_through:
            self.carrying, self.days_ashore = lake, 0

    def dry_out(self) -> None:
        """Spend a day at home, which propagules may not survive."""
        self.days_ashore += 1
        if self.days_ashore >= self.model.survival_days:
            self.carrying = None
