"""The agent engine: one Mesa model for each replicate."""

from collections.abc import Sequence

import mesa
import numpy as np

from abm.agents import Boater
from abm.basics.arrays import Floats
from abm.basics.batch import NEVER, Batch, Seasons
from abm.habits import as_boater
from abm.hazard import other_pressure, traffic
from abm.model import LakeModel
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule
from abm.scenario.memory import RuleMemory
from abm.welfare import ACCOUNTS, lasting_damage

MOST_KEPT = 100_000


class AgentEngine:
    def __init__(
        self, scenario: Scenario, rule: FeeRule | RuleMemory, boater: str | type[Boater] | None = None
    ) -> None:
        self.scenario, self.memory, self.boater = scenario, RuleMemory.of(rule, scenario), as_boater(boater or Boater)
        self._lasting = lasting_damage(scenario, self.memory.rule)
        self._means: dict[
            bytes, Floats
        ] = {}  # of arrivals, as small scenarios meet the same few states again and again

    def run(self, seed: int, replicates: Sequence[int]) -> Batch:
        batch = Batch.empty(len(replicates), self.scenario.seasons, self.scenario.lake_count, ACCOUNTS)
        for row, replicate in enumerate(replicates):
            model = self._model(seed, replicate)
            batch.control_variate[row] = self._lasting[0] @ (model.invaded - self.scenario.invaded_at_start)
            for season in range(self.scenario.seasons):
                before = model.invaded.astype(float)
                model.run_season()
                chances = self._chances(model, season, before)
                batch.chances[season] += chances
                batch.control_variate[row] += self._lasting[season + 1] @ (model.invaded - before - chances)
            release(model)
            batch.invaded_in[row], batch.accounts[row] = invaded_in(model), model.accounts
            batch.trips[:] += model.trips
        return batch

    def run_one(self, seed: int, replicate: int) -> LakeModel:
        model = self._model(seed, replicate)
        model.run_model()
        release(model)
        return model

    def _model(self, seed: int, replicate: int) -> LakeModel:
        return LakeModel(self.scenario, self.memory.copy(), seed=seed, replicate=replicate, boater=self.boater)

    def _chances(self, model: LakeModel, season: int, before: Floats) -> Floats:
        """Each lake's chance given its arrivals, less the luck in their count where its mean is known."""
        arrivals, other = np.array([len(lake.arrivals) for lake in model.lakes]), other_pressure(self.scenario, before)
        chance: Floats = (1 - before) * model.hazard.chance(arrivals + other)
        if self.boater is Boater:
            key = np.concatenate([[season], before, *model.charges[season]]).tobytes()
            if (mean := self._means.get(key)) is None:
                mean = traffic(self.scenario, season, model.charges[season], before).arrivals
                self._means |= {key: mean} if len(self._means) * len(mean) < MOST_KEPT else {}
            chance -= (1 - before) * model.hazard.rise(mean + other) * (arrivals - mean)
        return chance


def invaded_in(model: LakeModel) -> Seasons:
    return np.array([NEVER if lake.invaded_in is None else lake.invaded_in for lake in model.lakes], np.int16)


def release(model: LakeModel) -> None:
    """Let a finished model be freed. Mesa 3.3 keeps every model alive in a class-level table of id counters."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
