"""The exact law of a season's arrival counts, through its generating function (equation 9)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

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


class Series(NamedTuple):
    """A function of a count K, written as Σ weight × node^K. Its mean needs only E[z^K] at the nodes z."""

    nodes: Complexes  # the first is 1
    weights: Complexes


def count_limits(scenario: Scenario, mean_arrivals: Floats) -> Ints:
    """How many values of z each lake's hazard needs. The counts' tails are no heavier than Poisson ones."""
    if scenario.settings.spread.hazard == "exponential":
        return np.full(len(mean_arrivals), 2)
    limits: Ints = np.ceil(mean_arrivals + 6 * np.sqrt(mean_arrivals)).astype(np.int64)
    while (short := pdtrc(limits, mean_arrivals) > NEGLIGIBLE).any():
        limits += short
    return np.minimum(limits, int(scenario.boaters.sum()) * (scenario.days // 2)) + 1


def escape_series(hazard: Hazard, lake: int, other: float, limit: int) -> Series:
    """A lake's chance of staying clean, as a series in its count of arrivals K, for counts below `limit`."""
    hazard = hazard.of_lakes(lake)
    escape = 1 - hazard.chance(other + np.arange(limit, dtype=float))
    if hazard.kind == EXPONENTIAL:  # each arrival multiplies the chance by the same factor
        return Series(np.array([1, 1 - hazard.chance(1.0)], complex), np.array([0, escape[0]], complex))
    roots_of_unity = np.exp(2j * math.pi * np.arange(limit) / limit)
    return Series(roots_of_unity, np.fft.fft(escape) / limit)


@dataclass(frozen=True, eq=False)
class ArrivalLaw:
    """The joint law of arrivals at lakes that are taken to be clean."""

    flows: Traffic

    def outcomes(self, lakes: Ints, series: list[Series]) -> Floats:
        """The chance of each pattern of invasions, with one axis (clean, invaded) for each lake."""
        if not len(lakes):
            return np.ones(())
        grid = np.stack(np.meshgrid(*(nodes for nodes, _ in series), indexing="ij"), axis=-1)
        values, _ = self._transform(lakes, grid.reshape(-1, len(lakes)), with_trips=False)
        joint = values.reshape(grid.shape[:-1])
        for _, stays_clean in series:  # each turns one lake's axis of nodes into one of outcomes
            certainty = np.arange(len(stays_clean)) == 0  # the series of 1, as the first node is 1
            joint = np.tensordot(joint, [stays_clean, certainty - stays_clean], (0, 1))
        chances: Floats = np.maximum(joint.real, 0)
        return chances

    def escape(self, lake: int, series: Series) -> tuple[float, float]:
        """One lake's chance of staying clean, and the mean of its trips × whether it does."""
        transform = self._transform(np.array([lake]), series.nodes[:, None], with_trips=True)
        stays_clean, trips = (transform @ series.weights).real
        return float(stays_clean), float(trips)

    def _transform(self, lakes: Ints, nodes: Complexes, *, with_trips: bool) -> Complexes:
        """`_generating_function` for all fleets together. They are independent, so theirs multiply."""
        value = np.ones(len(nodes), complex)
        derivative = np.zeros(len(nodes), complex)
        for flows in self.flows.fleets:
            fleet = flows.fleet
            visits = flows.choices.of_lakes(lakes)
            pickup = fleet.pickup * np.maximum(flows.from_sources - visits @ flows.shedding[lakes], 0)
            chances = tuple(np.ascontiguousarray(part) for part in (pickup, flows.choices.home, visits))
            losses = (1 - nodes) * flows.slips[lakes]
            fleet_value, fleet_derivative = _generating_function(
                chances, losses, fleet.sizes, fleet.days, fleet.survival_days, with_trips
            )
            derivative = derivative * fleet_value + value * fleet_derivative
            value = value * fleet_value
        return np.array([value, derivative])


@kernel
def _generating_function(
    chances: tuple[Floats, ...], losses: Complexes, sizes: Ints, days: int, survival: int, with_trips: bool
) -> Complexes:
    """E[Π z^K] at each point, and if `with_trips`, E[b Π z^K] for the trips b to the first lake.

    `losses` is (1 − z)(1 − εc) by [point, lake]. `total` is G in equation 9: one boater's E[Π z^K] up to a day. `laden`
    is C, the part of it from boats that carry propagules, by their age. Row 0 of both holds the value. Row 1 holds its
    derivative in a variable that marks each trip, which weighs each history by its count of trips.
    """
    pickup, home, visits = chances
    result = np.zeros((2, len(losses)), np.complex128)
    total = np.zeros(2, np.complex128)
    laden = np.zeros((2, survival), np.complex128)
    for point, loss_by_lake in enumerate(losses):
        value = 1 + 0j
        derivative = 0j
        for group, size in enumerate(sizes):
            total[0] = 1
            total[1] = 0
            laden[:] = 0
            for day in range(days):
                today = day % len(home)  # where days are alike, one stands for all
                loss = 0j
                for lake, lake_loss in enumerate(loss_by_lake):
                    loss += visits[today, group, lake] * lake_loss
                marked_trip = 0j
                if with_trips:
                    marked_trip = visits[today, group, 0] * (total[0] - loss_by_lake[0] * laden[0].sum())
                for row in range(2 if with_trips else 1):
                    carried = laden[row, 0]
                    for age in range(survival - 1, 0, -1):
                        carried += laden[row, age]
                        laden[row, age] = home[today, group] * laden[row, age - 1]
                    laden[row, 0] = pickup[today, group] * total[row]
                    total[row] -= loss * carried
                total[1] += marked_trip
            if size:  # the group's boaters are independent, so it contributes G^size
                all_but_one = total[0] ** (size - 1) if size > 1 else 1 + 0j
                derivative = all_but_one * (derivative * total[0] + value * size * total[1])
                value = value * all_but_one * total[0]
        result[0, point] = value
        result[1, point] = derivative
    return result
