"""The `new` command's options and output."""

import json

import pytest
import typer
from typer.testing import CliRunner

from abm.basics.errors import InputError
from wakeline.commands.new import new


@pytest.fixture
def run(tmp_path):
    (tmp_path / "l.csv").write_text("Site,Lat,Lon,[bold]Extent[/]\nA1,46,-93,100\nB2,46.1,-93.1,50\nC3,0,0,5\n")
    (tmp_path / "o.csv").write_text("Town,Lat,Lon,Population\nAshby,46,-93.2,4000\n")
    (tmp_path / "i.csv").write_text("Where,Species,Year\nB2,hydrilla,2015\nZ9,hydrilla,2016\n")
    app = typer.Typer()
    app.command()(new)
    files = {"lakes": "l.csv", "origins": "o.csv", "infested": "i.csv", "out": "out"}
    options = [f"--{option}={tmp_path / name}" for option, name in files.items()]
    options += ["--column=acres=[bold]Extent[/]", "--column=id=Site", "--column=id=Where", "--boaters=50"]
    return lambda *more: CliRunner().invoke(app, [*options, *more], catch_exceptions=False)


def test_the_report_says_what_was_taken_for_what(run, tmp_path):
    border = {
        "type": "Feature",
        "geometry": {"type": "Polygon", "coordinates": [[[-94, 45], [-92, 45], [-93, 47], [-94, 45]]]},
    }
    (tmp_path / "b.geojson").write_text(json.dumps(border))
    printed = run(f"--boundaries={tmp_path / 'b.geojson'}").stdout
    assert "lakes: id = 'Site', lat = 'Lat', lon = 'Lon', acres = '[bold]Extent[/]'" in printed
    assert "1 of 2 rows matched a lake" in printed
    assert "lakes: 1 × a place of 0,0" in printed
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert written == {"scenario.toml", "lakes.csv", "origins.csv", "skipped.csv", "map.png", "boundaries.geojson"}


def test_json_is_the_only_output(run, monkeypatch):
    monkeypatch.setattr("wakeline.intake.build.write_check_map", lambda *_: None)
    report = json.loads(run("--json").stdout)
    assert (report["lakes"], report["invaded"], report["boaters"], report["species"]) == (2, 1, 50, "hydrilla")
    assert report["columns"]["infested"]["id"] == "Where"


def test_a_column_needs_its_key(run):
    with pytest.raises(InputError, match="KEY=HEADER"):
        run("--column", "Extent")


def test_lists_and_species_add_up(run, tmp_path, monkeypatch):
    monkeypatch.setattr("wakeline.intake.build.write_check_map", lambda *_: None)
    (tmp_path / "more.csv").write_text("Where,Species,Year\nA1,milfoil,2011\n")
    more = [f"--infested={tmp_path / 'more.csv'}", "--species=hydrilla", "--species=milfoil", "--json"]
    assert json.loads(run(*more).stdout)["invasions_by_year"] == {"2011": 1, "2015": 1}
