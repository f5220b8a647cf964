"""Asking a user's subclass for its own fees, utilities and α, and checking its answers.

A subclass may be older than one of these names, and use it for something else. Then it is left alone.
"""

import inspect
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario.fee_labels import in_lake_order

ARGUMENTS = {"fees_faced": "posted", "utilities": "usual"}
PHASES = ("step", "choose", "deliver", "pick_up", "dry_out")
STATE = ("lake", "cell", "carrying")  # a class attribute of one of these names hides its changes from the model
_ordinary: dict[str, Any] = {}


def note_ordinary(boater: type) -> None:
    """Remember the ordinary boater's members, to tell them from a subclass's own."""
    _ordinary.update(vars(boater))


def overrides(kind: type, name: str) -> bool:
    return getattr(kind, name) is not _ordinary[name]


def has_own_method(boater: mesa.Agent, name: str) -> bool:
    """Whether its class overrides the method, or this one boater was given another."""
    return getattr(getattr(boater, name), "__func__", None) is not _ordinary[name]


def with_own_phases(boaters: Sequence[mesa.Agent]) -> list[mesa.Agent]:
    """Those whose class overrides a phase of the day, or who were given one of their own."""
    kinds = {type(boater) for boater in boaters}
    changed = {kind for kind in kinds if any(overrides(kind, name) for name in PHASES + STATE)}
    return [boater for boater in boaters if type(boater) in changed or not vars(boater).keys().isdisjoint(PHASES)]


def has_hook(boater: mesa.Agent, name: str) -> bool:
    """Whether it has a `fees_faced` or a `utilities` of its own, in this package's sense."""
    kind = type(boater)
    if not overrides(kind, name) or (kind, name) in boater.model._menus.not_hooks:
        return False
    method = getattr(boater, name, None) if callable(getattr(kind, name)) else None
    if not callable(method):
        return False
    if not _takes(getattr(method, "__func__", method), 1 + inspect.ismethod(method)):
        _leave_alone(boater, name, f"it does not take the one argument `{ARGUMENTS[name]}`")
        return False
    return True


def fees_faced(boater: mesa.Agent, posted: Floats) -> Floats:
    """Its own fees. A closed lake stays closed."""
    if not has_hook(boater, "fees_faced"):
        return posted
    return _ask(boater, "fees_faced", posted, np.inf, "a number of dollars or CLOSED")


def utilities(boater: mesa.Agent, usual: Floats) -> Floats:
    """Its own utilities. A lake that is closed or out of reach stays so."""
    if not has_hook(boater, "utilities"):
        return usual
    return _ask(boater, "utilities", usual, -np.inf, "a number or -inf")


def has_taste(boater: mesa.Agent) -> bool:
    """Whether its `taste` can speak for its hooks. One from a parent class knows nothing of a child's own."""
    kind: type = type(boater)
    return callable(boater.taste) and _taste_covers_hooks(kind)


def warn_of_own_hooks(boater: mesa.Agent) -> None:
    """Only a class's hooks are asked, so one that is given to a single boater would do nothing."""
    for name in ARGUMENTS:
        if callable(vars(boater).get(name)) and not overrides(type(boater), name):
            boater.model._checks.warn(f"The model does not use a {name} that is set on one boater. Put it in a class.")


def income_utility(boater: mesa.Agent) -> float:
    alpha = getattr(boater, "income_utility", None)
    if isinstance(alpha, float) or (isinstance(alpha, Real) and not isinstance(alpha, bool)):
        if 0 < float(alpha) < math.inf:
            return float(alpha)
        message = f"{type(boater).__name__}.income_utility is not above 0 and finite, so the fleet's is used instead."
        boater.model._checks.warn(message)
    return float(boater._fleet.income_utility)


def on_private_ramp(boater: mesa.Agent) -> bool:
    answer = boater.private_ramp
    return answer is not False and isinstance(answer, int | np.integer | np.bool_) and bool(answer == 1)


def add_attributes(lake: mesa.Agent, columns: Mapping[str, Any]) -> None:
    """Make each column an attribute, unless the lake has one of that name."""
    for name, value in columns.items():
        if name not in vars(lake) and not hasattr(type(lake), name):
            setattr(lake, name, value)


def _ask(boater: mesa.Agent, name: str, given: Floats, shut_value: float, wanted: str) -> Floats:
    who = f"{type(boater).__name__}.{name}"
    shut = given == shut_value
    method = getattr(boater, name)
    try:
        answer = np.asarray(in_lake_order(boater.model.world, method(given.copy()), who), float)
        if name == "fees_faced" and not answer.ndim:
            answer = np.full(given.shape, answer)
        if answer.shape != given.shape or not (shut | np.isfinite(answer) | (answer == shut_value)).all():
            raise InputError(f"{who} must return {wanted} for each lake.")
    except Exception as error:
        # A boater with its own way to choose may have a helper of this name, for another kind of argument.
        chooses_itself = overrides(type(boater), "choose") or overrides(type(boater), "step")
        if not chooses_itself or ARGUMENTS[name] in inspect.signature(method).parameters:
            raise
        _leave_alone(boater, name, f"it fails on an array by lake ({error})")
        return given
    return np.where(shut, shut_value, answer)


def _leave_alone(boater: mesa.Agent, name: str, reason: str) -> None:
    boater.model._menus.not_hooks.add((type(boater), name))
    boater.model._checks.warn(f"The model does not use {type(boater).__name__}.{name}, as {reason}.")


@lru_cache(256)
def _taste_covers_hooks(kind: type) -> bool:
    def author(name: str) -> type:
        return next(parent for parent in kind.__mro__ if name in vars(parent))

    return all(issubclass(author("taste"), author(name)) for name in ARGUMENTS if overrides(kind, name))


@lru_cache(256)
def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True
