"""Extreme scenarios give right, finite answers on every engine and optimizer."""

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from tests.builders import HAZARDS, build

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def lakes(*invaded):
    return {"id": list("abc"[: len(invaded)]), "homes": [2] * len(invaded), "invaded": list(invaded)}


def utility(**values):
    return {"utilities": {"lake": list(values), "utility": list(values.values())}}


CASES = {
    "one lake at +1000": ({}, utility(a=1000), 0),
    "two lakes at +1000": ({}, utility(a=1000, b=1000), 0),
    "+1000 but closed": ({}, utility(a=1000), {"a": CLOSED}),
    "+1000 and a fee to match": ({}, utility(a=1000), {"a": 25_000}),
    "home at +1000": ({}, utility(home=1000), 0),
    "home at -1000": ({}, utility(home=-1000), 0),
    "home at -1000 and all closed": ({}, utility(home=-1000), CLOSED),
    "lakes at -1000": ({"choice.constant": -1000}, {}, 0),
    "aversion of 1000": ({"choice.invasion_aversion": 1000, "spread.background": 1}, {}, 0),
    "aversion of -1000": ({"choice.invasion_aversion": -1000, "spread.background": 1}, {}, 0),
    "suitability of 1000": ({"spread.suitability": 1000}, {}, 0),
    "suitability of -1000": ({"spread.suitability": -1000}, {}, 0),
    "all closed": ({}, {}, CLOSED),
    "one lake": ({}, {"lakes": lakes(0.5)}, 0),
    "none invaded": ({}, {"lakes": lakes(0, 0, 0)}, 0),
    "all invaded": ({}, {"lakes": lakes(1, 1, 1)}, 0),
    "one day": ({"days": 1}, {}, 0),
    "survival beyond the season": ({"spread.survival_days": 30}, {}, 0),
    "sure pickup": ({"spread.pickup": 1, "choice.constant": 40}, {}, 0),
    "an empty origin": ({}, {"origins": {"id": ["x", "y"], "boaters": [0, 4]}, **utility(b=1)}, 0),
    "no boaters": ({}, {"origins": {"id": ["x"], "boaters": [0]}}, 0),
}


@pytest.mark.parametrize("per_trip", [0, 3])
@pytest.mark.parametrize("case", CASES)
def test_engines_agree_with_the_exact_solver(case, per_trip):
    changes, tables, fees = CASES[case]
    scenario = build(changes | {"damages.per_trip": per_trip, "spread.hazard": HAZARDS[2 - per_trip // 3]}, **tables)
    schedule = Schedule.of(scenario, fees)
    expected, exact = wakeline.forecast(scenario, schedule), wakeline.solve_exactly(scenario, schedule)
    assert np.isfinite([expected.welfare, expected.trips.sum(), expected.invaded.sum()]).all()
    for engine, replicates in (("fast", 4000), ("agents", 200)):
        run = wakeline.simulate(scenario, schedule, engine=engine, replicates=replicates, workers=1)
        assert run.welfare.mean == pytest.approx(exact.welfare, abs=5 * run.welfare.se + 1e-6)
        assert run.invaded == pytest.approx(exact.invaded, abs=2.5 / replicates**0.5)


@pytest.mark.parametrize("case", CASES)
def test_optimizers_give_finite_answers(case):
    changes, tables, _ = CASES[case]
    scenario = build(changes | {"policy.inspection_cost": 1}, **tables)
    assert np.isfinite(wakeline.optimize(scenario, "paper").welfare)
    for method, limits in (
        ("horizon", None),
        ("flat", None),
        ("horizon", wakeline.Limits(inspect="with-fees", budget=5)),
    ):
        assert -1e-6 <= wakeline.optimize(scenario, method, limits).gain < np.inf
    assert -1e-6 <= wakeline.optimize(scenario, "stochastic", max_iterations=400).gain < np.inf


def test_huge_utilities_have_their_closed_forms():
    changes = {
        "seasons": 1,
        "discount_rate": 0,
        "damages.per_home": 0,
        "choice.invasion_aversion": 0,
        "choice.constant": 0,
    }
    scenario = build(changes, **utility(a=1000))
    assert wakeline.forecast(scenario).welfare == pytest.approx(30 * 1000 / 0.04)
    assert wakeline.forecast(scenario).trips[0] == pytest.approx([30, 0, 0])
    assert wakeline.forecast(scenario, Schedule.of(scenario, {"a": CLOSED})).trips[0] == pytest.approx([0, 10, 10])
    assert wakeline.forecast(scenario, Schedule.of(scenario, {"a": 25_000})).trips[0] == pytest.approx([7.5] * 3)
