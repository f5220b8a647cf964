"""The hindcast's scores against brute force, its forecast against the truth, and its blindness to later years."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import betabinom

import wakeline
from abm.basics.errors import InputError
from abm.scenario.uncertainty import valid_track_record
from experiments.calibration import scores
from experiments.calibration.record import History
from experiments.calibration.remarks import Note
from tests.experiments.calibration.planted import START, counted_record, facts, history, quick_fit, with_lakes, world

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


def test_the_log_score_sums_the_chances_given_to_what_happened():
    risk, invaded = np.array([0.2, 0.7, 0.0]), np.array([True, False, True])
    assert scores.log_score(risk, invaded) == pytest.approx(np.log(0.2 * 0.3 * 1e-9))


def test_the_baselines_give_each_kind_of_lake_its_past_rate():
    """Of 40 large lakes, 10 fall in 70 lake-years. Of 60 small ones, 3 fall in 118. Later invasions must not count."""
    years = [0] + [1] * 10 + [3] * 5 + [np.inf] * 25 + [1, 1, 2] + [np.inf] * 57
    lakes = pd.DataFrame({"area_ha": [500.0] * 41 + [20.0] * 60})
    found = scores.baselines(lakes, History(np.array(years)), range(1, 3), 4)
    for baseline in found.values():
        assert baseline.risk[[20, 90]] == pytest.approx([1 - (60 / 70) ** 4, 1 - (115 / 118) ** 4], rel=1e-3)
        assert baseline.ranking[20] > baseline.ranking[90]


def test_one_blank_does_not_take_a_column_from_the_baselines(record):
    lakes, known = record.lakes.astype({"ramp": float}), (History.of(record), range(START + 1, CUT), 5)
    whole = scores.baselines(lakes, *known)
    lakes.loc[299, ["area_ha", "ramp"]] = np.nan
    for method, baseline in scores.baselines(lakes, *known).items():
        assert baseline.risk[:299] == pytest.approx(whole[method].risk[:299], abs=0.02)
    assert method == "area"


def test_the_regression_ranks_by_distance_from_lakes_invaded_by_the_cut():
    years = np.array([0, 1, np.inf, 2, 3, *[np.inf] * 14, 4])
    lakes = pd.DataFrame({"lat": 45 + np.arange(20) / 20, "lon": -93.0})
    ranking = scores.baselines(lakes, History(years), range(1, 4), 1)["regression"].ranking
    assert (np.diff(ranking[5:]) < 0).all()


def test_the_range_holds_new_invasions_and_the_doubt_in_the_fit():
    """After 6 invasions of 3,000 like lakes in one year, the count in the next five is nearly beta-binomial."""
    tested = wakeline.hindcast(counted_record([6, 3]), START + 1, START + 6, replicates=400)
    last, law = tested.years().iloc[-1], betabinom(2994, 6, 2994 / 5)
    assert tested.predicted_new == pytest.approx(law.mean(), rel=0.1)
    # The draws of the parameters are a sample of 200, so a 5% point is known to about 1.5 points.
    assert 0.01 < law.cdf(last["p05"]) < 0.11
    assert 0.89 < law.cdf(last["p95"]) < 0.99
    found = tested.to_dict()
    assert (found["predicted_range"], found["range_held"]) == ({"p05": last["p05"], "p95": last["p95"]}, False)


def test_invaded_lakes_with_no_year_are_sources_and_go_unscored(record):
    years = record.lakes["invaded_year"]
    lost = years.notna() & (np.arange(len(years)) % 3 == 0)
    tested = back_test(with_lakes(record, invaded_year=years.mask(lost)))
    assert tested.undated == lost.sum()
    assert facts(tested) == {Note.UNSCORED: {"lakes": lost.sum()}}
    assert set(tested.lakes()["lake"]) == set(record.lakes["id"][~lost & ~(years <= CUT)])
    assert tested.observed_new == ((years > CUT) & ~lost).sum()
    long_ago = with_lakes(record, invaded_year=years.mask(lost, START - 1))
    dated = wakeline.hindcast(long_ago, CUT, UNTIL, from_year=tested.fit.years[0], replicates=20)
    assert_same_forecast(tested, dated)


def test_it_fits_ten_years_unless_the_pace_wanders():
    for changes, first in ({}, START + 4), ({"spread.drift_sd": 0.1}, START + 1):
        tested = wakeline.hindcast(counted_record([5] * 14, changes, lakes=300), START + 13, replicates=2)
        assert tested.fit.years == range(first, START + 14)


def test_rolling_hindcasts_are_the_single_ones_and_their_totals():
    record = history(world())
    rolling = wakeline.hindcast(record, [START + 12, START + 6], replicates=10)
    assert [(own.cut, own.until) for own in rolling.hindcasts] == [(START + 6, START + 11), (START + 12, UNTIL)]
    assert_same_forecast(rolling.hindcasts[0], wakeline.hindcast(record, START + 6, years=5, replicates=10))
    found, (one, other) = rolling.to_dict(), rolling.hindcasts
    assert found["auc"] == pytest.approx((one.auc + other.auc) / 2)
    assert found["log_score"] == pytest.approx(one.log_score + other.log_score)
    assert found["ranges_held"] == sum(w.p05[-1] <= w.observed[-1] <= w.p95[-1] for w in rolling.windows())
    assert f"in {found['ranges_held']} of 2" in scores.track_sentence(rolling.windows())


@pytest.mark.filterwarnings("ignore:.*no boaters")
def test_a_fitted_file_carries_its_track_record(tmp_path):
    record = counted_record([3] * 5 + [10] * 5 + [60] * 5, lakes=1000)
    wakeline.fit(record, out=tmp_path / "fitted.toml")
    # The cuts of 2000 and 2005 had too few invasions before them.
    (window,) = wakeline.load(tmp_path / "fitted.toml").settings.fit.result.track_record
    assert (window.cut, window.until, window.lakes) == (START + 10, UNTIL, 935)
    assert window.observed == (60, 120, 180, 240, 300)
    assert window.predicted[-1] == pytest.approx(5 * 6.5 * 0.95, rel=0.1)
    assert not window.held
    fitted = wakeline.load(tmp_path / "fitted.toml", {"rivals.only.weight": 1})
    assert valid_track_record(fitted.settings) == (window,)
    for other in (fitted.rival("only"), fitted.with_values({"spread.background": 1})):
        assert valid_track_record(other.settings) == ()


def test_nothing_after_the_cut_changes_the_forecast(record, back_tested):
    rng, years = np.random.default_rng(0), record.lakes["invaded_year"]
    invented = rng.choice([np.nan, CUT + 1, CUT + 4, UNTIL + 9], len(years))
    years = years.where(years <= CUT, invented)
    changed = with_lakes(record, invaded=years.notna() * 1, invaded_year=years, observed_trips=rng.poisson(50, 300))
    other = back_test(changed.with_values({"choice.constant": -7.0}))
    assert other.observed_new != back_tested.observed_new
    assert_same_forecast(back_tested, other)


def test_an_earlier_fit_to_all_years_does_not_leak(record, back_tested):
    assert_same_forecast(back_tested, back_test(quick_fit(record, intervals=False, draws=5).scenario))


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


def test_a_lake_that_no_future_reaches_still_has_a_risk():
    tested = wakeline.hindcast(history(world()), CUT, CUT + 1, replicates=1)
    assert (tested.lakes()["risk"] > 0).all()


def test_the_scenarios_ranges_play_no_part(record, back_tested):
    doubted = record.with_values({"ranges": {"spread.pickup": {"low": 0.5, "high": 0.9}}})
    assert_same_forecast(back_tested, back_test(doubted))


def test_years_without_an_invasion_give_no_auc(record):
    scenario = record.with_values({"assumed": [], "fit.fixed": ["background", "link_weight"]})
    quiet = wakeline.hindcast(scenario, UNTIL, UNTIL + 1, replicates=5)
    assert np.isnan(quiet.auc)
    assert Note.NO_AUC in facts(quiet)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": START}, "later year"),
        ({"cut": CUT, "until": CUT}, "must end"),
        ({"cut": CUT, "from_year": CUT + 1}, "after the cut"),
        ({"cut": [CUT, UNTIL]}, "earlier cut"),
        ({"cut": CUT, "years": 0}, "^years is 0"),
        ({"cut": CUT, "top": 0}, "1 or more"),
        ({"cut": CUT, "replicates": 0}, "replicates"),
    ],
)
def test_impossible_requests_are_refused(record, options, message):
    with pytest.raises(InputError, match=message):
        wakeline.hindcast(record, **options)
