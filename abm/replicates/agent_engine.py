"""The agent engine: one Mesa model for each replicate."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.batch import NEVER, AgentBatch, Seasons
from abm.basics.errors import InputError
from abm.hazard import other_pressure, traffic
from abm.model import LakeModel
from abm.replicates.ordinary import is_ordinary
from abm.replicates.user_classes import as_boater, as_model, name_of
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule
from abm.scenario.memory import RuleMemory
from abm.welfare import ACCOUNTS, lasting_damage

MOST_KEPT = 100_000


class AgentEngine:
    def __init__(
        self,
        scenario: Scenario,
        rule: FeeRule | RuleMemory,
        boater: Any = None,
        model: Any = None,
        sample: int | None = None,
        collect: Mapping[str, Callable[[Any], Any]] | None = None,
    ) -> None:
        self.scenario = scenario
        self.memory = RuleMemory.of(rule, scenario)
        self.model = LakeModel if model is None else as_model(model)
        self.collect = collect or {}
        # A subclass may have a boater of its own, and need not take what it is not given.
        self._arguments: dict[str, Any] = {} if boater is None else {"boater": as_boater(boater)}
        if sample is not None:
            self._arguments["sample"] = sample
        self._has_user_code = any(given is not None for given in (boater, model, collect))
        self._lasting = lasting_damage(scenario, self.memory.rule)
        self._mean_arrivals: dict[bytes, Floats] = {}  # small scenarios meet the same few states again and again
        self._warnings: set[str] = set()

    def build(self, seed: int, replicate: int) -> LakeModel:
        """A replicate's model, before its first step."""
        arguments = {"seed": seed, "replicate": replicate, **self._arguments}
        rule = self.memory.copy()
        try:
            model: LakeModel = self.model(self.scenario, rule, **arguments)
        except TypeError:
            if _accepts(self.model, self.scenario, rule, **arguments):
                raise
            raise self._lost_arguments(arguments) from None
        if not hasattr(model, "luck") or (model.luck.seed, model.luck.replicate) != (seed, replicate):
            raise self._lost_arguments(arguments)
        if "sample" in arguments and model._registrar.sample.agents > arguments["sample"]:
            raise self._lost_arguments(arguments)
        model._checks.given = self._warnings
        return model

    def run(self, seed: int, replicates: Sequence[int]) -> AgentBatch:
        seasons, lakes = self.scenario.seasons, self.scenario.lake_count
        batch = AgentBatch.empty(len(replicates), seasons, lakes, ACCOUNTS)
        for row, replicate in enumerate(replicates):
            model = self.build(seed, replicate)
            books = model._bookkeeper
            measures = []
            # The invasions drawn less their chances. Whatever a subclass does, the mean of this is 0.
            surprises = np.zeros((seasons + 1, lakes))
            for season in range(seasons):
                mean_is_known = books.boats_per_agent == 1
                if mean_is_known and self._has_user_code:
                    mean_is_known = is_ordinary(model, self.scenario)
                self._run_season(model, season)
                surprises[season + 1] = books.surprises[season]
                if mean_is_known:
                    surprises[season + 1] += self._luck_in_arrivals(model, season)
                measures.append({name: copy(measure(model)) for name, measure in self.collect.items()})
            history = np.array(books.history)
            surprises[0] = history[0] - model.world.invaded_at_start
            batch.control_variate[row] = np.einsum("skl,sl->k", self._lasting, surprises)
            batch.chances[:] += np.diff(history.astype(float), axis=0) - surprises[1:]
            batch.invaded_in[row] = invaded_in(model)
            batch.accounts[row] = model.accounts
            batch.trips[:] += model.trips
            batch.histories.append(history)
            batch.welfare.append(float(books.welfare_by_season().sum()))
            batch.spending.append(books.spending)
            batch.collected.append(measures)
            batch.changed_by_hand.append(books.status_changes > 0)
        return batch

    def run_one(self, seed: int, replicate: int) -> LakeModel:
        model = self.build(seed, replicate)
        for season in range(self.scenario.seasons):
            self._run_season(model, season)
        return model

    def _run_season(self, model: LakeModel, season: int) -> None:
        model.run_season()
        if len(model.accounts) != season + 1 or model.world.seasons != self.scenario.seasons:
            raise InputError(
                f"{name_of(self.model)} did not run season {season + 1} of {self.scenario.seasons} as the scenario has "
                "it. Welfare needs every season, so leave `running` and the number of seasons as they are."
            )

    def _luck_in_arrivals(self, model: LakeModel, season: int) -> Floats:
        """What the luck in the count of arrivals added to each lake's chance."""
        before = model._bookkeeper.history[season].astype(float)
        key = np.concatenate([[season], before, *model.charges[season]]).tobytes()
        if (mean := self._mean_arrivals.get(key)) is None:
            mean = traffic(self.scenario, season, model.charges[season], before).arrivals
            if len(self._mean_arrivals) * len(mean) < MOST_KEPT:
                self._mean_arrivals[key] = mean
        arrivals = np.array([len(lake.arrivals) for lake in model.lakes])
        rise = model._bookkeeper.hazard.rise(mean + other_pressure(self.scenario, before))
        luck: Floats = (1 - before) * rise * (arrivals - mean)
        return luck

    def _lost_arguments(self, arguments: Mapping[str, Any]) -> InputError:
        return InputError(
            f"{name_of(self.model)} must take a scenario, fees, {', '.join(arguments)} and pass them on to LakeModel. "
            "Write `def __init__(self, *args, **kwargs)`, and in it `super().__init__(*args, **kwargs)`."
        )


def invaded_in(model: LakeModel) -> Seasons:
    """The season of each lake's latest invasion, or NEVER for a lake that is clean at the end."""
    seasons = np.full(len(model.lakes), NEVER, np.int16)
    for season, lake, _ in model._bookkeeper.invasions:
        seasons[lake] = season
    seasons[~model._bookkeeper.history[-1]] = NEVER
    return seasons


def _accepts(function: Callable[..., Any], *arguments: Any, **named: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **named)
    except TypeError:
        return False
    return True
