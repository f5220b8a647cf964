"""The model bears out each challenge's moral, by more than the margin of the futures that the game shows."""

import pytest

import wakeline
from tests.wakeline.classroom.players import game
from wakeline.classroom.challenge import NO_FEE, OPTIMIZER
from wakeline.classroom.futures import benchmark, futures_of
from wakeline.classroom.orders import highest_fee

PLANS = ("The plan for boats", "The plan for streams")
BETTER_THAN = {
    "first": [(OPTIMIZER, "$20 at every lake")],
    "closing": [(NO_FEE, "Close Harbor"), (NO_FEE, "Close Quarry"), ("Close Jewel", NO_FEE)],
    "sources": [
        ("Inspect Mill and Pearl", "Inspect the sources"),
        ("Inspect Mill and Pearl", "Inspect the destinations"),
    ],
    "early": [("$60 at invaded lakes, seasons 1–4", NO_FEE), (NO_FEE, "$60 at invaded lakes, seasons 5–8")],
    "average": [(OPTIMIZER, "The forecast's advice")],
    "rivals": [(OPTIMIZER, plan) for plan in PLANS],
}
# The manual's advice, as orders that the page can give.
WHAT_WORKS = {
    "first": {"fees": {"Grand": 60}, "inspectors": {"Grand": 4}},
    "closing": {"fees": {"Jewel": "closed"}},
    "sources": {"inspectors": {"Mill": 2, "Pearl": 2}},
    "early": [{"fees": {"Pike": fee}} for fee in (150, 150, 150, 150, 150, 90, 40, 10)],
    "average": {"invaded_fee": 20, "clean_fee": 20},
    "rivals": [{"fees": {"Upper": fee}} for fee in (60, 35, 20, 10, 5)],
}


@pytest.mark.parametrize("name", BETTER_THAN)
@pytest.mark.slow
def test_a_player_can_win_most_of_the_optimizers_gain(challenges, name):
    challenge = challenges[name]
    played, none = futures_of(challenge, game(challenge, WHAT_WORKS[name]).rule), benchmark(challenge, NO_FEE)
    assert played.gain_over(none).mean > 0.75 * benchmark(challenge, OPTIMIZER).gain_over(none).mean


@pytest.mark.parametrize("name", BETTER_THAN)
def test_the_policies_rank_as_the_moral_says(challenges, name):
    challenge = challenges[name]
    assert len(challenge.task) == 3
    for better, worse in [(OPTIMIZER, NO_FEE), *BETTER_THAN[name]]:
        assert benchmark(challenge, better).gain_over(benchmark(challenge, worse)).low > 0, (better, worse)


@pytest.mark.parametrize("name", BETTER_THAN)
def test_no_policy_sets_a_fee_that_the_player_cannot(challenges, name):
    challenge = challenges[name]
    for policy in map(challenge.policy, challenge.recipes):
        if isinstance(policy, wakeline.Schedule):
            assert policy.fees[policy.fees != wakeline.CLOSED].max() <= highest_fee(challenge.scenario)


def test_every_ready_challenge_is_checked(challenges):
    assert [name for name, challenge in challenges.items() if challenge.moral] == list(BETTER_THAN)


def test_good_play_usually_shows_in_the_first_challenge(challenges):
    best, none = (benchmark(challenges["first"], name) for name in (OPTIMIZER, NO_FEE))
    assert best.share(best.drawn > none.drawn) > 0.85


def test_closing_harbor_puts_jewel_in_more_danger(challenges):
    closing = challenges["closing"]
    opened, closed = (
        wakeline.solve_exactly(closing.scenario, closing.policy(name)) for name in (NO_FEE, "Close Harbor")
    )
    assert (closed.trips[0, 1:] > 2 * opened.trips[0, 1:]).all()
    assert closed.invaded[-1, 2] > opened.invaded[-1, 2] + 0.1


def test_each_rivals_plan_is_the_better_one_only_if_it_is_true(challenges):
    rivals = challenges["rivals"]
    boats, streams, none = (benchmark(rivals, name).smooth.mean(axis=1) for name in (*PLANS, NO_FEE))
    assert boats[0] > streams[0] > none[0]
    assert boats[1] < none[1] - (boats[0] - none[0]) / 2, "a costly mistake"
    assert rivals.shows_carriers


def test_the_calm_forecast_misses_most_of_the_risk(challenges):
    scenario = challenges["average"].scenario
    assert wakeline.forecast(scenario).invaded[-1, 1] < 0.02
    assert wakeline.solve_exactly(scenario).invaded[-1, 1] > 0.3
