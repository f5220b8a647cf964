"""The one change that would have gained most, against the exact solver."""

import pytest

import wakeline
from tests.builders import build
from tests.wakeline.classroom.players import game
from wakeline.classroom.advice import best_change, changes
from wakeline.classroom.challenge import free_play
from wakeline.classroom.orders import Decisions, highest_fee


def test_the_advice_is_the_best_of_the_changes_and_gains_what_it_says(small):
    played = game(small, {"invaded_fee": 3, "clean_fee": 60, "inspectors": {"b": 1}})

    def exact(plan):
        return wakeline.solve_exactly(small.scenario, Decisions(small.scenario, plan)).welfare

    gains = {what: exact(plan) - exact(played.record.orders) for what, plan in changes(played)}
    change = best_change(played)["change"]
    assert change["gain"] == pytest.approx(gains[change["what"]], abs=2 * change["margin"])
    assert gains[change["what"]] >= max(gains.values()) - 2 * change["margin"]
    assert gains[change["what"]] > 4 * change["margin"]


def test_every_change_is_one_that_the_page_allows_and_is_worded_as_it_is(small):
    orders = [{"invaded_fee": 100, "inspectors": {"b": 3}}, {"invaded_fee": 30, "inspectors": {"b": 1, "a": 2}}, {}]
    tried = dict(changes(game(small, orders)))
    for season in (season for plan in tried.values() for season in plan):
        season.check(small.scenario)
        assert max(season.invaded_fee, season.clean_fee) <= highest_fee(small.scenario)
    a, b, _ = small.scenario.lakes["name"]
    assert [season.inspectors for season in tried[f"Move your inspectors from {b} to {a}"]] == [{"a": 3}, {"a": 3}, {}]
    sent = tried[f"Send your free inspectors to {a} in every season"]
    assert [season.inspectors["a"] for season in sent] == [1, 3, 4]
    assert [season.invaded_fee for season in tried["Halve all your fees"]] == [50, 15, 0]
    verbs = [what.split()[0] for what in tried if "fee at invaded lakes to" in what]
    assert verbs == ["Lower", "Set", "Set", "Raise"]


def test_a_timid_first_game_is_told_to_charge_more_at_the_source(challenges):
    change = best_change(game(challenges["first"], {"invaded_fee": 10}))["change"]
    assert change["what"].startswith(("Raise the fee at invaded lakes", "Charge $60 at Grand", "Close Grand"))


def test_orders_that_cannot_be_bettered_get_no_advice():
    settled = free_play("settled", build({"welfare": "social"}, {"id": ["a", "b"], "homes": 1, "invaded": 1}))
    advice = best_change(game(settled, {}))
    assert advice["change"] is None
    assert advice["tried"] > 5
