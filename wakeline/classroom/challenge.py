"""A challenge: a region, a task, and the policies that a player is measured against."""

import threading
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError, suggestion
from abm.basics.wording import counted
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, FeeRule, Schedule
from abm.scenario.settings import with_changes
from experiments.examples import load
from policy.optimizers.effort import Effort
from policy.optimizers.limits import Limits
from policy.optimizers.stochastic import search_over_counts
from policy.request import settle_one
from wakeline.classroom.orders import Decisions, Orders, highest_fee, inspectors

NO_FEE, OPTIMIZER, YOURS = "No fee", "The optimizer", "yours"
MOST_LAKES, MOST_BOATERS, MOST_SECONDS_A_SEASON = 500, 50_000, 3.0
SMALL_EXAMPLES = ("region", "three-lakes", "paper-low", "paper-middle", "paper-high")
KM_PER_DEGREE = 111.2


@dataclass(frozen=True, eq=False)
class Challenge:
    name: str
    title: str
    scenario: Scenario
    task: Sequence[str]
    idea: str = ""  # in the menu, where it must not give the answer away
    moral: str = ""  # in the debrief
    optimizer: str = ""
    others: Sequence[Mapping[str, Any]] = ()  # policies that show the idea; challenges.toml describes them
    explanations: Mapping[str, str] = field(default_factory=dict)  # each rival, in words
    _rules: dict[str, FeeRule] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @cached_property
    def rivals(self) -> dict[str, tuple[float, Scenario]]:
        """What may be true, with its chance: each rival, or else the scenario alone."""
        rivals = {name: (weight, self.scenario.rival(name)) for name, weight in self.scenario.rival_weights.items()}
        return rivals or {"": (1.0, self.scenario)}

    @cached_property
    def shows_carriers(self) -> bool:
        """Where rivals disagree on how many boats carry the species, a sight of them would give the answer away."""
        rivals = [rival for _, rival in self.rivals.values()]
        return len({(own.settings.spread.survival_days, *(f.pickup for f in own.fleets)) for own in rivals}) == 1

    def truth(self, luck: int) -> str:
        """The rival that a game with this luck takes place in."""
        chances = [chance for chance, _ in self.rivals.values()]
        return list(self.rivals)[np.random.default_rng(luck).choice(len(chances), p=chances)]

    @cached_property
    def recipes(self) -> dict[str, Mapping[str, Any]]:
        """How to make each policy: no fee, the optimizer, and the challenge's others."""
        usual: dict[str, Mapping[str, Any]]
        usual = {NO_FEE: {"orders": {}}, OPTIMIZER: {"policy": self.optimizer or self._usual_optimizer()}}
        return usual | {recipe["name"]: recipe for recipe in self.others}

    def policy(self, name: str) -> FeeRule:
        if name not in self.recipes:
            raise InputError(f"{self.title} has no policy '{name}'. {suggestion(name, self.recipes)}")
        with self._lock:  # thirty players must not each run the optimizer
            if name not in self._rules:
                self._rules[name] = self._within_reach(self._rule(self.recipes[name]))
            return self._rules[name]

    def _usual_optimizer(self) -> str:
        """It has the player's tools, and the player's doubt about the rivals."""
        method = "robust" if len(self.rivals) > 1 else "horizon"
        if inspectors(self.scenario):
            return f"{method}:inspect={'with-fees' if Limits().caps(self.scenario).any() else 'alone'}"
        return method

    def _within_reach(self, rule: FeeRule) -> FeeRule:
        """The player is measured against no fee that the page's sliders cannot set."""
        if not isinstance(rule, Schedule):
            return rule
        capped = np.minimum(rule.fees, highest_fee(self.scenario))
        return replace(rule, fees=np.where(rule.fees == CLOSED, CLOSED, capped))

    def _rule(self, recipe: Mapping[str, Any]) -> FeeRule:
        scenario = self.rivals[recipe["rival"]][1] if "rival" in recipe else self.scenario
        if recipe.get("policy") == "over-counts":  # `stochastic` as on many lakes; its exact form keeps a class waiting
            return search_over_counts(scenario, Limits(), Effort(), Schedule.of(scenario)).schedule
        if "policy" in recipe:
            return settle_one(scenario, recipe["policy"], RunOptions(workers=1))[1].rule
        seasons = range(1, scenario.seasons + 1)
        given, when = Orders(**recipe["orders"]), recipe.get("seasons", seasons)
        return Decisions(scenario, tuple(given if season in when else Orders() for season in seasons)).simplest()


def catalogue(own: Scenario | None = None) -> dict[str, Challenge]:
    """By name: the teacher's own scenario if there is one, the ready challenges, and the small built-in examples."""
    return {each.name: each for each in [*([free_play(YOURS, own)] if own else []), *_built_in()]}


@cache
def _built_in() -> list[Challenge]:
    book = tomllib.loads(Path(__file__).with_name("challenges.toml").read_text(encoding="utf-8"))
    ready = [_ready(name, entry, book["settings"]) for name, entry in book["challenges"].items()]
    return [*ready, *(free_play(name, load(name)) for name in SMALL_EXAMPLES)]


def free_play(name: str, scenario: Scenario) -> Challenge:
    if scenario.settings.policy.detection < 1:  # the map shows every invasion, so the orders must see them too
        scenario = scenario.with_values({"policy.detection": 1.0})
    seconds = replicate_seconds(scenario, Schedule.of(scenario), "agents") / scenario.seasons
    if scenario.lake_count > MOST_LAKES or scenario.boaters.sum() > MOST_BOATERS or seconds > MOST_SECONDS_A_SEASON:
        raise InputError(
            f"{scenario.name} is too large to watch boat by boat: {scenario.size_in_words} of {scenario.days:,} days. "
            f"The app takes up to {MOST_LAKES} lakes and {MOST_BOATERS:,} boaters, and fewer if seasons are long. "
            "Cut it down, or use 'wakeline run', which takes any size."
        )
    task = (
        f"You manage {counted(scenario.lake_count, 'lake')}, and boats carry a harmful species between them.",
        f"For {counted(scenario.seasons, 'season')}, give orders that prevent more damage than they cost.",
        "Your score is what your orders gain over no fee, on average over hundreds of futures.",
    )
    return Challenge(name, scenario.name, scenario, task, others=[{"name": "The best flat fee", "policy": "flat"}])


def _ready(name: str, entry: dict[str, Any], shared: Mapping[str, Any]) -> Challenge:
    def places(key: str, *columns: str) -> pd.DataFrame:
        table = pd.DataFrame(entry.pop(key), columns=["id", "east", "north", *columns])
        return table.assign(lat=table.pop("north") / KM_PER_DEGREE, lon=table.pop("east") / KM_PER_DEGREE)

    lakes, towns = places("lakes", "area_ha", "homes", "invaded"), places("towns", "boaters")
    links = pd.DataFrame(entry.pop("streams"), columns=["from", "to"]) if "streams" in entry else None
    settings = with_changes(shared, {"name": entry["title"], **entry.pop("changes")})
    return Challenge(name, scenario=Scenario.from_frames(settings, lakes, towns, links=links), **entry)
