"""Handing out each day's menus. Boaters who are alike share one, for as long as nothing that it rests on changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import mesa
import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.bookkeeping import hooks
from abm.bookkeeping.menu import Menu
from abm.choice import Fleet
from abm.scenario import Scenario
from abm.scenario.fleets import travel_km

OWN_CHOICE = ("utilities", "fees_faced", "income_utility")
MOST_KEPT = 20_000_000  # lakes in all the menus kept, unless more are in use at once
# Replicates of a small scenario meet the same few states, so they share the menus of ordinary boaters.
MOST_SHARED = 20_000  # lakes in all those menus
_shared: WeakKeyDictionary[Scenario, dict[Hashable, dict[Hashable, Menu]]] = WeakKeyDictionary()
_travel_costs: WeakKeyDictionary[Fleet, dict[int, Floats]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Outlook:
    """The lakes as boaters see them in the morning."""

    fees: Floats
    invaded: Floats

    def attraction(self, boater: mesa.Agent, alpha: float) -> Floats:
        """Z − Z_home: each lake's utility before fees and invasions, with the cost of getting there weighed by α."""
        model = boater.model
        fleet, group = model._registrar.groups[boater.group]
        utility: Floats = fleet.utility.of_group(model.season - 1, model.day, group)
        if alpha == fleet.income_utility:
            return utility
        with_own_alpha: Floats = utility - (alpha - fleet.income_utility) * travel_cost(model.world, fleet, group)
        return with_own_alpha


@dataclass(eq=False)
class Party:
    """Boaters who are sure to have one menu: those of a group with the same α, or else one boater alone."""

    leader: mesa.Agent
    size: int = 0
    has_hooks: bool = False
    has_own_alpha: bool = False  # from its class, whose changes go unwatched
    has_taste: bool = False
    taste: Hashable = None
    menu: Any = None
    earlier: tuple[Hashable, Any] = (None, None)  # the taste and the menu before these, which often come back


class Menus:
    def __init__(self, model: mesa.Model, weigh: Callable[[Any, Outlook], Menu]) -> None:
        self.model = model
        self.weigh = weigh
        self.lakes_changed = True
        self.boaters_changed = True
        self.not_hooks: set[tuple[type, str]] = set()  # names that a subclass uses in a sense of its own
        self.boaters: list[mesa.Agent] = []  # as they were this morning
        self.party_of: dict[mesa.Agent, Party] = {}
        self.going_out = np.empty(0)  # each of those boaters' chance of a trip today
        self._day_kinds = list(zip(*(fleet.day_kinds[0].tolist() for fleet in model.world.fleets), strict=True))
        self._day_kind: object = None
        self._day_surplus = 0.0
        self._kept: dict[Hashable, Menu] = {}
        self._room = MOST_KEPT // model.world.lake_count

    def hand_out(self) -> bool:
        """Give each boater today's menu, and book its surplus. Returns whether the list of boaters has changed."""
        model = self.model
        regrouped = self.boaters_changed or model.boaters != self.boaters
        if regrouped:
            self._form_parties()
        renewed = regrouped or self.lakes_changed or self._day_kind != self._day_kinds[model.day]
        if self.lakes_changed:
            self._read_lakes()
        self._day_kind = self._day_kinds[model.day]
        changed = renewed
        for party in self._parties if renewed else self._asked_daily:
            taste = party.leader.taste() if party.has_taste else None
            if renewed or taste is None or party.has_own_alpha:
                party.taste = taste
                party.menu = self._menu_for(party)
                party.earlier = (None, None)
                changed = True
            elif taste != party.taste:
                earlier_taste, earlier_menu = party.earlier
                party.earlier = (party.taste, party.menu)
                party.taste = taste
                party.menu = earlier_menu if taste == earlier_taste else self._menu_for(party)
                changed = True
        if changed:
            self.going_out = np.array([party.menu.going_out for party in self._parties])[self._party_places]
            self._day_surplus = sum(party.size * party.menu.day_surplus for party in self._parties)
            self._forget_unused()
        model._bookkeeper.add_surplus(self._day_surplus)
        model._checks.try_some(self._with_hooks)
        return regrouped

    def draw_all(self, places: Ints, luck: Floats) -> list[int]:
        """The position of the lake that each of the boaters at these places in the list draws."""
        if len(self._parties) == 1:
            menu = self._parties[0].menu
            lakes: list[int] = np.asarray(menu.options)[np.searchsorted(menu.odds, luck, "right")].tolist()
            return lakes
        menus = [self._parties[party].menu for party in self._party_places[places].tolist()]
        return [menu.pick(draw) for menu, draw in zip(menus, luck.tolist(), strict=True)]

    def _form_parties(self) -> None:
        self.model.boaters[:] = self.boaters = list(dict.fromkeys(self.model.boaters))  # nobody goes twice a day
        self.boaters_changed = False
        self.party_of = {}
        self._parties: list[Party] = []
        self._asked_daily: list[Party] = []
        places: dict[Hashable, int] = {}
        party_places = []
        kinds = {type(boater) for boater in self.boaters}
        unusual = {kind for kind in kinds if any(hooks.overrides(kind, name) for name in OWN_CHOICE)}
        for boater in self.boaters:
            has_hooks = has_own_alpha = False
            if not vars(boater).keys().isdisjoint(hooks.ARGUMENTS):
                hooks.warn_of_own_hooks(boater)
            if type(boater) in unusual:
                has_hooks = hooks.has_hook(boater, "utilities") or hooks.has_hook(boater, "fees_faced")
                has_own_alpha = hooks.overrides(type(boater), "income_utility")
            alone = has_hooks or has_own_alpha
            key = boater if alone else (boater.group, hooks.income_utility(boater))
            if key not in places:
                has_taste = has_hooks and hooks.has_taste(boater)
                places[key] = len(self._parties)
                self._parties.append(Party(boater, 0, has_hooks, has_own_alpha, has_taste))
                if alone:
                    self._asked_daily.append(self._parties[-1])
            party_places.append(places[key])
            self.party_of[boater] = party = self._parties[places[key]]
            party.size += 1
        self._party_places = np.array(party_places, int)
        self._with_hooks = [party.leader for party in self._asked_daily if party.has_hooks]
        self.all_launches_alike = not self._with_hooks and self.model.world.settings.welfare != "linear"

    def _read_lakes(self) -> None:
        fees = np.array([lake.fee for lake in self.model.lakes], float)
        if not (fees > -np.inf).all():
            lake = self.model.lakes[int((fees > -np.inf).argmin())]
            raise InputError(f"The fee of lake '{lake.id}' is {lake.fee}. Set it to a number of dollars, or CLOSED.")
        self.model._bookkeeper.post(fees)
        self.outlook = Outlook(fees, np.array([bool(lake.invaded) for lake in self.model.lakes], float))
        self.lakes_changed = False
        self._kept = {}
        scenario = self.model.world
        states = _shared.setdefault(scenario, {})
        state = (self.model.season, fees.tobytes(), self.outlook.invaded.tobytes())
        lakes_a_state = scenario.lake_count * len(self.model._registrar.groups) * len(set(self._day_kinds))
        if state not in states and (len(states) + 1) * lakes_a_state <= MOST_SHARED:
            states[state] = {}
        self._ordinary = states.get(state, {})

    def _menu_for(self, party: Party) -> Menu:
        boater = party.leader
        alpha = hooks.income_utility(boater)
        key: tuple[Any, ...] = (boater.group, self._day_kind, alpha)
        is_ordinary = not party.has_hooks and alpha == boater._fleet.income_utility
        kept = self._ordinary if is_ordinary else self._kept
        if party.has_hooks:
            if party.taste is None:
                return self.weigh(boater, self.outlook)
            key = (*key, type(boater), party.taste)
        if (menu := kept.get(key)) is None:
            menu = kept[key] = self.weigh(boater, self.outlook)
        return menu

    def _forget_unused(self) -> None:
        if len(self._kept) > self._room:
            in_use = {party.menu for party in self._parties}
            self._kept = {key: menu for key, menu in self._kept.items() if menu in in_use}
            self._room = max(self._room, 2 * len(self._kept))


def travel_cost(scenario: Scenario, fleet: Fleet, group: int) -> Floats:
    """The dollars that a group's round trip to each lake costs, or 0 where no road leads."""
    known = _travel_costs.setdefault(fleet, {})
    if group not in known:
        km = np.zeros(scenario.lake_count)
        if cost_per_km := scenario.settings.fleet_keys(fleet.name).cost_per_km or 0.0:
            (km,) = travel_km(scenario.inputs, fleet.origins.iloc[[group]], "the cost of travel needs places")
        known[group] = 2 * cost_per_km * np.where(np.isfinite(km), km, 0)
    return known[group]
