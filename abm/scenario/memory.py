"""A fee rule may remember what it has seen, so every replicate must have a copy of its own."""

import io
import pickle
import random
import threading
import types
import warnings
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputWarning
from abm.basics.luck import Replicate, is_rule_stream
from abm.scenario.fees import Charges, FeeRule, Schedule, call_rule, takes_rng
from abm.scenario.scenario import Scenario

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
PLAIN_VALUES = (int, float, str, bytes, tuple, list, dict, type, types.FunctionType, types.NoneType)
MOST_ANSWERS = 100_000  # that are kept for comparison


class Referee:
    """Watches a run's calls to a rule, and warns once if they depend on anything but the replicate's own past."""

    def __init__(self, scenario: Scenario, rule: FeeRule) -> None:
        self.scenario = scenario
        self.takes_rng = takes_rng(rule)
        self.generators: list[Any] = []  # those that the rule holds
        self.has_warned = False
        self._answers: dict[int, int] = {}  # hashes, by the hash of their question

    @property
    def answers_repeat(self) -> bool:
        """Whether one question always gets one answer, as far as has been seen."""
        return not (self.takes_rng or self.has_warned)

    def call(self, rule: FeeRule, memory: Hashable, season: int, invaded: Flags, rng: Any) -> Charges:
        """The charges for a season (counted from 0). Copies with an equal `memory` should answer alike."""
        luck_before = self._other_luck()
        charges = call_rule(rule, self.scenario, season, invaded, rng)
        if self._other_luck() != luck_before:
            self._warn("draws random numbers that the run's seed does not govern")
        if self.answers_repeat:
            question = hash((memory, season, invaded.tobytes()))
            answer = hash(np.array(charges).tobytes())
            if self._answers.get(question, answer) != answer:
                self._warn("gave two answers to one question")
            if len(self._answers) < MOST_ANSWERS:
                self._answers[question] = answer
        return charges

    def _other_luck(self) -> list[Any]:
        """The state of Python's and NumPy's global generators, and of those that the rule holds."""
        _, words, position, *_ = np.random.get_state()  # noqa: NPY002
        # On a cluster the rule runs beside threads that draw from Python's generator for their own ends.
        pythons = random.getstate() if threading.current_thread() is threading.main_thread() else None
        return [pythons, bytes(words), position, pickle.dumps(self.generators)]  # type: ignore[arg-type]

    def _warn(self, fault: str) -> None:
        if not self.has_warned:
            self.has_warned = True
            warnings.warn(
                f"The fee rule {fault}, so replicates may affect each other, and results may change with the engine "
                "or the workers. For random numbers, give the rule a third argument, rng, and draw from that. Keep "
                "any memory in a closure or in an object with a __call__ method, and not in a global variable.",
                InputWarning,
                2,
            )


@dataclass(frozen=True)
class RuleMemory:
    """A rule as it stands after some seasons. Replicates whose memories are equal can share one call to it.

    A rule with a true attribute `stateless` promises to depend on its arguments alone, and is never copied or watched.
    """

    rule: FeeRule = field(compare=False)
    referee: Referee | None = field(default=None, compare=False)
    packed: bytes | None = None
    shared: dict[int, Any] = field(default_factory=dict, compare=False)  # what all the copies hold in common, by id

    @classmethod
    def of(cls, rule: "FeeRule | RuleMemory", scenario: Scenario) -> "RuleMemory":
        """The rule before the first season."""
        if isinstance(rule, RuleMemory):
            return rule
        if _is_stateless(rule):
            return cls(rule)
        referee = Referee(scenario, rule)
        memory = cls(rule, referee)._holding(rule)
        referee.generators = [thing for thing in memory.shared.values() if isinstance(thing, GENERATORS)]
        return memory

    @property
    def answers_repeat(self) -> bool:
        return self.referee.answers_repeat if self.referee else not takes_rng(self.rule)

    def copy(self) -> FeeRule:
        """A rule for one replicate to use from here on."""
        return _WatchedRule(self._unpacked(), self.referee) if self.referee else self.rule

    def ask(
        self, scenario: Scenario, season: int, invaded: Flags, replicate: Replicate | None = None
    ) -> tuple[Charges, "RuleMemory"]:
        """The charges for a season (counted from 0), and the rule's memory afterwards."""
        rng = None if self.answers_repeat or replicate is None else replicate.rule_stream(season)
        if self.referee is None:
            return call_rule(self.rule, scenario, season, invaded, rng), self
        rule = self._unpacked()
        charges = self.referee.call(rule, self.packed, season, invaded, rng)
        return charges, self._holding(rule)

    def _unpacked(self) -> FeeRule:
        if self.packed is None:
            return self.rule
        rule: FeeRule = _Opener(self.packed, self.shared).load()
        return rule

    def _holding(self, rule: FeeRule) -> "RuleMemory":
        file = io.BytesIO()
        try:
            _Packer(file, self.shared).dump(rule)
        except (TypeError, pickle.PicklingError):  # it goes on uncopied, under the referee's eye
            return replace(self, rule=rule, packed=None)
        return replace(self, packed=file.getvalue())


class Answer(NamedTuple):
    """A rule's answer to some replicates that are in the same state."""

    rows: list[int]
    charges: Charges
    memory: RuleMemory  # afterwards


def ask_all(
    scenario: Scenario, season: int, states: Flags, memories: Sequence[RuleMemory], replicates: Sequence[Replicate]
) -> list[Answer]:
    """Ask the rules of many replicates, each a row of `states`, with one call for all that must answer alike."""

    def answer(rows: list[int]) -> Answer:
        row = rows[0]
        return Answer(rows, *memories[row].ask(scenario, season, states[row], replicates[row]))

    start = memories[0]
    if start.answers_repeat:
        alike: dict[tuple[bytes, RuleMemory], list[int]] = {}
        for row, state in enumerate(states):
            alike.setdefault((state.tobytes(), memories[row]), []).append(row)
        groups = sorted(alike.values(), key=lambda rows: states[rows[0]].sum())
        answers = [answer(rows) for rows in groups]
        if start.referee and len(states) > 1:
            answer(groups[0])  # once more, which shows the referee whether the other calls left a trace
        if start.answers_repeat:
            return answers
    return [answer([row]) for row in range(len(states))]


_first_seen: WeakKeyDictionary[FeeRule, bytes | None] = WeakKeyDictionary()


def warn_if_used(rule: FeeRule) -> None:
    """A lone model uses its caller's own rule, so that the caller can watch it. A second may inherit its memory."""
    if not _is_stateless(rule):
        packed = RuleMemory(rule)._holding(rule).packed
        with suppress(TypeError):  # not every object can be a weak key
            if _first_seen.setdefault(rule, packed) != packed:
                message = "This fee rule has changed since an earlier model used it, so it may remember that run."
                warnings.warn(f"{message} Give each model a new one, or use simulate, which does.", InputWarning, 3)


def _is_stateless(rule: FeeRule) -> bool:
    return isinstance(rule, Schedule) or getattr(rule, "stateless", False)


class _WatchedRule:
    """One replicate's copy of a rule, whose calls go through the referee. Its attributes are the rule's."""

    def __init__(self, rule: FeeRule, referee: Referee) -> None:
        vars(self).update(_rule=rule, _referee=referee, _states_seen=[])

    def __call__(self, season: int, invaded: Flags, rng: Any) -> Charges:
        self._states_seen.append(hash(invaded.tobytes()))
        charges: Charges = self._referee.call(self._rule, tuple(self._states_seen), season - 1, invaded, rng)
        return charges

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._rule, name)

    def __setattr__(self, name: str, value: Any) -> None:
        self._states_seen.append(object())  # a rule that is told more may answer otherwise
        setattr(self._rule, name, value)


def _is_shared(thing: Any) -> bool:
    """Whether a rule's copies hold this very thing: it is frozen, a generator, or like an open file has no copy."""
    if isinstance(thing, io.TextIOWrapper):  # cloudpickle copies only a file that is open for reading
        return thing.closed or thing.writable()
    if getattr(type(thing), "stateless", False):
        return True
    if isinstance(thing, PLAIN_VALUES) or type(thing) in cloudpickle.Pickler.dispatch_table:
        return False
    if isinstance(thing, (Scenario, Schedule, *GENERATORS)):
        return not is_rule_stream(thing)
    try:
        return isinstance(thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str)  # a name, as of a cached function
    except (TypeError, RuntimeError, pickle.PicklingError):
        return not isinstance(thing, (set, frozenset, bytearray, pickle.PickleBuffer))  # which pickle knows itself


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, shared: dict[int, Any]) -> None:
        super().__init__(file)
        self.shared = shared

    def persistent_id(self, thing: object) -> int | None:
        if not _is_shared(thing):
            return None
        self.shared[id(thing)] = thing
        return id(thing)


class _Opener(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: dict[int, Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self.shared = shared

    def persistent_load(self, key: int) -> Any:
        return self.shared[key]
