"""Studies of a fitted scenario stay true to the data."""

import numpy as np
import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.scenario.fees import Schedule
from tests.builders import build
from tests.experiments.studies.calls import sweep

PRESSURE = "spread.pressure_weight"


@pytest.fixture(scope="module")
def fitted():
    """Twenty lakes with a record of invasions, fitted to it and to three trips a boat."""
    years = [2000, 2000, 2001, 2003, 2003, 2006, 2008, *[np.nan] * 13]
    lakes = {"id": list("abcdefghijklmnopqrst"), "homes": 5, "invaded": np.isfinite(years) * 1, "invaded_year": years}
    lakes |= {"lat": np.linspace(45, 45.6, 20), "lon": -93.0}
    origins = {"id": ["town"], "boaters": [400_000], "lat": [45.0], "lon": [-93.1]}
    changes = {"choice.cost_per_km": 0.4, "spread.pickup": 0.01, PRESSURE: 0.001, "fit.trips_per_boat": 3, "days": 20}
    return wakeline.fit(build(changes, lakes, origins)).scenario


def swept(scenario, grid, **options):
    result = sweep(scenario, grid, [Schedule.of(scenario, 5.0)], replicates=2, workers=1, **options)
    assert result.failures().empty, result.failures()["error"][0]
    return result.table().query("policy == 'none'").reset_index(), " ".join(result.notes)


def test_a_new_pickup_is_fitted_again_so_that_the_record_still_holds(fitted):
    """With many boats, the record shows only the product of pickup and pressure_weight."""
    rows, notes = swept(fitted, {"spread.pickup": [0.005, 0.02]})
    product = 0.01 * fitted.settings.value(PRESSURE)
    assert (rows["spread.pickup"] * rows[PRESSURE]).to_numpy() == pytest.approx(product, rel=0.01)
    assert rows["forecast_lakes_invaded"][0] == pytest.approx(rows["forecast_lakes_invaded"][1], rel=0.01)
    assert "fitted again at each point" in notes
    rows, notes = swept(fitted, {"spread.pickup": [0.005, 0.02]}, refit=False)
    assert (rows["forecast_lakes_invaded"].diff()[1] > 0.5, notes) == (True, "")


def test_a_new_response_to_fees_leaves_boating_without_fees_as_it_was(fitted):
    rows, notes = swept(fitted, {"choice.income_utility": [0.02, 0.08]})
    assert rows["choice.cost_per_km"].tolist() == pytest.approx([0.8, 0.2])
    assert rows["forecast_lakes_invaded"].to_numpy() == pytest.approx(wakeline.forecast(fitted).invaded[-1].sum())
    assert "is held" in notes


def test_the_fits_own_keys_act(fitted):
    rows, _ = swept(fitted, {"fit.trips_per_boat": [2, 6]})
    for trips, constant in zip([2, 6], rows["choice.constant"], strict=True):
        boating = wakeline.forecast(fitted.with_values({"choice.constant": constant})).trips[0].sum()
        assert boating == pytest.approx(400_000 * trips, rel=1e-3)
    with pytest.raises(InputError, match="does not refit"):
        swept(fitted, {"fit.trips_per_boat": [2, 6]}, refit=False)


def test_a_varied_estimate_keeps_its_value_through_a_new_fit(fitted):
    rows, notes = swept(fitted, {PRESSURE: [0.0001, 0.0004], "spread.pickup": [0.02]})
    point = fitted.with_values({PRESSURE: 0.0004, "spread.pickup": 0.02})
    assert rows["forecast_welfare"][1] == pytest.approx(wakeline.forecast(point).welfare, rel=1e-4)
    assert f"replace what the fit found for {PRESSURE}" in notes


def test_a_key_that_the_fit_does_not_read_is_only_set(fitted):
    rows, notes = swept(fitted, {"damages.per_home": [50, 70]})
    expected = wakeline.forecast(fitted.with_values({"damages.per_home": 70})).welfare
    assert (rows["forecast_welfare"][1], notes) == (expected, "")


def test_a_key_that_neither_the_fit_nor_the_forecast_reads_is_named(fitted):
    with pytest.warns(InputWarning, match="changed nothing"):
        swept(fitted, {"spread.link_fade_km": [1, 5]})
