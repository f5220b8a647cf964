"""The agent model, with a constructor that SolaraViz can call and rivals that meet the same luck."""

import threading

import numpy as np

from abm.agents import Boater, Lake
from abm.basics.arrays import Floats
from abm.model import LakeModel
from abm.replicates.agent_engine import release
from abm.scenario.fees import FeeRule, Schedule
from policy.forecast.expected import Forecast, forecast
from wakeline.classroom.manager import Manager
from wakeline.classroom.menu import MANAGER, OPTIMIZER, Setup


class ClassroomModel(LakeModel):
    """A `LakeModel` that also notes what the map shows. Its draws and outcomes are those of a plain one."""

    def __init__(self, setup: Setup, rule: FeeRule, manager: Manager) -> None:
        self.setup, self.rule, self.manager, self.managed = setup, rule, manager, setup.policy == MANAGER
        super().__init__(setup.scenario, manager if self.managed else rule, seed=setup.seed)
        self.rivals: dict[str, LakeModel] = {}
        if setup.policy != "none":
            self.rivals["none"] = LakeModel(self.world, seed=setup.seed)
        if self.managed:
            self.rivals[OPTIMIZER] = LakeModel(self.world, rule, seed=setup.seed)
        for model in (self, *self.rivals.values()):
            release(model)  # no agent is added later, and a closed tab must not keep its models alive

        self.landed: set[Boater] = set()  # those who brought propagules to a clean lake today
        # Play steps in one thread while the page draws in another.
        self.lock, self._mesa_step = threading.RLock(), self.step
        self.step = self._locked_step  # type: ignore[method-assign]

    @property
    def seasons_done(self) -> int:
        return len(self.accounts)

    @property
    def finished(self) -> bool:
        return self.seasons_done == self.world.seasons

    @property
    def between_seasons(self) -> bool:
        return self.day in (0, self.world.days)

    @property
    def lakes_at_risk(self) -> list[Lake]:
        """The lakes that were clean as this season opened."""
        return [lake for lake in self.lakes if lake.invaded_in in (None, self.season)]

    def is_carrier(self, boater: Boater) -> bool:
        return boater.carrying is not None or boater in self.landed

    def fees_on_show(self) -> Floats:
        """The fees in force, or between a manager's seasons those that are about to be."""
        if self.managed and self.between_seasons and not self.finished:
            return np.asarray(self.fee_rule(self.seasons_done + 1, self.invaded))
        if self.charges:
            return self.charges[-1].fees
        return self.fee_rule.fees[0] if isinstance(self.fee_rule, Schedule) else np.zeros(self.world.lake_count)

    def outlook(self) -> Forecast:
        """The expected-value model, from the start. A rule that reacts has no forecast, so it gets that of no fee.

        A manager's is for the fees charged so far, and then today's orders.
        """
        if not self.managed:
            return forecast(self.world, self.fee_rule if isinstance(self.fee_rule, Schedule) else None)
        to_come = [self.fee_rule(self.season, self.invaded)] * (self.world.seasons - len(self.charges))
        return forecast(self.world, Schedule.of(self.world, [*(season.fees for season in self.charges), *to_come]))

    def finish_season(self) -> None:
        with self.lock:
            if self.running:
                self.run_season()

    def go_boating(self) -> None:
        carriers = [boater for boater in self.boaters if boater.carrying is not None]
        super().go_boating()
        self.landed = {boater for boater in carriers if boater.lake is not None and not boater.lake.invaded}

    def close_season(self) -> None:
        super().close_season()
        for rival in self.rivals.values():
            rival.run_season()
        if self.managed:
            self.running = False  # play stops for the manager's decision, and the page then calls `resume`

    def resume(self) -> None:
        self.running = not self.finished

    def _locked_step(self) -> None:
        with self.lock:
            self._mesa_step()
