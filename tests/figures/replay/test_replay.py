"""Which future is shown, the map that it is shown on, and the films."""

import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageColor

import wakeline
from abm.basics.errors import InputError
from figures.replay import futures
from figures.replay.atlas import atlas
from figures.replay.film import Film
from figures.replay.player import page_colours
from figures.replay.sketches import sketch
from tests.builders import build, with_fleets
from wakeline import plots

CROWD = {"id": ["north", "south"], "boaters": [25, 15]}
CLOSE_THE_SOURCE = {"shut": lambda season, invaded: {"a": wakeline.CLOSED}}
pytestmark = pytest.mark.filterwarnings("ignore:A sample of")


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr(futures, "TRIED_ON_AGENTS", 21)


def finished(scenario, fees=None, **options):
    model = wakeline.LakeModel(scenario, fees, **options)
    model.run_model()
    return model


@pytest.mark.parametrize("options", [{"seed": 7}, {}, {"seed": 2, "boater": "loyal"}, {"seed": 2, "sample": 4}])
def test_the_json_is_what_the_model_gives_for_its_seed(options):
    scenario = wakeline.load("three-lakes")
    told = wakeline.watch(scenario, "horizon", futures=1, workers=1, **options).to_dict()
    assert list(told["policies"]) == ["none", "horizon"]
    for name, run in told["policies"].items():
        model = finished(scenario, name, **{"seed": told["seed"]} | options)
        assert run["trips"] == np.array(model.trips).tolist()
        assert {row["lake"]: row["season"] for row in run["invasions"]} == {
            lake.id: lake.invaded_in for lake in model.lakes if lake.invaded
        }


def test_the_typical_future_is_nearest_the_average_and_the_band_holds_the_rest():
    lakes = {"id": list("abcdefgh"), "homes": [1] * 8, "invaded": [1] + [0] * 7}
    scenario = build({"seasons": 1, "spread.pressure_weight": 1.0}, lakes, CROWD)
    replay = wakeline.watch(scenario, "none", futures=2, workers=1)
    ends = np.array([finished(scenario, seed=seed).lakes_invaded for seed in range(21)])
    shown = replay.futures[0].runs[0].counts[-1]
    assert abs(shown - ends.mean()) == np.abs(ends - ends.mean()).min()
    assert (replay.sides[0].low[-1], replay.sides[0].high[-1]) == (sorted(ends)[1], sorted(ends)[-2])
    assert replay.sides[0].forecast[-1] == pytest.approx(wakeline.forecast(scenario).invaded.sum())
    assert replay.futures[1].seed == replay.futures[0].seed + 1


@pytest.mark.parametrize("seed", range(3))
def test_a_sketch_meets_the_models_luck(seed):
    """With no boat able to carry the species, the lakes' own draws decide everything."""
    lakes = {"id": list(map(str, range(40))), "homes": [1] * 40, "invaded": [0.2] * 40}
    chancy = {"spread.pickup": 0, "spread.background": 0.5, "spread.year_sd": 0.5, "spread.lake_variance": 1}
    scenario = build(chancy | {"seasons": 3}, lakes)
    model = finished(scenario, seed=seed)
    counts = [sum(lake.invaded and lake.invaded_in <= season for lake in model.lakes) for season in range(4)]
    assert sketch(scenario, wakeline.Schedule.of(scenario), seed, agents=5) == counts


def test_a_large_scenario_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(futures, "LONGEST_SECONDS", 0)
    monkeypatch.setattr(futures, "RECORDING_SECONDS", 0)
    monkeypatch.setattr(futures, "CHOOSING_SECONDS", 0)
    replay = wakeline.watch(build(origins={"id": ["city"], "boaters": [100_000]}), "none", workers=1)
    page, run = replay.for_page(), replay.futures[0].runs[0]
    assert replay.to_dict()["sample"] == 2000
    assert "sketched" in replay.futures[0].about
    assert "2,000 agents stand for" in str(replay)
    assert f"1 boat in {50 * run.every} is drawn" in page["subtitle"]
    day = run.seasons[0]["days"][0]
    assert len(day["boats"]) < 150
    assert day["boats_out"] == pytest.approx(len(day["boats"]) * 50 * run.every, rel=0.25)


def test_a_comparisons_replay_shows_its_own_replicates():
    scenario = build({"spread.pressure_weight": 0.1}, origins=CROWD)
    options = {"engine": "agents", "replicates": 8, "seed": 5, "boater": "loyal", "workers": 1}
    results = wakeline.validate(scenario, {"toll": wakeline.Schedule.of(scenario, {"a": 30})}, **options)
    replay = plots.replay(results, "toll", replicate=6, futures=8)
    assert [future.replicate for future in replay.futures] == [6, 7, 0, 1, 2, 3, 4, 5]
    for side, name in enumerate(["none", "toll"]):
        trips = np.mean([future.runs[side].trips for future in replay.futures], axis=0)
        assert trips == pytest.approx(results.policies[name].simulation.trips)
    with pytest.raises(InputError, match="0 to 7"):
        plots.replay(results, replicate=8)


def test_a_replay_names_the_rival_that_it_shows():
    rivals = {"rivals.birds": {"weight": 3, "changes": {"spread.background": 0.2}}, "rivals.anglers": {"weight": 1}}
    results = wakeline.validate(build(rivals), "flat", engine="agents", replicates=2, workers=1)
    for replay in (plots.replay(results, futures=1), wakeline.watch(build(rivals), "none", futures=1, workers=1)):
        assert "“anglers” is true" in replay.for_page()["subtitle"]
        assert "“anglers” is true" in str(replay)


def test_boats_take_the_shortest_open_roads_through_junctions():
    roads = {
        "from": ["north", "fork", "fork", "north", "south", "a", "c"],
        "to": ["fork", "a", "b", "b", "fork", "c", "north"],
        "km": [1, 1, 1, 9, 2, 1, 1],
        "one_way": [False] * 6 + [True],
    }
    drawing = atlas(build(roads=roads))
    assert [len(route) for route in drawing["routes"][0]] == [2, 2, 3]
    for town, routes in zip(drawing["towns"], drawing["routes"], strict=True):
        for lake, route in zip(drawing["lakes"], routes, strict=True):
            legs = [drawing["roads"][abs(road) - 1][:: np.sign(road)] for road in route]
            assert (legs[0][0], legs[-1][-1]) == ([town["x"], town["y"]], lake["ramp"])
            assert all(before[-1] == after[0] for before, after in pairwise(legs))


@pytest.mark.parametrize("name", ["demo", "region", "three-lakes", "paper-low"])
def test_lakes_lie_apart_on_the_page(name):
    drawing = atlas(wakeline.load(name))
    x, y, r = np.array([(lake["x"], lake["y"], lake["r"]) for lake in drawing["lakes"]]).T
    assert min((x - r).min(), (y - r).min()) > 0
    assert ((x + r).max(), (y + r).max()) < tuple(drawing["size"])
    gaps = np.hypot(x - x[:, None], y - y[:, None]) - r - r[:, None]
    assert gaps[np.triu_indices(len(r), 1)].min() > 0


@pytest.fixture(scope="module")
def two_fates():
    """With no fee both clean lakes fall in the first season, and with the source closed neither ever does."""
    scenario = build({"spread.pressure_weight": 9}, origins=CROWD)
    return wakeline.watch(scenario, CLOSE_THE_SOURCE, seed=0, futures=1, workers=1)


def test_the_film_shows_each_sides_own_lakes_and_carriers(two_fates):
    page, colours = two_fates.for_page(), page_colours()
    film = Film(page, zoom=1)

    def pixels(picture, side, colour):
        corner = film.corners[side]
        box = (corner.real, corner.imag, corner.real + film.map_width, corner.imag + film.map_height)
        return (np.asarray(picture.crop(box)) == ImageColor.getrgb(colours[colour])).all(axis=2).sum()

    noon, end = film.still(0, 3), film.still(0, page["days"])
    assert pixels(noon, 0, "carrier") > 50
    assert pixels(noon, 1, "carrier") == 0
    assert pixels(noon, 0, "clean") > 1000
    assert pixels(end, 0, "clean") == 0
    assert pixels(end, 1, "clean") > 1000
    assert pixels(end, 0, "arrow") > 50


def test_a_gif_ends_on_the_last_seasons_picture(tmp_path):
    replay = wakeline.watch(with_fleets(1, {"seasons": 1}), "none", seed=0, out=tmp_path / "a.gif", workers=1)
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames > 10
        gif.seek(gif.n_frames - 1)
        last = np.asarray(gif.convert("RGB"), int)
    assert np.abs(last - np.asarray(Film(replay.for_page(), zoom=1).still(0, 6))).mean() < 3


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
def test_an_mp4_lasts_as_long_as_its_days(tmp_path, monkeypatch):
    monkeypatch.setattr("figures.replay.film.DAY_SECONDS", 0.2)
    monkeypatch.setattr("figures.replay.film.MP4_ZOOM", 0.5)
    wakeline.watch(build({"seasons": 1}), "none", seed=0, out=tmp_path / "a.mp4", workers=1)
    probe = ["ffprobe", "-v", "error", "-show_entries", "format=duration", "-of", "csv=p=0", tmp_path / "a.mp4"]
    assert float(subprocess.check_output(probe)) == pytest.approx(2 * 0.2 + 4, abs=0.1)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [({"out": "a.mp4"}, "ffmpeg"), ({"out": "a.png"}, r"\.gif"), ({"futures": 0}, "futures"), ({"seed": -1}, "seed")],
)
def test_mistakes_are_refused_before_any_work(options, complaint, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    stages = []
    with pytest.raises(InputError, match=complaint):
        wakeline.watch(build(), progress=lambda *stage: stages.append(stage), **options)
    assert (stages, list(tmp_path.iterdir())) == ([], [])
