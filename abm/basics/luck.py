"""The agents' random numbers."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats

# A replicate's separate streams, beside the main one.
PARAMETERS, MULTIPLIERS, LATECOMERS, HABITS = range(1, 5)
RULES = 100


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
        self.seed, self.replicate, self._generator = seed, replicate, stream(seed, replicate)
        self._boaters, self._lakes, self._day = boaters, lakes, 0
        self.choice: list[float] = []
        self.pickup = self.inspection = self._habit = np.empty(0)
        self.model_seed = int(self._generator.integers(2**63))

    def new_day(self, boaters: int) -> None:
        """Boaters who joined late have a stream of their own, which leaves the others' luck as it was."""
        draws, self._day, self._habit = self._generator.random((3, self._boaters)), self._day + 1, np.empty(0)
        if boaters > self._boaters:
            late = stream(self.seed, self.replicate, LATECOMERS, self._day).random((boaters - self._boaters, 3))
            draws = np.hstack([draws, late.T])
        choice, self.pickup, self.inspection = draws
        self.choice = choice.tolist()

    @property
    def habit(self) -> Floats:
        """One more draw for each boater today, for a subclass's own use."""
        if not len(self._habit):
            self._habit = stream(self.seed, self.replicate, HABITS, self._day).random(len(self.choice))
        return self._habit

    def for_lakes(self) -> Floats:
        return self._generator.random(self._lakes)
