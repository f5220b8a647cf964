"""A hindcast's range and count follow the rivals by their weights."""

import pytest

import wakeline
from tests.builders import build


def hindcast(calm_weight):
    """Like lakes and no boats. Years are all alike under `calm`, and differ wildly under `wild`."""
    years = [2000] * 20 + [2001] * 30 + [2002] * 30 + [2003] * 30 + [None] * 190
    lakes = {"id": range(300), "homes": 1, "invaded": [int(bool(year)) for year in years], "invaded_year": years}
    changes = {
        "spread.background": 0.1,
        "spread.pressure_weight": 1.0,
        "fit.fixed": ["pressure_weight", "year_sd"],
        "rivals.calm": {"weight": calm_weight},
        "rivals.wild": {"weight": 1 - calm_weight, "changes": {"spread.year_sd": 1.5}},
    }
    scenario = build(changes, lakes, {"id": ["town"], "boaters": [0]})
    return wakeline.hindcast(scenario, 2002, 2003, replicates=200).to_dict()


@pytest.mark.parametrize(("calm_weight", "likely", "unlikely"), [(0.98, "calm", "wild"), (0.02, "wild", "calm")])
def test_a_rival_of_little_weight_hardly_moves_the_forecast(calm_weight, likely, unlikely):
    mixed = hindcast(calm_weight)
    rivals = mixed["rivals"]
    assert rivals["calm"]["weight"] == pytest.approx(calm_weight)
    assert mixed["predicted_new"] == pytest.approx(
        0.98 * rivals[likely]["predicted_new"] + 0.02 * rivals[unlikely]["predicted_new"]
    )
    for end in ("p05", "p95"):
        near, far = (rivals[name]["predicted_range"][end] for name in (likely, unlikely))
        assert abs(far - near) > 10
        assert abs(mixed["predicted_range"][end] - near) < abs(far - near) / 3
