"""A game is its challenge, its luck and its orders. The browser keeps those, and all else is worked out from them."""

import json
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from abm.model import LakeModel
from abm.scenario.fees import FeeRule
from abm.welfare import INSPECTED
from wakeline.classroom.challenge import Challenge
from wakeline.classroom.orders import Decisions, Orders, expected_trips, under_rival

MOST_MODELS_KEPT, MOST_BOATERS_KEPT = 100, 300_000
LARGEST_RECORD = 1_000_000  # bytes


class Record(BaseModel):
    """What a browser sends, and a student hands in. A score in it is ignored, since it can be worked out again."""

    model_config = ConfigDict(frozen=True)

    format_version: Literal[1] = 1
    challenge: str
    region: str  # the scenario's fingerprint
    luck: Annotated[int, Field(ge=0, lt=10**9)]
    orders: tuple[Orders, ...]  # for each season so far
    watching: str | None = None  # a policy that decides in the player's place
    student: str = ""
    fixed_pay: bool = False  # see `accounts_of`; the page always sets it, and older files keep their figures without it


@dataclass(frozen=True, eq=False)
class Game:
    challenge: Challenge
    record: Record

    @classmethod
    def read(cls, text: bytes, challenges: Mapping[str, Challenge]) -> "Game":
        try:
            record = Record.model_validate_json(text.decode(json.detect_encoding(text)))  # an editor may change it
        except UnicodeDecodeError:
            raise InputError("This is not a saved game (it is not text).") from None
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            raise InputError(f"This is not a saved game ({place}{': ' * bool(place)}{fault['msg']}).") from None
        challenge = find(record.challenge, challenges)
        if record.region != challenge.scenario.fingerprint:
            raise InputError(f"This game was played on another version of {challenge.title}.")
        if not 1 <= len(record.orders) <= challenge.scenario.seasons:
            raise InputError(f"The game has orders for {len(record.orders)} of {challenge.scenario.seasons} seasons.")
        for orders in record.orders:
            orders.check(challenge.scenario)
        return cls(challenge, record)

    @property
    def season(self) -> int:
        """The last season that has orders."""
        return len(self.record.orders)

    @property
    def rule(self) -> FeeRule:
        if self.record.watching:
            return self.challenge.policy(self.record.watching)
        return Decisions(self.challenge.scenario, self.record.orders)

    def check_finished(self) -> None:
        if self.season < self.challenge.scenario.seasons:
            raise InputError(f"The game stops after season {self.season} of {self.challenge.scenario.seasons}.")

    def model_after(self, seasons: int) -> LakeModel:
        """The player's own future on the Mesa agents. It is the caller's alone until it is handed to `keep`."""
        with _lock:
            model = _kept.pop(self._key(seasons), None)
        if model is None:
            model = own_future(self.challenge, self.record.luck, self.rule, seasons)
        model.fee_rule = under_rival(self.rule, model.world)
        return model

    def keep(self, model: LakeModel) -> None:
        """Save the next request from replaying the earlier seasons."""
        with _lock:
            _kept[self._key(len(model.accounts))] = model
            while len(_kept) > MOST_MODELS_KEPT or sum(len(m.boaters) for m in _kept.values()) > MOST_BOATERS_KEPT:
                del _kept[next(iter(_kept))]

    def _key(self, seasons: int) -> tuple[Any, ...]:
        return self.challenge, self.record.luck, self.record.watching, self.record.orders[:seasons]


_kept: dict[tuple[Any, ...], LakeModel] = {}
_lock = threading.Lock()


def find(name: str, challenges: Mapping[str, Challenge]) -> Challenge:
    if name not in challenges:
        raise InputError(f"There is no challenge '{name}' here. {suggestion(name, challenges)}")
    return challenges[name]


def own_future(challenge: Challenge, luck: int, rule: FeeRule, seasons: int) -> LakeModel:
    _, rival = challenge.rivals[challenge.truth(luck)]
    model = LakeModel(rival, under_rival(rule, rival), seed=luck)
    for _ in range(seasons):
        model.run_season()
    return model


def invaded_after(model: LakeModel, seasons: int) -> Flags:
    return np.array([lake.invaded_in is not None and lake.invaded_in <= seasons for lake in model.lakes])


def accounts_of(model: LakeModel, fixed_pay: bool) -> Floats:
    """By [season, account]. On fixed pay, inspectors are paid for the boats expected and not for those that came.

    The scored futures pay them so too, and a busy season cannot then take them past their budget.
    """
    accounts = np.array(model.accounts)
    if fixed_pay:
        for season, charges in enumerate(model.charges):
            trips = expected_trips(model.world, season, charges.fees, invaded_after(model, season))
            accounts[season, INSPECTED] = charges.inspect @ trips
    return accounts
