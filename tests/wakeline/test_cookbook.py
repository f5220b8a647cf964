"""Each recipe's rule, against a count made here or a model whose answer is known."""

import ast
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import wakeline
from abm.replicates.estimates import Estimate
from wakeline import plots
from wakeline.cli import app
from wakeline.commands.cookbook import RECIPES
from wakeline.cookbook import boat_charge, crowding, eradication, learning, second_species

pytestmark = pytest.mark.filterwarnings("error::abm.basics.errors.InputWarning")
FAST_SPREAD = {"seasons": 3, "days": 10, "spread.pickup": 0.5}


@pytest.fixture(scope="module")
def county():
    return wakeline.load("demo", FAST_SPREAD)


def test_only_a_complying_boat_from_an_invaded_lake_pays_and_only_at_a_clean_one(county, monkeypatch):
    monkeypatch.setattr(boat_charge, "CHARGE", 10)  # low enough to be paid
    model = wakeline.LakeModel(county, boater=partial(boat_charge.Charged, compliance=0.7), seed=0)
    last_lakes, owed = {}, 0
    for _ in range(county.days - 1):
        model.step()
        for boater in (boater for boater in model.boaters if boater.lake):
            was_exposed = boater in last_lakes and last_lakes[boater].invaded
            owed += 10 * (boater.complies and was_exposed and not boater.lake.invaded)
            last_lakes[boater] = boater.lake
    assert model.revenue == owed > 0
    assert np.mean([boater.complies for boater in model.boaters]) == pytest.approx(0.7, abs=0.13)


def test_alarm_teaches_only_those_whose_own_lake_has_fallen(county):
    model = wakeline.LakeModel(county, boater=partial(learning.Learner, calm=0, alarmed=1), seed=0)
    ignorant = [boater for boater in model.boaters if not boater.cleans]
    model.run_season()
    model.run_season()
    learners = [boater for boater in ignorant if boater.cleans]
    assert learners
    assert all(boater.own_lake.invaded for boater in learners)


def test_boaters_who_clean_perfectly_spread_nothing(county, monkeypatch):
    class Converted(learning.Learner):
        def __init__(self, *args):
            super().__init__(*args)
            self.cleans = True

    monkeypatch.setattr(learning, "REMOVED", 1.0)
    assert wakeline.simulate(county, boater=Converted, replicates=3, workers=1).lakes_invaded.mean == 1


def test_a_crowd_acts_as_a_fee_of_so_much_a_boat(county):
    crowded = wakeline.LakeModel(county, boater=crowding.CrowdShy, seed=0)
    crowded.step()
    crowded.step()
    fees = [crowding.DISLIKE * lake.trips / 2 for lake in crowded.lakes]
    crowded.step()
    charged = wakeline.LakeModel(county, wakeline.Schedule.of(county, fees), seed=0)
    charged.step()
    assert crowded.boaters[0].menu.utilities == pytest.approx(charged.boaters[0].menu.utilities)


def test_treatment_spends_only_what_fees_raised_and_only_on_new_invasions(county, monkeypatch):
    monkeypatch.setattr(eradication, "SUCCESS", 1.0)
    monkeypatch.setattr(eradication, "COST", 2000)
    county = county.with_values({"spread.pickup": 0})
    model = eradication.Eradication(county, wakeline.Schedule.of(county, 5), seed=0)
    model.step()
    fallen = model.lakes[:4]
    for lake in fallen:
        lake.invaded = True
    model.run_season()
    raised = 5 * model.trips[0].sum()
    affordable = int(raised // 2000)
    assert 0 < affordable < len(fallen)
    model.step()
    cleared = [lake for lake in fallen if not lake.invaded]
    assert {lake.homes for lake in cleared} == set(sorted(lake.homes for lake in fallen)[-affordable:])
    assert model.fund == raised - 2000 * affordable
    assert model.lakes[-1].invaded  # since the start, so it is too late


def test_a_weed_that_starts_beside_the_first_species_spreads_as_it_does(monkeypatch):
    monkeypatch.setattr(second_species, "FIRST_LAKE", "Willow")
    monkeypatch.setattr(second_species, "PICKUP", 0.5)
    county = wakeline.load("demo", FAST_SPREAD | {"seasons": 1})
    homes = {"homes": lambda model: sum(lake.homes for lake in model.weedy), "lakes": lambda model: len(model.weedy)}
    run = wakeline.simulate(county, model=second_species.TwoSpecies, collect=homes, replicates=60, workers=1)
    weedy = Estimate.of(run.collected["lakes"].to_numpy())
    first = wakeline.simulate(county, engine="fast", replicates=5000, workers=1).lakes_invaded
    assert weedy.mean == pytest.approx(first.mean, abs=4 * weedy.se)
    assert run.spending[0] == pytest.approx(second_species.DAMAGE * run.collected["homes"].mean())

    (line,) = plots.measure_over_time({"weed": run}, "lakes").lines
    assert line.get_ydata() == pytest.approx([weedy.mean])
    with pytest.raises(wakeline.InputError, match="did not collect 'lake'"):
        plots.measure_over_time({"weed": run}, "lake")


@pytest.mark.filterwarnings("ignore:Like for like")
@pytest.mark.parametrize("name", [recipe.name for recipe in RECIPES])
def test_a_copy_runs_on_public_names_and_draws_its_figure(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["cookbook"]).exit_code == 0
    copy = Path("cookbook", name)
    nodes = list(ast.walk(ast.parse(copy.read_text(encoding="utf-8"))))
    assert {node.attr for node in nodes if isinstance(node, ast.Attribute) and node.attr[0] == "_"} <= {"__init__"}
    assert {node.module for node in nodes if isinstance(node, ast.ImportFrom)} <= {"wakeline", "functools"}

    tiny = wakeline.save_scenario(wakeline.load("demo", {"seasons": 1, "days": 2}), tmp_path / "tiny")
    runpy.run_path(str(copy))["main"](tiny, replicates=2)
    assert capsys.readouterr().out
    assert Path(copy.stem + ".png").exists()


def test_bars_and_text_show_an_estimate_with_its_margin():
    gain = Estimate(1250.0, 40.0, 10**6)
    assert f"{gain:+,.0f}" == "+1,250 ± 78"
    assert [bar.get_width() for bar in plots.gain_bars({"a": gain, "b": Estimate(-3.0, 0.0, 5)}).patches] == [1250, -3]
