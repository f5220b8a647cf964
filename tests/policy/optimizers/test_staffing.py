"""Rosters keep to inspectors' pace, to whole blocks and to a cap at each lake."""

import itertools

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from policy.costs import roster
from policy.forecast.expected import forecast
from policy.optimizers.limits import Limits
from policy.optimizers.staffing import Staffing
from tests.builders import build, with_fleets
from tests.policy.forecast.test_expected import assert_gradient_matches, at_mean

LAKES = {"id": list("abcd"), "homes": [2, 30, 50, 9], "invaded": [1, 0, 0, 0], "ramps": [1, 1, 2, 1]}
BUSY = {
    "policy.inspector_wage": 0,
    "policy.ramp_hours": 2,
    "policy.least_shift": 2,
    "policy.boats_per_hour": 3,
    "spread.pressure_weight": 0.01,
}


def busy(changes=None):
    """Ramps are open 12 hours a season, and the lakes have from 9 to 81 launches."""
    utilities = {"lake": list("abcd"), "utility": [1.2, 0.4, -0.3, -1.2]}
    return build(BUSY | (changes or {}), LAKES, {"id": ["town"], "boaters": [35]}, utilities=utilities)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_gradient_counts_the_hours_that_one_more_trip_takes(seed):
    changes = {"policy.ramp_hours": 1, "policy.boats_per_hour": 1.25, "policy.inspector_wage": 30}
    assert_gradient_matches(with_fleets(seed, changes), seed, at_mean)


@pytest.mark.parametrize("limits", [{}, {"inspect": "with-fees"}, {"block": 4}, {"max_hours_per_lake": 7}], ids=str)
def test_an_optimized_roster_can_be_staffed(limits):
    rivals = {"rivals.usual.weight": 1, "rivals.quiet": {"weight": 1, "changes": {"choice.constant": -1.0}}}
    result = wakeline.optimize(busy(rivals), "robust", limits=Limits(hours=21, **limits), workers=1)
    rows = result.roster()
    assert 18 < rows.groupby("season")["hours"].sum().max() <= 21 + 1e-9
    assert (rows["boats_inspected"] / rows["hours"]).max() <= 3 + 1e-9
    assert rows["hours"].between(2 - 1e-9, limits.get("max_hours_per_lake", 21) + 1e-9).all()
    if "block" in limits:
        assert rows["hours"].to_numpy() == pytest.approx(4 * (rows["hours"] / 4).round())


def test_blocks_go_where_trying_every_roster_puts_them():
    scenario = busy({"seasons": 1})
    hours = np.maximum([12, 12, 24, 12], forecast(scenario).trips[0] / 3)
    worth = np.array([50.0, 40, 30, 25])
    staffing = Staffing.of(scenario, Limits(hours=23, block=5, max_hours_per_lake=12))
    shares = staffing.fill(worth, 0, np.zeros(4), scenario.invaded_at_start)
    rosters = [5 * np.array(blocks) for blocks in itertools.product(range(3), repeat=4) if sum(blocks) <= 4]
    assert shares * hours == pytest.approx(max(rosters, key=lambda given: worth @ (given / hours)))


def test_the_usual_ranking_goes_by_risky_boats_for_each_inspector():
    """Lake a has the most, but it takes more than twice the hours of lake d."""
    scenario = busy()
    staffing = Staffing.of(scenario, Limits(hours=12))
    shares = staffing.fill(np.array([10.0, 0, 0, 6]), 0, np.zeros(4), scenario.invaded_at_start, by_cost=False)
    assert shares.tolist() == [0, 0, 0, 1]


def test_the_least_shift_is_in_hours_at_a_lake_however_busy():
    scenario = busy({"policy.boats_per_hour": 0.1})
    shares = Staffing.of(scenario, Limits(hours=2)).fill(np.eye(4)[0], 0, np.zeros(4), scenario.invaded_at_start)
    assert roster(scenario, Schedule.of(scenario, 0, shares))["hours"][0] == pytest.approx(2)


def test_a_roster_that_needs_an_impossible_pace_warns():
    scenario = busy({"policy.boats_per_hour": None, "policy.ramp_hours": 0.25})
    with pytest.warns(wakeline.InputWarning, match="boats an hour at a,"):
        roster(scenario, Schedule.of(scenario, 0, 0.5))


@pytest.mark.parametrize(
    ("limits", "cause"),
    [({"block": 30}, "less than one block"), ({"block": 15}, "open only 12"), ({"max_hours_per_lake": 1}, "shift")],
)
def test_limits_that_leave_no_roster_are_refused(limits, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        wakeline.optimize(busy(), limits=Limits(hours=20, **limits))
