"""A future that a plan leaves as it was is no win."""

from tests.wakeline.classroom.players import game
from wakeline.classroom.debrief import debrief


def test_doing_nothing_never_beats_no_fee(small):
    result = debrief(game(small, {}))
    no_fee = result["others"][0]
    assert (result["you"]["gain"], result["you"]["wins"]) == (0, 0)
    assert (no_fee["gain"], no_fee["wins"]) == (0, 0)
