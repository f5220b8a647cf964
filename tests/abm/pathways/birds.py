"""Checks of the pathway in docs/contributing.md. `tests/test_docs.py` runs them once it has added that one file."""

import numpy as np
import pytest

import wakeline
from policy.forecast.adjoint import gradient
from policy.forecast.expected import seasons
from tests.builders import build
from tests.experiments.calibration import planted

# A chain of lakes 11 km apart, so that birds reach only the next one.
chain = {"id": list("abc"), "homes": 5, "invaded": [1, 0, 0], "area_ha": [100, 200, 50], "lat": [45, 45.1, 45.2]}
birds = {"spread.hazard": "exponential", "spread.pressure_weight": 0.5, "spread.suitability": 0}
birds |= {"spread.bird_km": 12, "spread.bird_weight": 0.4}
scenario = build(birds, lakes=chain | {"lon": -94})

no_boats = wakeline.forecast(scenario.with_values({"spread.pickup": 0}))
assert no_boats.invaded[0] == pytest.approx([1, 1 - np.exp(-0.5 * 0.4 * 2), 0])

truth = wakeline.solve_exactly(scenario).welfare
for engine in ("fast", "agents"):
    found = wakeline.simulate(scenario, engine=engine, replicates=400, workers=1).welfare
    assert abs(found.mean - truth) < 4 * found.se, engine

fees, nudge = np.full((scenario.seasons, 3), 2.0), np.zeros((scenario.seasons, 3))
nudge[0, 0] = 1e-4
up, down = (wakeline.forecast(scenario, wakeline.Schedule.of(scenario, fees + way * nudge)).welfare for way in (1, -1))
slope = gradient(scenario, list(seasons(scenario, wakeline.Schedule.of(scenario, fees)))).fees[0, 0]
assert slope == pytest.approx((up - down) / 2e-4, rel=1e-6)

record = planted.history(planted.world(changes={"spread.bird_km": 12, "spread.bird_weight": 0.5}))
fitted = wakeline.fit(record.with_values({"spread.bird_weight": 0.05}), from_year=planted.START + 1, cuts=[])
low, high = fitted.parameters().loc["spread.bird_weight", ["low", "high"]]
assert 0.05 < low < 0.5 < high
