"""Sobol indices, against cases whose indices are known."""

import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.scenario.fees import Schedule
from abm.scenario.ranges import Range
from experiments.studies.sobol import sobol_indices, sobol_points
from figures.studies import sensitivity_bars
from tests.builders import build
from tests.experiments.studies.calls import sensitivity

SCENARIO = build()
FEES = Schedule.of(SCENARIO, [8, 0, 0])


def assert_within_margins(table, column, truth):
    margin = table[f"{column}_high"] - table[column]
    assert (abs(table[column] - truth) <= margin + 1e-9).all()
    assert (margin < 0.2).all()


def test_the_ishigami_function_has_its_closed_form_indices():
    x = pd.DataFrame(sobol_points(dict.fromkeys("abc", Range.of("", (-math.pi, math.pi))), 1024, seed=0))
    outputs = np.sin(x.a) + 7 * np.sin(x.b) ** 2 + 0.1 * x.c**4 * np.sin(x.a)
    a, b, a_with_c = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    table, variance = sobol_indices(list("abc"), outputs.to_numpy(), seed=0), a + b + a_with_c
    assert_within_margins(table, "first_order", np.array([a, b, 0]) / variance)
    assert_within_margins(table, "total", np.array([a + a_with_c, b, a_with_c]) / variance)


def test_a_gain_that_is_linear_in_the_keys_splits_by_squared_slopes():
    """Damages change nobody's choice, so the gain of fixed fees is linear in them."""
    ranges = {"damages.per_home": (0, 200), "damages.per_trip": (0, 40)}

    def gain(changes):
        return wakeline.forecast(build(changes), FEES).welfare - wakeline.forecast(build(changes)).welfare

    squares = np.array([(gain({key: high}) - gain({key: low})) ** 2 for key, (low, high) in ranges.items()])
    shares = squares / squares.sum()
    assert shares.min() > 0.1
    result = sensitivity(SCENARIO, ranges, FEES, samples=256, workers=1)
    assert_within_margins(result.table(), "first_order", shares)
    assert_within_margins(result.table(), "total", shares)
    totals = [bar.get_width() for bar in sensitivity_bars(result).containers[0]]
    assert totals == sorted(result.table()["total"])


def test_whole_and_logarithmic_ranges_are_drawn_evenly():
    ranges = {"days": (2, 5), "spread.pickup": (1e-4, 1, "log")}
    points = pd.DataFrame(sobol_points({key: Range.of(key, ends) for key, ends in ranges.items()}, 64, seed=2))
    assert Counter(points["days"]) == dict.fromkeys([2, 3, 4, 5], 64)
    assert (points["spread.pickup"] < 1e-2).mean() == 0.5


def test_the_scenarios_own_ranges_are_drawn_as_monte_carlo_draws_them():
    peaked = {"low": 0, "high": 400, "distribution": "triangular", "mode": 100}
    ranges = {"damages.per_home": peaked, "choice.income_utility": [0.02, 0.08], "policy.inspection_cost": [0, 9]}
    scenario = wakeline.load("three-lakes", {"ranges": ranges})
    with pytest.warns(InputWarning, match=r"'policy\.inspection_cost' is left out"):
        result = sensitivity(scenario, policy=Schedule.of(scenario, [8, 0, 0]), samples=16, workers=1)
    samples = result.samples()
    assert list(result.ranges) == ["damages.per_home", "choice.income_utility"]
    assert (samples["damages.per_home"] < 100).mean() == 0.25
    assert (samples["choice.income_utility"] * samples["choice.cost_per_km"]).to_numpy() == pytest.approx(0.04 * 0.5)


def test_a_simulated_gain_is_that_of_validation_and_resumes(tmp_path):
    arguments = (SCENARIO, {"damages.per_home": (100, 5000)}, FEES)
    options = {"engine": "fast", "replicates": 2000, "workers": 1}
    first, again = (sensitivity(*arguments, samples=8, out=tmp_path, **options) for _ in range(2))
    alone = wakeline.validate(build(first.points[5]), FEES, **options)
    assert first.samples()["gain"][5] == alone.policies["fees"].gain.mean
    assert (first.resumed, again.resumed) == (0, 24)
    pd.testing.assert_frame_equal(first.table(), again.table(), check_exact=True)
    with pytest.raises(InputError, match="samples"):
        sensitivity(*arguments, samples=16, out=tmp_path, **options)


def test_a_range_that_changes_nothing_is_named():
    ranges = {"spread.link_weight": (0, 1), "spread.pickup": (0.1, 0.9)}
    with pytest.warns(InputWarning, match="'spread.link_weight' changed nothing") as warned:
        sensitivity(SCENARIO, ranges, FEES, samples=8, workers=1)
    assert [warning.category for warning in warned].count(InputWarning) == 1  # an old SALib adds one of pandas


def test_a_constant_gain_has_no_indices():
    with pytest.warns(InputWarning, match="at every point"):
        result = sensitivity(SCENARIO, {"spread.pickup": (0.1, 0.9)}, Schedule.of(SCENARIO), samples=8, workers=1)
    assert result.table()["total"].isna().all()


@pytest.mark.filterwarnings("ignore:Sampling error")
def test_a_failed_point_leaves_the_other_gains_but_no_indices():
    def rule(season, invaded):
        return [1.0, 2.0][season - 1]

    result = sensitivity(SCENARIO, {"seasons": (1, 3)}, rule, samples=8, engine="fast", replicates=500, workers=1)
    samples = result.samples()
    assert samples["gain"].isna().tolist() == (samples["seasons"] == 3).tolist()
    assert result.table()["total"].isna().all()
    assert "some points failed" in sensitivity_bars(result).texts[0].get_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ranges": {"spread.pickup": (0.5, 1.5)}}, "less than or equal to 1"),
        ({"ranges": {"spread.pickup": (0.5, 0.1)}}, "lower end first"),
        ({"ranges": {"spread.pickup": (0, 1, "log")}}, "above 0"),
        ({"ranges": {"spread.hazard": (0, 1)}}, "Sweep it instead"),
        ({"ranges": None}, r"has no \[ranges\]"),
        ({"ranges": {"policy.inspection_cost": (0, 9)}}, "would change nothing"),
        ({"samples": 100}, "power of two"),
        ({"samples": 2**30}, "above the limit"),
        ({"policy": "none"}, "no gain to explain"),
        ({"policy": "adaptive"}, "has no forecast"),
        ({"policy": lambda *_: 1.0}, "has no forecast"),
        ({"replicates": 10}, "has no replicates"),
        ({"engine": "expected", "precision": 10}, "has no replicates"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        wakeline.sensitivity(SCENARIO, out=tmp_path / "out", **{"ranges": {"spread.pickup": (0.1, 0.5)}} | change)
    assert not (tmp_path / "out").exists()
