"""The yearly plan: its margins against finite differences, its limits in every future, and its true gain."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import wakeline
from abm.hazard import traffic
from abm.replicates.options import RunOptions
from abm.scenario.fees import CLOSED, Charges, Schedule
from abm.welfare import discounts
from policy.forecast.expected import forecast
from policy.forecast.response import over_counts
from policy.optimizers import tuning
from policy.optimizers.limits import Limits
from policy.optimizers.yearly import Outlook, YearlyPlan
from policy.planner import Planner
from policy.request import settle_one
from tests.builders import build, random_scenario, random_schedule, with_fleets
from wakeline.cli import app

LAKES = {"id": ["a", "b", "c"], "homes": [20, 30, 50], "invaded": [1, 0, 0]}
FEW_TRIPS = {"choice.constant": -7, "spread.pressure_weight": 0.02, "damages.per_home": 3000, "discount_rate": 0.5}


@pytest.fixture(autouse=True)
def quick_tuning(monkeypatch, short_searches):
    monkeypatch.setattr(tuning, "TUNING_SECONDS", 0.3)
    monkeypatch.setattr(tuning, "QUICK_AGENTS", 0.0)
    monkeypatch.setattr("policy.planner.exact_is_affordable", lambda scenario: False)


def forecast_outlook(scenario, schedule, knock_on=1.0):
    path = np.vstack([scenario.invaded_at_start, forecast(scenario, schedule, over_counts).invaded[:-1]])
    return Outlook.along(scenario, 1.0, schedule, path, knock_on)


def test_on_the_forecasts_path_the_margins_are_its_slopes():
    scenario = with_fleets(0, {"spread.lake_variance": 0.7})
    schedule = random_schedule(scenario, 0, closures=False)
    outlook = forecast_outlook(scenario, schedule)
    margins = outlook.margins(1, schedule.charges(1), outlook.path[1])
    nudge = np.zeros_like(schedule.fees)
    nudge[1, 2] = 1e-5
    for tool in ("fees", "inspect"):
        above, below = (
            forecast(scenario, replace(schedule, **{tool: getattr(schedule, tool) + change}), over_counts).welfare
            for change in (nudge, -nudge)
        )
        assert getattr(margins, tool)[2] * discounts(scenario)[1] == pytest.approx((above - below) / 2e-5, rel=1e-4)


def test_kappa_scales_only_the_harm_done_to_other_lakes():
    scenario = build(lakes=LAKES | {"homes": [0, 0, 50]})
    none, half, whole = (forecast_outlook(scenario, Schedule.of(scenario), k).values[0, 1] for k in (0, 0.5, 1))
    assert whole < half < none
    assert half == pytest.approx((none + whole) / 2)  # with two seasons, no chain is longer than one link


@pytest.mark.parametrize("invaded", [[1, 0, 0], [1, 0, 1]])
def test_the_last_season_gets_the_best_fees_for_its_state(invaded):
    boats = {"id": ["town"], "boaters": [100_000]}
    scenario = build(FEW_TRIPS, LAKES, boats)
    start = wakeline.optimize(scenario).schedule
    plan = YearlyPlan(scenario, Limits(), (forecast_outlook(scenario, start),), start)
    best = wakeline.optimize(build(FEW_TRIPS | {"seasons": 1}, LAKES | {"invaded": invaded}, boats)).schedule.fees[0]
    assert plan(2, np.array(invaded, bool)).fees == pytest.approx(best, abs=0.15 * best.max())


@pytest.mark.parametrize("cap", [None, 3.0])
def test_a_closure_or_the_cap_is_exact(cap):
    scenario = build({"welfare": "linear", "damages.per_home": 5000})
    free = Schedule.of(scenario)
    plan = YearlyPlan(scenario, Limits(max_fee=cap), (forecast_outlook(scenario, free),), free)
    assert plan(2, np.array([True, False, False])).fees[0] == (cap or CLOSED)


@pytest.mark.parametrize("seed", [6, 7, 8])
def test_it_is_truly_no_worse_than_the_fixed_fees(seed):
    scenario = random_scenario(seed, {"seasons": 4, "policy.collection_cost_per_lake": 5 * (seed == 8)})
    none, fixed, reacting = (wakeline.solve_exactly(scenario, name).welfare for name in ("none", "horizon", "adaptive"))
    assert reacting - none >= 0.99 * (fixed - none) > 0


def test_a_simple_policy_that_is_clearly_better_takes_its_place(monkeypatch):
    monkeypatch.setattr(YearlyPlan, "best_fees", lambda plan, margins, fees: plan.highest)
    planner = Planner(wakeline.load("region", {"seasons": 4}, rival="boats"), RunOptions(workers=1))
    assert planner.yearly(Limits()).rule is planner.search("horizon", Limits()).schedule


@pytest.mark.parametrize(
    "name",
    [
        "adaptive:hours=300",
        "adaptive:budget=900,max_fee=6",
        "adaptive:tiers=2,max_fee=12",
        "inspect-ranked-adaptive:hours=300",
        "inspect-ranked-adaptive:budget=900",
    ],
)
def test_limits_hold_in_every_state(name):
    scenario = wakeline.load("region", {"seasons": 3, "damages.per_home": 400}, rival="boats")
    scenario, policy = settle_one(scenario, f"{name},where=county=West", RunOptions(workers=1))
    limits = policy.spec.limits
    states = np.random.default_rng(0).random((12, scenario.lake_count)) < 0.25
    orders = [Charges(*policy.rule(1 + number % 3, state)) for number, state in enumerate(states)]
    fees, shares = np.moveaxis(orders, 1, 0)
    assert len(np.unique(fees + shares, axis=0)) > 3  # it reacts
    assert not (fees + shares)[:, scenario.lakes["county"] != "West"].any()
    assert fees.max() <= (limits.max_fee or 0)
    if limits.tiers:
        assert len(np.setdiff1d(fees, 0)) == 2
        assert not (fees % 1).any()
    if limits.hours:
        assert (shares.sum(axis=1) * 12 * scenario.days).max() == pytest.approx(300)
    if limits.budget:
        trips = [
            traffic(scenario, 0, charges, 1.0 * state).trips for charges, state in zip(orders, states, strict=True)
        ]
        assert 8 * (shares * trips).sum(axis=1).max() == pytest.approx(900)


def test_the_ranking_staffs_the_lake_that_has_just_fallen():
    scenario = build({"policy.inspector_wage": 1, "policy.least_shift": 0})
    rule = settle_one(scenario, "inspect-ranked-adaptive:hours=5")[1].rule
    assert [rule(2, state).inspect.argmax() for state in np.eye(3, dtype=bool)] == [0, 1, 2]


def test_with_no_loss_it_weighs_the_rival_under_which_it_would_lose():
    rivals = {"dear": {"weight": 3}, "cheap": {"weight": 1, "changes": {"damages.per_home": 40}}}
    scenario = build({"seasons": 3, "damages.per_home": 600, "rivals": rivals}, origins={"id": ["t"], "boaters": [8]})
    planner = Planner(scenario, RunOptions(workers=1))
    cheap = scenario.rival("cheap")
    bold, safe = (planner.yearly(Limits(no_loss=no_loss)).rule for no_loss in (False, True))
    none = wakeline.solve_exactly(cheap).welfare
    assert wakeline.solve_exactly(cheap, bold).welfare < none <= wakeline.solve_exactly(cheap, safe).welfare


@pytest.mark.parametrize("command", ["optimize", "explain"])
def test_a_lumpy_scenario_gets_a_simulated_gain(command, monkeypatch):
    monkeypatch.setattr("policy.optimizers.rehearsal.MOST_QUICK", 2000)
    words = [command, "region", "--rival", "boats", "--set", "seasons=4", "--json"]
    plain, lumpy = (
        json.loads(CliRunner().invoke(app, words + more).stdout) for more in ([], ["--set", "spread.lake_variance=2"])
    )
    assert "simulated_gain" not in plain
    scenario = wakeline.load("region", {"seasons": 4, "spread.lake_variance": 2}, rival="boats")
    truth = wakeline.validate(scenario, "horizon", engine="fast", replicates=4000, workers=1).policies["horizon"].gain
    simulated = lumpy["simulated_gain"]
    assert simulated["mean"] == pytest.approx(truth.mean, abs=4 * np.hypot(truth.se, simulated["se"]))
