"""Inspectors' pace: every engine books the same hours."""

import numpy as np
import pytest

import wakeline
from abm.hazard import traffic
from abm.scenario.fees import Schedule
from abm.welfare import INSPECTOR_HOURS
from policy.forecast.expected import forecast
from tests.builders import build, random_schedule, with_fleets

LAKES = {"id": ["a", "b", "c"], "homes": [2, 3, 5], "invaded": [1, 0, 0], "ramps": [1, 2, np.nan]}
SHARES = [0.5, 0.25, 1.0]


def test_hours_are_the_opening_hours_of_all_ramps_or_what_the_boats_take():
    # Staying home and the three lakes are equally good, so each lake has 5 boats × 6 days / 4 = 7.5 trips.
    alike = {"choice.constant": 0.0, "choice.invasion_aversion": 0.0, "policy.ramp_hours": 2}

    def hours(pace):
        scenario = build(alike | {"policy.boats_per_hour": pace}, LAKES)
        return forecast(scenario, Schedule.of(scenario, 0, SHARES)).accounts[0, INSPECTOR_HOURS]

    assert hours(None) == pytest.approx(1.75 * 12)
    assert hours(0.5) == pytest.approx(0.5 * 15 + 0.25 * 24 + 15)


@pytest.mark.parametrize(("engine", "reacts"), [("agents", False), ("fast", False), ("fast", True)])
@pytest.mark.parametrize("vary_days", [False, True])
def test_each_future_is_staffed_for_the_trips_expected_in_its_own_state(engine, reacts, vary_days):
    changes = {"policy.ramp_hours": 1, "policy.boats_per_hour": 1.25, "choice.nesting": 0.6}
    scenario = with_fleets(1, changes, vary_days=vary_days)
    schedule = random_schedule(scenario, 1)
    rule = (lambda season, invaded: schedule(season, invaded)) if reacts else schedule
    booked = set()
    for seed in range(5):
        run = wakeline.simulate(scenario, rule, engine=engine, replicates=1, seed=seed, workers=1)
        trips = traffic(scenario, 1, schedule.charges(1), run.invaded[0]).trips
        assert trips.min() < 7.5 < trips.max()
        assert run.accounts[1, INSPECTOR_HOURS] == pytest.approx(schedule.inspect[1] @ np.maximum(6, 0.8 * trips))
        booked.add(run.accounts[1, INSPECTOR_HOURS].round(6))
    assert len(booked) > 1
