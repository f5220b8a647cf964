"""Where to draw each lake and origin."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from pyproj import Proj

from abm.basics.arrays import Flags, Floats
from abm.basics.sphere import EARTH_RADIUS_KM
from abm.scenario import Scenario

GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
MOST_ON_A_RING = 12
T = TypeVar("T")


def once_per_scenario(compute: Callable[[Scenario], T]) -> Callable[[Scenario], T]:
    """Keep the result for as long as the scenario lives, since many figures ask for it."""
    kept: WeakKeyDictionary[Scenario, T] = WeakKeyDictionary()

    @wraps(compute)
    def once(scenario: Scenario) -> T:
        if scenario not in kept:
            kept[scenario] = compute(scenario)
        return kept[scenario]

    return once


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows of (east, north): in km from the middle if `to_scale`, or else in no unit.

    On a map to scale, whatever has no coordinates stands in rows below the rest.
    """

    lakes: Floats
    origins: Floats
    lake_is_placed: Flags
    origin_is_placed: Flags
    project: Proj | None

    @property
    def to_scale(self) -> bool:
        return bool(self.lake_is_placed.any())

    @property
    def note(self) -> str:
        """What a reader must know where some lakes have no coordinates."""
        if not (unplaced := int((~self.lake_is_placed).sum())):
            return ""
        if self.to_scale:
            return f"Lakes with no coordinates ({unplaced:,}) stand in rows at the bottom"
        return "A diagram: the lakes have no coordinates"

    def to_km(self, degrees: Floats) -> Floats:
        """Rows of (lat, lon) as places on this map, which must be to scale."""
        assert self.project is not None
        return _to_km(self.project, degrees)


@once_per_scenario
def layout(scenario: Scenario) -> Layout:
    """An equal-area map where any lake has coordinates, or else a diagram with the origins below the lakes."""
    lakes = scenario.lake_count
    degrees = np.vstack([_degrees(scenario.inputs.lakes), _degrees(scenario.inputs.origins)])
    placed: Flags = np.isnan(degrees).sum(axis=1) == 0
    points, project = np.zeros_like(degrees), None
    if placed[:lakes].any():
        project = _projection(degrees[:lakes][placed[:lakes]])
        points[placed] = _to_km(project, degrees[placed])
    else:
        placed[:] = False
        points[:lakes] = _diagram(lakes)
    drawn = placed | ((np.arange(len(points)) < lakes) & ~placed.any())
    for waiting in (np.flatnonzero(~drawn[:lakes]), lakes + np.flatnonzero(~drawn[lakes:])):
        points[waiting] = _rows_below(points[drawn], len(waiting))
        drawn[waiting] = True
    return Layout(points[:lakes], points[lakes:], placed[:lakes], placed[lakes:], project)


def _degrees(frame: pd.DataFrame) -> Floats:
    degrees: Floats = frame.reindex(columns=["lat", "lon"]).to_numpy(float)
    return degrees


def _projection(around: Floats) -> Proj:
    # Longitudes are averaged as directions, so that a region may straddle the 180th meridian.
    middle = np.degrees(np.angle(np.exp(1j * np.radians(around[:, 1])).mean()))
    return Proj(proj="laea", lat_0=around[:, 0].mean(), lon_0=middle, R=EARTH_RADIUS_KM)


def _to_km(project: Proj, degrees: Floats) -> Floats:
    edge = 2 * EARTH_RADIUS_KM  # the far side of the globe has no single place on this map
    km: Floats = np.column_stack(project(degrees[:, 1].tolist(), degrees[:, 0].tolist())).clip(-edge, edge)
    return km


def _diagram(count: int) -> Floats:
    """A ring for a few lakes, and a sunflower's even spiral for more."""
    index = np.arange(count)
    if count <= MOST_ON_A_RING:
        radius, angle = np.full(count, float(count > 1)), np.pi - 2 * np.pi * index / count
    else:
        radius, angle = np.sqrt((index + 0.5) / count), GOLDEN_ANGLE * index
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _rows_below(others: Floats, count: int) -> Floats:
    if not count:
        return np.empty((0, 2))
    low, high = others.min(axis=0), others.max(axis=0)
    width = float((high - low).max()) or 2.0
    columns = min(count, max(10, int(np.sqrt(8 * count))))
    row, column = np.divmod(np.arange(count), columns)
    step = width / max(columns - 1, 4)
    gap = width * (0.3 if len(others) <= MOST_ON_A_RING else 0.12)
    return np.column_stack([(low[0] + high[0]) / 2 + step * (column - (columns - 1) / 2), low[1] - gap - step * row])
