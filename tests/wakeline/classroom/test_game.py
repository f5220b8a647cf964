"""Orders, seasons and the debrief, against a plain `LakeModel` and the exact solver."""

import json

import numpy as np
import pytest

import wakeline
from abm.welfare import INSPECTED, REVENUE, SURPLUS, season_welfare
from tests.builders import build
from tests.wakeline.classroom.players import game, record
from wakeline.classroom.advice import what_mattered
from wakeline.classroom.challenge import NO_FEE, OPTIMIZER, free_play
from wakeline.classroom.debrief import debrief
from wakeline.classroom.futures import benchmark
from wakeline.classroom.game import Game
from wakeline.classroom.orders import Decisions, Orders
from wakeline.classroom.season import play, preview
from wakeline.classroom.side_by_side import beside_no_fee

ORDERS = [{"invaded_fee": 40, "fees": {"b": "closed"}}, {"invaded_fee": 40, "clean_fee": 5}, {}]


def by_hand(season, invaded):
    return [[40, wakeline.CLOSED, 40 * invaded[2]], np.where(invaded, 40, 5), 0][season - 1]


def exact(scenario, rule=None):
    return wakeline.solve_exactly(scenario, rule).welfare


@pytest.mark.parametrize("luck", range(4))
def test_the_players_future_is_the_mesa_models(small, luck):
    model, none = (wakeline.LakeModel(small.scenario, rule, seed=luck) for rule in (by_hand, None))
    for season in (1, 2, 3):
        model.run_season()
        report = play(game(small, ORDERS[:season], luck))
        days, fees = report["boats"]["days"], model.charges[-1].paid
        assert [sum(day["lakes"].count(lake) for day in days) for lake in range(3)] == [x.trips for x in model.lakes]
        assert [x["lake"] for x in report["invasions"]] == [i for i in range(3) if model.lakes[i].invaded_in == season]
        assert days[-1]["carrying"] >= sum(bool(boater.carrying) for boater in model.boaters)
        assert report["revenue"] == pytest.approx(fees @ model.trips[-1])
        assert report["damage"] == 100 * small.scenario.homes @ model.invaded
        assert report == play(game(small, ORDERS[:season], luck)), "a kept model and a replayed one agree"

    none.run_model()
    own, baseline = (season_welfare(small.scenario, np.array(run.accounts)).sum() for run in (model, none))
    found = debrief(game(small, ORDERS, luck))
    assert (found["you"]["own"], found["others"][0]["own"]) == pytest.approx((own - baseline, 0))
    runs = beside_no_fee(game(small, ORDERS, luck))["futures"][0]["runs"]
    for run, truth in zip(runs, (none, model), strict=True):
        trips = [[sum(day["lakes"].count(i) for day in x["days"]) for i in range(3)] for x in run["seasons"]]
        assert (trips, run["counts"][-1]) == (np.array(truth.trips).tolist(), truth.lakes_invaded)
    sources = {model.lakes[x["lake"]]: None if x["source"] is None else model.lakes[x["source"]] for x in found["tree"]}
    assert sources == {lake: lake.source for lake in model.lakes if lake.invaded}


def test_luck_is_the_futures_rank_and_goes_by_the_invasions(small):
    by_history = {}
    for luck in range(12):
        found = debrief(game(small, {}, luck))
        model = wakeline.LakeModel(small.scenario, seed=luck)
        model.run_model()
        lead = season_welfare(small.scenario, np.array(model.accounts)).sum() - benchmark(small, NO_FEE).drawn
        shares = {"worse": np.mean(lead > 1), "same": np.mean(abs(lead) <= 1), "better": np.mean(lead < -1)}
        assert found["rank"] == pytest.approx(shares)
        found = debrief(game(small, {"invaded_fee": 5}, luck))  # a few trips more or less are not what luck means
        by_history.setdefault(str([(x["lake"], x["season"]) for x in found["tree"]]), []).append(found["rank"]["worse"])
    unharmed = by_history.pop("[(0, 0)]")
    assert len(unharmed) > 1 == len(set(unharmed))
    assert unharmed[0] > max(max(ranks) for ranks in by_history.values())


@pytest.mark.parametrize("changes", [{"welfare": "linear"}, {"damages.per_trip": 5}, {"welfare": "social"}])
def test_where_no_lake_can_fall_every_future_is_as_lucky_as_the_players(changes):
    settled = free_play("settled", build(changes, {"id": ["a", "b"], "homes": 1, "invaded": 1}))
    for luck in range(3):
        assert debrief(game(settled, {"invaded_fee": 9}, luck))["rank"] == {"worse": 0, "same": 1, "better": 0}


def test_the_preview_is_the_logit_by_hand(small):
    free, priced = np.exp(-0.5 - np.array([0.2, 0, 0])), np.exp(-0.5 - np.array([0.2 + 0.04 * 40, np.inf, 0]))
    outlook, boater_days = preview(game(small, ORDERS[:1])), 5 * 6
    assert outlook["trips"] == pytest.approx(boater_days * priced / (1 + priced.sum()))
    assert outlook["trips_without"] == pytest.approx(boater_days * free / (1 + free.sum()))
    assert outlook["boaters_loss"] == pytest.approx(boater_days * np.log((1 + free.sum()) / (1 + priced.sum())) / 0.04)
    assert outlook["fees_expected"] == pytest.approx(40 * outlook["trips"][0])
    assert outlook["risk"][:2] == [0, 0]
    assert 0 < outlook["risk"][2] < outlook["risk_without"][2]


def test_the_score_is_the_true_mean_gain_whatever_the_luck(small):
    found, scenario = debrief(game(small, ORDERS)), small.scenario
    you, (none, optimizer, _) = found["you"], found["others"]
    assert you["gain"] == pytest.approx(exact(scenario, by_hand) - exact(scenario), abs=2 * you["margin"])
    best = exact(scenario, small.policy(OPTIMIZER)) - exact(scenario)
    assert optimizer["gain"] == pytest.approx(best, abs=2 * optimizer["margin"])
    assert 4 * optimizer["margin"] < best
    hill = np.array(optimizer["futures"])  # the chart counts from the same zero as the table
    assert hill.mean() == pytest.approx(best, abs=4 * hill.std() / len(hill) ** 0.5)
    assert not any(none["futures"])
    assert found["over_optimizer"]["gain"] == pytest.approx(you["gain"] - optimizer["gain"])
    assert none["gain"] == debrief(game(small, {}))["you"]["gain"] == 0
    assert debrief(game(small, ORDERS, luck=5))["you"]["gain"] == you["gain"]


def test_the_scores_parts_and_each_lakes_risk_are_the_exact_solvers(small):
    orders, scenario = {"invaded_fee": 20, "inspectors": {"a": 2}}, small.scenario
    found = debrief(game(small, orders))
    none, yours = (wakeline.solve_exactly(scenario, rule) for rule in (None, game(small, orders).rule))
    change = (1 + scenario.settings.discount_rate) ** -np.arange(1.0, 4) @ (yours.accounts - none.accounts)
    parts = found["parts"]
    assert sum(parts.values()) == pytest.approx(found["you"]["gain"])
    # The fast engine takes trips at their mean, so only the state of the lakes puts noise into these three.
    truth = {"boaters": change[SURPLUS], "revenue": change[REVENUE], "upkeep": -2 * change[INSPECTED]}
    assert {name: parts[name] for name in truth} == pytest.approx(truth, rel=0.1)
    four_errors = 4 * (0.25 / found["futures"]) ** 0.5
    assert none.invaded[-1, 1] - yours.invaded[-1, 1] > four_errors
    assert found["risk"]["none"] == pytest.approx(none.invaded[-1], abs=four_errors)
    assert found["risk"]["yours"] == pytest.approx(yours.invaded[-1], abs=four_errors)
    assert found["risk"]["forecast"] == pytest.approx(wakeline.forecast(scenario).invaded[-1])


def test_a_decision_is_worth_what_the_game_loses_without_it(small):
    orders = {"fees": {"b": "closed"}, "inspectors": {"a": 3}}
    found = what_mattered(game(small, [orders, orders, {}]))["decisions"]

    def welfare(*left_out):
        rest = Orders(**{key: value for key, value in orders.items() if key not in left_out})
        return exact(small.scenario, Decisions(small.scenario, (rest, rest, Orders())))

    names = list(small.scenario.lakes["name"])
    truth = {
        f"Closing {names[1]}": welfare() - welfare("fees"),
        f"Inspecting {names[0]}": welfare() - welfare("inspectors"),
    }
    assert {decision["what"] for decision in found} == set(truth)
    assert abs(found[0]["worth"]) > abs(found[1]["worth"])
    for decision in found:
        assert decision["worth"] == pytest.approx(truth[decision["what"]], abs=2 * decision["margin"])
        assert decision["seasons"] == [1, 2]


def test_inspectors_keep_to_the_budget_and_to_the_boats_that_come(challenges):
    first = challenges["first"]
    busy = preview(game(first, [{"inspectors": {"Grand": 3, "Loon": 1}}]))
    spent = 8 * np.multiply(busy["inspected"], busy["trips"])
    assert spent == pytest.approx([480, 160, 0, 0, 0, 0])
    assert preview(game(first, [{"invaded_fee": 150, "inspectors": {"Grand": 4}}]))["inspected"][0] == 1


def test_inspectors_never_cost_more_than_the_screen_says(challenges):
    first, orders = challenges["first"], [{"inspectors": {"Grand": 3, "Loon": 1}}] * 2
    reports = [play(game(first, orders, luck)) for luck in range(12)]
    assert [report["inspections"] for report in reports] == pytest.approx([4 * 160] * 12)
    assert max(8 * report["boats_inspected"] for report in reports) > 4 * 160, "some seasons were busy"


def test_the_limit_holds_with_wages_and_rivals_and_for_invasions_that_are_hard_to_detect():
    changes = {
        "seasons": 3,
        "policy.inspection_cost": 2,
        "policy.inspector_wage": 0.1,
        "policy.inspection_budget": 12,
        "policy.detection": 0.1,
        "rivals.calm": {"weight": 1},
        "rivals.busy": {"weight": 1, "changes": {"choice.invasion_aversion": 0, "spread.pickup": 1}},
    }
    doubtful = free_play("doubtful", build(changes))
    orders = [{"invaded_fee": 9, "inspectors": {"a": 1, "b": 2}}] * 3
    reports = [play(game(doubtful, orders, luck)) for luck in range(10)]
    assert any(report["invaded"][1] for report in reports)
    for report in reports:
        assert report["inspections"] == pytest.approx(3 * 3)
        assert report["fees"] == [9 * invaded for invaded in report["invaded"]]


def test_the_players_own_future_pays_inspectors_what_the_reports_say(small):
    orders = [{"inspectors": {"a": 1}}] * 3

    def paid(fixed_pay):
        costs = [play(game(small, orders[:season], fixed_pay=fixed_pay))["inspections"] for season in (1, 2, 3)]
        return costs @ (1 + small.scenario.settings.discount_rate) ** -np.arange(1.0, 4)

    fixed, by_boat = (debrief(game(small, orders, fixed_pay=fixed))["you"]["own"] for fixed in (True, False))
    assert fixed != by_boat
    assert fixed - by_boat == pytest.approx(paid(False) - paid(True))


def test_the_scenarios_limits_bind_the_player():
    lakes = {"id": ["a", "b", "c"], "homes": 1, "invaded": [1, 0, 0], "can_charge": [1, 1, 0]}
    capped = free_play("capped", build({"policy.max_fee": 10}, lakes))
    assert preview(game(capped, [{"clean_fee": 4, "fees": {"a": "closed"}}]))["fees"] == [10, 4, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"orders": [{"invaded_fee": -1}]}, "invaded_fee"),
        ({"orders": [{"fees": {"z": 1}}]}, "lake 'z'"),
        ({"orders": [{"inspectors": {"a": 3, "b": 2}}]}, "budget pays for 4"),
        ({"orders": [{}] * 4}, "4 of 3 seasons"),
        ({"orders": [{}] * 2}, "stops after season 2"),
        ({"region": "other"}, "another version"),
        ({"challenge": "closng"}, "Did you mean 'closing'"),
        ({"watching": "/a/file.csv"}, "has no policy"),
        ({"format_version": 2}, "format_version"),
    ],
)
def test_a_faulty_game_is_refused_with_its_cause(challenges, small, change, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        debrief(Game.read(json.dumps(record(small, {}) | change).encode(), challenges))


def test_with_rivals_the_luck_picks_the_truth_and_the_score_weighs_them_all():
    rivals = {"rivals.boats": {"weight": 3}, "rivals.harmless": {"weight": 1, "changes": {"spread.pickup": 0}}}
    doubtful, orders = free_play("doubtful", build(rivals)), {"fees": {"a": 60}}
    truths = [doubtful.truth(luck) for luck in range(400)]
    assert truths.count("harmless") == pytest.approx(100, abs=4 * (400 * 0.25 * 0.75) ** 0.5)

    boats, harmless = (doubtful.scenario.rival(name) for name in ("boats", "harmless"))
    gains = [exact(rival, wakeline.Schedule.of(rival, {"a": 60})) - exact(rival) for rival in (boats, harmless)]
    found = debrief(game(doubtful, orders, luck=truths.index("harmless")))
    assert found["you"]["gain"] == pytest.approx(0.75 * gains[0] + 0.25 * gains[1], abs=2 * found["you"]["margin"])
    assert found["you"]["by_rival"][1] == pytest.approx(gains[1])
    assert (found["truth"], len(found["tree"])) == (1, 1)

    # Nothing that a player is told before the end may give the truth away.
    assert len({str(preview(game(doubtful, [{}], truths.index(name)))) for name in doubtful.rivals}) == 1
    reports = [play(game(doubtful, [{}], luck)) for luck in range(8)]
    told = {key for report in reports for day in report["boats"]["days"] for key in day}
    assert told == {"boats", "towns", "lakes", "boats_out"}
    assert len({str(report["boats"]["shown"]) for report in reports}) == 1
    invaded = [x for report in reports for x in report["invasions"]]
    assert invaded
    assert all(invasion["source"] is None for invasion in invaded)
