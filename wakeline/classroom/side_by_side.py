"""A finished game's own boats, replayed beside those of no fee."""

from typing import Any

from abm.replicates.recording import one_in, record_run
from figures.replay.replay import Future, Replay, Side
from wakeline.classroom.challenge import NO_FEE
from wakeline.classroom.game import Game, own_future
from wakeline.classroom.season import MOST_BOATS_DRAWN


def beside_no_fee(game: Game) -> dict[str, Any]:
    """What the replay's player draws. It gives the hidden rival away, so it waits for the game's end."""
    game.check_finished()
    challenge, luck = game.challenge, game.record.luck
    runs = []
    for rule in (challenge.policy(NO_FEE), game.rule):
        model = own_future(challenge, luck, rule, seasons=0)
        runs.append(record_run(model, one_in(len(model.boaters), MOST_BOATS_DRAWN)))
    sides = [Side("none", NO_FEE), Side("played", game.record.watching or "Your orders")]
    future = Future(luck, 0, "This is the future of the game that has just ended.", runs)
    return Replay(challenge.scenario, sides, [future]).for_page()
