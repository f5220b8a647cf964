import json
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio import raw
from pyproj import Transformer

from abm.basics.errors import InputError, InputWarning
from abm.files.shapes import read_shapes, write_shapes

SQUARE = shapely.box(-94.14, 46.06, -94.06, 46.14)
IN_UTM = shapely.transform(SQUARE, Transformer.from_crs(4326, 26915, always_xy=True).transform, interleaved=False)


def save(path, shape=IN_UTM, crs="EPSG:26915", **options):
    fields = [np.array(["Héron"], object), np.array([18030800.0]), np.array([np.nan])]
    raw.write(
        path, shapely.to_wkb([shape]), fields, ["name", "id", "depth"], geometry_type="Polygon", crs=crs, **options
    )
    return path


def zipped(folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for part in folder.glob("lakes.*"):
            archive.write(part, f"inner/{part.name}")
    return folder / "all.zip"


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize("packed", [False, True])
def test_each_format_is_read_in_its_own_projection(tmp_path, ending, packed):
    path = save(tmp_path / f"lakes.{ending}")
    (row,) = read_shapes(zipped(tmp_path) if packed else path, crs="EPSG:3857").to_dict("records")
    assert row.pop("outline").bounds == pytest.approx(SQUARE.bounds, abs=1e-6)
    assert row == {"name": "Héron", "id": "18030800", "depth": ""}


def test_written_shapes_read_back(tmp_path):
    write_shapes(
        pd.DataFrame({"id": ["007", "2016-01-02", "8"], "outline": [SQUARE, SQUARE, None]}), tmp_path / "o.geojson"
    )
    assert read_shapes(tmp_path / "o.geojson").to_dict("list") == {"id": ["007", "2016-01-02"], "outline": [SQUARE] * 2}


def test_a_lost_projection_is_asked_for(tmp_path):
    path = save(tmp_path / "lakes.shp")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="EPSG code as the crs"):
        read_shapes(path)
    assert read_shapes(path, "EPSG:26915")["outline"][0].bounds == pytest.approx(SQUARE.bounds, abs=1e-6)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"lakes\.dbf is missing"):
        read_shapes(path)


def test_one_of_several_layers_is_chosen_by_name(tmp_path):
    path = save(tmp_path / "water.gpkg", layer="rivers")
    save(path, shapely.box(0, 0, 1, 1), "EPSG:4326", layer="lakes")
    with pytest.raises(InputError, match="several layers"):
        read_shapes(path)
    assert read_shapes(tmp_path / "water.gpkg#lakes")["outline"][0].area == 1


def test_a_zip_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("abm.files.archive.MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("lakes.shp", bytes(20_000))
    with pytest.raises(InputError, match="once unpacked"):
        read_shapes(tmp_path / "big.zip")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,lat\n1,2\n", "not a GIS file"),
        ('{"type": "FeatureCollection", "features": [{"ty', "damaged"),
        (json.dumps({"type": "FeatureCollection", "features": [], "exceededTransferLimit": True}), "first page"),
        (json.dumps({"type": "FeatureCollection", "features": [], "crs": {"type": "link"}}), "web link"),
    ],
)
def test_other_files_are_refused(tmp_path, text, cause):
    (tmp_path / "lakes.geojson").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_shapes(tmp_path / "lakes.geojson")


def test_memory_follows_the_file_and_not_the_limit(tmp_path, monkeypatch):
    path, points = tmp_path / "two.gpkg", shapely.to_wkb(shapely.points([-94, -93], [46, 46]))
    raw.write(str(path), points, [np.array(["a", "b"], object)], ["name"], crs="EPSG:4326", geometry_type="Point")
    read_shapes(path)
    tracemalloc.start()
    read_shapes(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
    monkeypatch.setattr("abm.files.shapes.MAX_ROWS", 1)
    with pytest.raises(InputError, match="2 features, and the limit is 1"):
        read_shapes(path)


def test_outer_rings_are_written_counterclockwise_and_holes_clockwise(tmp_path):
    backward = shapely.Polygon(SQUARE.exterior.coords[::-1], [shapely.box(-94.11, 46.09, -94.09, 46.11).exterior])
    write_shapes(pd.DataFrame({"outline": [backward]}), tmp_path / "o.geojson")
    rings = json.loads((tmp_path / "o.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert [shapely.LinearRing(ring).is_ccw for ring in rings] == [True, False]


def without_cpg(folder, name, encoding, code_page_byte):
    path = folder / "lakes.shp"
    fields = [np.array([name], object)]
    raw.write(
        path, shapely.to_wkb([SQUARE]), fields, ["nom_é"], geometry_type="Polygon", crs="EPSG:4326", encoding=encoding
    )
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = code_page_byte
    path.with_suffix(".dbf").write_bytes(table)
    return path


@pytest.mark.parametrize(
    ("name", "encoding", "byte"),
    [("Lac Légaré à l’Œil", "UTF-8", 0), ("Łebsko", "UTF-8", 87), ("Łebsko", "cp1250", 200)],
)
def test_a_shapefile_with_no_cpg_keeps_its_accents(tmp_path, name, encoding, byte):
    assert list(read_shapes(without_cpg(tmp_path, name, encoding, byte))["nom_é"]) == [name]


def test_a_shapefiles_guessed_code_page_is_reported(tmp_path):
    with pytest.warns(InputWarning, match="read as cp1252"):
        assert list(read_shapes(without_cpg(tmp_path, "L’Œil Légaré", "cp1252", 0))["nom_é"]) == ["L’Œil Légaré"]


def test_a_letter_cut_in_two_by_its_cell_is_dropped(tmp_path):
    table = without_cpg(tmp_path, "Légaré", "UTF-8", 0).with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("ré".encode(), b"r\xc3 "))
    assert list(read_shapes(tmp_path / "lakes.shp")["nom_é"]) == ["Légar"]


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
def test_a_path_may_hold_any_sign(tmp_path, ending):
    (tmp_path / "plain").mkdir()
    save(tmp_path / "plain" / f"lakes.{ending}")
    folder = (tmp_path / "plain").rename(tmp_path / "!new #2; 50%")
    for part in list(folder.iterdir()):
        part.rename(folder / f"use!{part.name}")
    assert list(read_shapes(folder / f"use!lakes.{ending}")["name"]) == ["Héron"]


@pytest.mark.parametrize(
    ("properties", "ids"), [({}, ["4107", "0", "x9"]), (None, ["4107", "0", "x9"]), ({"id": "k"}, ["k"] * 3)]
)
def test_a_features_own_id_is_a_column_unless_a_property_is(tmp_path, properties, ids):
    point = {"type": "Point", "coordinates": [-94, 46]}
    features = [{"type": "Feature", "id": one, "properties": properties, "geometry": point} for one in (4107, 0, "x9")]
    (tmp_path / "l.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert list(read_shapes(tmp_path / "l.geojson")["id"]) == ids
