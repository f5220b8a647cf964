"""Areas, centres and lighter copies of lakes' outlines, which are in longitude and latitude."""

import numpy as np
import shapely
from pyproj import Transformer

from abm.basics.arrays import Flags, Floats
from abm.files.shapes import Shapes

KM_PER_DEGREE = 111.195
_EQUAL_AREA = "EPSG:6933"
# A lighter outline strays from the shore by this share of the lake's width, within these bounds.
_DETAIL, _FINEST_KM, _COARSEST_KM = 0.01, 0.005, 0.05


def are_areas(shapes: Shapes) -> Flags:
    return np.asarray(shapely.get_dimensions(shapes) == 2)


def hectares(shapes: Shapes) -> Floats:
    """NaN for a shape that is a point or a line."""
    flatten = Transformer.from_crs("EPSG:4326", _EQUAL_AREA, always_xy=True).transform
    return np.where(
        are_areas(shapes), shapely.area(shapely.transform(shapes, flatten, interleaved=False)) / 1e4, np.nan
    )


def centres(shapes: Shapes) -> Floats:
    """Latitude and longitude. The centre of a bent lake is moved into its water."""
    points = shapely.centroid(shapes)
    ashore = are_areas(shapes) & ~shapely.intersects(shapes, points)
    points[ashore] = shapely.point_on_surface(shapes[ashore])
    return np.asarray(shapely.bounds(points)[:, [1, 0]])


def lightened(shapes: Shapes, area_ha: Floats) -> Shapes:
    """Outlines with no more detail than a map needs, and None for other shapes."""
    km = np.clip(_DETAIL * np.sqrt(np.nan_to_num(area_ha) / 100), _FINEST_KM, _COARSEST_KM)
    light: Shapes = shapely.simplify(shapes, km / KM_PER_DEGREE, preserve_topology=False)
    # The quick way can lose a narrow lake altogether.
    spoilt = ~(shapely.area(light) > 0.9 * shapely.area(shapes))
    light[spoilt] = shapely.simplify(shapes[spoilt], km[spoilt] / KM_PER_DEGREE)
    light[~are_areas(shapes)] = None
    return light
