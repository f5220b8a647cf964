"""The warning of a record that thins out: it finds a planted stop, and seldom cries wolf."""

import numpy as np
import pytest
from scipy.stats import binom

import wakeline
from abm.basics.batch import NEVER
from abm.basics.errors import InputWarning
from abm.fast.engine import FastEngine
from abm.scenario.fees import Schedule
from experiments.calibration.remarks import Alert
from experiments.calibration.thinning import thin_end
from tests.experiments.calibration.planted import START, counted_record, facts, quick_fit, world
from wakeline.cli import main

YEARS = range(START + 1, START + 21)
STOPPED = [12, 15, 18, 22, 24, 19, 21, 2, 0, 1]
pytestmark = pytest.mark.filterwarnings("ignore:.*no boaters")


def planted_years(kind, changes, count=200, lakes=500):
    """By [record, lake]: the years of invasion that the fast engine drew."""
    truth = world(kind, {"seasons": len(YEARS)} | changes, lakes=lakes)
    seasons = FastEngine(truth, Schedule.of(truth)).run(0, range(count)).invaded_in
    return np.where(seasons == NEVER, np.inf, START + seasons * 1.0)


@pytest.mark.parametrize(
    ("kind", "changes", "count", "rate"),
    [
        ("exponential", {}, 100, 0.01),
        ("exponential", {"spread.pressure_weight": 0.02}, 200, 0.01),
        ("hidden", {"spread.pressure_weight": 0.01}, 200, 0.01),
        ("hidden", {"spread.year_sd": 0.65, "spread.drift_sd": 0.15}, 200, 0.02),
        # Here the suitable lakes run out, so that the last years really are thin.
        ("hidden", {"spread.pressure_weight": 0.1, "spread.lake_variance": 3.0}, 60, 0.05),
    ],
    ids=["steady", "sparse", "uneven", "lumpy", "saturating"],
)
def test_a_complete_record_seldom_gets_the_warning(kind, changes, count, rate):
    alarms = sum(bool(thin_end(record, YEARS)) for record in planted_years(kind, changes, count))
    assert alarms <= binom.isf(0.001, count, rate)


def test_a_record_that_keeps_a_tenth_of_its_last_finds_gets_the_warning_and_the_year():
    records = planted_years("hidden", {}, count=80, lakes=1000)
    stop = YEARS[-4]
    lost = (records > stop) & (np.random.default_rng(0).random(records.shape) > 0.1)
    stops = [alert.figures["stop"] for record in np.where(lost, np.inf, records) for alert in thin_end(record, YEARS)]
    assert len(stops) > 0.75 * len(records)
    assert stops.count(stop) > 0.8 * len(stops)


def test_the_finds_expected_allow_for_lakes_that_have_run_out():
    record = counted_record(STOPPED, lakes=300)
    clean = 300 - np.cumsum([0, *STOPPED[:-1]])
    expected = sum(STOPPED[2:7]) / clean[2:7].sum() * clean[7:].sum()
    figures = {"finds": 3, "expected": pytest.approx(expected), "stop": 2007, "last": 2010}
    assert facts(quick_fit(record, intervals=False))[Alert.THIN_END] == figures
    assert Alert.THIN_END not in facts(quick_fit(record, last=2007, intervals=False))


def test_a_lull_that_the_record_has_come_out_of_is_no_thin_end():
    assert Alert.THIN_END not in facts(quick_fit(counted_record([*STOPPED, 20, 25], lakes=300), intervals=False))


def test_a_hindcast_says_whether_its_cut_or_its_end_is_too_late():
    record = counted_record(STOPPED, lakes=300)
    with pytest.warns(InputWarning, match="until=2007") as warned:
        tested = wakeline.hindcast(record, 2005, replicates=2)
    assert [str(warning.message).startswith(tested.to_dict()["alerts"][0]) for warning in warned] == [True]
    with pytest.warns(InputWarning) as warned:
        wakeline.hindcast(record, 2009, replicates=2)
    assert [str(warning.message).split()[-1] for warning in warned] == ["cut=2007.", "until=2007."]
    assert not wakeline.hindcast(record, 2005, 2007, replicates=2).alerts


def test_the_command_line_suggests_its_own_flag(tmp_path, capsys):
    path = wakeline.save_scenario(counted_record(STOPPED, lakes=300), tmp_path)
    with pytest.raises(SystemExit):
        main(["fit", str(path), "--no-track-record"])
    assert "Use --until 2007." in " ".join(capsys.readouterr().err.split())
