"""Each row's latitude and longitude, from degrees in any usual spelling, from a projection or from its shape."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion
from pyproj.exceptions import ProjError

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.files.number_text import plain_number
from abm.files.shapes import in_degrees
from wakeline.arguments import argument
from wakeline.intake.headers import letters, words
from wakeline.intake.outlines import centres
from wakeline.intake.source import Source, warn

_PART = r"(\d+(?:[.,]\d+)?)"
_GAP = r"(?:[°º˚o*dm:'′’‘´`\s-]|deg|min)+"
_END = r"(?:[°º˚m'′’‘´`\"″”“\s,]|deg|min|sec)*"
_COMPASS = re.compile(rf"(?i)([NSEW]?)\s*([-−+]?){_PART}(?:{_GAP}{_PART}(?:{_GAP}{_PART})?)?{_END}([NSEW]?)")
_THREE_DECIMALS = re.compile(r"-?(\d\d?|1[0-7]\d)[.,]\d{3}")
_WKT = re.compile(r"(?i)(multi)?(point|polygon)\s*z?m?\s*\(")
# Two coordinates in one cell. Each has a fraction, a degree sign or a compass point, so 46,1 is not a pair.
_HALF = r"(?:[NSEW]\s*)?[-−+]?\d+(?:\.\d+|\s*[°º˚][^,;a-zA-Z]*?)[°º˚]?"
_PAIR = re.compile(rf"[(\[]?\s*({_HALF}(?:\s*[NSEW](?![\d]))?)(?:\s*[,;/]\s*|\s+)({_HALF}(?:\s*[NSEW])?)\s*[)\]]?")
_PAIR_HEADER = ".*(coord|location|lat.*l(on|ng)|l(on|ng).*lat|gps|position|point|geo).*"


def has_places(source: Source) -> bool:
    pairs = (("lat", "lon"), ("y", "x"))
    return source.shapes is not None or any(all(map(source.candidates, pair)) for pair in pairs)


def unpack_places(source: Source, crs: str | None) -> None:
    """Make shapes of a column of well-known text, or two columns of one that holds "46.1, -94.1"."""
    if has_places(source) or source.named.keys() & {"lat", "lon", "x", "y"}:
        return
    table = source.table
    for column in source.unused:
        cells = table.text(column)
        some = list(islice(filter(None, cells), 20))
        if 2 * sum(bool(_WKT.match(cell)) for cell in some) > len(some):
            source.shapes = in_degrees(shapely.from_wkt(cells, on_invalid="fix"), None, crs, table.name)
            source.taken["shape"] = column
            return
        if column in source.matching(_PAIR_HEADER) and 2 * sum(bool(_PAIR.fullmatch(one)) for one in some) > len(some):
            pairs = [match.groups() if (match := _PAIR.fullmatch(cell)) else (cell, "") for cell in cells]
            keys = ("lon", "lat") if re.search("l(on|ng).*lat|xy", letters(column)) else ("lat", "lon")
            rest = {name: kept for name, kept in table.cells.items() if name != column}
            halves = {f"{column}_({key})": [pair[side] for pair in pairs] for side, key in enumerate(keys)}
            headers = {half: f"{table.headers[column]} ({key})" for half, key in zip(halves, keys, strict=True)}
            source.table = replace(table, cells=rest | halves, headers=table.headers | headers)
            source.named |= dict(zip(keys, halves, strict=True))
            return


def read_places(source: Source, crs: str | None) -> Floats:
    """Latitude and longitude by row. Rows with no place are set aside."""
    if source.shapes is not None and not any(map(source.named.get, ("lat", "y"))):
        places = centres(source.shapes)
        source.set_aside(np.isnan(places[:, 0]), "no shape")
        source.set_aside(shapely.get_dimensions(source.shapes) == 1, "a line, and not a point or an outline")
        source.require_rows()
        return places.round(6)
    columns = _place_columns(source)
    places = np.column_stack([_coordinates(source, *pair) for pair in zip(columns, ("NS", "EW"), strict=True)])
    source.set_aside(~np.isfinite(places.sum(axis=1)), "no usable place", *columns)
    source.set_aside(np.abs(places).sum(axis=1) == 0, "a place of 0,0")
    source.require_rows()
    if "lat" in source.taken and not (crs and coordinate_system(crs).is_projected and _are_bare(source, columns)):
        places = _unpacked(source, places, columns)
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
        f"Name them with {source.flag('lat')} {source.flag('lon')}, or name x and y and give {argument('crs')}."
    )


def _coordinates(source: Source, column: str, sides: str) -> Floats:
    def as_number(cell: str) -> str:
        # Under "Latitude", 46,100 has no thousands, whatever the rest of the file does.
        if "lat" in source.taken and _THREE_DECIMALS.fullmatch(cell):
            return re.sub("[.,]", "", cell) + "e-3"
        return _decimal_degrees(cell, sides)

    values = source.numbers(column, as_number)
    if not (values % 1 > 0).any():
        side = "lat(itude)?" if sides == "NS" else "(lon|long|lng|longitude)"
        for ending, parts in (("m|min(utes)?", 60), ("s|sec(onds)?", 3600)):
            for other in source.matching(f".*{side}({ending})")[:1]:
                source.take("minutes or seconds", other)
                values = values + np.copysign(source.amounts(other) / parts, values)
    return -np.abs(values) if words(source.table.headers[column])[-1:] in (["w"], ["west"]) else values


def _decimal_degrees(cell: str, sides: str) -> str:
    """Rewrite 94.5 W, W094°30.0' or -94:30:00 as a plain number, and leave any other cell alone."""
    if plain_number(cell) is not None:
        return cell
    # After "12m", the s of "9s" stands for seconds and not for south.
    match = _COMPASS.fullmatch(re.sub(r"(m\s*[\d.,]+\s*)s(?!ec)|(?i:orth|outh|ast|est)\b", r"\1", cell))
    if not match or not (match[1] or match[4] or match[6] or cell.endswith(("º", "˚"))):
        return cell
    before, sign, *written, after = match.groups()
    side = (before + after).upper()
    parts = [float(part.replace(",", ".")) for part in written if part]
    if (
        (parts[0] > 360 and parts[1:])
        or any(part >= 60.001 for part in parts[1:])
        or any(part % 1 for part in parts[:-1])
    ):
        return cell
    if side not in ("", *sides):
        return ""
    degrees = sum(part / 60**power for power, part in enumerate(parts))
    # An exponent goes with either decimal mark, whichever the column's other cells have.
    minus = "-" if sign in ("-", "−") or side in ("S", "W") else ""
    return f"{minus}{round(degrees * 1e7)}e-7"


def _are_bare(source: Source, columns: tuple[str, str]) -> bool:
    """Whether no coordinate has a compass point, so that they could be metres."""
    return not any(re.search("[NSW]", cell) for column in columns for cell in source.kept_text(column))


def _unpacked(source: Source, places: Floats, columns: tuple[str, str]) -> Floats:
    """Read 461209 as 46°12'09" and 4612.15 as 46°12.15', if nine in ten of the large coordinates can be so read."""
    size = np.abs(places)
    packed = source.kept & (size > 360).any(axis=1)
    has_seconds = (size >= [10_000, 20_000]).any(axis=1, keepdims=True)
    rest, seconds = np.where(has_seconds, np.divmod(size, 100), [size, np.zeros_like(size)])
    degrees, minutes = np.divmod(rest, 100)
    readable = packed & ((degrees < [90, 180]) & (minutes < 60) & (seconds <= 60)).all(axis=1)
    if not packed.any() or readable.sum() < 0.9 * packed.sum() or packed.sum() < 0.1 * source.kept.sum():
        return places
    unpacked = np.copysign(degrees + minutes / 60 + seconds / 3600, places)
    row = int(readable.argmax())
    source.notes.append(
        f"{source.table.where(row)}: {source.shown(row, *columns)}. Such places were read as degrees, minutes and any "
        f"seconds run together, so this one is {unpacked[row, 0]:.4f}, {unpacked[row, 1]:.4f}."
    )
    longitudes = [source.table.headers[columns[1]], *source.kept_text(columns[1])]
    says_east = any(re.search(r"(?i)(?<![a-z])e(ast)?(?![a-z])|\+", text) for text in longitudes)
    if (unpacked[readable, 1] > 0).all() and not says_east:
        warn(
            f"{source.table.name}: {source.listed(columns[1:])} has no minus sign, E or W, so it was read as east of "
            "Greenwich. If it is west, as in the Americas, end its header with ' W'."
        )
    return np.where(readable[:, None], unpacked, places)


def _to_degrees(places: Floats, source: Source, columns: tuple[str, str], crs: str | None) -> Floats:
    fault = f"{source.table.name}: {source.listed(columns[::-1])} are not degrees"
    if crs is None:
        raise InputError(f"{fault}. {_ask_for_projection()}")
    if not (system := coordinate_system(crs)).is_projected:
        raise InputError(f"{fault}, but {crs} is. {_ask_for_projection()}")
    degrees = np.full(places.shape, np.nan)
    for zone_system, rows in _systems_by_zone(source, system):
        try:
            convert = Transformer.from_crs(zone_system, "EPSG:4326", always_xy=True).transform
        except ProjError:
            raise InputError(f"{crs} gives no latitude and longitude. {_ask_for_projection()}") from None
        degrees[rows, 1], degrees[rows, 0] = convert(places[rows, 1], places[rows, 0])
        source.notes.append(f"The places in {source.table.name} were converted from {zone_system.name}.")
    return degrees


def _ask_for_projection() -> str:
    example = argument("crs", "EPSG:32615")
    return f"Give their projection, as in {example} for UTM zone 15 north; the file's metadata names it."


def _systems_by_zone(source: Source, system: CRS) -> list[tuple[CRS, Flags]]:
    """Each row's own UTM zone, on the datum and hemisphere of `system`."""
    if not (column := source.find("zone")) or not (system.utm_zone or "utm" in column):
        return [(system, source.kept)]
    zones = source.numbers(column, lambda cell: re.sub(r"(?i)^(?:utm|zone|\s)*(\d+)\s*[a-z]*$", r"\1", cell))
    listed = np.unique(zones[source.kept & np.isfinite(zones)])
    given = int(system.utm_zone[:-1]) if system.utm_zone else None
    if set(listed) <= {given} or (given is None and len(listed) == 1):
        return [(system, source.kept)]
    if given is None or np.abs(listed - given).min() > 1 or not set(listed) <= set(range(1, 61)):
        shown = ", ".join(f"{zone:g}" for zone in listed[:9])
        fault = f"{source.table.name}: {source.listed([column])} gives the zones {shown}, but you gave {system.name}."
        if "utm" in column or "zone" in source.named:
            raise InputError(f"{fault} Give one of those UTM zones as {argument('crs')}.")
        # A bare "Zone" may be a zone of management.
        warn(f"{fault} The column was not used. If it holds UTM zones, give one of them as {argument('crs')}.")
        del source.taken["zone"]
        return [(system, source.kept)]
    source.set_aside(np.isnan(zones), "no UTM zone", column)
    side = str(system.utm_zone)[-1]
    datum = system.geodetic_crs or system
    return [
        (
            ProjectedCRS(
                UTMConversion(f"{zone:g}", side), f"{datum.name} / UTM zone {zone:g}{side}", geodetic_crs=datum
            ),
            source.kept & (zones == zone),
        )
        for zone in listed
    ]


def coordinate_system(crs: str) -> CRS:
    try:
        return CRS.from_user_input(crs)
    except ProjError:
        raise InputError(
            f"{argument('crs', crs)} is not a known coordinate system. Write it as in EPSG:32615."
        ) from None
