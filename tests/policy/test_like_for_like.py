import json
import math
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

import wakeline
from abm.replicates.match import Adjustment
from abm.replicates.options import RunOptions
from abm.replicates.realization import realize
from policy import like_for_like as tuner
from wakeline.cli import app

SHORT = {"seasons": 2, "days": 8, "spread.pickup": 0.2, "spread.pressure_weight": 0.8}


@pytest.fixture(scope="module")
def county():
    return wakeline.load("demo", SHORT)


@cache
def lower_constant(scenario):
    return scenario.with_values({"choice.constant": scenario.settings.choice.constant - 0.5})


class Planted(wakeline.LakeModel):
    """Goes boating less and picks up less, by amounts that like for like must find."""

    def __init__(self, scenario, *args, **kwargs):
        super().__init__(lower_constant(scenario), *args, **kwargs)
        self.pickup *= 0.4


class Spotless(wakeline.Boater):
    def pick_up(self, lake):
        pass


@pytest.mark.slow
def test_it_undoes_a_planted_change_and_the_gain_comes_back(county):
    fees = wakeline.Schedule.of(county, 20)
    result = wakeline.validate(county, fees, model=Planted, like_for_like=True, replicates=80, workers=1)
    (match,) = result.matches
    assert match.reached
    assert match.before.new_invasions.high < 0.5 * match.target.new_invasions.mean
    assert match.adjustment.utility == pytest.approx(0.5, abs=0.03)
    relative_error = match.after.new_invasions.se / match.after.new_invasions.mean
    assert math.log(match.adjustment.pickup_times * 0.4) == pytest.approx(0, abs=4 * relative_error)
    assert match.seed != result.seed

    usual = wakeline.validate(county, fees, engine="fast", replicates=4000, workers=1).policies["fees"]
    matched = result.policies["fees"]
    assert matched.gain.mean == pytest.approx(usual.gain.mean, abs=4 * matched.gain.se)
    assert matched.simulation.trips.sum() == pytest.approx(usual.simulation.trips.sum(), rel=0.03)
    assert matched.forecast.welfare == usual.forecast.welfare  # the optimizer's view is as it was
    assert result.to_dict()["like_for_like"][0]["utility"] == match.adjustment.utility

    # A picture of one replicate shows the same world.
    shown = realize(county, fees, result.request.options, 3)
    assert shown.welfare_by_season.sum() == pytest.approx(matched.simulation.welfare_by_replicate[3])


def test_no_replicate_both_tunes_and_judges(county, monkeypatch):
    seeds, real = [], tuner.monte_carlo
    monkeypatch.setattr(tuner, "monte_carlo", lambda *given: seeds.append(given[2].seed) or real(*given))
    run = wakeline.simulate(county, boater="ordinary", like_for_like=True, replicates=30, seed=7, workers=1)
    assert seeds
    assert run.seed == 7
    assert 7 not in seeds


def test_another_nesting_has_the_closed_form_constant():
    """With one origin the odds of a trip are S^ν, so the constant must gain ln S (1/ν − 1)."""
    own = wakeline.load("three-lakes", {"choice.invasion_aversion": 0})
    own = wakeline.Scenario.from_frames(own.settings, own.lakes, own.origins.head(1).assign(boaters=30))
    going_out = wakeline.forecast(own).trips[0].sum() / (30 * own.days)
    nested = own.with_values({"choice.nesting": 0.5})
    run = wakeline.simulate(nested, engine="fast", like_for_like=own, replicates=50, workers=1)
    shift = run.scenario.settings.choice.constant - own.settings.choice.constant
    assert shift == pytest.approx(math.log(going_out / (1 - going_out)), abs=0.03)
    assert abs(shift) > 0.2


def test_a_rival_with_another_nesting_is_matched_and_the_others_are_left(county):
    rivals = {
        "nested": {"weight": 1, "changes": {"choice.nesting": 0.4}},
        "slow": {"weight": 1, "changes": {"spread.pickup": 0.05}},
    }
    result = wakeline.validate(county.with_values({"rivals": rivals}), None, engine="fast", like_for_like=True)
    assert [match.rival for match in result.matches] == ["nested"]
    own, nested = (result.outcomes["none", rival].simulation for rival in ("", "nested"))
    assert nested.trips.sum() == pytest.approx(own.trips.sum(), rel=0.01)
    assert nested.lakes_invaded.mean == pytest.approx(own.lakes_invaded.mean, rel=0.05)
    assert result.scenario.rival("slow").settings.spread.pickup == 0.05


@pytest.mark.slow
def test_each_rival_has_its_own_match_among_the_agents(county):
    scenario = county.with_values({"rivals": {"rare": {"weight": 1, "changes": {"choice.constant": -7.0}}}})
    result = wakeline.validate(scenario, None, model=Planted, like_for_like=True, replicates=30, workers=1)
    for match in result.matches:
        assert result.outcomes["none", match.rival].simulation.trips.sum() / 2 == pytest.approx(
            match.target.trips, rel=0.06
        )
    assert sorted(match.rival for match in result.matches) == ["", "rare"]


def test_a_sweep_over_nesting_holds_the_pace(county):
    grid = {"choice.nesting": [1.0, 0.4]}
    table = wakeline.sweep(county, grid, "flat", like_for_like=True, replicates=2000, workers=1).table()
    plain, nested = table[table["policy"] == "none"].to_dict("records")
    assert np.isnan(plain["like_for_like.utility"])
    assert nested["like_for_like.utility"] < -0.5
    assert nested["lakes_invaded"] == pytest.approx(plain["lakes_invaded"], abs=6 * plain["lakes_invaded_se"])


@pytest.mark.parametrize("command", [["simulate"], ["validate", "--policy", "flat"]])
def test_the_flag_matches_a_nesting_that_is_set(command):
    changes = [word for key, value in SHORT.items() for word in ("--set", f"{key}={value}")]
    words = [*command, "demo", *changes, "--set", "choice.nesting=0.5", "--like-for-like", "--engine", "fast"]
    (match,) = json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)["like_for_like"]
    assert match["after"]["trips"] == pytest.approx(match["target"]["trips"], rel=0.01)
    assert match["before"]["trips"] > 1.1 * match["target"]["trips"]
    assert f"{match['utility']:+.2f}" in CliRunner().invoke(app, words).stdout


def test_it_says_when_there_is_no_match_or_nothing_to_match(county, monkeypatch):
    monkeypatch.setattr(tuner, "MOST_ROUNDS", 2)
    with pytest.warns(wakeline.InputWarning, match="NOT reached"):
        run = wakeline.simulate(county, boater=Spotless, like_for_like=True, replicates=30, workers=1)
    assert not run.matches[0].reached
    with pytest.warns(wakeline.InputWarning, match="nothing to match"):
        assert not wakeline.simulate(county, engine="fast", like_for_like=True, replicates=30).matches
    with pytest.raises(wakeline.InputError, match="True, False or a Scenario"):
        RunOptions(like_for_like="yes")


def test_an_adjustment_reaches_every_fleet(county):
    scenario = county.with_values({"fleets.near": {"lakeside_share": 0.5, "pickup": 0.6, "constant": -3.0}})
    keys = Adjustment(0.25, 2.0).keys(scenario)
    expected = {"choice.constant": -5.55, "spread.pickup": 0.4, "fleets.near.constant": -2.75, "fleets.near.pickup": 1}
    assert keys == pytest.approx(expected)
