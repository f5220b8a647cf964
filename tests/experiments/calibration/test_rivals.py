"""Fits under rival explanations: what the years of invasion can settle, and what boats' moves can."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb
from scipy.stats import binom

import wakeline
from abm.basics.errors import InputError
from abm.basics.sphere import great_circle_km
from experiments.calibration.estimation import refit
from experiments.calibration.keys import LAKE_VARIANCE, LINK_WEIGHT, PRESSURE
from experiments.calibration.remarks import Alert, Note
from experiments.calibration.result import without_fit
from tests.experiments.calibration.planted import (
    LAKESIDE,
    START,
    counted_record,
    facts,
    history,
    moves,
    quick_fit,
    with_lakes,
    world,
)

SHARE, REACH = "fleets.lakeside.lakeside_share", "fleets.lakeside.cost_per_km"
DRIFT = {SHARE: 0.0, "spread.link_km": 40, "spread.link_fade_km": 8, LINK_WEIGHT: 1.5}
BOATS_OR_DRIFT = {
    "fleets.lakeside": LAKESIDE | {"pickup": 0.5},
    "rivals": {"boats": {"weight": 1}, "drift": {"weight": 1, "changes": DRIFT}},
}


def told(scenario, truth, seed=0):
    """The scenario with the years of invasion that came about under `truth`."""
    return with_lakes(scenario, **history(truth, seed).lakes[["invaded", "invaded_year"]])


@pytest.fixture(scope="module")
def links_or_not():
    """Links do most of the spreading, and one rival denies them."""
    truth = world("pathways", {LINK_WEIGHT: 4.0, PRESSURE: 0.012, "spread.weights": {}, LAKE_VARIANCE: 0.5}, lakes=600)
    rivals = {"links": {"weight": 1}, "none": {"weight": 3, "changes": {LINK_WEIGHT: 0}}}
    return told(truth.with_values({"rivals": rivals, PRESSURE: 0.03}), truth)


@pytest.fixture(scope="module")
def fitted(links_or_not):
    return quick_fit(links_or_not, draws=10)


def test_the_rival_that_forecasts_better_gains_weight_down_to_a_floor(links_or_not, fitted):
    assert fitted.rivals["links"].held_out_log_score > fitted.rivals["none"].held_out_log_score + 10
    assert fitted.scenario.rival_weights["links"] > 0.75  # from 0.25
    favoured = quick_fit(links_or_not.with_values({"rivals.links.weight": 30}), intervals=False)
    assert favoured.scenario.rival_weights == pytest.approx({"links": 0.9, "none": 0.1}, abs=1e-3)


def test_each_rival_is_fitted_as_it_would_be_alone(links_or_not, fitted, tmp_path):
    alone = quick_fit(links_or_not.rival("none"))
    fitted.save(tmp_path / "fitted.toml")
    stored = wakeline.load(tmp_path / "fitted.toml").rival("none")
    assert fitted.rivals["none"].estimates == alone.estimates
    assert stored.settings.spread.link_weight == 0
    assert all(stored.settings.value(key) == value.estimate for key, value in alone.estimates.items())
    assert stored.withstood == pytest.approx(alone.scenario.withstood)
    assert stored.settings.fit.result.keys.keys() == alone.estimates.keys()


def test_a_rival_saved_by_itself_keeps_its_zeros(links_or_not, tmp_path):
    saved = wakeline.load(wakeline.save_scenario(links_or_not.rival("none"), tmp_path))
    assert LINK_WEIGHT not in quick_fit(saved, intervals=False).estimates
    assert LINK_WEIGHT in quick_fit(saved, free=["link_weight"], intervals=False).estimates


def test_a_rival_taken_alone_keeps_its_zeros_unless_they_are_freed(links_or_not, fitted):
    rival = links_or_not.rival("none").with_values({"seasons": 3})
    assert LINK_WEIGHT not in wakeline.hindcast(rival, START + 10, replicates=2).fit.estimates
    assert refit(fitted.scenario.rival("none")).settings.spread.link_weight == 0
    assert quick_fit(rival, free=["link_weight"], intervals=False).estimates[LINK_WEIGHT].estimate > 1


def test_a_fit_can_be_undone_and_repeated(fitted):
    undone = without_fit(fitted.scenario)
    assert undone.rival_weights == {"links": 0.25, "none": 0.75}
    assert [undone.rival(name).settings.value(PRESSURE) for name in ("links", "none")] == [0.03, 0.03]
    again = refit(fitted.scenario)
    assert again.rival_weights == fitted.scenario.rival_weights
    assert again.rival("none").settings.spread == fitted.scenario.rival("none").settings.spread


def test_the_held_out_score_is_that_of_fits_to_earlier_years():
    rivals = {"one": {"weight": 1}, "other": {"weight": 3, "changes": {"damages.per_home": 5}}}
    counts = np.array([10, 10, 20, 20, 20, 20, 5, 5, 5, 5])
    found = quick_fit(counted_record(counts, {"rivals": rivals}, lakes=300), intervals=False)
    clean = 300 - counts.cumsum() + counts
    chances = np.repeat([counts[:cut].sum() / clean[:cut].sum() for cut in (2, 6)], 4)
    score = counts[2:] @ np.log(chances) + (clean - counts)[2:] @ np.log1p(-chances)
    assert found.rivals["one"].held_out_log_score == pytest.approx(score, abs=0.05)
    # Rivals that forecast alike keep the weights that they were given.
    assert found.scenario.rival_weights == pytest.approx({"one": 0.25, "other": 0.75}, abs=0.01)


def test_where_years_differ_rivals_are_scored_on_which_lakes_fell():
    rivals = {"one": {"weight": 1}, "other": {"weight": 1, "changes": {"damages.per_home": 5}}}
    counts = np.array([10, 10, 20, 0, 5, 10])
    found = quick_fit(counted_record(counts, {"rivals": rivals, "spread.year_sd": 0.3}, lakes=1000), intervals=False)
    clean = 1000 - counts.cumsum() + counts
    score = binom.logpmf(counts, clean, counts / clean) - np.log(comb(clean, counts))
    assert found.rivals["one"].held_out_log_score == pytest.approx(score[2:].sum(), abs=0.05)


def test_a_short_record_leaves_the_weights_alone(links_or_not):
    found = quick_fit(links_or_not, last=START + 3, intervals=False)
    assert found.scenario.rival_weights == {"links": 0.25, "none": 0.75}
    assert Note.NOT_WEIGHED in facts(found)


def test_a_hindcast_forecasts_with_the_weighted_mixture(links_or_not):
    tested = wakeline.hindcast(links_or_not, START + 10, replicates=20)
    weights = tested.fit.scenario.rival_weights
    risks = {name: own.lakes().set_index("lake")["risk"] for name, own in {"": tested, **tested.rivals}.items()}
    mixed = weights["links"] * risks["links"] + weights["none"] * risks["none"]
    assert (risks[""] - mixed).abs().max() < 1e-12
    assert weights["links"] > 0.5
    assert tested.to_dict()["rivals"]["links"]["auc"] > tested.to_dict()["rivals"]["none"]["auc"]


@pytest.mark.parametrize("true", ["boats", "drift"])
def test_moves_settle_what_the_years_cannot(true):
    scenario = world(changes=BOATS_OR_DRIFT | {PRESSURE: 0.01}, boaters=1000)
    record = told(scenario, scenario.rival(true))
    assert min(quick_fit(record, intervals=False).scenario.rival_weights.values()) > 0.25
    heard = moves(record.rival(true))
    weights = quick_fit(with_lakes(record, {"moves": heard}), intervals=False).scenario.rival_weights
    assert weights[true] > 0.98


@pytest.fixture(scope="module")
def lakeside():
    return world(changes={"fleets.lakeside": LAKESIDE}, lakes=100, boaters=400)


@pytest.fixture(scope="module")
def seasons_of_moves(lakeside):
    return [moves(lakeside, seed) for seed in range(4)]


def test_moves_give_back_the_share_and_reach_from_a_wrong_start(lakeside, seasons_of_moves):
    wrong, covered = {SHARE: 0.2, REACH: 1.0, "choice.cost_per_km": 0.2}, []
    for heard in seasons_of_moves:
        found = quick_fit(with_lakes(lakeside.with_values(wrong), {"moves": heard}))
        for key in wrong:
            estimate, low, high = found.estimates[key]
            assert found.scenario.settings.value(key) == estimate
            assert 1.05 < high / low < 1.6
            covered.append(low < lakeside.settings.value(key) < high)
    assert sum(covered) >= 9  # fewer has a chance of 0.002


def test_observed_distances_are_shown_beside_the_fitted(lakeside, seasons_of_moves):
    heard = seasons_of_moves[0].query("`from` != to")
    bands = quick_fit(with_lakes(lakeside, {"moves": heard})).distances()
    places = lakeside.lakes.set_index("id")[["lat", "lon"]]
    km = great_circle_km(*(places.loc[heard[end]].to_numpy() for end in ("from", "to"))).diagonal()
    within = [np.average(km <= edge, weights=heard["count"]) for edge in bands["up_to_km"]]
    assert bands["observed"].cumsum().tolist() == pytest.approx(within, abs=1e-3)
    assert bands["observed"].sum() == pytest.approx(1, abs=1e-3)
    assert bands["up_to_km"].max() < 4 * km.max()
    errors = np.sqrt(bands["fitted"] / heard["count"].sum()) + 1e-4
    assert ((bands["fitted"] - bands["observed"]).abs() < 4 * errors).all()


def test_a_few_moves_do_not_weigh_rivals_and_one_ruled_out_stays_out():
    scenario = world(changes=BOATS_OR_DRIFT, lakes=60, boaters=200)
    heard = moves(scenario)
    found = quick_fit(with_lakes(scenario, {"moves": heard.head(3)}))
    assert Alert.TOO_FEW_MOVES in facts(found)
    assert found.scenario.rival_weights == {"boats": 0.5, "drift": 0.5}
    found = quick_fit(with_lakes(scenario.with_values({"rivals.drift.weight": 0}), {"moves": heard}))
    assert found.scenario.rival_weights == {"boats": 1, "drift": 0}


def test_a_share_needs_moves_between_two_lakes(lakeside):
    with pytest.raises(InputError, match="moves table"):
        quick_fit(lakeside, free=[SHARE])
    with pytest.raises(InputError, match="no move between two lakes"):
        quick_fit(with_lakes(lakeside, {"moves": pd.DataFrame({"from": ["L1"], "to": ["L1"]})}))
