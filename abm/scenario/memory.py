"""A fee rule may remember what it has seen, so every replicate must have a copy of its own."""

import io
import pickle
import random
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError, InputWarning
from abm.scenario.fees import Charges, FeeRule, Schedule, ask
from abm.scenario.scenario import Scenario

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)


@dataclass(frozen=True)
class RuleMemory:
    """A rule as it stands after some seasons. Replicates whose memories are equal can share one call to it.

    A rule with a true attribute `stateless` promises to depend on its arguments alone, and is never copied.
    """

    rule: FeeRule = field(compare=False)
    packed: bytes | None = None
    shared: dict[int, Any] = field(default_factory=dict, compare=False)  # frozen things, which copies need not copy

    @classmethod
    def of(cls, rule: "FeeRule | RuleMemory", scenario: Scenario) -> "RuleMemory":
        """The rule before the first season. One whose memory a copy does not hold is refused."""
        if isinstance(rule, RuleMemory):
            return rule
        if isinstance(rule, Schedule) or getattr(rule, "stateless", False):
            return cls(rule)
        memory = cls(rule)._holding(rule)
        start, luck = scenario.invaded_at_start == 1, memory._luck()
        states = (start, np.ones_like(start))
        alone = [memory._play(scenario, [state])[0] for state in states]
        if not np.array_equal(alone, memory._play(scenario, states)) or memory._luck() != luck:
            raise InputError(
                "The fee rule can give two answers to one question: it draws random numbers, or keeps its memory where "
                "a copy cannot reach, such as a module's global variable. Replicates would then affect each other. "
                "Draw nothing, and keep the memory in a closure or in an object with a __call__ method."
            )
        return memory

    def copy(self) -> FeeRule:
        if self.packed is None:
            return self.rule
        rule: FeeRule = _Opener(self.packed, self.shared).load()
        return rule

    def ask(self, scenario: Scenario, season: int, invaded: Flags) -> tuple[Charges, "RuleMemory"]:
        """The charges for a season (counted from 0), and the rule's memory afterwards."""
        charges = ask(rule := self.copy(), scenario, season, invaded)
        return charges, self if self.packed is None else self._holding(rule)

    def _holding(self, rule: FeeRule) -> "RuleMemory":
        try:
            _Packer(file := io.BytesIO(), self.shared).dump(rule)
        except (TypeError, pickle.PicklingError):  # it holds an open file, say: `of` checks that it needs no copy
            return RuleMemory(rule)
        return replace(self, packed=file.getvalue())

    def _play(self, scenario: Scenario, states: Sequence[Flags]) -> list[tuple[Charges, ...]]:
        """The charges by [state, season], from a copy for each state. The copies take turns, as replicates do."""
        copies = [(self.copy(), state) for state in states]
        turns = [[ask(rule, scenario, season, state) for rule, state in copies] for season in range(scenario.seasons)]
        return list(zip(*turns, strict=True))

    def _luck(self) -> bytes:
        """The state of the random generators that the rule holds."""
        return pickle.dumps([thing for thing in self.shared.values() if isinstance(thing, GENERATORS)])


_first_seen: WeakKeyDictionary[FeeRule, bytes | None] = WeakKeyDictionary()


def warn_if_used(rule: FeeRule) -> None:
    """A lone model uses its caller's own rule, so that the caller can watch it. A second may inherit its memory."""
    if not isinstance(rule, Schedule) and not getattr(rule, "stateless", False):
        packed = RuleMemory(rule)._holding(rule).packed
        with suppress(TypeError):  # not every object can be a weak key
            if _first_seen.setdefault(rule, packed) != packed:
                message = "This fee rule has changed since an earlier model used it, so it may remember that run."
                warnings.warn(f"{message} Give each model a new one, or use simulate, which does.", InputWarning, 3)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self.shared = shared

    def persistent_id(self, thing: object) -> int | None:
        if not isinstance(thing, (Scenario, Schedule, *GENERATORS)):
            return None
        self.shared[id(thing)] = thing
        return id(thing)


class _Opener(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self.shared = shared

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]
