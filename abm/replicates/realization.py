"""One replicate in full: when each lake was invaded, and from where."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import NEVER, Seasons
from abm.basics.display import Displayed, Summary
from abm.basics.luck import Replicate
from abm.basics.wording import dollars
from abm.fast.engine import FastEngine
from abm.hazard import traffic
from abm.replicates.engine_choice import choose_engine
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, ask
from abm.scenario.memory import RuleMemory
from abm.scenario.uncertainty import ParameterDraws
from abm.unseen.listing import Listing
from abm.welfare import season_welfare

NO_SOURCE = -1


@dataclass(frozen=True, eq=False, repr=False)
class Realization(Displayed):
    scenario: Scenario
    engine: str
    invaded_in: Seasons  # by lake: 0 at the start, the season from 1, or NEVER
    source: Ints  # by lake: the lake that its invasion came from, or NO_SOURCE
    fees: Floats  # by [season, lake], as charged
    welfare_by_season: Floats  # discounted
    history: Flags | None = None  # by [0 for the start or season, lake], where a user's model may have cleared lakes

    def invaded_after(self, season: int) -> Flags:
        """Which lakes are invaded at the end of a season; 0 is the start."""
        if self.history is None or season < 0:
            return self.invaded_in <= season
        invaded: Flags = self.history[min(season, self.scenario.seasons)]
        return invaded

    def invasions(self) -> pd.DataFrame:
        """A row for each lake that is invaded at the end: its season, and its source if it has one."""
        ids, lakes = np.array([*self.scenario.lake_ids, None]), np.flatnonzero(self.invaded_in != NEVER)
        frame = pd.DataFrame({"lake": ids[lakes], "season": self.invaded_in[lakes], "source": ids[self.source[lakes]]})
        return frame.sort_values("season", kind="stable", ignore_index=True)

    def _summary(self) -> Summary:
        facts, rows = [f"Welfare: {dollars(self.welfare_by_season.sum())}."], self.invasions().fillna("")
        return Summary(f"One future of {self.scenario.name}", facts, rows.to_dict("records"))


def realize(scenario: Scenario, rule: FeeRule, options: RunOptions, replicate: int) -> Realization:
    """The replicate of that number in a Monte Carlo run with those options.

    The agents record each invasion's source. The fast engine follows no boats, so there the source is drawn
    afterwards, in proportion to the pressure expected from each invaded lake.
    """
    if choose_engine(scenario, [rule], options.engine, None)[0] == "fast":
        return _on_fast_engine(scenario, rule, options, replicate)
    from abm.replicates.agent_engine import invaded_in  # importing Mesa takes a second

    engine = agent_engine(scenario, rule, options, replicate)
    model = engine.run_one(options.seed, replicate)
    books = model._bookkeeper
    source = np.array([getattr(lake.source, "index", NO_SOURCE) if lake.invaded else NO_SOURCE for lake in model.lakes])
    fees = np.array([charges.fees for charges in model.charges])
    history = np.array(books.history)
    return Realization(engine.scenario, "agents", invaded_in(model), source, fees, books.welfare_by_season(), history)


def agent_engine(scenario: Scenario, rule: FeeRule, options: RunOptions, replicate: int) -> Any:
    """The engine of one replicate, with its parameters drawn if the options say so. Its `build` gives the model."""
    from abm.replicates.agent_engine import AgentEngine

    adjustment = options.adjustment(scenario)
    if options.draw_parameters:
        scenario = ParameterDraws(scenario).of_replicate(options.seed, replicate)
    if adjustment:
        scenario = adjustment.apply(scenario)
    return AgentEngine(scenario, rule, options.boater, options.model, options.sample)


def _on_fast_engine(scenario: Scenario, rule: FeeRule, options: RunOptions, replicate: int) -> Realization:
    seed, usual, drawn = options.seed, scenario, []
    if options.draw_parameters:
        parameter_draws = ParameterDraws(scenario)
        usual, scenario = parameter_draws.certain, parameter_draws.of_replicate(seed, replicate)
        drawn = [scenario]
    memory = RuleMemory.of(rule, scenario)
    batch = FastEngine(usual, memory).run(seed, [replicate], drawn)
    when, rule = batch.invaded_in[0], memory.copy()
    future = Replicate(seed, replicate)
    listing = Listing(scenario, future)
    charges: list[Charges] = []
    for season in range(scenario.seasons):
        listed = listing.update(when <= season, charges[-1] if charges else None)
        charges.append(ask(rule, scenario, season, listed, future))
    source = _draw_sources(scenario, charges, when, np.random.default_rng([seed, replicate]))
    fees = np.array([season.fees for season in charges])
    return Realization(scenario, "fast", when, source, fees, season_welfare(scenario, batch.accounts[0]))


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
