"""The agents' random numbers."""

import zlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abm.basics.arrays import Floats

# A replicate's separate streams, beside the main one.
PARAMETERS, MULTIPLIERS, LATECOMERS, HABITS, SAMPLE, NAMED = range(1, 7)
DETECTION = 99
RULES = 100
MATCHING = 101


def stream(seed: int, replicate: int, *purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate, *purpose)))


class Replicate(NamedTuple):
    """Which future of which run this is."""

    seed: int
    number: int

    def rule_stream(self, season: int) -> np.random.Generator:
        """A fee rule's random numbers for a season. They are the same on every engine."""
        return stream(self.seed, self.number, RULES, season)


def is_rule_stream(thing: object) -> bool:
    if not isinstance(thing, np.random.Generator):
        return False
    return getattr(thing.bit_generator.seed_seq, "spawn_key", ())[1:2] == (RULES,)


class Luck:
    """Uniform draws that depend only on the seed, the replicate, the time, and who decides what.

    Every boater and lake gets its draws whether it uses them or not, so two policies meet the same luck.
    """

    def __init__(self, seed: int, replicate: int, boaters: int, lakes: int) -> None:
        self.seed = seed
        self.replicate = replicate
        self.of_rules = Replicate(seed, replicate)
        self._generator = stream(seed, replicate)
        self._boaters = boaters
        self._lakes = lakes
        self._day = 0
        self._todays: dict[tuple[int, ...], Floats] = {}
        self.choice = self.pickup = self.inspection = np.empty(0)
        self.model_seed = int(self._generator.integers(2**63))

    def new_day(self, boaters: int) -> None:
        """Boaters who joined late have a stream of their own, which leaves the others' luck as it was."""
        draws = self._generator.random((3, self._boaters))
        self._day += 1
        self._todays = {}
        vars(self).pop("habit", None)
        if boaters > self._boaters:
            late = stream(self.seed, self.replicate, LATECOMERS, self._day).random((boaters - self._boaters, 3))
            draws = np.hstack([draws, late.T])
        self.choice, self.pickup, self.inspection = draws

    def skip_days(self, days: int) -> None:
        """Pass over so many days, as though their draws had been made."""
        self._generator.bit_generator.advance(3 * self._boaters * days)  # type: ignore[attr-defined]
        self._day += days

    def for_lakes(self) -> Floats:
        return self._generator.random(self._lakes)

    @cached_property
    def habit(self) -> Floats:
        """One more draw for each boater today, which the ready-made habits use."""
        return self._draws((HABITS, self._day), len(self.choice))

    def draw(self, agent: Any, decision: str) -> float:
        """A uniform draw for a subclass: the same for one boater or lake, decision and day, under any policy."""
        is_boater = hasattr(agent, "_fleet")
        place = agent.number if is_boater else agent.index
        count = max(self._boaters, agent.model._registrar.numbers_used) if is_boater else self._lakes
        draw: float = self._draws((NAMED, self._day, is_boater, zlib.crc32(decision.encode())), count).item(place)
        return draw

    def _draws(self, purpose: tuple[int, ...], count: int) -> Floats:
        if purpose not in self._todays or len(self._todays[purpose]) < count:  # more draws start with the same ones
            self._todays[purpose] = stream(self.seed, self.replicate, *purpose).random(count)
        return self._todays[purpose]
