"""The agents' random numbers."""

import numpy as np

from abm.basics.arrays import Floats


class Luck:
    """Uniform draws that depend only on the seed, the replicate, the time, and who decides what.

    Every boater and lake gets its draws whether it uses them or not, so two policies meet the same luck.
    """

    def __init__(self, seed: int, replicate: int, boaters: int, lakes: int) -> None:
        self._generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(replicate,)))
        self._boaters, self._lakes = boaters, lakes
        self.choice: list[float] = []
        self.pickup = self.inspection = np.empty(0)
        self.model_seed = int(self._generator.integers(2**63))

    def new_day(self) -> None:
        choice, self.pickup, self.inspection = self._generator.random((3, self._boaters))
        self.choice = choice.tolist()

    def for_lakes(self) -> Floats:
        return self._generator.random(self._lakes)
