"""Whose `step` must run today. Most boaters stay home on most days, and then there is nothing for it to do."""

from collections.abc import Iterable, Iterator
from typing import Any

import mesa
import numpy as np

from abm.bookkeeping import hooks
from abm.bookkeeping.books import BOOKED, UNDRAWN


class TurnOrder:
    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.afloat: set[mesa.Agent] = set()
        self.carriers: set[mesa.Agent] = set()
        self.launch_seen: tuple[Any, float] = (None, 0)  # the last lake whose trips a subclass counted, and how many
        self._self_driven: set[mesa.Agent] = set()  # those who have launched by a `step` of their own

    def today(self) -> Iterable[mesa.Agent]:
        """In the order of the model's list: those who will go out, must come home or dry out, or have their own way."""
        menus = self.model._menus
        if menus.hand_out():
            self._note_boaters(menus.boaters)
        due = (self.model.luck.choice[self._numbers] < menus.going_out) | self._always_due
        due[[self._places[boater] for boater in self.afloat | self.carriers if boater in self._places]] = True
        boaters = [menus.boaters[place] for place in due.nonzero()[0].tolist()]
        return self._watching_own_steps(boaters) if self._with_own_step else boaters

    def forget(self, boater: mesa.Agent) -> None:
        for boaters in (self.afloat, self.carriers, self._self_driven):
            boaters.discard(boater)

    def _note_boaters(self, boaters: list[mesa.Agent]) -> None:
        self._places = {boater: place for place, boater in enumerate(boaters)}
        self._numbers = np.array([boater.number for boater in boaters], int)
        self._with_own_step = {boater for boater in boaters if hooks.has_own_method(boater, "step")}
        own_way = [boater in self._with_own_step or hooks.has_own_method(boater, "choose") for boater in boaters]
        self._always_due = np.array(own_way, bool)
        self.afloat = {boater for boater in boaters if boater.lake is not None}
        self.carriers = {boater for boater in boaters if boater.carrying is not None}

    def _watching_own_steps(self, boaters: list[mesa.Agent]) -> Iterator[mesa.Agent]:
        """Book the day of each boater whose own `step` did not call the ordinary one."""
        for boater in boaters:
            boater._drawn = UNDRAWN
            self.launch_seen = (None, 0)
            before = (boater.lake, boater.carrying, boater.days_ashore)
            yield boater
            if boater._drawn != BOOKED:
                self._book_own_day(boater, *before)

    def _book_own_day(self, boater: mesa.Agent, old_lake: Any, old_source: Any, old_days_ashore: int) -> None:
        lake, trips = self.launch_seen
        if lake is not None or boater.lake not in (None, old_lake) or boater.carrying not in (None, old_source):
            self._self_driven.add(boater)
        self.model._bookkeeper.book_own_day(boater, lake if trips > 0 else None, trips)
        if boater not in self._self_driven:  # it skipped the day, and so stayed home
            boater.lake = None
            if boater.carrying is not None and boater.days_ashore == old_days_ashore:
                boater.dry_out()
