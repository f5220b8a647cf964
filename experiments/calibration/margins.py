"""Intervals and draws that carry the error of the fitted choice into the fitted spread."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from abm.basics.arrays import Floats
from experiments.calibration.keys import PRESSURE
from experiments.calibration.profile import NORMAL_95

# For each independent direction of error, some values at the two ends of its 95% interval.
Extremes = Sequence[tuple[Mapping[str, float], Mapping[str, float]]]


def widened(key: str, estimate: float, interval: tuple[float, float], extremes: Extremes) -> tuple[float, float]:
    """An interval with further independent errors added, as squares, on each side."""
    to_scale, back = (np.log, np.exp) if key == PRESSURE else (np.positive, np.positive)
    with np.errstate(divide="ignore", over="ignore"):
        middle = to_scale(estimate)
        shifts = [[0.0, *(to_scale(end.get(key, estimate)) - middle for end in ends)] for ends in extremes]
        low = middle - math.hypot(to_scale(interval[0]) - middle, *map(min, shifts))
        high = middle + math.hypot(to_scale(interval[1]) - middle, *map(max, shifts))
        return float(back(low)), float(back(high))


def shifts(centre: Mapping[str, float], extremes: Extremes, normals: Floats) -> Floats:
    """Errors by [draw, key of `centre`], from standard normal draws by [draw, direction]."""
    total = np.zeros((len(normals), len(centre)))
    for ends, normal in zip(extremes, normals.T, strict=True):
        below, above = ([end.get(key, value) - value for key, value in centre.items()] for end in ends)
        total += np.abs(normal[:, None]) / NORMAL_95 * np.where(normal[:, None] < 0, below, above)
    return total
