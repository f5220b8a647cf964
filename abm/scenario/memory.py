"""A fee rule may remember what it has seen, so every replicate must have a copy of its own."""

import io
import pickle
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.scenario.fees import Charges, FeeRule, Schedule, ask
from abm.scenario.scenario import Scenario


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
        start = scenario.invaded_at_start == 1
        first, _, again = (memory._play(scenario, state) for state in (start, np.ones_like(start), start))
        if not np.array_equal(first, again):
            raise InputError(
                "The fee rule gave two answers to one question, so it draws random numbers or keeps its memory where "
                "a copy cannot reach, such as a module's global variable. Replicates would then affect each other. "
                "Keep the memory in a closure, or in an object with a __call__ method."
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

    def _play(self, scenario: Scenario, invaded: Flags) -> list[Charges]:
        rule = self.copy()
        return [ask(rule, scenario, season, invaded) for season in range(scenario.seasons)]


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self.shared = shared

    def persistent_id(self, thing: object) -> int | None:
        if not isinstance(thing, Scenario | Schedule):
            return None
        self.shared[id(thing)] = thing
        return id(thing)


class _Opener(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self.shared = shared

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]
