import json
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio import raw
from pyproj import Transformer

from abm.basics.errors import InputError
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
    with pytest.raises(InputError, match="--crs"):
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
