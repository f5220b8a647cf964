"""A sample of the boats, in which each agent stands for several."""

from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.hazard import EXPONENTIAL, LARGEST_SUITABILITY, Hazard

LARGEST_BIAS = 0.03
# Under a hazard with no correction, the most that one agent's arrival may add to the score γL + λ without a warning.
LARGEST_JUMP = 0.5


def check_sample(agents: object) -> None:
    is_number = isinstance(agents, Real) and not isinstance(agents, bool)
    if agents is not None and not (is_number and agents >= 1 and agents % 1 == 0):  # type: ignore[operator]
        raise InputError(f"sample is {agents!r}, but it must be a whole number of agents, 1 or more.")


class Sample:
    def __init__(self, boats: int, agents: int | None, warn: Callable[[str], None]) -> None:
        check_sample(agents)
        self.agents = boats if agents is None else min(int(agents), boats)
        self.boats_per_agent: float = 1 if self.agents == boats else boats / self.agents
        self._warn = warn

    def share_out(self, boats: Ints, rng: np.random.Generator) -> Ints:
        """Agents by origin: evenly spaced among the boats from a random start, so each has its due on average."""
        edges = (boats.cumsum() * self.agents + rng.integers(boats.sum())) // boats.sum()
        counts: Ints = np.diff(edges, prepend=0)
        return counts

    def pressure(self, arrivals: Sequence[int], hazard: Hazard) -> Floats:
        """The pressure of so many agents' arrivals at each lake.

        Counting each as w boats would understate the risk, as w boats at one lake can invade it only once. So under
        the exponential hazard an agent's arrival gets w times one boat's chance p of establishing. Where arrivals are
        a Poisson count with mean L, a lake then stays clean with chance exp(−L p), whatever w is.
        """
        counts: Floats = np.array(arrivals, float)
        weight = self.boats_per_agent
        if weight == 1:
            return counts
        if hazard.kind != EXPONENTIAL:
            if hazard.weight * weight > LARGEST_JUMP:
                self._warn_of_bias("may bias the number of invasions")
            return weight * counts
        rate = np.exp(np.clip(hazard.suitability, -LARGEST_SUITABILITY, LARGEST_SUITABILITY)) * hazard.weight
        chance = weight * -np.expm1(-rate)
        possible = np.minimum(chance, 1 - 1e-12)
        if counts @ possible < (1 - LARGEST_BIAS) * (counts @ chance):
            self._warn_of_bias("understates the number of invasions")
        each_arrival = np.divide(-np.log1p(-possible), rate, out=np.full(len(counts), weight), where=rate > 0)
        pressure: Floats = counts * each_arrival
        return pressure

    def _warn_of_bias(self, effect: str) -> None:
        self._warn(
            f"A sample of {self.agents:,} {effect}: each agent stands for {self.boats_per_agent:,.1f} boats, "
            "and so many arriving at once are too coarse for this hazard. Use a larger sample."
        )
