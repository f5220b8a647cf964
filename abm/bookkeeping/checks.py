"""Warnings for a subclass that would give a wrong answer in silence.

A check asks a copy of the boater, and puts every random generator back, so that it changes nothing in the run.
"""

import random
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy, deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import mesa
import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputWarning
from abm.bookkeeping import hooks

CHECKED_REPLICATES = 3
CHECKED_DAYS, THEN_EVERY = 200, 5
FEE_CHECKS_A_SEASON = 12
STRIDE = 7919  # a prime, so that the boaters tried on successive days are far apart


class Checks:
    def __init__(self, model: mesa.Model) -> None:
        self.model = model
        self.given: set[str] = set()  # the warnings so far, which a run's models share
        self._tries = 0
        self._fee_checks: dict[tuple[type, int], int] = {}

    def warn(self, message: str) -> None:
        if message not in self.given and self.model.luck.replicate < CHECKED_REPLICATES:
            self.given.add(message)
            warnings.warn(message, InputWarning, 2)

    def try_some(self, boaters: Sequence[mesa.Agent]) -> None:
        """Check a few of the boaters who have their own fees or utilities: any two, one afloat and one carrier."""
        if not boaters or self.model.luck.replicate >= CHECKED_REPLICATES:
            return
        self._tries += 1
        if self._tries > CHECKED_DAYS and self._tries % THEN_EVERY:
            return
        start = self._tries * STRIDE % len(boaters)
        in_turn = [*boaters[start:], *boaters[:start]]
        afloat = next((boater for boater in in_turn if boater.lake is not None), in_turn[0])
        carrier = next((boater for boater in in_turn if boater.carrying is not None), in_turn[0])
        for boater in dict.fromkeys([*in_turn[:2], afloat, carrier]):
            for problem in (self._incomplete_taste(boater), self._own_fee_response(boater)):
                if problem:
                    self.warn(problem)

    def _incomplete_taste(self, boater: mesa.Agent) -> str | None:
        menus = self.model._menus
        if not menus.party_of[boater].has_taste:
            return None
        with self._stand_in(boater) as twin:
            shared = menus.party_of[boater].menu
            if twin.taste() is not None and not shared.same_as(menus.weigh(twin, menus.outlook)):
                return (
                    f"{type(boater).__name__}.taste leaves out something that its utilities or fees depend on, so "
                    "boaters are given each other's choices and the results are wrong. Return that too, or return None."
                )
        return None

    def _own_fee_response(self, boater: mesa.Agent) -> str | None:
        outlook, turn = self.model._menus.outlook, (type(boater), self.model.season)
        if self._fee_checks.get(turn, 0) >= FEE_CHECKS_A_SEASON or not hooks.has_hook(boater, "utilities"):
            return None
        no_fees = np.where(np.isinf(outlook.fees), np.inf, 0.0)
        if np.array_equal(outlook.fees, no_fees):
            return None
        self._fee_checks[turn] = self._fee_checks.get(turn, 0) + 1
        with_fees, without = self._own_part(boater, outlook.fees), self._own_part(boater, no_fees)
        if with_fees is None or without is None:
            return None
        both = np.isfinite(with_fees) & np.isfinite(without)
        if np.allclose(with_fees[both], without[both], atol=1e-6):
            return None
        return (
            f"{type(boater).__name__}.utilities changes how much a fee matters, but surplus still becomes dollars at "
            "the usual rate, so welfare is wrong. For a boater who minds money more or less, set income_utility. For "
            "one who pays another fee, override fees_faced."
        )

    def _own_part(self, boater: mesa.Agent, posted: Floats) -> Floats | None:
        """What its `utilities` would add to the usual ones under these fees. None if that says nothing."""
        outlook = replace(self.model._menus.outlook, fees=posted)
        with self._posting(posted), self._stand_in(boater) as twin, np.errstate(invalid="ignore"):
            if not hooks.on_private_ramp(twin):  # there it is right to take the fee back out
                alpha = hooks.income_utility(twin)
                usual = outlook.attraction(twin, alpha) - alpha * hooks.fees_faced(twin, posted)
                usual -= twin._fleet.invasion_aversion * outlook.invaded
                added: Floats = hooks.utilities(twin, usual) - usual
                return added
        return None

    @contextmanager
    def _posting(self, fees: Floats) -> Iterator[None]:
        """Show other fees wherever a boater could read them."""
        model, charges = self.model, self.model.charges[-1]
        model.charges[-1] = charges._replace(fees=fees)
        real_fees = [lake.fee for lake in model.lakes]
        _write_fees(model.lakes, fees.tolist())
        try:
            yield
        finally:
            model.charges[-1] = charges
            _write_fees(model.lakes, real_fees)

    @contextmanager
    def _stand_in(self, boater: mesa.Agent) -> Iterator[mesa.Agent]:
        """A copy of the boater to question. If it fails on a question that the run never asks, nothing is said."""
        twin = object.__new__(type(boater))
        vars(twin).update({name: _own_copy(value) for name, value in vars(boater).items()})
        model = self.model
        restorers: list[Callable[[], None]] = [
            partial(model.random.setstate, model.random.getstate()),
            partial(setattr, model.rng.bit_generator, "state", model.rng.bit_generator.state),
            partial(random.setstate, random.getstate()),
            partial(np.random.set_state, np.random.get_state()),  # noqa: NPY002
            partial(setattr, model._menus, "boaters_changed", model._menus.boaters_changed),
            partial(np.copyto, model._bookkeeper.spending, model._bookkeeper.spending.copy()),
        ]
        try:
            with suppress(Exception):
                yield twin
        finally:
            for restore in restorers:
                restore()


def _own_copy(value: Any) -> Any:
    """Memories and generators are copied. Lakes, the model and other boaters are not."""
    if isinstance(value, random.Random | np.random.Generator | np.random.RandomState):
        return deepcopy(value)
    return copy(value) if isinstance(value, list | dict | set | deque | np.ndarray) else value


def _write_fees(lakes: Sequence[mesa.Agent], fees: Sequence[float]) -> None:
    for lake, fee in zip(lakes, fees, strict=True):
        vars(lake)["fee"] = fee  # past the watch, as no fee has really changed
