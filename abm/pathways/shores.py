"""Touching lakes: each invaded lake whose shore comes within `shore_km` adds one unit of pressure."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.basics.sphere import pairs_within, places
from abm.pathways.pathway import MOST_LINKS, Pathway, Tables

# The largest lakes are far from round, so a circle of their area would reach lakes that they do not.
LARGEST_RADIUS_KM = 12.0


class Shores(Pathway):
    name = "touching lakes"
    weight_key = "shore_weight"
    shape_keys = ("shore_km",)

    @staticmethod
    def connect(tables: Tables, shape: Mapping[str, float]) -> sparse.csr_array:
        lakes, gap = tables["lakes"], shape["shore_km"]
        if "area_ha" not in lakes and "outlines" not in tables:
            raise InputError("'spread.shore_weight' needs the lakes' sizes. Add a column area_ha, or outlines.")
        centres = places(lakes, "lakes", "'spread.shore_weight' needs places")
        hectares = np.nan_to_num(lakes.reindex(columns=["area_ha"]).to_numpy(float)[:, 0])
        radii = np.minimum(np.sqrt(hectares / 100 / np.pi), LARGEST_RADIUS_KM)
        if "outlines" in tables:
            start, end = _near_outlines(centres, radii, tables["outlines"], gap)
        else:
            start, end = _near_circles(centres, radii, gap)
        start, end = start[start != end].astype(np.int32), end[start != end].astype(np.int32)
        links = sparse.csr_array((np.ones(len(start)), (start, end)), (len(lakes),) * 2)
        return (links + links.T).sign()


def _near_circles(centres: Floats, radii: Floats, gap: float) -> tuple[Ints, Ints]:
    """Pairs are sought from the larger lake, and the few big lakes apart, so that most searches are short."""
    found, big = [], radii > np.quantile(radii, 0.95)
    for some in filter(len, (np.flatnonzero(big), np.flatnonzero(~big))):
        start, end, km = pairs_within(
            centres[some], centres, 2 * radii[some].max() + gap, "spread.shore_km", MOST_LINKS
        )
        near = km <= radii[some[start]] + radii[end] + gap
        found.append([some[start[near]], end[near]])
    starts, ends = np.concatenate(found, axis=1)
    return starts, ends


def _near_outlines(centres: Floats, radii: Floats, outlines: pd.DataFrame, gap: float) -> tuple[Ints, Ints]:
    """A lake with no outline is still a circle."""
    import pyproj  # slow to import, and most scenarios have no outlines
    import shapely

    lat, lon = np.median(centres, axis=0)
    flatten = pyproj.Proj(proj="aeqd", lat_0=lat, lon_0=lon, units="km")
    shapes = shapely.points(*flatten(centres[:, 1], centres[:, 0]))
    shapes[radii > 0] = shapely.buffer(shapes[radii > 0], radii[radii > 0])
    drawn = outlines["outline"].to_numpy()
    shapes[outlines["lake"].to_numpy()] = shapely.transform(drawn, lambda xy: np.column_stack(flatten(*xy.T)))
    starts, ends = shapely.STRtree(shapes).query(shapes, "dwithin", gap)
    return starts, ends
