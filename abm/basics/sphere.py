"""Distances on the Earth. A place is a row of latitude and longitude, in degrees."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError

EARTH_RADIUS_KM = 6371.0088


def places(table: pd.DataFrame, kind: str, why: str) -> Floats:
    """The place of every row of the lakes or origins table."""
    degrees: Floats = table.reindex(columns=["lat", "lon"]).to_numpy(float)
    if (unplaced := np.isnan(degrees).any(axis=1)).any():
        raise InputError(f"{kind}: '{table['id'][unplaced].iloc[0]}' has no lat and lon, but {why}. Add them.")
    return degrees


def great_circle_km(starts: Floats, ends: Floats) -> Floats:
    """Distances by [start, end]."""
    return _km(cdist(_on_unit_sphere(starts), _on_unit_sphere(ends)))


def pairs_within(starts: Floats, ends: Floats, km: float, key: str, most: int) -> tuple[Ints, Ints, Floats]:
    """The start, end and distance of every pair that is at most `km` apart. `key` is the setting that gave `km`."""
    here, there = KDTree(_on_unit_sphere(starts)), KDTree(_on_unit_sphere(ends))
    chord = 2 * np.sin(min(km / EARTH_RADIUS_KM, np.pi) / 2)
    if len(starts) * len(ends) > most and here.count_neighbors(there, chord) > most:
        raise InputError(f"'{key}' makes more than {most:,} pairs within reach of each other. Lower it.")
    pairs = here.sparse_distance_matrix(there, chord, output_type="ndarray")
    # One type of index, so that the fast engine compiles once.
    return pairs["i"].astype(np.int32), pairs["j"].astype(np.int32), _km(pairs["v"])


def _on_unit_sphere(degrees: Floats) -> Floats:
    lat, lon = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _km(chord: Floats) -> Floats:
    km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1))
    return km
