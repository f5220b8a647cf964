"""Skill or luck: a finished game's own future, beside the many others that its orders could have met."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from abm.hazard import traffic
from abm.model import LakeModel
from abm.replicates.recording import fees_as_json
from abm.scenario.fees import ask
from abm.welfare import INVADED_TRIPS, season_accounts, season_welfare
from policy.forecast.expected import forecast
from wakeline.classroom.challenge import NO_FEE, OPTIMIZER, Challenge
from wakeline.classroom.futures import FUTURES, Futures, benchmark, futures_of, turns
from wakeline.classroom.game import Game, accounts_of, invaded_after, own_future
from wakeline.classroom.season import invasions


def debrief(game: Game) -> dict[str, Any]:
    game.check_finished()
    with turns[game.challenge]:  # one turn for all of it, so the first to finish need not wait for the last
        return _debrief(game)


def _debrief(game: Game) -> dict[str, Any]:
    challenge, record = game.challenge, game.record
    model = game.model_after(game.season)
    none = benchmark(challenge, NO_FEE)
    yours = futures_of(challenge, game.rule)
    on_this_luck = {name: _own_welfare(challenge, record.luck, name, record.fixed_pay) for name in challenge.recipes}

    def row(name: str, futures: Futures, welfare: float) -> dict[str, Any]:
        """Every figure is a gain over no fee on the same luck."""
        gain = futures.gain_over(none)
        return {
            "name": name,
            "gain": gain.mean,
            "margin": gain.margin(),
            "by_rival": (futures.smooth - none.smooth).mean(axis=1).tolist(),
            "wins": futures.share(futures.drawn > none.drawn),
            "futures": futures.gains_over(none).round().tolist(),
            "own": welfare - on_this_luck[NO_FEE],
        }

    lead = yours.gain_over(benchmark(challenge, OPTIMIZER))
    start = challenge.scenario.invaded_at_start == 1
    plan = [ask(challenge.policy(OPTIMIZER), challenge.scenario, season, start) for season in range(game.season)]
    result = {
        "futures": FUTURES,
        "you": row("You", yours, _welfare(model, record.fixed_pay)),
        "others": [row(name, benchmark(challenge, name), welfare) for name, welfare in on_this_luck.items()],
        "over_optimizer": {"gain": lead.mean, "margin": lead.margin()},
        "rank": _rank(model, yours),
        "parts": {name: yours.parts[name] - none.parts[name] for name in yours.parts},
        "risk": {"yours": yours.risk.tolist(), "none": none.risk.tolist(), "forecast": _forecast_risk(challenge)},
        "tree": [{"lake": lake, "season": season, "source": source} for lake, season, source in invasions(model)],
        "plan": [{"fees": fees_as_json(charges), "inspected": charges.inspect.tolist()} for charges in plan],
        "truth": list(challenge.rivals).index(challenge.truth(record.luck)),
        "moral": challenge.moral,
    }
    game.keep(model)
    return result


@lru_cache(4096)
def _own_welfare(challenge: Challenge, luck: int, name: str, fixed_pay: bool) -> float:
    return _welfare(own_future(challenge, luck, challenge.policy(name), challenge.scenario.seasons), fixed_pay)


def _welfare(model: LakeModel, fixed_pay: bool) -> float:
    return math.fsum(season_welfare(model.world, accounts_of(model, fixed_pay)))


@lru_cache(64)
def _forecast_risk(challenge: Challenge) -> Any:
    """By lake, at the end, with no fee."""
    risks = [chance * forecast(rival).invaded[-1] for chance, rival in challenge.rivals.values()]
    return np.sum(risks, axis=0).tolist()


def _rank(model: LakeModel, futures: Futures) -> dict[str, float]:
    """The shares of futures that were worse than the model's, about the same, and better.

    Luck means the invasions. The fast engine takes the count of trips at its mean, so the model's is taken there too.
    """
    scenario = model.world
    accounts = []
    for season, charges in enumerate(model.charges):
        before, after = (invaded_after(model, seasons).astype(float) for seasons in (season, season + 1))
        flows = traffic(scenario, season, charges, before)
        accounts.append(season_accounts(scenario, charges, flows.trips, flows.surplus, after))
    welfare = season_welfare(scenario, np.array(accounts)).sum()
    # Trips to a lake in the season that it falls are the exception: the engine draws some of them.
    slack = scenario.settings.damages.per_trip * math.sqrt(sum(account[INVADED_TRIPS] for account in accounts))
    same = np.isclose(futures.drawn, welfare, rtol=1e-6, atol=0.5 + 3 * slack)
    worse = ~same & (futures.drawn < welfare)
    return {"worse": futures.share(worse), "same": futures.share(same), "better": futures.share(~same & ~worse)}
