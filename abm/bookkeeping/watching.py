"""The agents' attributes that the books must follow, whoever sets them."""

from collections.abc import Callable
from typing import Any, TypeVar

import mesa

from abm.bookkeeping.hooks import note_ordinary

Kind = TypeVar("Kind", bound=type)


class Watched:
    """An attribute that reports each change, with its old value. Having no `__get__`, it is as quick to read as any."""

    def __init__(self, name: str, report: Callable[[mesa.Agent, Any], None]) -> None:
        self.name = name
        self.report = report

    def __set__(self, agent: mesa.Agent, value: Any) -> None:
        state = agent.__dict__
        old = state.get(self.name, value)
        state[self.name] = value
        if value is not old:
            self.report(agent, old)


class Place:
    """A boater's cell in Mesa's network. It acts as Mesa's own does, but `TodaysLake` can move it in one call."""

    def __get__(self, boater: mesa.Agent | None, owner: type | None = None) -> Any:
        return self if boater is None else boater.__dict__.get("cell")

    def __set__(self, boater: mesa.Agent, cell: Any) -> None:
        if boater.cell is not None:
            boater.cell.remove_agent(boater)
        boater.__dict__["cell"] = cell
        if cell is not None:
            cell.add_agent(boater)


class TodaysLake:
    """Setting a boater's lake moves it on the network. This runs twice for each trip, so it calls little else."""

    def __set__(self, boater: mesa.Agent, lake: Any) -> None:
        state = boater.__dict__
        old_lake = state.get("lake")
        state["lake"] = lake
        if lake is old_lake:
            return
        if (old_cell := state.get("cell")) is not None:
            old_cell.remove_agent(boater)
        if lake is None:
            state["cell"] = None
            boater.model._turn_order.afloat.discard(boater)
        else:
            state["cell"] = cell = lake.cell
            cell.add_agent(boater)
            boater.model._turn_order.afloat.add(boater)


class Offered:
    """A value to read, which gives way to a subclass's own attribute of that name. The model itself never reads it."""

    def __init__(self, read: Callable[[Any], Any]) -> None:
        self.read = read
        self.__doc__ = read.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else self.read(instance)


class SeasonValue:
    """One of the bookkeeper's values, which a subclass may replace once a season has opened.

    Anything of another kind, or set before then, is the subclass's own attribute of that name.
    """

    def __init__(self, name: str, kind: type) -> None:
        self.name = name
        self.kind = kind

    def __get__(self, model: mesa.Model | None, owner: type | None = None) -> Any:
        if model is None:
            return self
        return vars(model)[self.name] if self.name in vars(model) else getattr(model._bookkeeper, self.name)

    def __set__(self, model: mesa.Model, value: Any) -> None:
        if isinstance(value, self.kind) and getattr(model, "charges", None) and self.name not in vars(model):
            setattr(model._bookkeeper, self.name, value)
        else:
            vars(model)[self.name] = value


class IncomeUtility:
    """A boater's α: its own if it has set one, or else its fleet's."""

    def __get__(self, boater: mesa.Agent | None, owner: type | None = None) -> Any:
        if boater is None:
            return self
        try:
            return boater.__dict__["income_utility"]
        except KeyError:
            return boater._fleet.income_utility

    def __set__(self, boater: mesa.Agent, value: Any) -> None:
        boater.__dict__["income_utility"] = value
        _regroup(boater, None)


def lake_attributes(lake: Kind) -> Kind:
    for name, report in {"invaded": _status_changed, "fee": _fee_changed, "trips": _trips_changed}.items():
        setattr(lake, name, Watched(name, report))
    return lake


def boater_attributes(boater: Kind) -> Kind:
    for name, report in {"carrying": _loaded, "group": _regroup}.items():
        setattr(boater, name, Watched(name, report))
    members = {"lake": TodaysLake(), "cell": Place(), "income_utility": IncomeUtility(), "menu": Offered(_menu)}
    for name, value in members.items():
        setattr(boater, name, value)
    note_ordinary(boater)
    return boater


def _status_changed(lake: mesa.Agent, was_invaded: bool) -> None:
    if bool(lake.invaded) != bool(was_invaded):
        lake.model._bookkeeper.note_status(lake)
        lake.model._menus.lakes_changed = True


def _fee_changed(lake: mesa.Agent, old_fee: float) -> None:
    if lake.fee != old_fee:
        lake.model._menus.lakes_changed = True


def _trips_changed(lake: mesa.Agent, old_trips: float) -> None:
    lake.model._turn_order.launch_seen = (lake, lake.trips - old_trips)


def _loaded(boater: mesa.Agent, old_source: mesa.Agent | None) -> None:
    if boater.carrying is None:
        boater.model._turn_order.carriers.discard(boater)
    else:
        boater.model._turn_order.carriers.add(boater)


def _regroup(boater: mesa.Agent, old_value: Any) -> None:
    if hasattr(boater, "model"):  # a subclass may set it before Boater.__init__ has run
        boater.model._menus.boaters_changed = True


def _menu(boater: mesa.Agent) -> Any:
    """Today's chances."""
    return boater.model._menus.party_of[boater].menu
