"""The fit against planted coefficients and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.scenario.uncertainty import ParameterDraws
from experiments.calibration.keys import DRIFT_SD, LAKE_VARIANCE, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY, YEAR_SD
from experiments.calibration.remarks import Alert, Note
from tests.builders import build
from tests.experiments.calibration.planted import (
    AREA,
    LAKESIDE,
    START,
    counted_record,
    facts,
    fits,
    history,
    quick_fit,
    trip_counts,
    with_lakes,
    world,
)

BACKGROUND = "spread.background"


@pytest.fixture(scope="module")
def record():
    return history(world())


@pytest.fixture(scope="module")
def fitted(record):
    return wakeline.fit(record, cuts=[])


@pytest.mark.parametrize(
    ("kind", "count"), [("exponential", 40), ("pathways", 16), ("logistic", 16), ("ramp", 16), ("trips", 24)]
)
@pytest.mark.slow
def test_planted_values_are_recovered_and_covered(kind, count):
    for key, rows in fits(kind, count).groupby("key"):
        assert rows["covered"].sum() >= binom.ppf(0.001, count, 0.95), key
        # An unbiased estimate falls on either side of the truth.
        assert binom.ppf(0.001, count, 0.5) <= (rows["estimate"] > rows["truth"]).sum() <= binom.isf(0.001, count, 0.5)
        if kind in ("exponential", "trips"):  # where errors are near normal, intervals must be no wider than needed
            assert (rows["high"] - rows["low"]).mean() == pytest.approx(3.92 * rows["estimate"].std(), rel=0.5), key


def test_with_no_boats_the_estimate_and_interval_are_the_binomials():
    years = [START] + [START + 1] * 3 + [START + 2] * 5 + [np.nan] * 32
    lakes = {"id": range(41), "homes": 1, "invaded": np.isfinite(years) * 1, "invaded_year": years}
    scenario = build({"spread.background": 0.3}, lakes, {"id": ["town"], "boaters": [0]})
    found = quick_fit(scenario, fix=["pressure_weight"])

    def height(background):  # 8 invasions in 40 + 37 lake-years
        return 8 * math.log(-math.expm1(-0.5 * background)) - 69 * 0.5 * background

    best = -math.log(69 / 77) / 0.5
    ends = [brentq(lambda x: height(best) - height(x) - 3.8415 / 2, *span) for span in ((1e-3, best), (best, 9))]
    assert found.estimates[BACKGROUND] == pytest.approx((best, *ends), rel=3e-3)
    assert found.log_likelihood == pytest.approx(height(best))


def test_with_no_boats_the_logistic_suitability_is_the_log_odds():
    logistic = {"spread.hazard": "logistic", BACKGROUND: 0, SUITABILITY: 0}
    found = quick_fit(counted_record([30, 20], logistic, lakes=200), fix=["background"])
    assert found.estimates[SUITABILITY].estimate == pytest.approx(math.log(50 / 320), abs=1e-3)


def test_pickups_pathways_and_variances_are_recovered_together():
    truth = {YEAR_SD: 0.4, DRIFT_SD: 0.1, "seasons": 20, PRESSURE: 0.03}
    rows = fits("hidden", 4, truth, lakes=600)
    assert len(set(rows.index)) == 7
    assert rows["covered"].sum() >= binom.ppf(0.001, len(rows), 0.95)
    # Intervals that cover by being endless would be no use.
    means = rows.groupby("key").mean()
    for key in (PRESSURE, "spread.shore_weight", "fleets.lakeside.pickup", LAKE_VARIANCE, YEAR_SD):
        assert means["truth"][key] / 20 < means["low"][key] < means["high"][key] < 20 * means["truth"][key], key


def test_steady_years_show_no_scatter_and_swinging_years_do():
    steady, swinging = (quick_fit(counted_record(counts, {YEAR_SD: 0.2})) for counts in ([40] * 12, [20, 80] * 6))
    assert steady.estimates[YEAR_SD].low == 0
    assert steady.estimates[YEAR_SD].high < 0.15
    assert swinging.estimates[YEAR_SD].estimate == pytest.approx(math.log(2), rel=0.2)
    assert facts(steady)[Note.WEAK_PRIORS] == {"keys": ["year_sd"]}


def test_swings_while_few_lakes_were_invaded_do_not_count_as_todays():
    early, late = [1, 0, 30, 0, 2, 25], [12] * 14
    settled, unsettled = (
        quick_fit(counted_record(counts, {YEAR_SD: 0.2}, sources=1), intervals=False).estimates[YEAR_SD].estimate
        for counts in (early + late, late + early)
    )
    assert settled < 0.15 < 0.3 < unsettled


def test_a_drifting_level_is_todays_and_its_draws_carry_the_doubt():
    counts = [80] * 4 + [60, 40, 30] + [20] * 4
    steady, drifting = (quick_fit(counted_record(counts, changes), draws=200) for changes in ({}, {DRIFT_SD: 0.1}))

    def next_year(found):
        level = found.scenario.settings.fit.result.keys[BACKGROUND]
        clean = (1 - found.scenario.invaded_at_start).sum()
        return clean * level.estimate, np.log(level.draws).std()

    assert next_year(steady) == pytest.approx((np.mean(counts), sum(counts) ** -0.5), rel=0.2)
    count, doubt = next_year(drifting)
    assert count == pytest.approx(20, rel=0.15)
    # Today's level rests on more than the last year's invasions, and on fewer than the last four years'.
    assert 80**-0.5 < doubt < 20**-0.5


def test_a_clean_lake_has_withstood_every_year_even_those_not_fitted():
    found = quick_fit(counted_record([30] * 8, {LAKE_VARIANCE: 1.0}), last=START + 5, intervals=False)
    scenario, rate = found.scenario, found.estimates[BACKGROUND].estimate
    assert scenario.withstood == pytest.approx(8 * rate * (1 - scenario.invaded_at_start), rel=1e-3)
    assert scenario.settings.start_year == START + 9


def test_draws_agree_on_next_year_however_they_explain_the_past():
    """A falling count can mean a high level and very unequal lakes, or less of both. Next year is much the same."""
    counts = [400, 240, 170, 130, 105, 90, 80, 70]
    found = quick_fit(counted_record(counts, {LAKE_VARIANCE: 1.0}), intervals=False, draws=100)
    keys, withstood = found.scenario.settings.fit.result.keys, found.scenario.withstood.max()
    rate, variance = (np.array(keys[key].draws) for key in (BACKGROUND, LAKE_VARIANCE))
    last_year = (3000 - sum(counts[:-1])) * rate / (1 + variance * (withstood - rate / 2))
    assert last_year.mean() == pytest.approx(70, rel=0.1)
    # The 345 invasions of the last four years alone would fix it this well.
    assert np.log(last_year).std() < 345**-0.5


def test_a_doubtful_record_is_remarked_on():
    late = quick_fit(counted_record([9, 9, *[0] * 11, 1], lakes=100))
    assert facts(late)[Alert.LONG_GAP] == {"latest": 2014, "before": 2002}
    thin = quick_fit(counted_record([1], {LAKE_VARIANCE: 1.0}, lakes=100), intervals=False)
    assert facts(thin)[Alert.TOO_FEW_INVASIONS] == {"invasions": 1, "keys": 2}
    record = counted_record([9, 9], {"start_year": START + 1, "assumed": ["start_year"]}, lakes=100)
    found = quick_fit(with_lakes(record, invaded=record.invaded_at_start * (np.arange(200) != 101)))
    assert facts(found)[Note.DATED_BUT_CLEAN] == {"lakes": 1}
    assert found.scenario.settings.start_year == START + 3


def test_shares_of_pressure_are_those_of_the_invaded_lakes():
    lakes = {"id": list("abcd"), "homes": 1, "invaded": [1, 1, 1, 0], "invaded_year": [2000, 2001, 2001, np.nan]}
    changes = {BACKGROUND: 0.5, LINK_WEIGHT: 1.5, PICKUP: 0.0}
    found = quick_fit(build(changes, lakes, links={"from": ["a"], "to": ["b"]}), fix=["background", "link_weight"])
    assert found.pressure_shares == pytest.approx({"boats": 0, "background": (0.25 + 1) / 2, "links": 0.75 / 2})
    assert facts(found)[Note.ROUGH] == {"invasions": 2, "keys": 1}
    assert "boats brought 0% of the pressure (background 62%, links 38%)" in found.notes[0]


def test_an_invasion_that_nothing_could_cause_is_named_and_left_out():
    lakes = {"id": list("abcd"), "homes": 1, "invaded": [1, 1, 1, 0], "invaded_year": [2000, 2001, 2001, np.nan]}
    links = {"from": ["a", "a"], "to": ["b", "d"]}
    found = quick_fit(build({LINK_WEIGHT: 1.0, PICKUP: 0.0}, lakes, links=links), fix=["pressure_weight"])
    assert (found.unexplained, found.invasions) == (["c"], 1)
    assert found.estimates[LINK_WEIGHT].estimate == pytest.approx(math.log(2) / 0.5, rel=0.01)


def test_starting_values_do_not_matter(record, fitted):
    assert quick_fit(record.with_values({PRESSURE: 40.0})).estimates == fitted.estimates


def test_the_planted_link_distance_is_chosen():
    truth = world("pathways", {LINK_WEIGHT: 2.0, "seasons": 8})
    found = quick_fit(history(truth).with_values({"spread.link_km": 40}), free=["link_km"])
    assert found.scenario.settings.spread.link_km == 10
    assert facts(found)[Note.SHARES]["boats"] == found.pressure_shares["boats"]


@pytest.mark.parametrize("partner", [PICKUP, SUITABILITY])
def test_keys_that_act_as_one_are_flagged(record, partner):
    found = quick_fit(record, free=[partner])
    assert found.confounded == [[PRESSURE, partner]]
    assert all(math.isnan(found.estimates[key].low) for key in (PRESSURE, partner))


def test_a_doubled_column_and_an_idle_key_are_held(record):
    scenario = with_lakes(record, acres=record.lakes["area_ha"] * 2.47)
    scenario = scenario.with_values({"spread.weights": {"log(area_ha)": 0.0, "log(acres)": 0.0}, LINK_WEIGHT: 0.1})
    held = quick_fit(scenario).held
    assert "cannot tell it apart" in held["spread.weights.log(acres)"]
    assert "no effect" in held[LINK_WEIGHT]
    assert "product" in held[PICKUP]


def test_income_utility_needs_a_cost_per_km():
    found = quick_fit(next(trip_counts(world(changes={"choice.cost_per_km": 0.0}), 1)))
    assert "cost_per_km" in found.held["choice.income_utility"]
    assert found.scenario.settings.choice.income_utility == 0.04


def test_exact_counts_give_back_the_choice_from_a_far_start():
    truth = world()
    counted = with_lakes(truth, observed_trips=wakeline.forecast(truth).trips[0])
    wrong = {"choice.constant": -3.0, "choice.income_utility": 0.005, f"choice.{AREA}": 0.1}
    found = wakeline.fit(counted.with_values(wrong))
    for key in wrong:
        assert found.estimates[key].estimate == pytest.approx(truth.settings.value(key), rel=1e-3)


def test_stated_trips_set_the_level_and_counts_the_rest():
    truth = world(lakes=60)
    trips = wakeline.forecast(truth).trips[0]
    counted = with_lakes(truth.with_values({f"choice.{AREA}": 0.1}), observed_trips=trips / 2)
    found = wakeline.fit(counted, trips_per_boat=trips.sum() / truth.boaters.sum())
    for key in ("choice.constant", f"choice.{AREA}"):
        assert found.estimates[key].estimate == pytest.approx(truth.settings.value(key), rel=1e-3)
    assert facts(found)[Note.COUNTS_SCALED]["ratio"] == pytest.approx(0.5, rel=1e-3)


def test_the_constant_gives_the_stated_trips():
    scenario = wakeline.fit(world(), trips_per_boat=7).scenario
    assert wakeline.forecast(scenario).trips[0].sum() / scenario.boaters.sum() == pytest.approx(7, rel=1e-4)
    with pytest.raises(InputError, match="at most 30 trips"):
        wakeline.fit(world(), trips_per_boat=31)


def test_the_stated_trips_are_met_when_all_boats_are_lakeside():
    all_lakeside = world(changes={"fleets.lakeside": LAKESIDE | {"lakeside_share": 1.0}}, lakes=40)
    scenario = wakeline.fit(all_lakeside, trips_per_boat=7).scenario
    assert wakeline.forecast(scenario).trips[0].sum() / scenario.boaters.sum() == pytest.approx(7, rel=1e-4)


def test_years_beyond_the_record_are_remarked_on():
    record = counted_record([9, 9], lakes=100)
    assert not {Note.BEFORE_THE_RECORD, Note.AFTER_THE_RECORD} & facts(quick_fit(record)).keys()
    wider = facts(quick_fit(record, first=START - 1, last=START + 3))
    assert (wider[Note.BEFORE_THE_RECORD], wider[Note.AFTER_THE_RECORD]) == ({"earliest": 2000}, {"latest": 2002})


def test_an_alert_that_several_rivals_share_is_one_warning():
    rivals = {"one": {"weight": 1}, "other": {"weight": 1, "changes": {"damages.per_home": 5}}}
    with pytest.warns(InputWarning, match="dated 2014") as warned:
        found = wakeline.fit(counted_record([9, 9, *[0] * 11, 1], {"rivals": rivals}, lakes=100), cuts=[])
    messages = [str(warning.message) for warning in warned]
    assert all(message.startswith(alert) for message, alert in zip(messages, found.alerts, strict=True))
    assert ["dated 2014" in message for message in messages] == [True, False]  # the record also ends thinly


def test_counts_and_years_are_fitted_together(record):
    both = with_lakes(record, observed_trips=next(trip_counts(record, 1)).lakes["observed_trips"])
    found = quick_fit(both, draws=10)
    alone = quick_fit(with_lakes(found.scenario, observed_trips=np.nan)).estimates[PRESSURE]
    assert found.estimates[PRESSURE].low < alone.low < alone.high < found.estimates[PRESSURE].high
    assert quick_fit(both).estimates == found.estimates  # the draws play no part in them
    drawn = ParameterDraws(found.scenario).scenario(np.random.default_rng(0)).settings
    assert all(drawn.value(key) != value.estimate for key, value in found.estimates.items())


def test_a_model_that_cannot_match_the_count_says_so(record):
    found = quick_fit(record.with_values({"spread.hazard": "logistic"}))
    assert facts(found)[Alert.WRONG_LEVEL]["level"] == SUITABILITY


def test_years_outside_the_window_do_not_count(record):
    years = record.lakes["invaded_year"]
    found = quick_fit(record, first=START + 3, last=START + 9)
    assert found.invasions == years.between(START + 3, START + 9).sum()
    earlier = with_lakes(record, invaded=(years <= START + 9) * 1, invaded_year=years.where(years <= START + 9))
    assert quick_fit(earlier, first=START + 3, last=START + 9).estimates == found.estimates


def test_the_draws_span_the_interval(fitted):
    draws = np.array(fitted.scenario.settings.fit.result.keys[PRESSURE].draws)
    estimate, low, high = fitted.estimates[PRESSURE]
    assert draws.mean() == pytest.approx(estimate, abs=0.1 * (high - low))
    assert 3.92 * draws.std() == pytest.approx(high - low, rel=0.25)


def test_drawn_parameters_widen_the_outcomes_by_the_fits_error():
    found = wakeline.fit(history(world(changes={"seasons": 2})), cuts=[])
    scenario, options = found.scenario, {"engine": "fast", "replicates": 400, "workers": 1}
    held, drawn = (wakeline.simulate(scenario, draw_parameters=draw, **options) for draw in (False, True))
    draws = scenario.settings.fit.result.keys[PRESSURE].draws
    means = [wakeline.forecast(scenario.with_values({PRESSURE: value})).invaded[-1].sum() for value in draws]
    extra = drawn.invaded_by_replicate.var() - held.invaded_by_replicate.var()
    assert extra == pytest.approx(np.var(means), rel=0.5)


def test_a_key_set_after_the_fit_is_not_drawn(fitted):
    with pytest.warns(InputWarning, match="Changed since the fit"):
        drawn = ParameterDraws(fitted.scenario.with_values({PRESSURE: 0.5})).scenario(np.random.default_rng(0))
    assert drawn.settings.spread.pressure_weight == 0.5


def test_a_saved_fit_loads_unchanged(fitted, tmp_path):
    fitted.save(tmp_path / "fitted.toml")
    loaded = wakeline.load(tmp_path / "fitted.toml")
    assert loaded.settings.fit.result == fitted.scenario.settings.fit.result
    assert loaded.settings.spread == fitted.scenario.settings.spread
    pd.testing.assert_frame_equal(loaded.lakes, fitted.scenario.lakes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_year": 2010, "until": 2005}, "after 2005"),
        ({"from_year": 2030, "until": 2040}, "No lake was invaded"),
        ({"until": -1}, "Give a year"),
        ({"free": ["backgrond"]}, "background"),
        ({"free": ["pickup"], "fix": ["pickup"]}, "both free and fixed"),
        ({"fix": ["pressure_weight"]}, "Nothing is left to fit"),
        ({"free": ["income_utility"]}, "Please give some lakes observed_trips"),
        ({"free": ["constant"]}, "Please state 'fit.trips_per_boat'"),
    ],
)
def test_impossible_requests_are_refused(record, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        wakeline.fit(record, **options)
    assert "--" not in str(refusal.value)


def test_a_record_of_no_years_or_one_is_refused():
    with pytest.raises(InputError, match="invaded_year"):
        wakeline.fit(world())
    with pytest.raises(InputError, match="two or more years"):
        wakeline.fit(with_lakes(world(), invaded_year=np.where(world().invaded_at_start, START, np.nan)))
