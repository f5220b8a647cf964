"""Each row's latitude and longitude, and the rows whose place cannot be right."""

import re
from dataclasses import replace

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario.lake_graph import great_circle_km
from wakeline.intake.source import Source

# A place is far if it is beyond both a least distance and this many times the lakes' median distance from their centre.
FAR_MULTIPLE = 6
FAR_LAKE_KM = 500
FAR_ORIGIN_KM = 2000
ORIGIN_NEARBY_KM = 150

_PART = r"(\d+(?:\.\d+)?)"
_COMPASS = re.compile(rf"(-?){_PART}(?:[°º]\s*(?:{_PART}['′’]\s*(?:{_PART}(?:[\"″”]|''))?)?)?\s*([NSEW]?)")


def read_places(source: Source, crs: str | None) -> Floats:
    """Latitude and longitude by row. Rows with no place are set aside."""
    columns = _place_columns(source)
    places = np.column_stack([_coordinates(source, column) for column in columns])
    source.set_aside(~np.isfinite(places.sum(axis=1)), "no usable place", *columns)
    source.set_aside(np.abs(places).sum(axis=1) == 0, "a place of 0,0")
    source.require_rows()
    north, east = np.median(np.abs(places[source.kept]), axis=0)
    if max(north, east) > 360:
        places = _to_degrees(places, source, columns, crs)
    elif north > 90 >= east:
        raise InputError(
            f"{source.table.name}: {source.listed(columns)} seem to be swapped, as no latitude is over 90. "
            f"Use {source.flag('lat', columns[1])} {source.flag('lon', columns[0])}."
        )
    source.set_aside(
        ~((np.abs(places[:, 0]) <= 90) & (np.abs(places[:, 1]) <= 180)), "a place that is not on Earth", *columns
    )
    source.require_rows()
    return places.round(6)


def set_aside_far_lakes(source: Source, places: Floats) -> None:
    _set_aside_far(source, places, places[source.kept], FAR_LAKE_KM)
    source.require_rows()


def set_aside_far_origins(source: Source, places: Floats, lakes: Floats) -> None:
    """Origins are judged by the lakes, which also shows up a wrong --crs or a column with no minus signs."""
    advice = "Check --crs, and that western longitudes have their minus sign in both files."
    before = places[source.kept]
    _set_aside_far(source, places, lakes, FAR_ORIGIN_KM)
    centre = _centre(lakes)
    where = f"the lakes lie around {centre[0, 0]:.2f}, {centre[0, 1]:.2f}"
    if not source.kept.any():
        nearest = great_circle_km(centre, before).min()
        raise InputError(f"{source.table.name}: the nearest origin is {nearest:,.0f} km away, as {where}. {advice}")
    some_lakes = lakes[:: 1 + len(lakes) // 200]
    gap = np.median(great_circle_km(some_lakes, places[source.kept]).min(axis=1))
    if gap > ORIGIN_NEARBY_KM:
        source.notes.append(f"Half of the lakes are over {gap:,.0f} km from any origin: {where}. {advice}")


def _place_columns(source: Source) -> tuple[str, str]:
    """The columns that run north and east."""
    pairs = [("lat", "lon"), ("y", "x")]
    for north, east in pairs[::-1] if source.named.get("x") or source.named.get("y") else pairs:
        if source.candidates(north) and source.candidates(east):
            return str(source.find(north)), str(source.find(east))
    for key, partner in (("lon", "lat"), ("lat", "lon"), ("x", "y"), ("y", "x")):
        if source.find(partner):
            raise source.lacks(f"'{key}'", key)
    raise InputError(
        f"{source.table.name}: found no latitude and longitude. Candidates: {source.listed(source.unused)}. "
        f"Name them with {source.flag('lat')} {source.flag('lon')}, or name x and y and give --crs."
    )


def _coordinates(source: Source, column: str) -> Floats:
    cells = [_decimal_degrees(cell) for cell in source.table.text(column)]
    table = replace(source.table, cells=source.table.cells | {column: cells})
    return table.numbers(column, blank=np.nan, unreadable=np.nan)


def _decimal_degrees(cell: str) -> str:
    """Rewrite 94.5 W or 94°30'0"W as a plain number, and leave any other cell alone."""
    found = _COMPASS.fullmatch(cell)
    if not found or not (found[3] or found[5]):
        return cell
    minus, *parts, side = found.groups()
    degrees = sum(float(part or 0) / 60**power for power, part in enumerate(parts))
    return f"{-degrees if minus or side in ('S', 'W') else degrees:.7f}"


def _to_degrees(places: Floats, source: Source, columns: tuple[str, str], crs: str | None) -> Floats:
    remedy = "Give their projection, as in --crs EPSG:32615 for UTM zone 15 north; the file's metadata names it."
    if crs is None:
        raise InputError(f"{source.table.name}: {source.listed(columns[::-1])} are not degrees. {remedy}")
    if not (system := coordinate_system(crs)).is_projected:
        raise InputError(f"{source.table.name}: {source.listed(columns[::-1])} are not degrees, but {crs} is. {remedy}")
    try:
        lon, lat = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(places[:, 1], places[:, 0])
    except ProjError:
        raise InputError(f"--crs {crs} cannot be turned into latitude and longitude. {remedy}") from None
    source.notes.append(f"The {source.role}' places were converted from {system.name}.")
    return np.column_stack([lat, lon])


def coordinate_system(crs: str) -> CRS:
    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise InputError(f"--crs {crs} is not a known coordinate system. Write it as in EPSG:32615.") from None


def _centre(places: Floats) -> Floats:
    # The lower median is one of the values, so that one wrong place out of two cannot drag it to sea.
    return np.quantile(places, 0.5, axis=0, method="lower", keepdims=True)


def _set_aside_far(source: Source, places: Floats, lakes: Floats, least_km: float) -> None:
    centre, rows = _centre(lakes), np.flatnonzero(source.kept)
    limit = max(least_km, FAR_MULTIPLE * np.quantile(great_circle_km(centre, lakes), 0.5, method="lower"))
    km = great_circle_km(centre, places[rows])[0]
    for row, distance in zip(rows[km > limit].tolist(), km[km > limit], strict=True):
        mirrored = great_circle_km(centre, places[row] * np.array([[1, -1], [-1, 1]])).min() <= limit
        source.reasons[row] = (
            f"a place far from the rest: {places[row, 0]:g}, {places[row, 1]:g} is {distance:,.0f} km from the "
            f"middle of the lakes{'; a minus sign may be lost' if mirrored else ''}"
        )
