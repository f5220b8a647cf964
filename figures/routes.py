"""The boats expected to go from lake to lake in the first season, with no fee."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.hazard import traffic
from abm.pathways.boats import FleetTraffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from figures.layout import once_per_scenario

BUSIEST, FOR_EACH_LAKE = 5000, 3
# Bounds on the numbers held at once, and on the multiplications.
MOST_CELLS, MOST_WORK = 2_000_000, 2e10


@dataclass(frozen=True, eq=False)
class Routes:
    """Pairs of lakes by position, the busiest first. `boats` launch at `start`, and next at `end` soon enough to
    carry propagules."""

    start: Ints
    end: Ints
    boats: Floats


@once_per_scenario
def boat_routes(scenario: Scenario) -> Routes:
    """The 5,000 busiest routes, and each lake's three busiest. If that is too much work, quiet lakes are left out."""
    flows = traffic(scenario, 0, no_charges(scenario), scenario.invaded_at_start)
    rows = sum(fleet.boater_days.size for fleet in flows.fleets)
    affordable = max(int(min(MOST_CELLS / rows, (MOST_WORK / rows) ** 0.5)), 60)
    lakes = np.argsort(-flows.trips, kind="stable")[:affordable]
    leaving, arriving = np.concatenate([_launches(fleet, lakes) for fleet in flows.fleets], axis=1)
    if len(lakes) ** 2 > MOST_CELLS:  # twice as quick, and the files keep only six digits
        leaving, arriving = leaving.astype("f"), arriving.astype("f")
    batches = []
    floor = None
    block = max(MOST_CELLS // 2 // len(lakes), 1)
    for first in range(0, len(lakes), block):
        boats = leaving[:, first : first + block].T @ arriving
        np.fill_diagonal(boats[:, first:], 0)
        # The first block holds the busiest lakes, so few routes outside it pass its floor.
        floor = _nth_largest(boats, BUSIEST) if floor is None else floor
        batches += [(lakes[first + start], lakes[end], count) for start, end, count in _busiest(boats, floor)]
    starts, ends, counts = (np.concatenate(part) for part in zip(*batches, strict=True))
    order = np.argsort(-counts, kind="stable")
    return Routes(starts[order], ends[order], counts[order].astype(float))


def _launches(flows: FleetTraffic, lakes: Ints) -> tuple[Floats, Floats]:
    """By [day and group, lake]: boats whose last launch was there and still counts, and the chance of going there."""
    chances = flows.choices.of_lakes(lakes)
    leaving = np.zeros_like(chances)
    for leg in flows.legs:
        leaving[leg.later] += leg.pairs[:, :, None] * chances[leg.earlier]
    return leaving.reshape(-1, len(lakes)), chances.reshape(-1, len(lakes))


def _nth_largest(values: Floats, n: int) -> float:
    return float(np.partition(values, -n - 1, axis=None)[-n - 1]) if values.size > n else 0.0


def _busiest(boats: Floats, floor: float) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Rows, columns and values: each row's largest few, and all others above the floor. It uses `boats` up."""
    rows = np.arange(len(boats))
    for _ in range(FOR_EACH_LAKE):
        columns = boats.argmax(axis=1)
        largest = boats[rows, columns]
        boats[rows, columns] = 0
        yield rows[largest > 0], columns[largest > 0], largest[largest > 0]
    rows = rows[largest > floor]
    row, columns = np.nonzero(boats[rows] > floor)
    yield rows[row], columns, boats[rows[row], columns]
