"""One replicate in full: when each lake was invaded, and from where."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import NEVER, Seasons
from abm.basics.display import Displayed, Summary
from abm.basics.wording import dollars
from abm.fast.engine import FastEngine
from abm.hazard import traffic
from abm.replicates.engine_choice import choose_engine
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, ask
from abm.scenario.memory import RuleMemory
from abm.scenario.uncertainty import ParameterDraws
from abm.welfare import season_welfare

if TYPE_CHECKING:
    from abm.agents import Boater

NO_SOURCE = -1


@dataclass(frozen=True, eq=False, repr=False)
class Realization(Displayed):
    scenario: Scenario
    engine: str
    invaded_in: Seasons  # by lake: 0 at the start, the season from 1, or NEVER
    source: Ints  # by lake: the lake that its invasion came from, or NO_SOURCE
    fees: Floats  # by [season, lake], as charged
    welfare_by_season: Floats  # discounted

    def invaded_after(self, season: int) -> Flags:
        """Which lakes are invaded at the end of a season; 0 is the start."""
        return self.invaded_in <= season

    def invasions(self) -> pd.DataFrame:
        """A row for each invaded lake: its season, and its source if it has one."""
        ids, lakes = np.array([*self.scenario.lake_ids, None]), np.flatnonzero(self.invaded_in != NEVER)
        frame = pd.DataFrame({"lake": ids[lakes], "season": self.invaded_in[lakes], "source": ids[self.source[lakes]]})
        return frame.sort_values("season", kind="stable", ignore_index=True)

    def _summary(self) -> Summary:
        facts, rows = [f"Welfare: {dollars(self.welfare_by_season.sum())}."], self.invasions().fillna("")
        return Summary(f"One future of {self.scenario.name}", facts, rows.to_dict("records"))


def realize(
    scenario: Scenario,
    rule: FeeRule | None = None,
    *,
    engine: str | None = None,
    seed: int = 0,
    replicate: int = 0,
    boater: "str | type[Boater] | None" = None,
    draw_parameters: bool = False,
) -> Realization:
    """The replicate of that number in a Monte Carlo run with that seed and engine.

    The agents record each invasion's source. The fast engine follows no boats, so there the source is drawn
    afterwards, in proportion to the pressure expected from each invaded lake.
    """
    rule = Schedule.of(scenario) if rule is None else rule
    engine = "agents" if boater else choose_engine(scenario, [rule], engine, None)[0]
    parameter_draws = ParameterDraws(scenario) if draw_parameters else None
    usual, scenario = (
        (parameter_draws.certain, parameter_draws.of_replicate(seed, replicate)) if parameter_draws else (scenario,) * 2
    )
    if engine == "agents":
        from abm.replicates.agent_engine import (
            AgentEngine,  # importing Mesa takes a second
            invaded_in,
        )

        model = AgentEngine(scenario, rule, boater).run_one(seed, replicate)
        position = {lake: index for index, lake in enumerate(model.lakes)}
        when, accounts, charges = invaded_in(model), np.array(model.accounts), model.charges
        source = np.array([NO_SOURCE if lake.source is None else position[lake.source] for lake in model.lakes])
    else:
        memory = RuleMemory.of(rule, scenario)
        batch, rule = (
            FastEngine(usual, memory).run(seed, [replicate], [scenario] if parameter_draws else []),
            memory.copy(),
        )
        when, accounts = batch.invaded_in[0], batch.accounts[0]
        charges = [ask(rule, scenario, season, when <= season) for season in range(scenario.seasons)]
        source = _draw_sources(scenario, charges, when, np.random.default_rng([seed, replicate]))
    fees = np.array([season.fees for season in charges])
    return Realization(scenario, engine, when, source, fees, season_welfare(scenario, accounts))


def _draw_sources(scenario: Scenario, charges: list[Charges], when: Seasons, rng: np.random.Generator) -> Ints:
    source, pathways = np.full(scenario.lake_count, NO_SOURCE), scenario.pathways
    outside = sum((pathway.weight * pathway.outside for pathway in pathways), np.zeros(scenario.lake_count))
    for season in range(scenario.seasons):
        old, new = np.flatnonzero(when <= season), np.flatnonzero(when == season + 1)
        boats = traffic(scenario, season, charges[season], (when <= season).astype(float))
        pressures = sum((pathway.between(old, new) for pathway in pathways), boats.between(old, new))
        for lake, pressure in zip(new, pressures.T, strict=True):
            weights = np.append(pressure, outside[lake])
            if weights.any() and (drawn := rng.choice(len(weights), p=weights / weights.sum())) < len(old):
                source[lake] = old[drawn]
    return source
