"""Whose `step` must run today. Most boaters stay home on most days, and then there is nothing for it to do."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.mesa_versions import add_to_cell, take_from_cell
from abm.bookkeeping import hooks
from abm.bookkeeping.books import BOOKED, UNDRAWN

FEW_BOATERS = 30  # so few step sooner than it takes to find who need not


class TurnOrder:
    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.afloat: set[mesa.Agent] = set()
        self.carriers: set[mesa.Agent] = set()
        self.launch_seen: tuple[Any, float] = (None, 0)  # the last lake whose trips a subclass counted, and how many
        self._has_unwatched = False
        self._self_driven: set[mesa.Agent] = set()  # those who have launched by a `step` of their own

    def today(self) -> Iterable[mesa.Agent]:
        """The boaters who need a step, in the order of the model's list."""
        model, menus = self.model, self.model._menus
        if menus.hand_out():
            self._note_boaters(menus.boaters)
        if len(menus.boaters) <= FEW_BOATERS or self._all_choose:
            return self._watching_own_steps(menus.boaters) if self._with_own_step else menus.boaters
        luck = model.luck.choice[self._numbers]
        going_out = luck < menus.going_out
        if not self._has_own_phases:
            most_pickup = max(model.pickup, *(fleet.pickup for fleet in model.world.fleets))
            due = self._among(self.carriers) | (going_out & (model.luck.pickup[self._numbers] < most_pickup))
            self._make_clean_trips((going_out & ~due).nonzero()[0], luck)
            return [menus.boaters[place] for place in due.nonzero()[0].tolist()]
        # A subclass's phases may do anything on a trip, and may look at where the others are, so the order is kept.
        due = going_out | self._chooses_itself
        in_turn = self._coming_home_in_turn(due, due | self._among(self.afloat | self.carriers))
        return self._watching_own_steps(in_turn) if self._with_own_step else in_turn

    def boaters_out(self) -> int:
        if self._has_unwatched:
            return len([boater for boater in self.model.boaters if boater.lake is not None])
        return len(self.afloat)

    def forget(self, boater: mesa.Agent) -> None:
        for boaters in (self.afloat, self.carriers, self._self_driven):
            boaters.discard(boater)

    def _note_boaters(self, boaters: list[mesa.Agent]) -> None:
        self._places = {boater: place for place, boater in enumerate(boaters)}
        self._numbers = np.array([boater.number for boater in boaters], int)
        changed = hooks.with_own_phases(boaters)
        self._has_own_phases = bool(changed)
        unwatched = [boater for boater in changed if any(hooks.overrides(type(boater), name) for name in hooks.STATE)]
        self._with_own_step = {boater for boater in changed if hooks.has_own_method(boater, "step")}
        choosers = [boater for boater in changed if hooks.has_own_method(boater, "choose")]
        self._chooses_itself = self._among([*self._with_own_step, *choosers, *unwatched])
        self._has_unwatched = bool(unwatched)
        self._all_choose = bool(self._chooses_itself.all())
        self.afloat = {boater for boater in boaters if boater.lake is not None}
        self.carriers = {boater for boater in boaters if boater.carrying is not None}

    def _among(self, boaters: Iterable[mesa.Agent]) -> Flags:
        marked = np.zeros(len(self._numbers), bool)
        marked[[self._places[boater] for boater in boaters if boater in self._places]] = True
        return marked

    def _coming_home_in_turn(self, due: Flags, due_or_out: Flags) -> Iterator[mesa.Agent]:
        """Those who only come home with a clean boat need no step for it."""
        boaters = self.model._menus.boaters
        for place, is_due in zip(due_or_out.nonzero()[0].tolist(), due[due_or_out].tolist(), strict=True):
            boater = boaters[place]
            if is_due or boater.carrying is not None:
                yield boater
            else:
                boater.lake = None

    def _make_clean_trips(self, places: Ints, luck: Floats) -> None:
        """Bring yesterday's boats home, and launch those that neither carry nor can pick up, as their steps would.

        These are nearly all trips, so they are made a lake at a time, past the watch on each boater's `lake`.
        """
        menus, books = self.model._menus, self.model._bookkeeper
        emptied = set()
        for boater in self.afloat:
            state = boater.__dict__
            emptied.add(state["cell"])
            state["lake"] = state["cell"] = None
        for cell in emptied - {None}:
            take_from_cell(cell, self.afloat)
        boaters = [menus.boaters[place] for place in places.tolist()]
        self.afloat = set(boaters)
        launches = defaultdict(list)
        for boater, index in zip(boaters, menus.draw_all(places, luck[places]), strict=True):
            launches[index].append(boater)
        for index, visitors in launches.items():
            lake = self.model.options[index]
            cell = lake.cell
            for boater in visitors:
                state = boater.__dict__
                state["lake"] = lake
                state["cell"] = cell
            add_to_cell(cell, visitors)
            books.book_launches(visitors, lake)

    def _watching_own_steps(self, boaters: Iterable[mesa.Agent]) -> Iterator[mesa.Agent]:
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
