"""The exact solver against published answers, and against listing every way that a season can go."""

from itertools import product

import numpy as np
import pytest

import wakeline
from abm.hazard import Hazard, other_pressure
from abm.scenario.fees import CLOSED, Schedule
from experiments.examples import __file__ as examples
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from tests.builders import HAZARDS, build

FEES = examples.replace("__init__.py", "three-lakes/fees.csv")
PAPER = [
    ([0, 0], [36.691, 34.943], [0.8207, 0.8211], [0.7842, 0.7844],
     [-967.27, -2660.02, -3241.36], [-577.12, -2270.11, -2851.54]),
    ([0, CLOSED], [53.754, 0], [0.7499] * 2, [0.7499] * 2,
     [-719.44, -1989.69, -2425.93], [-688.12, -1958.38, -2394.63]),
    ([CLOSED] * 2, [0, 0], [0.7499] * 2, [0.7499] * 2, [-1999.76] * 3, [-1999.76] * 3),
]  # fmt: skip


@pytest.mark.parametrize(("fees", "trips", "risk", "true_risk", "welfare", "true_welfare"), PAPER)
def test_the_papers_example(fees, trips, risk, true_risk, welfare, true_welfare):
    for index, name in enumerate(("low", "middle", "high")):
        scenario = wakeline.load(f"paper-{name}")
        expected, exact = (model(scenario, Schedule.of(scenario, fees)) for model in (forecast, solve_exactly))
        assert expected.trips[0] == pytest.approx(trips, abs=5e-4)
        assert expected.invaded[0] == pytest.approx(risk, abs=5e-5)
        assert exact.invaded[0] == pytest.approx(true_risk, abs=5e-5)
        assert (expected.welfare, exact.welfare) == pytest.approx((welfare[index], true_welfare[index]), abs=5e-3)


@pytest.mark.parametrize(
    ("fees", "welfare", "risks"),
    [
        (None, (5157.10, 4061.15), [0.2011, 0.1907, 0.36, 0.3419]),
        (FEES, (4941.42, 4550.81), [0.1329, 0.1276, 0.2156, 0.2052]),
    ],
)
def test_three_lakes(fees, welfare, risks):
    expected, exact = wakeline.forecast("three-lakes", fees), wakeline.solve_exactly("three-lakes", fees)
    assert (expected.welfare, exact.welfare) == pytest.approx(welfare, abs=5e-3)
    assert [*expected.invaded[-1, 1:], *exact.invaded[-1, 1:]] == pytest.approx(risks, abs=5e-5)


def every_history(scenario, schedule):
    """One boater's season, listed: the chance of each (arrivals, trips) by lake. Lake 0 is the invaded one."""
    spread, slips = scenario.settings.spread, 1 - 0.8 * schedule.inspect[0]
    chosen, outcomes = scenario.fleets[0].choices(0, schedule.fees[0], scenario.invaded_at_start), {}
    # A day is home, lake 0 with or without a pickup, or a clean lake with or without getting past inspection.
    options = [None, *product(range(3), (True, False))]
    for history in product(options, repeat=scenario.days):
        chance, picked_on, arrivals, trips = 1.0, None, [0, 0, 0], [0, 0, 0]
        for day, option in enumerate(history):
            if option is None:
                chance *= 1 - chosen.on(day, 0).sum()
                continue
            lake, happens = option
            coin = slips[lake] * (spread.pickup if lake == 0 else 1)
            chance *= chosen.on(day, 0)[lake] * (coin if happens else 1 - coin)
            trips[lake] += 1
            arrivals[lake] += lake > 0 and happens and picked_on is not None and day - picked_on <= spread.survival_days
            picked_on = day if lake == 0 and happens else None
        outcomes[*arrivals, *trips] = outcomes.get((*arrivals, *trips), 0) + chance
    return np.array(list(outcomes)), np.array(list(outcomes.values()))


@pytest.mark.parametrize("hazard", HAZARDS)
@pytest.mark.parametrize("survival", [1, 2])
def test_against_every_history_of_two_boaters(hazard, survival):
    changes = {"seasons": 1, "days": 4, "welfare": "linear", "damages.per_trip": 7, "policy.inspection_cost": 2}
    spread = {
        "hazard": hazard,
        "survival_days": survival,
        "suitability": -0.5,
        "pressure_weight": 1.3,
        "background": 0.1,
    }
    scenario = build(
        changes | {f"spread.{key}": value for key, value in spread.items()},
        origins={"id": ["x"], "boaters": [2]},
        utilities={"lake": ["a", "b", "home"], "day": [1, 3, 2], "utility": [1.0, 0.7, 0.4]},
    )
    schedule = Schedule.of(scenario, [5, 0, 12], [0.2, 0.5, 0])
    one, chances = every_history(scenario, schedule)
    both, chances = (one[:, None] + one[None]).reshape(-1, 6), np.outer(chances, chances).ravel()
    arrivals, trips = both[:, :3], both[:, 3:]
    invaded = Hazard.of(scenario, 0).chance(arrivals + other_pressure(scenario, scenario.invaded_at_start))
    invaded[:, 0] = 1
    welfare = (trips * (25 - 7 * invaded - 2 * schedule.inspect[0]) - 100 * scenario.homes * invaded).sum(axis=1) / 1.05

    exact = solve_exactly(scenario, schedule)
    assert exact.invaded[0] == pytest.approx(chances @ invaded, abs=1e-10)
    assert exact.welfare == pytest.approx(chances @ welfare, abs=1e-7)
    # With a sure start, the expected-value model has the right mean arrivals too.
    at_mean = Hazard.of(scenario, 0).chance(chances @ arrivals + 0.1)
    assert forecast(scenario, schedule).invaded[0, 1:] == pytest.approx(at_mean[1:], abs=1e-10)


def test_too_many_lakes_are_refused():
    with pytest.raises(wakeline.InputError, match="at most 10 lakes"):
        wakeline.solve_exactly("region")
