"""Skill or luck: a finished game's orders, replayed over many futures on the fast engine."""

import math
import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.fast.engine import FastEngine
from abm.hazard import traffic
from abm.model import LakeModel
from abm.replicates.estimates import Estimate
from abm.replicates.recording import fees_as_json
from abm.scenario.fees import FeeRule, ask
from abm.welfare import (
    COLLECTION,
    INSPECTED,
    INSPECTOR_HOURS,
    INVADED_TRIPS,
    REVENUE,
    SURPLUS,
    prices,
    season_accounts,
    season_welfare,
)
from policy.forecast.expected import forecast
from wakeline.classroom.challenge import NO_FEE, OPTIMIZER, Challenge
from wakeline.classroom.game import Game, own_future
from wakeline.classroom.orders import Decisions, Orders, under_rival
from wakeline.classroom.season import invasions

# Every game meets the same futures whatever its own luck, so the same orders always get the same score.
FUTURES, FUTURES_SEED = 400, 0
MOST_DECISIONS = 8
PARTS = {"boaters": [SURPLUS], "revenue": [REVENUE], "upkeep": [INSPECTED, INSPECTOR_HOURS, COLLECTION]}


@dataclass(frozen=True, eq=False)
class Futures:
    """A policy's welfare by [rival, future]."""

    chances: Floats  # by rival
    drawn: Floats  # as it fell out
    smooth: Floats  # with the same mean and less noise
    parts: dict[str, float]  # of the mean
    risk: Floats  # by lake, at the end

    @classmethod
    def of(cls, challenge: Challenge, rule: FeeRule) -> "Futures":
        rule = rule.simplest() if isinstance(rule, Decisions) else rule
        chances, rivals = zip(*challenge.rivals.values(), strict=True)
        batches = [
            (rival, FastEngine(rival, under_rival(rule, rival)).run(FUTURES_SEED, range(FUTURES))) for rival in rivals
        ]
        drawn = np.array([season_welfare(rival, batch.accounts).sum(axis=1) for rival, batch in batches])
        damages = [(rival.settings.damages.per_home, rival.settings.damages.per_trip) for rival in rivals]
        control_variate = [batch.control_variate @ price for price, (_, batch) in zip(damages, batches, strict=True)]
        weights, smooth = np.array(chances), drawn + control_variate
        dollars = weights @ [(batch.accounts.mean(axis=0) * prices(rival)).sum(axis=0) for rival, batch in batches]
        parts = {name: float(dollars[accounts].sum()) for name, accounts in PARTS.items()}
        parts["damage"] = float(weights @ smooth.mean(axis=1)) - sum(parts.values())
        risk = weights @ [rival.invaded_at_start + batch.chances.sum(axis=0) / FUTURES for rival, batch in batches]
        return cls(weights, drawn, smooth, parts, risk.clip(0, 1))

    def gain_over(self, other: "Futures") -> Estimate:
        return Estimate.of(self.chances @ (self.smooth - other.smooth))

    def share(self, happened: Any) -> float:
        """The chance of something that is given by [rival, future]."""
        return float(self.chances @ np.mean(happened, axis=1))

    def sample(self) -> Floats:
        """About FUTURES outcomes, from each rival in proportion to its chance."""
        return np.concatenate([row[: round(p * FUTURES)] for p, row in zip(self.chances, self.drawn, strict=True)])


def replay(challenge: Challenge, rule: FeeRule) -> Futures:
    with _locks[challenge]:
        return _replay(challenge, rule)


def benchmark(challenge: Challenge, name: str) -> Futures:
    return replay(challenge, challenge.policy(name))


def warm_up(challenge: Challenge) -> None:
    """Run the optimizers and compile the engine while the players read their task."""
    with suppress(InputError):  # the debrief meets it again, and tells the player
        for name in challenge.recipes:
            benchmark(challenge, name)


def debrief(game: Game) -> dict[str, Any]:
    game.check_finished()
    with _locks[game.challenge]:  # one turn for all of it, so the first to finish need not wait for the last
        return _debrief(game)


def _debrief(game: Game) -> dict[str, Any]:
    challenge, luck, model = game.challenge, game.record.luck, game.model_after(game.season)
    none, yours, welfare = benchmark(challenge, NO_FEE), replay(challenge, game.rule), _welfare(model)
    usual = float(none.chances @ none.smooth.mean(axis=1))

    def row(name: str, futures: Futures, own: float) -> dict[str, Any]:
        gain = futures.gain_over(none)
        return {
            "name": name,
            "gain": gain.mean,
            "margin": gain.margin(),
            "by_rival": (futures.smooth - none.smooth).mean(axis=1).tolist(),
            "wins": futures.share(futures.drawn > none.drawn),
            "futures": (futures.sample() - usual).round().tolist(),
            "own": own - usual,
        }

    on_this_luck = {name: _own_welfare(challenge, luck, name) for name in challenge.recipes}
    lead, start = yours.gain_over(benchmark(challenge, OPTIMIZER)), challenge.scenario.invaded_at_start == 1
    plan = [ask(challenge.policy(OPTIMIZER), challenge.scenario, season, start) for season in range(game.season)]
    result = {
        "futures": FUTURES,
        "you": row("You", yours, welfare),
        "others": [row(name, benchmark(challenge, name), own) for name, own in on_this_luck.items()],
        "over_optimizer": {"gain": lead.mean, "margin": lead.margin()},
        "rank": _rank(model, yours),
        "parts": {name: yours.parts[name] - none.parts[name] for name in yours.parts},
        "risk": {"yours": yours.risk.tolist(), "none": none.risk.tolist(), "forecast": _forecast_risk(challenge)},
        "tree": [{"lake": lake, "season": season, "source": source} for lake, season, source in invasions(model)],
        "plan": [{"fees": fees_as_json(charges), "inspected": charges.inspect.tolist()} for charges in plan],
        "truth": list(challenge.rivals).index(challenge.truth(luck)),
        "moral": challenge.moral,
    }
    game.keep(model)
    return result


def what_mattered(game: Game) -> dict[str, Any]:
    """Each decision's worth: the score, less the score of the same game without it. The largest comes first."""
    game.check_finished()
    challenge, scenario, orders = game.challenge, game.challenge.scenario, game.record.orders
    names = dict(zip(scenario.lake_ids, scenario.inputs.lakes["name"], strict=True))
    without: dict[tuple[str, str], dict[int, Orders]] = defaultdict(dict)
    for season, given in enumerate(orders, 1):
        for decision, rest in given.each_left_out():
            without[decision][season] = rest
    yours, found = replay(challenge, game.rule), []
    for (what, lake), changed in sorted(without.items(), key=lambda item: -len(item[1]))[:MOST_DECISIONS]:
        rule = Decisions(scenario, tuple(changed.get(season, given) for season, given in enumerate(orders, 1)))
        worth, words = yours.gain_over(replay(challenge, rule)), f"{what} {names[lake]}" if lake else what
        found.append((worth.mean, {"what": words, "seasons": list(changed), "margin": worth.margin()}))
    found.sort(key=lambda pair: -abs(pair[0]))
    return {"decisions": [rest | {"worth": worth} for worth, rest in found], "untried": len(without) - len(found)}


# When a whole class finishes at once, replays take turns. They then share results, and leave time for others' seasons.
_locks: dict[Challenge, threading.RLock] = defaultdict(threading.RLock)


_replay = lru_cache(1024)(Futures.of)


@lru_cache(4096)
def _own_welfare(challenge: Challenge, luck: int, name: str) -> float:
    return _welfare(own_future(challenge, luck, challenge.policy(name), challenge.scenario.seasons))


@lru_cache(64)
def _forecast_risk(challenge: Challenge) -> Any:
    """By lake, at the end, with no fee."""
    return np.sum([chance * forecast(own).invaded[-1] for chance, own in challenge.rivals.values()], axis=0).tolist()


def _rank(model: LakeModel, futures: Futures) -> dict[str, float]:
    """The shares of futures that were worse than the model's, about the same, and better.

    Luck means the invasions. The fast engine takes the count of trips at its mean, so the model's is taken there too.
    """
    scenario, fell = model.world, np.array([np.inf if x.invaded_in is None else x.invaded_in for x in model.lakes])
    accounts = []
    for season, charges in enumerate(model.charges):
        before, after = (fell <= season).astype(float), (fell <= season + 1).astype(float)
        flows = traffic(scenario, season, charges, before)
        accounts.append(season_accounts(scenario, charges, flows.trips, flows.surplus, after))
    welfare = season_welfare(scenario, np.array(accounts)).sum()
    # Trips to a lake in the season that it falls are the exception: the engine draws some of them.
    slack = scenario.settings.damages.per_trip * math.sqrt(sum(account[INVADED_TRIPS] for account in accounts))
    same = np.isclose(futures.drawn, welfare, rtol=1e-6, atol=0.5 + 3 * slack)
    worse = ~same & (futures.drawn < welfare)
    return {"worse": futures.share(worse), "same": futures.share(same), "better": futures.share(~same & ~worse)}


def _welfare(model: LakeModel) -> float:
    return math.fsum(season_welfare(model.world, np.array(model.accounts)))
