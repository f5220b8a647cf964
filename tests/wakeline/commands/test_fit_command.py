"""`fit` and `hindcast` from the command line, and simulation with a fit's draws."""

import json

import pytest

import wakeline
from abm.replicates import monte_carlo
from figures.calibration import move_distances
from tests.experiments.calibration.planted import LAKESIDE, history, moves, with_lakes, world
from wakeline.cli import main


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed.err if status else json.loads(printed.out) if "--json" in arguments else printed.out

    return run


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    changes = {"choice.constant": -5.5, "spread.pressure_weight": 0.1, "spread.pickup": 0.3, "days": 10, "seasons": 10}
    record = history(world(changes=changes | {"assumed": ["spread.pressure_weight", "days"]}, lakes=40, boaters=20))
    return wakeline.save_scenario(record, tmp_path_factory.mktemp("record"))


@pytest.fixture(scope="module")
def fitted(scenario, tmp_path_factory):
    path = tmp_path_factory.mktemp("elsewhere") / "fitted.toml"
    wakeline.fit(scenario, out=path)
    return path


def test_fit_writes_a_scenario_with_its_estimates(run, scenario, tmp_path):
    found = run("fit", scenario, "--from", 2001, "--until", 2009, "--out", tmp_path / "new" / "f.toml", "--json")
    weight = found["parameters"]["pressure_weight"]
    assert weight["low"] < weight["estimate"] < weight["high"]
    assert (found["from"], found["until"]) == (2001, 2009)
    settings = wakeline.load(tmp_path / "new" / "f.toml").settings
    assert (settings.spread.pressure_weight, settings.assumed) == (weight["estimate"], ("days",))


def test_fit_says_what_it_cannot_tell_apart(run, scenario):
    assert "cannot tell spread.pressure_weight and spread.pickup apart" in run("fit", scenario, "--free", "pickup")
    assert run("fit", scenario, "--free", "pickup", "--json")["parameters"]["pickup"]["low"] is None


@pytest.mark.parametrize("name", ["scenario.toml", "lakes.csv"])
def test_fit_never_overwrites_its_inputs(run, scenario, name):
    before = scenario.with_name(name).read_bytes()
    assert "inputs" in run("fit", scenario, "--out", scenario.with_name(name), status=2)
    assert scenario.with_name(name).read_bytes() == before


@pytest.mark.parametrize("command", [["fit"], ["hindcast", "--cut", "2010"]])
def test_a_scenario_with_no_history_is_refused(run, command):
    assert "invaded_year" in run(*command, "three-lakes", status=2)


@pytest.mark.parametrize("hazard", ["exponential", "logistic", "ramp"])
def test_hindcast_gives_its_keys_under_every_hazard(run, scenario, hazard):
    options = ["--set", f"spread.hazard={hazard}", "--free", "suitability", "--replicates", 10, "--json"]
    found = run("hindcast", scenario, "--cut", 2005, "--until", 2010, *options)
    assert found["observed_new"] == (wakeline.load(scenario).lakes["invaded_year"] > 2005).sum()
    assert found["predicted_new"] == pytest.approx(sum(b["lakes"] * b["predicted"] for b in found["calibration"]))
    assert 0 <= found["auc"] <= 1
    assert set(found["baselines"]) == {"regression", "area"}


def test_hindcast_prints_its_scores_and_saves_its_plot(run, scenario, tmp_path):
    printed = run("hindcast", scenario, "--cut", 2005, "--replicates", 10, "--out", tmp_path)
    assert f"{json.loads((tmp_path / 'hindcast.json').read_text())['auc']:.3f}" in printed
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_several_cuts_give_a_row_each_and_one_plot(run, scenario, tmp_path):
    printed = run(
        "hindcast", scenario, "--cut", 2004, "--cut", 2006, "--years", 3, "--replicates", 10, "--out", tmp_path
    )
    found = json.loads((tmp_path / "hindcast.json").read_text())
    assert [(own["cut"], own["until"]) for own in found["hindcasts"]] == [(2004, 2007), (2006, 2009)]
    assert "2007 to 2009" in printed
    assert f"in {found['ranges_held']} of 2 hindcasts" in printed
    assert (tmp_path / "calibration.png").is_file()


def test_fit_prints_each_rival_and_the_distances_of_moves(run, tmp_path):
    rivals = {"boats": {"weight": 1}, "none": {"weight": 1, "changes": {"fleets.lakeside.lakeside_share": 0}}}
    truth = world(changes={"fleets.lakeside": LAKESIDE, "rivals": rivals}, lakes=60, boaters=200)
    path = wakeline.save_scenario(with_lakes(truth, {"moves": moves(truth)}), tmp_path / "moves")
    printed = run("fit", path, "--out", tmp_path / "fitted.toml")
    assert "Rival boats (top-level keys): weight 0.99" in printed
    assert "Rival none: weight 0.01" in printed
    assert "fleets.lakeside.lakeside_share" in run("fit", path, "--rival", "none", "--json")["held"]
    bands = wakeline.load(tmp_path / "fitted.toml").settings.fit.result.distances
    assert [f"{bands[2].observed:.1%}", f"{bands[2].fitted:.1%}"] == printed.split("up to 10 km")[1].split()[:2]
    ax = move_distances(bands)
    assert [bar.get_height() for bar in ax.patches] == [band.observed for band in bands]
    assert list(ax.lines[0].get_ydata()) == [band.fitted for band in bands]


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_drawn_parameters_give_one_result_whatever_the_workers(run, fitted, engine, monkeypatch):
    monkeypatch.setattr(monte_carlo, "WORTH_PROCESSES", 0)
    monkeypatch.setattr(monte_carlo, "batch_size", lambda *_: 3)
    command = ["simulate", fitted, "--engine", engine, "--replicates", 9, "--json"]
    one, two = (run(*command, "--draw-parameters", "--workers", workers) for workers in (1, 2))
    assert one == two
    assert one["invaded"] != run(*command, "--workers", 1)["invaded"]


def test_drawing_needs_a_fit(run, scenario):
    assert "wakeline fit" in run("simulate", scenario, "--draw-parameters", status=2)
