"""Terms on trial: a planted trend stays, an absent one goes, and the verdict is kept wherever the fit is."""

import numpy as np
import pytest
from scipy.stats import binom

import wakeline
from experiments.calibration.estimation import refit
from experiments.calibration.keys import PRESSURE
from experiments.calibration.remarks import Held, Note
from experiments.calibration.result import without_fit
from tests.experiments.calibration.planted import START, counted_record, facts, histories, quick_fit, with_lakes, world

NORTH, EAST = "spread.weights.north", "spread.weights.east"
TRIAL = {"fit.on_trial": {"trend": ["north", "east"]}, NORTH: 0.3, EAST: -0.2}
RIVALS = {"one": {"weight": 1}, "other": {"weight": 1, "changes": {"spread.background": 0.1}}}


def records(trend, count=1):
    """Records in which suitability changes by `trend` in a degree to the north."""
    truth = world()
    truth = with_lakes(truth, north=truth.lakes["lat"] - 45.7, east=truth.lakes["lon"] + 93)
    return [record.with_values(TRIAL) for record in histories(truth.with_values({NORTH: trend}), count)]


def verdict(record, **options):
    return quick_fit(record, intervals=False, **options)


@pytest.fixture(scope="module")
def false_trend():
    """The first third of the invasions lie in the north, and the last third in the south."""
    record = counted_record([20] * 6, lakes=400)
    years = record.lakes["invaded_year"]
    rng = np.random.default_rng(0)
    north = rng.normal(size=len(years)) + 1.5 * years.between(START + 1, START + 2) - 0.5 * (years > START + 4)
    record = with_lakes(record, north=north, east=rng.normal(size=len(years)))
    return record.with_values(TRIAL)


def test_a_planted_trend_stays_and_is_fitted_as_if_it_had_no_trial():
    planted = records(-1.5, 6)
    fitted = [verdict(record) for record in planted]
    assert all(facts(one)[Note.TRIAL]["gain"] > 0 and one.estimates[NORTH].estimate < 0 for one in fitted)
    assert fitted[0].parameters().equals(verdict(planted[0].with_values({"fit.on_trial": {}})).parameters())


def test_an_absent_trend_mostly_goes():
    """Idle terms pass about as often as under Akaike's test: one time in seven for two, and one in six for one."""
    kept = sum(NORTH in verdict(record).estimates for record in records(0.0, 20))
    assert kept <= binom.isf(0.001, 20, 0.2)


def test_a_trend_that_fits_the_record_but_does_not_last_goes_to_zero(false_trend):
    assert quick_fit(false_trend, free=[NORTH]).estimates[NORTH].low > 0  # and a freed term has no trial
    fitted = verdict(false_trend)
    assert facts(fitted)[Note.TRIAL]["gain"] < 0
    assert fitted.scenario.settings.spread.weights == {"north": 0, "east": 0}
    assert fitted.reasons_held[NORTH].kind is Held.LOST_TRIAL
    plain = verdict(false_trend.with_values({"spread.weights": {}, "fit.on_trial": {}}))
    assert fitted.parameters().equals(plain.parameters())


@pytest.mark.filterwarnings("ignore:.*no boaters")
def test_the_verdict_holds_for_every_rival_in_the_saved_file_and_can_be_undone(false_trend, tmp_path):
    quick_fit(false_trend.with_values({"rivals": RIVALS}), intervals=False, draws=5).save(tmp_path / "fitted.toml")
    fitted = wakeline.load(tmp_path / "fitted.toml")
    undone = without_fit(fitted)
    for name in RIVALS:
        assert fitted.rival(name).settings.value(NORTH) == 0
        assert not fitted.rival(name).settings.fit.result.keys[NORTH].draws
        assert undone.rival(name).settings.value(NORTH) == 0.3


def test_a_refit_keeps_the_verdict_and_a_new_fit_tries_again():
    (record,) = records(-1.5)
    early = verdict(record, last=START + 1)
    assert Note.NO_TRIAL in facts(early)
    assert early.scenario.settings.value(NORTH) == 0
    longer = early.scenario.with_values({"fit.result.last_year": START + 15})
    assert refit(longer).settings.value(NORTH) == 0
    assert refit(longer).settings.value(PRESSURE) != longer.settings.value(PRESSURE)
    assert verdict(longer).estimates[NORTH].estimate < 0


def test_a_fixed_term_keeps_its_value_and_a_misspelt_one_is_named(false_trend):
    assert verdict(false_trend, fix=[NORTH]).scenario.settings.value(NORTH) == 0.3
    misspelt = verdict(false_trend.with_values({"fit.on_trial.trend": ["nroth"]}))
    assert facts(misspelt)[Note.NO_SUCH_TERM] == {"trial": "trend", "terms": ["nroth"]}


def test_a_term_can_be_squared():
    scenario = world(lakes=5)
    scenario = with_lakes(scenario, depth=[1, 2, np.nan, 4, -3], **{"km^2": [1, 2, 3, 4, 5]})
    squared_log = scenario.with_values({"spread.weights": {"log(area_ha)^2": 0.5, "km^2": 1.0}})
    assert squared_log.suitability[0] == pytest.approx(0.5 * np.log(scenario.lakes["area_ha"]) ** 2 + [1, 2, 3, 4, 5])
    with pytest.warns(UserWarning, match="blank"):
        assert scenario.with_values({"spread.weights": {"depth^2": 1.0}}).suitability[0].tolist() == [1, 4, 7.5, 16, 9]
