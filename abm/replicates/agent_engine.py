"""The agent engine: one Mesa model for each replicate."""

from dataclasses import dataclass

import mesa
import numpy as np

from abm.agents import Boater
from abm.basics.batch import NEVER, Batch, Seasons
from abm.model import LakeModel
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule


@dataclass(frozen=True, eq=False)
class AgentEngine:
    scenario: Scenario
    rule: FeeRule
    boater: type[Boater] | None = None

    def run(self, seed: int, replicates: range) -> Batch:
        batch = Batch.empty(self.scenario, len(replicates))
        for row, replicate in enumerate(replicates):
            model = self.run_one(seed, replicate)
            batch.invaded_in[row] = invaded_in(model)
            batch.accounts[row] = model.accounts
            batch.trips[:] += model.trips
        return batch

    def run_one(self, seed: int, replicate: int) -> LakeModel:
        model = LakeModel(self.scenario, self.rule, seed=seed, replicate=replicate, boater=self.boater or Boater)
        model.run_model()
        release(model)
        return model


def invaded_in(model: LakeModel) -> Seasons:
    return np.array([NEVER if lake.invaded_in is None else lake.invaded_in for lake in model.lakes], np.int16)


def release(model: LakeModel) -> None:
    """Let a finished model be freed. Mesa 3.3 keeps every model alive in a class-level table of id counters."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
