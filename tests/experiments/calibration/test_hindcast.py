"""The hindcast's scores against brute force, its forecast against the truth, and its blindness to later years."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import wakeline
from abm.basics.errors import InputError
from abm.basics.progress import silent
from experiments.calibration import scores
from experiments.calibration.baselines import _logistic_regression
from experiments.calibration.outlook import risk_by_season
from tests.experiments.calibration.planted import START, history, with_lakes, world

CUT, UNTIL = START + 8, START + 15


def back_test(scenario):
    return wakeline.hindcast(scenario, CUT, UNTIL, replicates=20)


def assert_same_forecast(one, other):
    assert one.fit.estimates == other.fit.estimates
    assert one.fit.link_km_tried == other.fit.link_km_tried
    for table, outcome in (("lakes", "invaded"), ("years", "observed")):
        left, right = (getattr(tested, table)().drop(columns=outcome) for tested in (one, other))
        pd.testing.assert_frame_equal(left, right, rtol=1e-9, atol=0)


@pytest.fixture(scope="module")
def record():
    truth = world("pathways", {"fit.trips_per_boat": 6.0, "assumed": ["spread.link_km"]})
    return history(truth)


@pytest.fixture(scope="module")
def back_tested(record):
    return back_test(record)


@pytest.mark.parametrize("seed", range(5))
def test_auc_and_hits_match_a_count_of_every_case(seed):
    rng = np.random.default_rng(seed)
    score, invaded = rng.integers(3, size=6) * 1.0, rng.permutation(6) < rng.integers(1, 6)
    wins = [(hit > miss) + (hit == miss) / 2 for hit in score[invaded] for miss in score[~invaded]]
    assert scores.auc(score, invaded) == pytest.approx(np.mean(wins))
    tops = [sorted(order, key=lambda lake: -score[lake])[:3] for order in itertools.permutations(range(6))]
    assert scores.top_hits(score, invaded, 3) == pytest.approx(invaded[tops].sum(axis=1).mean())


def test_calibration_bands_of_unequal_size():
    bands = scores.calibration(np.array([0.02] * 10 + [0.5] * 3 + [1.0]), np.arange(14) >= 10)
    assert bands["lakes"].tolist() == [10, 3, 1]
    assert bands["observed"].tolist() == [0, 1, 1]
    assert bands["high"][0] == pytest.approx(1 - 0.025 ** (1 / 10))
    assert bands["low"][1] == pytest.approx(0.025 ** (1 / 3))


def test_the_baseline_regression_recovers_planted_weights():
    rng = np.random.default_rng(0)
    rows = np.column_stack([np.ones(20_000), rng.normal(size=20_000)])
    assert _logistic_regression(rows, rng.random(20_000) < expit(rows @ [-2, 1])) == pytest.approx([-2, 1], abs=0.1)


def test_nothing_after_the_cut_changes_the_forecast(record, back_tested):
    rng, years = np.random.default_rng(0), record.lakes["invaded_year"]
    invented = rng.choice([np.nan, CUT + 1, CUT + 4, UNTIL + 9], len(years))
    years = years.where(years <= CUT, invented)
    changed = with_lakes(record, invaded=years.notna() * 1, invaded_year=years, observed_trips=rng.poisson(50, 300))
    other = back_test(changed.with_values({"choice.constant": -7.0}))
    assert other.observed_new != back_tested.observed_new
    assert_same_forecast(back_tested, other)


def test_an_earlier_fit_to_all_years_does_not_leak(record, back_tested):
    assert_same_forecast(back_tested, back_test(wakeline.fit(record).scenario))


def test_a_change_before_the_cut_does_change_the_forecast(record, back_tested):
    years = record.lakes["invaded_year"]
    other = back_test(with_lakes(record, invaded_year=years.where(years != CUT, CUT - 3)))
    assert other.predicted_new != back_tested.predicted_new


def test_only_lakes_clean_at_the_cut_are_scored(record, back_tested):
    years, lakes = record.lakes["invaded_year"], back_tested.lakes()
    assert set(lakes["lake"]) == set(record.lakes["id"][~(years <= CUT)])
    assert back_tested.observed_new == (years > CUT).sum() == back_tested.years()["observed"].iloc[-1]
    assert back_tested.auc == scores.auc(lakes["risk"].to_numpy(), lakes["invaded"].to_numpy())
    assert list(back_tested.scores().index) == ["model", "regression", "area"]


@pytest.mark.parametrize("kind", ["pathways", "logistic"])
def test_the_smooth_risk_is_the_engines(kind):
    scenario = world(kind, {"seasons": 4})
    smooth = risk_by_season(scenario, 200, 0, silent)[-1]
    drawn = wakeline.simulate(scenario, engine="fast", replicates=1000, workers=1)
    # 200 smooth futures are no noisier than 200 drawn ones.
    assert smooth.sum() == pytest.approx(drawn.lakes_invaded.mean, abs=4 * drawn.lakes_invaded.se * np.sqrt(1 + 5))
    squared_errors = (smooth - drawn.invaded[-1])[5:] ** 2 / (smooth * (1 - smooth) / 1000)[5:]
    assert squared_errors.mean() == pytest.approx(1, abs=4 * np.sqrt(2 / len(squared_errors)))


def test_years_without_an_invasion_give_no_auc(record):
    scenario = record.with_values({"assumed": [], "fit.fixed": ["background", "link_weight"]})
    quiet = wakeline.hindcast(scenario, UNTIL, UNTIL + 1, replicates=5)
    assert np.isnan(quiet.auc)
    assert any("no AUC" in note for note in quiet.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": START}, "later year"),
        ({"cut": CUT, "until": CUT}, "must end"),
        ({"cut": CUT, "from_year": CUT + 1}, "after --cut"),
        ({"cut": CUT, "top": 0}, "1 or more"),
        ({"cut": CUT, "replicates": 0}, "replicates"),
    ],
)
def test_impossible_requests_are_refused(record, options, message):
    with pytest.raises(InputError, match=message):
        wakeline.hindcast(record, **options)
