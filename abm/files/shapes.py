"""GIS files: GeoJSON, GeoPackage and shapefiles, zipped or not."""

import json
import re
import shutil
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.basics.errors import InputError, InputWarning, suggestion
from abm.files.archive import ZIP, file_and_part, is_zipped_workbook, opened_archive
from abm.files.cell_text import stored_text
from abm.files.decoding import decode, likeliest_encoding
from abm.files.inputs import note_inputs
from abm.files.output import new_file
from abm.files.table_limits import MAX_BYTES, MAX_ROWS, check_size

Shapes = NDArray[np.object_]  # Shapely geometries, or None.

_REMEDY = "Give a GeoJSON file, a GeoPackage or a shapefile."
_SHAPEFILE, _GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3"
_LAYER_ENDINGS = (".shp", ".gpkg", ".geojson")
_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg", ".gpkg-wal")
_BYTES_AS_THEY_ARE = "ISO-8859-1"


def holds_shapes(path: Path) -> bool:
    """Whether a file is a GIS file, by its content."""
    path, _ = file_and_part(path)
    try:
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(ZIP):
            with zipfile.ZipFile(path) as archive:
                return not is_zipped_workbook(archive) and any(map(_is_layer_file, archive.namelist()))
    except (OSError, zipfile.BadZipFile):
        return False
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    is_geojson = text.startswith(b"{") and re.search(rb'"(features|Feature|FeatureCollection)"', text)
    return start.startswith((_SHAPEFILE, _GEOPACKAGE)) or bool(is_geojson)


def read_shapes(path: Path, crs: str | None = None) -> pd.DataFrame:
    """A row for each feature: its properties as text, and its `outline` in longitude and latitude, or None.

    `FILE#NAME` chooses one of a file's layers. `crs` serves only a file that does not name its own.
    """
    file, layer = file_and_part(Path(path))
    if not file.is_file():
        raise InputError(f"{file}: no such file. Check the path.")
    note_inputs(file, *(_beside(file) if file.suffix.lower() == ".shp" else []))
    check_size(str(file), file.stat().st_size, MAX_BYTES, "bytes")
    if not holds_shapes(file):
        raise InputError(f"{file} is not a GIS file that can be opened. {_REMEDY}")
    import shapely
    from pyogrio import errors, raw, read_info

    with tempfile.TemporaryDirectory() as scratch:
        try:
            source, layer = _chosen_layer(_layers(file, Path(scratch)), layer, file)
            options = {"DATE_AS_STRING": "YES"} if layer is None else {}
            encoding = _unstated_encoding(Path(source), file) if source.endswith(".shp") else None
            if encoding:
                options["encoding"] = _BYTES_AS_THEY_ARE
            # GeoJSON has no count of its features, but the limit on bytes bounds it.
            if layer is not None:
                check_size(str(file), read_info(source, layer)["features"], MAX_ROWS, "features")
            meta, _, geometry, fields = raw.read(source, layer=layer, force_2d=True, datetime_as_string=True, **options)
        except (errors.DataSourceError, errors.DataLayerError, UnicodeError) as error:
            cause = str(error).replace(scratch, str(file)).split(" Set SHAPE_RESTORE")[0].split("; It might")[0]
            raise InputError(f"{file} is damaged or incomplete ({cause}). Export it again.") from None
    headers = _as_text(meta["fields"], encoding)
    columns = {header: _as_text(values, encoding) for header, values in zip(headers, fields, strict=True)}
    if "outline" in columns:
        columns["outline_property"] = columns.pop("outline")
    frame = pd.DataFrame(columns, index=range(len(geometry)), dtype=object)
    return frame.assign(outline=in_degrees(shapely.from_wkb(geometry, on_invalid="fix"), meta["crs"], crs, file))


def write_shapes(frame: pd.DataFrame, path: Path) -> None:
    """Write the rows that have an `outline` as GeoJSON, with the other columns as properties."""
    import shapely

    frame = frame[frame["outline"].notna()]
    # Six decimals of a degree are a hand's breadth.
    rounded = shapely.transform(frame["outline"].to_numpy(), lambda points: points.round(6))
    outlines = shapely.to_geojson(shapely.orient_polygons(rounded))  # GeoJSON's outer rings run counterclockwise.
    properties = frame.drop(columns="outline")
    records = json.loads(properties.to_json(orient="records")) or [{}] * len(frame)
    features = (
        f'{{"type":"Feature","properties":{json.dumps(record)},"geometry":{outline}}}'
        for record, outline in zip(records, outlines, strict=True)
    )
    with new_file(path) as scratch:
        scratch.write_text('{"type":"FeatureCollection","features":[\n' + ",\n".join(features) + "\n]}\n", "ascii")


def _beside(file: Path) -> list[Path]:
    """All the files that make up a shapefile."""
    return [other for other in file.parent.iterdir() if other.stem == file.stem]


def _is_layer_file(name: str) -> bool:
    return name.lower().endswith(_LAYER_ENDINGS) and not Path(name).name.startswith(".")


def _layers(file: Path, scratch: Path) -> dict[str, tuple[str, str | None]]:
    """Each layer that has shapes, by the name to show: where GDAL finds it, and its own name there."""
    import pyogrio

    parts = [file]
    if zipfile.is_zipfile(file):
        with opened_archive(file, str(file)) as archive:
            archive.extractall(scratch / "unpacked")
        parts = [part for part in sorted(scratch.rglob("*")) if _is_layer_file(part.name) and holds_shapes(part)]
    layers = {}
    for number, part in enumerate(parts):
        source = _for_gdal(part, scratch / f"part-{number}", file)
        # Listing a GeoJSON file's one layer would parse it all.
        for name, shape in [(None, "any")] if source.startswith("GeoJSON:") else pyogrio.list_layers(source):
            if shape is not None:
                shown = str(name) if source.endswith(".gpkg") else part.stem
                layers[f"{shown}-{number + 1}" if shown in layers else shown] = (source, name)
    return layers


def _for_gdal(part: Path, copy: Path, file: Path) -> str:
    """The path of a copy to open, once the file is known to be whole and to point at nothing outside itself.

    The copy has a plain name, because the library reads a ! in a path as the end of an archive's name.
    """
    with part.open("rb") as opened:
        start = opened.read(16)
    if start.startswith((_SHAPEFILE, _GEOPACKAGE)):
        ending = ".shp" if start.startswith(_SHAPEFILE) else ".gpkg"
        beside = {other.suffix.lower(): other for other in _beside(part) if other.suffix.lower() in _COMPANIONS}
        if ending == ".shp" and (lost := [needed for needed in (".shx", ".dbf") if needed not in beside]):
            raise InputError(f"{file}: a shapefile is several files, and {part.stem}{lost[0]} is missing. Add it.")
        for suffix, original in (beside | {ending: part}).items():
            shutil.copyfile(original, copy.with_suffix(suffix))
        return str(copy.with_suffix(ending))
    text = decode(part.read_bytes(), str(file))
    if re.search(r'"crs"\s*:\s*\{(?:[^{}]|\{[^{}]*\})*?"type"\s*:\s*"(link|url)', text, flags=re.IGNORECASE):
        raise InputError(f"{file} gives its coordinate system as a web link. Export it with an EPSG code.")
    if re.search(r'"exceededTransferLimit"\s*:\s*true', text):
        raise InputError(f"{file} holds only the first page of a server's features. Download the whole layer.")
    copy.write_text(_with_ids_as_properties(text), encoding="utf-8")
    return f"GeoJSON:{copy}"


def _with_ids_as_properties(text: str) -> str:
    """GDAL gives a feature's id as a column if it is text, but drops it if it is a number."""
    if not re.search(r'"id"\s*:\s*-?\d', text):
        return text
    try:
        document = json.loads(text)
        for feature in document.get("features", [document]):
            identifier = feature.pop("id", None)
            properties = feature.get("properties") or {}
            values = {key.lower(): value for key, value in properties.items()}
            # A map server's ids only repeat its column of row numbers.
            if "id" not in values and identifier not in (None, values.get("objectid"), values.get("fid")):
                feature["properties"] = {"id": str(identifier)} | properties
    except (ValueError, AttributeError, TypeError):
        return text  # GDAL says what is wrong with it.
    return json.dumps(document)


def _unstated_encoding(shapefile: Path, file: Path) -> str | None:
    """The encoding of a shapefile's text, or None if it is plain ASCII or the file names its own."""
    stated = shapefile.with_suffix(".cpg")
    if stated.exists() and stated.read_bytes().strip():
        return None
    table = shapefile.with_suffix(".dbf").read_bytes()
    records_start = int.from_bytes(table[8:10], "little")
    # Each column is described in 32 bytes, of which the first 11 are its name.
    names = [table[start : start + 11] for start in range(32, records_start - 32, 32)]
    text = re.sub(rb"[ \0]{2,}", b",", b",".join([*names, table[records_start:]]))
    if text.isascii():
        return None
    encoding = likeliest_encoding(text)
    if encoding == "utf-8":
        return encoding
    # One byte may name a code page, but many programs write 0 or 87 there whatever the text.
    if table[29] not in (0, 87):
        return None
    encoding = encoding or "cp1252"
    message = f"{file} has no .cpg file to name its encoding, so it was read as {encoding}. Check the names' accents."
    warnings.warn(message, InputWarning, stacklevel=3)
    return encoding


def _chosen_layer(layers: dict[str, tuple[str, str | None]], wanted: str | None, file: Path) -> tuple[str, str | None]:
    if not layers:
        raise InputError(f"{file} holds no shapes. {_REMEDY}")
    if wanted is None and len(layers) > 1:
        raise InputError(
            f"{file} has several layers: {', '.join(layers)}. If each holds a part of the features, merge them. "
            f"If one holds them all, name it, as in '{file}#{next(iter(layers))}'."
        )
    if wanted is not None and wanted not in layers:
        raise InputError(f"{file} has no layer {wanted!r}. {suggestion(wanted, layers)}")
    return layers[wanted or next(iter(layers))]


def _as_text(values: Any, encoding: str | None) -> list[str]:
    """Text is decoded again if an `encoding` is given. A cell's width may have cut its last letter in two."""
    cells = []
    for value, missing in zip(values.tolist(), pd.isna(values), strict=True):
        if encoding and isinstance(value, str):
            value = value.encode(_BYTES_AS_THEY_ARE).decode(encoding, errors="ignore")
        cells.append("" if missing else stored_text(value))
    return cells


def in_degrees(shapes: Any, stated_crs: str | None, given_crs: str | None, file: Path | str) -> Any:
    """Valid shapes in longitude and latitude. `given_crs` serves only where their own system is not known."""
    import shapely
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    shapes[shapely.is_empty(shapes)] = None
    points = shapely.get_coordinates(shapes)
    if not len(points):
        return shapes
    size = np.median(np.abs(points), axis=0)
    try:
        system = CRS.from_user_input(stated_crs or "EPSG:4326")
        # GeoJSON that names no system claims to be in degrees, even if it is not.
        if not system.is_projected and size.max() > 360:
            if given_crs is None or not (system := CRS.from_user_input(given_crs)).is_projected:
                raise InputError(
                    f"{file} is not in degrees and does not name its projection. Export it again with its "
                    "coordinate system (a shapefile's .prj file), or import it with its EPSG code as the crs."
                )
        elif not system.is_projected and size[1] > 90:
            raise InputError(f"{file} has latitudes over 90, so x and y seem to be swapped. Export it again.")
        elif system.is_projected and size.max() <= 180:
            warnings.warn(f"{file} claims to be in {system.name}, but was read as degrees.", InputWarning, stacklevel=2)
            system = CRS.from_epsg(4326)
        convert = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform
    except ProjError:
        raise InputError(f"{file}: its coordinate system is not known. Export it again in WGS 84.") from None
    shapes = shapely.transform(shapes, convert, interleaved=False)
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes
