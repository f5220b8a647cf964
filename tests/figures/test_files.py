"""The files of a results folder parse, hold the right values, and keep users' text as text."""

import json
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import networkx as nx
import pytest
from PIL import Image

import wakeline
from abm.basics.errors import InputWarning
from figures.build_gallery import FILM, GALLERY, SCREENSHOT, build_gallery
from figures.selection import same_luck
from tests.builders import build
from tests.figures.samples import NAMES, TITLE, compare_quickly
from wakeline import plots

POLICY = "<i>$p^$"
PAGE = Path(__file__).parents[2] / "docs/figures.md"


def svg_texts(path):
    return ["".join(text.itertext()) for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_every_figure_comes_in_each_format_and_is_documented(awkward_folder):
    stems = {kind: {path.stem for path in awkward_folder.glob(f"*.{kind}")} for kind in ("png", "svg", "pdf")}
    assert stems["png"] == stems["svg"] == stems["pdf"] >= {"spread-map", "gain", "fee-map", "inspections"}
    files = [path.name for path in awkward_folder.iterdir() if not re.search(r"^fees-.*csv$|svg$|pdf$", path.name)]
    page = PAGE.read_text(encoding="utf-8")
    assert [name for name in [*files, *plots.__all__] if f"`{name}" not in page] == []


def test_names_are_text_in_svg(awkward_folder):
    for figure in ("traffic", "fees-over-time"):
        assert set(NAMES) <= set(svg_texts(awkward_folder / f"{figure}.svg"))
    assert f"Gain with {POLICY}" in svg_texts(awkward_folder / "gain.svg")


def test_a_pdf_embeds_the_letters_of_the_names(awkward_folder):
    content = (awkward_folder / "traffic.pdf").read_bytes()
    streams = [
        zlib.decompressobj().decompress(part) for part in re.findall(rb"\nstream\n(x.*?)\nendstream", content, re.S)
    ]
    letters = b"".join(stream for stream in streams if b"begincmap" in stream).decode().lower()
    assert b"/FontFile2" in content
    assert [letter for letter in "äé$^<" if f"<{ord(letter):04x}>" not in letters] == []


def test_a_figure_is_the_same_file_every_time(awkward, tmp_path):
    for kind in ("svg", "pdf"):
        for name in "ab":
            plots.save_figure(plots.gain_distribution(awkward), tmp_path / f"{name}.{kind}")
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()


def test_geojson_holds_each_lake_at_its_longitude_and_latitude(awkward, awkward_folder):
    layer = json.loads((awkward_folder / "lakes.geojson").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    features, fields = layer["features"], [feature["properties"] for feature in layer["features"]]
    assert (layer["type"], layer["name"], layer["format_version"]) == ("FeatureCollection", TITLE, 1)
    assert (features[0]["id"], features[0]["geometry"]) == ("007", {"type": "Point", "coordinates": [-93, 45]})
    assert features[4]["geometry"] is None
    assert [lake["name"] for lake in fields] == NAMES
    for name, result in awkward.policies.items():
        assert [lake[f"risk_{name}"] for lake in fields] == pytest.approx(result.simulation.invaded[-1], abs=1e-6)
        assert [lake[f"forecast_{name}"] for lake in fields] == pytest.approx(result.forecast.invaded[-1], abs=1e-6)
    charges = [[lake[f"{field}_{POLICY}"] for field in ("fee", "closed", "inspect")] for lake in fields[:2]]
    assert charges == [[None, True, 0], [4, False, 0.25]]


def test_graphml_holds_lakes_risks_and_routes(awkward, awkward_folder):
    graph = nx.read_graphml(awkward_folder / "network.graphml")
    lakes = [graph.nodes[f"lake:{lake}"] for lake in awkward.scenario.lake_ids]
    assert [lake["label"] for lake in lakes] == NAMES
    risk = awkward.policies["none"].simulation.invaded[-1]
    assert [lake["risk_none"] for lake in lakes] == pytest.approx(risk, abs=1e-6)
    assert graph.nodes["origin:north"]["boaters"] == 3
    chance = wakeline.forecast(awkward.scenario).trips[0] / (5 * 6)
    assert graph.edges["lake:007", "lake:b"]["boats"] == pytest.approx(5 * 5 * chance[0] * chance[1], rel=1e-5)


def test_the_invasions_file_is_the_animations_replicate(awkward, awkward_folder):
    graph, rows = nx.read_graphml(awkward_folder / "invasions.graphml"), same_luck(awkward).runs["none"].invasions()
    assert dict(graph.nodes(data="season")) == {f"lake:{row.lake}": row.season for row in rows.itertuples()}
    assert set(graph.edges) == {(f"lake:{row.source}", f"lake:{row.lake}") for row in rows.dropna().itertuples()}
    assert graph.edges


def test_exports_survive_control_characters_and_columns_named_like_results(tmp_path):
    lakes = {"id": ["a", "b"], "homes": [1, 1], "invaded": [1, 0], "risk_none": [7, 8]}
    comparison = compare_quickly(build({"name": "be\x07ll"}, lakes), {"ta\x01x": lambda season, invaded: 5}, 2)
    plots.write_graphml(comparison, tmp_path / "a.graphml")
    graph = nx.read_graphml(tmp_path / "a.graphml")
    assert graph.graph["name"] == "be\\x07ll"
    assert [graph.nodes["lake:a"][key] for key in ("risk_none", "input_risk_none", "risk_ta\\x01x")] == [1, 7, 1]
    plots.save_figure(plots.risk_map(comparison), tmp_path / "a.svg")
    assert "Risk with ta x" in svg_texts(tmp_path / "a.svg")


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("invaded", "policies", "replicates", "answer"),
    [
        ([0.5], [], 1, "What happens with no fee"),
        ([0, 0], [lambda season, invaded: 5], 1, "cannot tell"),
        ([1, 1, 1], [lambda season, invaded: wakeline.CLOSED], 40, "Charging no fee does best"),
    ],
    ids=["one lake and one replicate", "none invaded", "all invaded and closed"],
)
def test_extreme_results_get_a_whole_report(invaded, policies, replicates, answer, tmp_path):
    lakes = {"id": list("abc")[: len(invaded)], "homes": [1] * len(invaded), "invaded": invaded}
    wakeline.save_results(compare_quickly(build({"seasons": 1}, lakes), policies, replicates), tmp_path)
    words = re.sub(r'src="[^"]*"|<script.*', "", (tmp_path / "report.html").read_text(encoding="utf-8"), flags=re.S)
    assert answer in re.search("<h1>(.*)</h1>", words)[1]
    assert not re.findall(r"\b(?:nan|inf|None|unknown)\b", words)
    with Image.open(tmp_path / "spread.gif") as gif:
        assert gif.n_frames == 2


def test_a_failure_while_drawing_keeps_the_earlier_results(awkward, tmp_path, monkeypatch):
    def interrupt(*_arguments, **_options):
        raise KeyboardInterrupt

    (tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr("figures.results.save_figure", interrupt)
    with pytest.raises(KeyboardInterrupt):
        wakeline.save_results(awkward, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.html": "earlier"}


def test_a_failing_picture_and_a_users_settings_cost_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr("figures.report.pictures.traffic_network", lambda comparison: 1 / 0)
    with matplotlib.rc_context({"text.usetex": True}), pytest.warns(InputWarning) as caught:
        wakeline.save_results(compare_quickly(build(), [], 2), tmp_path)
    assert [str(warning.message)[:48] for warning in caught] == ["traffic.png could not be made (ZeroDivisionError"]
    assert {"report.html", "spread.gif", "invasion-tree.png"} <= {path.name for path in tmp_path.iterdir()}


def test_figures_show_in_a_notebook(awkward, tmp_path):
    assert plots.gain_distribution(awkward)._repr_png_().startswith(b"\x89PNG")
    saved = plots.save_animation(awkward, tmp_path / "a.gif")
    assert (Path(saved), "data:image/gif;base64,R0lG" in saved._repr_html_()) == (tmp_path / "a.gif", True)


def test_the_gallery_holds_what_its_command_builds(tmp_path):
    build_gallery(tmp_path, replicates=60, changes={"seasons": 2})
    built = {FILM, SCREENSHOT, *(path.name for path in tmp_path.iterdir())}
    assert built == {path.name for path in GALLERY.iterdir()}
    assert sum(path.stat().st_size for path in GALLERY.iterdir()) < 3_000_000
