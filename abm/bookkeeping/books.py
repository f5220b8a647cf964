"""The model's accounts. They follow what happened on the lakes, whether the model or a subclass made it happen."""

import math
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.bookkeeping import hooks
from abm.bookkeeping.menu import Menu
from abm.hazard import Hazard, traffic
from abm.scenario.fees import Charges
from abm.scenario.pace import full_hours
from abm.unseen.listing import Listing
from abm.welfare import (
    COLLECTION,
    INSPECTOR_HOURS,
    INVADED_HOMES,
    INVADED_TRIPS,
    REVENUE,
    discounts,
    home_discounts,
    season_accounts,
    season_welfare,
)

# What a boater's `_drawn` holds, other than the lake or None that the logit drew.
UNDRAWN, BOOKED = "undrawn", "booked"


class Bookkeeper:
    def __init__(self, model: mesa.Model, boats_per_agent: float) -> None:
        self.model = model
        self.boats_per_agent = boats_per_agent
        self.spending = np.zeros(model.world.seasons)  # a subclass's own costs, in each season's dollars
        self.status_changes = 0  # less those that the hazard made, once their season has closed
        self.history: list[Flags] = []  # which lakes were invaded at the start, and after each season
        self.invasions: list[tuple[int, int, Any]] = []  # season, lake and source of each that lasted to a season's end
        self.surprises = np.zeros((model.world.seasons, model.world.lake_count))  # invasions drawn, less their chances
        self._revenue = 0.0
        self._season_is_open = False

    def open_season(self, charges: Charges, hazard: Hazard) -> None:
        model = self.model
        if not self.history:
            self._note_lakes(0)
        model.charges.append(charges)
        self.hazard = hazard
        self.surplus = 0.0
        model._menus.lakes_changed = model._menus.boaters_changed = True
        for lake in model.lakes:
            lake.trips = lake.private_trips = 0
        self._season_is_open = True
        self._revenue = 0.0
        self._paying_launches = 0.0
        self._posted = charges.paid
        self._counted = np.zeros(len(model.lakes))  # the launches whose fees are in the revenue
        self._collecting = np.zeros(len(model.lakes), bool)  # the lakes that have had a fee box

    def post(self, fees: Floats) -> None:
        """From today these fees hold. Launches until now paid the old ones."""
        self._count_fees()
        earlier = self.model.charges[-1]
        self.model.charges[-1] = charges = Charges(fees, earlier.inspect).with_surveys(earlier.surveys)
        self._posted = charges.paid
        self._collecting |= self._posted > 0

    def add_surplus(self, dollars: float) -> None:
        self.surplus += dollars * self.boats_per_agent

    def book_day(self, boater: mesa.Agent, lake: Any) -> Any:
        """Book a boater's choice, and return where it goes: home, if it chose a lake that is closed or out of reach."""
        if lake is not getattr(boater, "_drawn", UNDRAWN):
            lake = self._overrule(boater, lake)
        boater._drawn = BOOKED
        if lake is not None:
            lake.__dict__["trips"] += self.boats_per_agent  # past the watch for trips that a subclass counts itself
            if boater.private_ramp is not False or not self.model._menus.all_launches_alike:
                self._book_launch(boater, lake)
        return lake

    def book_launches(self, boaters: list[mesa.Agent], lake: mesa.Agent) -> None:
        """The same for several who have all drawn this lake."""
        lake.trips += self.boats_per_agent * len(boaters)
        if self.model._menus.all_launches_alike:
            boaters = [boater for boater in boaters if boater.private_ramp is not False]
        for boater in boaters:
            self._book_launch(boater, lake)

    def book_own_day(self, boater: mesa.Agent, lake: Any, trips: float) -> None:
        """The same for one whose own `step` has counted so many trips to a lake, or has stayed home."""
        allowed = self._overrule(boater, lake)
        if lake is not None and trips == 1:
            lake.trips += self.boats_per_agent - 1
        if allowed is not None:
            self._book_launch(boater, lake)

    def spend(self, dollars: float, recurring: bool) -> None:
        if not math.isfinite(dollars):
            raise InputError(f"spend was given {dollars}, but it needs a number of dollars.")
        scenario, season = self.model.world, self.model.season - 1
        if recurring:
            dollars *= home_discounts(scenario)[season] / discounts(scenario)[season]
        self.spending[season] += dollars

    def note_status(self, lake: mesa.Agent) -> None:
        """A lake has been invaded or cleared."""
        self.status_changes += 1
        if lake.invaded:
            lake.invaded_in = self.model.season if self.history else 0
            lake.source = None
        else:
            lake.arrivals = []  # those that invaded it have done their work

    def close_season(self, chances: Floats, struck: Flags) -> None:
        model, policy = self.model, self.model.world.settings.policy
        self._count_fees()
        self._season_is_open = False
        self.status_changes -= int(struck.sum())
        self.surprises[model.season - 1] = struck - chances
        trips, private = self._trips()
        self._damaged = self._damage(trips)
        accounts = season_accounts(model.world, model.charges[-1], trips, self.surplus, np.zeros(len(trips)), private)
        accounts[[INVADED_HOMES, INVADED_TRIPS]] = self._damaged
        accounts[REVENUE] = self._revenue
        accounts[COLLECTION] = policy.collection_cost_per_launch * self._paying_launches
        accounts[COLLECTION] += policy.collection_cost_per_lake * self._collecting.sum()
        accounts[COLLECTION] += policy.survey_cost * np.count_nonzero(model.charges[-1].surveys)
        if policy.boats_per_hour and model.charges[-1].inspect.any():
            accounts[INSPECTOR_HOURS] = self._rostered_hours(model.charges[-1])
        model.trips.append(trips)
        model.accounts.append(accounts)
        model.running = model.season < model.world.seasons

    def settle(self) -> None:
        """After a season's last step: charge the damage of the lakes as a subclass has left them."""
        model = self.model
        if model.day < model.world.days or len(self.history) != model.season:
            return
        if len(model.accounts) < model.season:  # a subclass's close_season drew its own invasions
            self.close_season(np.zeros(len(model.lakes)), np.zeros(len(model.lakes), bool))
        elif not self._season_is_open:
            model.accounts[-1][[INVADED_HOMES, INVADED_TRIPS]] += self._damage(model.trips[-1]) - self._damaged
        self._note_lakes(model.season)

    def listed(self) -> Flags:
        """Which lakes a fee rule knows to be invaded. The list grows at each season's end."""
        model = self.model
        invaded: Flags = model.invaded
        if model.world.settings.policy.detection == 1:
            return invaded
        states = [*self.history, invaded][: len(model.accounts) + 1]
        return invaded & Listing(model.world, model.luck.of_rules).after(states, model.charges)

    def revenue(self) -> float:
        self._count_fees()
        return self._revenue

    def welfare_by_season(self) -> Floats:
        scenario, seasons = self.model.world, len(self.model.accounts)
        if not seasons:
            return np.zeros(0)
        spending = (self.spending * discounts(scenario))[:seasons]
        return season_welfare(scenario, np.array(self.model.accounts)) - spending

    def _overrule(self, boater: mesa.Agent, lake: Any) -> Any:
        """Book the utility that a subclass's own choice gives up."""
        model = self.model
        if lake is not None and not (isinstance(lake, mesa.Agent) and _is_listed(lake, model.lakes)):
            raise TypeError(f"{type(boater).__name__}.choose returned {lake!r}. Return one of model.lakes, or None.")
        menu: Menu = model._menus.party_of[boater].menu
        if lake is not None and not menu.offers(lake.index):
            lake = None
        if lake is not model.options[menu.pick(model.luck.choice.item(boater.number))]:
            self.add_surplus(menu.given_up(None if lake is None else lake.index))
        return lake

    def _book_launch(self, boater: mesa.Agent, lake: mesa.Agent) -> None:
        """All that sets this launch apart from one that pays the posted fee."""
        party = self.model._menus.party_of[boater]
        if party.menu.trip_surplus:
            self.add_surplus(party.menu.trip_surplus)
        if boater.private_ramp is not False and hooks.on_private_ramp(boater):
            lake.private_trips += self.boats_per_agent
            if not party.has_hooks and lake.fee > 0:
                self.model._checks.warn(
                    f"{type(boater).__name__} uses a private ramp but still faces the fee, which nobody receives, so "
                    "welfare is too low. Override fees_faced to return 0 on those days."
                )
        elif party.has_hooks:
            paid, posted = party.menu.fees.item(lake.index), self._posted.item(lake.index)
            self._revenue += (paid - posted) * self.boats_per_agent
            self._paying_launches += ((paid > 0) - (posted > 0)) * self.boats_per_agent
            self._collecting[lake.index] |= paid > 0

    def _rostered_hours(self, charges: Charges) -> float:
        """They go by the trips that were expected at the season's start."""
        scenario = self.model.world
        expected = traffic(scenario, self.model.season - 1, charges, self.history[-1].astype(float)).trips
        return float(charges.inspect @ full_hours(scenario, expected))

    def _count_fees(self) -> None:
        if self._season_is_open:
            trips, private = self._trips()
            launches = trips - private - self._counted
            self._counted += launches
            self._revenue += float((self._posted * launches).sum())
            self._paying_launches += float(launches[self._posted > 0].sum())

    def _trips(self) -> Floats:
        """By [all or private, lake]."""
        return np.array([(lake.trips, lake.private_trips) for lake in self.model.lakes], float).T.copy()

    def _damage(self, trips: Floats) -> Floats:
        """The homes and the trips at invaded lakes."""
        invaded = [lake for lake in self.model.lakes if lake.invaded]
        return np.array([math.fsum(lake.homes for lake in invaded), trips[[lake.index for lake in invaded]].sum()])

    def _note_lakes(self, season: int) -> None:
        lakes = self.model.lakes
        invaded = np.array([bool(lake.invaded) for lake in lakes])
        newly = invaded & ~self.history[-1] if self.history else invaded
        self.invasions += [(season, index, lakes[index].source) for index in newly.nonzero()[0].tolist()]
        self.history.append(invaded)


def _is_listed(lake: mesa.Agent, lakes: list[mesa.Agent]) -> bool:
    index = getattr(lake, "index", None)
    return isinstance(index, int) and index < len(lakes) and lakes[index] is lake
