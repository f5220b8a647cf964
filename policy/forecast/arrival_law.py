"""The exact law of a season's arrival counts, through its generating function (equation 9)."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import kernel
from abm.hazard import EXPONENTIAL, Hazard
from abm.pathways.boats import Traffic
from abm.scenario import Scenario

Complexes = NDArray[np.complex128]
NEGLIGIBLE = 1e-13


def count_limits(scenario: Scenario, mean_arrivals: Floats) -> Ints:
    """How many values of z each lake's hazard needs. The counts' tails are no heavier than Poisson ones."""
    if scenario.settings.spread.hazard == "exponential":
        return np.full(len(mean_arrivals), 2)
    limits: Ints = np.ceil(mean_arrivals + 6 * np.sqrt(mean_arrivals)).astype(np.int64)
    while (short := pdtrc(limits, mean_arrivals) > NEGLIGIBLE).any():
        limits += short
    return np.minimum(limits, int(scenario.boaters.sum()) * (scenario.days // 2)) + 1


def escape_series(hazard: Hazard, lake: int, other: float, limit: int) -> tuple[Complexes, Complexes]:
    """Nodes z and weights c such that a lake with K arrivals stays clean with chance Σ c z^K. The first z is 1."""
    own = hazard.of_lakes(lake)
    escape = 1 - own.chance(other + np.arange(limit, dtype=float))
    if hazard.kind == EXPONENTIAL:
        return np.array([1, 1 - own.chance(1.0)], complex), np.array([0, escape[0]], complex)
    return np.exp(2j * math.pi * np.arange(limit) / limit), np.fft.fft(escape) / limit


@dataclass(frozen=True, eq=False)
class ArrivalLaw:
    """The joint law of arrivals at lakes that are taken to be clean."""

    flows: Traffic

    def outcomes(self, lakes: Ints, series: list[tuple[Complexes, Complexes]]) -> Floats:
        """The chance of each pattern of invasions, with one axis (clean, invaded) for each lake."""
        if not len(lakes):
            return np.ones(())
        grid = np.stack(np.meshgrid(*(nodes for nodes, _ in series), indexing="ij"), axis=-1)
        values = self._transform(lakes, grid.reshape(-1, len(lakes)), marked=False)[0].reshape(grid.shape[:-1])
        rows = (np.array([weights, (np.arange(len(weights)) == 0) - weights]) for _, weights in series)
        joint: Floats = np.maximum(reduce(lambda sofar, row: np.tensordot(sofar, row, (0, 1)), rows, values).real, 0)
        return joint

    def escape(self, lake: int, series: tuple[Complexes, Complexes]) -> tuple[float, float]:
        """One lake's chance of staying clean, and the mean of its trips × whether it does."""
        nodes, weights = series
        stays_clean, trips = (self._transform(np.array([lake]), nodes[:, None], marked=True) @ weights).real
        return float(stays_clean), float(trips)

    def _transform(self, lakes: Ints, nodes: Complexes, *, marked: bool) -> Complexes:
        value, slope = np.ones(len(nodes), complex), np.zeros(len(nodes), complex)
        for flows in self.flows.fleets:
            fleet, visits = flows.fleet, flows.choices.of_lakes(lakes)
            pickup = fleet.pickup * np.maximum(flows.from_sources - visits @ flows.shedding[lakes], 0)
            own, own_slope = _generating_function(
                tuple(np.ascontiguousarray(part) for part in (pickup, flows.choices.home, visits)),
                (1 - nodes) * flows.slips[lakes],
                fleet.sizes,
                fleet.days,
                fleet.survival_days,
                marked,
            )
            value, slope = value * own, slope * own + value * own_slope
        return np.array([value, slope])


@kernel
def _generating_function(
    chances: tuple[Floats, ...], losses: Complexes, sizes: Ints, days: int, survival: int, marked: bool
) -> Complexes:
    """E[Π z^K] at each point, and if `marked`, E[b Π z^K] for the trips b to the first lake.

    `losses` is (1 − z)(1 − εc) by [point, lake]. Row 0 of `total` follows one boater's E[Π z^K] from day to day, and
    `laden` its part from boats with propagules of each age. Row 1 is their derivative in a marker on each trip.
    """
    pickup, home, visits = chances
    result = np.zeros((2, len(losses)), np.complex128)
    total, laden = np.zeros(2, np.complex128), np.zeros((2, survival), np.complex128)
    for point, loss_by_lake in enumerate(losses):
        value, slope = 1 + 0j, 0j
        for group, size in enumerate(sizes):
            total[0], total[1], laden[:] = 1, 0, 0
            for day in range(days):
                slot, loss = day % len(home), 0j
                for lake, lake_loss in enumerate(loss_by_lake):
                    loss += visits[slot, group, lake] * lake_loss
                marks = visits[slot, group, 0] * (total[0] - loss_by_lake[0] * laden[0].sum()) if marked else 0j
                for row in range(1 + marked):
                    carried = laden[row, 0]
                    for age in range(survival - 1, 0, -1):
                        carried += laden[row, age]
                        laden[row, age] = home[slot, group] * laden[row, age - 1]
                    laden[row, 0] = pickup[slot, group] * total[row]
                    total[row] -= loss * carried
                total[1] += marks
            if size:
                others = total[0] ** (size - 1) if size > 1 else 1 + 0j
                value, slope = value * others * total[0], others * (slope * total[0] + value * size * total[1])
        result[0, point], result[1, point] = value, slope
    return result
