"""Profile-likelihood intervals: the values of one coefficient at which the others can still make a good fit."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from experiments.calibration.keys import BACKGROUND, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY
from experiments.calibration.search import Peak, Surface

NORMAL_95 = 1.959964
# How far to look, in e-folds, before an end counts as 0 or as unbounded.
FARTHEST = 25.0


class Ruler(NamedTuple):
    """The scale on which a coefficient's interval is sought."""

    value_at: Callable[[float], float]
    mark_of: Callable[[float], float]
    marks: tuple[float, float]  # where the search stops
    ends: tuple[float, float]  # what is reported if it gets there


def profile_interval(surface: Surface, peak: Peak, key: str) -> tuple[float, float]:
    """The 95% interval. An end that the data do not bound is the end of the coefficient's range."""
    values = surface.coordinates.values(peak.point)
    slopes = surface.coordinates.jacobian(peak.point)[:, list(values).index(key)]
    error = math.sqrt(slopes @ surface.covariance(peak.point) @ slopes)
    ruler = _ruler(surface, key, values[key], error)
    top = ruler.mark_of(values[key])
    step = min(NORMAL_95 * (ruler.mark_of(values[key] + error) - top), (ruler.marks[1] - ruler.marks[0]) / 10)
    low, high = (_end(surface, peak, key, ruler, max(step, 1e-9), side) for side in (0, 1))
    return low, high


def _end(surface: Surface, peak: Peak, key: str, ruler: Ruler, step: float, side: int) -> float:
    top = ruler.mark_of(surface.coordinates.values(peak.point)[key])
    solved = {top: peak.point}

    @cache
    def excess(mark: float) -> float:
        """How far the root of the likelihood ratio, which is nearly straight, lies above its limit."""
        if mark == top:
            return -NORMAL_95
        pinned = surface.pinned(key, ruler.value_at(mark))
        nearest = min((known for known in solved if abs(known - top) < abs(mark - top)), key=lambda m: abs(m - mark))
        starts = [solved[nearest], pinned.first_guess()]
        if key in (BACKGROUND, LINK_WEIGHT) and PRESSURE in pinned.axes and mark > 0:
            # The same rate for this pathway as before, by a change in the boats' rate.
            rate = solved[nearest][PRESSURE] * ruler.value_at(nearest) / ruler.value_at(mark)
            starts.append({**solved[nearest], PRESSURE: rate})
        found = pinned.climb(max(map(pinned.inside, starts), key=pinned.height))
        solved[mark] = found.point
        return math.sqrt(2 * max(peak.height - found.height, 0)) - NORMAL_95

    inner, limit = top, ruler.marks[side]
    while inner < limit if side else inner > limit:
        outer = min(inner + step, limit) if side else max(inner - step, limit)
        if excess(outer) > 0:
            return ruler.value_at(brentq(excess, inner, outer, xtol=step / 300))
        inner, step = outer, 1.5 * step
    return ruler.ends[side]


def _ruler(surface: Surface, key: str, estimate: float, error: float) -> Ruler:
    axis, anything = surface.axes[key], (-math.inf, math.inf)
    if key == PRESSURE:
        return Ruler(math.exp, math.log, (math.log(estimate) - FARTHEST, math.log(estimate) + FARTHEST), (0, math.inf))
    if key == SUITABILITY:
        return Ruler(float, float, (estimate - FARTHEST, estimate + FARTHEST), anything)
    if not axis.is_rate:
        return Ruler(float, float, (axis.low, axis.high), anything)
    # Straight near 0, which is a possible value, and logarithmic far from it.
    unit = min(error, 1.0) / 100
    most = np.arcsinh(1 / unit) if key == PICKUP else np.arcsinh(estimate / unit) + FARTHEST
    ends = (0.0, 1.0 if key == PICKUP else math.inf)
    return Ruler(lambda mark: unit * math.sinh(mark), lambda value: math.asinh(value / unit), (0.0, most), ends)
