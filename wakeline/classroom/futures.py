"""A policy's many futures on the fast engine, from which every score comes."""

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
from abm.replicates.estimates import Estimate
from abm.scenario.fees import FeeRule
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE, SURPLUS, prices, season_welfare
from wakeline.classroom.challenge import Challenge
from wakeline.classroom.orders import Decisions, under_rival

# Every game meets the same futures whatever its own luck, so the same orders always get the same score.
FUTURES = 400
SEED = 0
PARTS = {"boaters": [SURPLUS], "revenue": [REVENUE], "upkeep": [INSPECTED, INSPECTOR_HOURS, COLLECTION]}

# When a whole class finishes at once, games take turns. They then share results, and leave time for others' seasons.
turns: dict[Challenge, threading.RLock] = defaultdict(threading.RLock)


@dataclass(frozen=True, eq=False)
class Futures:
    """A policy's welfare by [rival, future]."""

    chances: Floats  # by rival
    drawn: Floats  # as it fell out
    smooth: Floats  # with the same mean and less noise
    parts: dict[str, float]  # of the mean
    risk: Floats  # by lake, at the end

    @classmethod
    def of(cls, challenge: Challenge, rule: FeeRule, count: int) -> "Futures":
        rule = rule.simplest() if isinstance(rule, Decisions) else rule
        chances = np.array([chance for chance, _ in challenge.rivals.values()])
        drawn, control_variate, dollars, risk = [], [], [], []
        for _, rival in challenge.rivals.values():
            batch = FastEngine(rival, under_rival(rule, rival)).run(SEED, range(count))
            damages = rival.settings.damages
            drawn.append(season_welfare(rival, batch.accounts).sum(axis=1))
            control_variate.append(batch.control_variate @ (damages.per_home, damages.per_trip))
            dollars.append((batch.accounts.mean(axis=0) * prices(rival)).sum(axis=0))
            risk.append(rival.invaded_at_start + batch.chances.sum(axis=0) / count)
        smooth = np.add(drawn, control_variate)
        parts = {name: float((chances @ dollars)[accounts].sum()) for name, accounts in PARTS.items()}
        parts["damage"] = float(chances @ smooth.mean(axis=1)) - sum(parts.values())
        return cls(chances, np.array(drawn), smooth, parts, (chances @ risk).clip(0, 1))

    @property
    def mean(self) -> float:
        return sum(self.parts.values())

    def gain_over(self, other: "Futures") -> Estimate:
        return Estimate.of(self.chances @ (self.smooth - other.smooth))

    def share(self, happened: Any) -> float:
        """The chance of something that is given by [rival, future]."""
        return float(self.chances @ np.mean(happened, axis=1))

    def gains_over(self, other: "Futures") -> Floats:
        """Each future's gain over the other policy on the same luck. A rival has futures in step with its chance."""
        by_rival = zip(self.chances, self.drawn - other.drawn, strict=True)
        return np.concatenate([gains[: round(chance * len(gains))] for chance, gains in by_rival])


_futures = lru_cache(4096)(Futures.of)


def futures_of(challenge: Challenge, rule: FeeRule, count: int = FUTURES) -> Futures:
    with turns[challenge]:
        return _futures(challenge, rule, count)


def benchmark(challenge: Challenge, name: str) -> Futures:
    return futures_of(challenge, challenge.policy(name))


def warm_up(challenge: Challenge) -> None:
    """Run the optimizers and compile the engine while the players read their task."""
    with suppress(InputError):  # the debrief meets it again, and tells the player
        for name in challenge.recipes:
            benchmark(challenge, name)
