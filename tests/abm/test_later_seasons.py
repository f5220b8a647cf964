"""Every engine gives each season its own utilities, fees, suitability and luck, and not those of the first."""

import numpy as np
import pytest

import wakeline
from tests.builders import build
from tests.by_hand import BOATERS, three_lakes, work_out

ENGINES = ["agents", "fast"]
FEES = np.array([[30, 0, 5], [0, 12, 0], [8, 0, wakeline.CLOSED]])
INSPECT = np.array([[0, 0.5, 0], [0.9, 0, 0.2], [0, 0, 0]])


def test_the_forecast_follows_each_season():
    scenario = three_lakes()
    forecast = wakeline.forecast(scenario, wakeline.Schedule(FEES, INSPECT))
    truth = work_out(scenario, FEES, INSPECT)
    assert forecast.trips == pytest.approx(truth.trips)
    assert forecast.invaded == pytest.approx(truth.invaded)
    assert forecast.welfare == pytest.approx(truth.welfare)


@pytest.mark.parametrize("engine", ENGINES)
def test_simulated_trips_and_invasions_follow_each_season(engine):
    # No lake affects another or its boaters, so the expected-value model gives the true means.
    apart = {"choice.invasion_aversion": 0, "spread.pickup": 0, "spread.link_weight": 0, "spread.background": 3}
    scenario = three_lakes(apart)
    count = 300
    run = wakeline.simulate(scenario, wakeline.Schedule(FEES, INSPECT), engine=engine, replicates=count, workers=1)
    truth = work_out(scenario, FEES, INSPECT)
    assert run.trips == pytest.approx(truth.trips, abs=4 * np.sqrt(BOATERS * scenario.days / 4 / count))
    assert run.invaded == pytest.approx(truth.invaded, abs=4 * np.sqrt(0.25 / count))
    assert run.welfare.mean == pytest.approx(truth.welfare, abs=4 * run.welfare.se, rel=1e-12)  # se can be 0


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("year_sd", "drift_sd"), [(1.5, 0), (0, 1.2)])
def test_each_season_has_its_own_good_or_bad_year(engine, year_sd, drift_sd):
    lakes = 20
    changes = {"seasons": 3, "days": 1, "spread.background": 2, "spread.year_sd": year_sd, "spread.drift_sd": drift_sd}
    table = {"id": range(lakes), "homes": 1, "invaded": 0}
    scenario = build(changes, table, {"id": ["town"], "boaters": [1]})
    run = wakeline.simulate(scenario, engine=engine, replicates=600, workers=1)

    # The background alone gives a rate of 1 a season, which each year multiplies.
    rng = np.random.default_rng(0)
    drift, year = (rng.normal(-(sd**2) / 2, sd, (200_000, 3)) for sd in (drift_sd, year_sd))
    truth = lakes * (1 - np.exp(-np.exp(drift.cumsum(axis=1) + year).sum(axis=1))).mean()
    assert run.lakes_invaded.mean == pytest.approx(truth, abs=4 * run.lakes_invaded.se)
