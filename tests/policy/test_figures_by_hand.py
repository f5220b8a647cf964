"""What a planner is told of costs, harm and gains, against figures worked out by hand for later seasons and rivals."""

import numpy as np
import pytest

import wakeline
from tests.by_hand import HOMES, LAKES, SUITABILITY, gains, three_lakes, work_out
from wakeline import Limits, Schedule

FEES = np.array([[30, 0, 5], [0, 12, 0], [8, 0, 20.0]])
INSPECT = np.array([[0, 0.5, 0], [0.9, 0, 0], [0, 0, 0.3]])
WEIGHTS = {"costly": 0.25, "mild": 0.75}
RIVALS = {
    "rivals.costly": {"weight": 1, "changes": {"damages.per_home": 400}},
    "rivals.mild": {"weight": 3, "changes": {"spread.pickup": 0.1, "choice.constant": 0.2}},
}
QUICK = {"engine": "fast", "replicates": 2, "workers": 1}
FEES_AT_B = [[0, fee, 0] for fee in np.arange(0, 200, 0.5)]


def own_gain(scenario, fees):
    """The gain of a place that holds only lake b."""
    whole, by_lake = gains(scenario, fees)
    return whole - by_lake[[0, 2]].sum()


def test_each_seasons_costs_are_in_its_own_dollars():
    scenario = three_lakes({"choice.invasion_aversion": 0})  # so that trips do not depend on luck
    costs = wakeline.validate(scenario, {"plan": Schedule(FEES, INSPECT)}, **QUICK).costs().query("policy == 'plan'")
    truth = work_out(scenario, FEES, INSPECT)
    assert costs["revenue"].to_numpy() == pytest.approx(truth.revenue)
    assert costs["spending"].to_numpy() == pytest.approx(truth.spending)
    assert costs["trips_lost"].to_numpy() == pytest.approx((work_out(scenario).trips - truth.trips).sum(axis=1))


def test_the_roster_counts_each_seasons_own_boats():
    scenario = three_lakes()
    roster = wakeline.validate(scenario, Schedule(FEES, INSPECT), **QUICK).roster()
    truth = work_out(scenario, FEES, INSPECT)
    assert roster["lake"].tolist() == ["b", "a", "c"]
    for row in roster.itertuples():
        season, lake = row.season - 1, LAKES.index(row.lake)
        bound_for_clean = truth.risky_boats[season] * (1 - truth.before[season])
        passing = bound_for_clean[lake].sum() + bound_for_clean[:, lake].sum()
        assert row.boats_inspected == pytest.approx(INSPECT[season, lake] * truth.trips[season, lake])
        assert row.risky_boats_stopped == pytest.approx(0.8 * INSPECT[season, lake] * passing)


def test_the_usual_ranking_fills_the_hours_in_order_of_each_seasons_risky_boats():
    scenario = three_lakes()
    comparison = wakeline.validate(scenario, {"ranked": "inspect-ranked:hours=90"}, **QUICK)
    inspect = comparison.schedules["ranked"].inspect
    truth = work_out(scenario, 0, inspect)
    bound_for_clean = truth.risky_boats * (1 - truth.before[:, None, :])
    order = np.argsort(-(bound_for_clean.sum(axis=1) + bound_for_clean.sum(axis=2)))
    assert order[0].tolist() != order[-1].tolist()
    for shares, lakes in zip(inspect, order, strict=True):
        assert shares[lakes] == pytest.approx([1, 0.5, 0])  # a ramp is open for 60 hours


def test_the_harm_of_a_trip_in_the_last_season_is_in_that_seasons_dollars():
    scenario = three_lakes()
    parts = wakeline.explain_fees(scenario, Schedule.of(scenario, FEES)).query("season == 3")
    truth = work_out(scenario, FEES)
    harm_of_an_arrival = 100 * HOMES * (1 - truth.invaded[-1]) * 0.1 * np.exp(SUITABILITY[-1])
    harm = truth.risky_boats[-1] * harm_of_an_arrival
    assert parts["spreads"].to_numpy() == pytest.approx(harm.sum(axis=1) / truth.trips[-1])
    assert parts["receives"].to_numpy() == pytest.approx(harm.sum(axis=0) / truth.trips[-1])


def test_a_places_share_of_the_gain_is_taken_under_each_rival_by_its_weight():
    scenario = three_lakes(RIVALS)
    limits = Limits(where="id=a|b", max_fee=40)
    optimized = wakeline.optimize(scenario, "robust", limits, workers=1)
    whole = outside = 0.0
    for rival, weight in WEIGHTS.items():
        gain, by_lake = gains(scenario.rival(rival), optimized.schedule.fees)
        whole += weight * gain
        outside += weight * by_lake[2]
    assert outside > 1
    assert (optimized.gain_inside, optimized.gain_outside) == pytest.approx((whole - outside, outside))

    figures = wakeline.validate(scenario, {"plan": optimized}, limits=limits, **QUICK).to_dict()["policies"]["plan"]
    split = figures["forecast_gain_inside"], figures["forecast_gain_outside"]
    assert split == pytest.approx((whole - outside, outside))


def test_what_a_cap_costs_a_place_is_a_share_of_its_own_gain():
    scenario = three_lakes({"seasons": 1, "damages.per_home": 400})
    optimized = wakeline.optimize(scenario, limits=Limits(where="id=b", own_gain=True, max_fee=10), workers=1)
    uncapped = max(own_gain(scenario, fees) for fees in FEES_AT_B)
    assert optimized.share_of_unconstrained == pytest.approx(own_gain(scenario, [0, 10, 0]) / uncapped, rel=1e-3)


def test_the_value_of_knowing_to_a_place_counts_only_its_own_homes():
    scenario = three_lakes(RIVALS | {"seasons": 1})
    comparison = wakeline.run(scenario, ["robust"], limits=Limits(where="id=b", own_gain=True), **QUICK)
    rivals = [scenario.rival(rival) for rival in WEIGHTS]
    table = np.array([[own_gain(rival, fees) for fees in FEES_AT_B] for rival in rivals])
    weights = np.array(list(WEIGHTS.values()))
    truth = weights @ table.max(axis=1) - (weights @ table).max()
    assert comparison.value_of_knowing == pytest.approx(truth, rel=2e-3)
