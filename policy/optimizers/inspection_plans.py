"""Inspections by the usual ranking, and what each budget gains beside it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.costs import costs_by_season
from policy.optimizers.effort import Effort
from policy.optimizers.goal import Goal, as_counted
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits

BUDGET_FACTORS = (0, 0.25, 0.5, 1, 2)


def usual_ranking(scenario: Scenario, limits: Limits) -> Schedule:
    search = InspectionSearch.of(scenario, Goal((scenario,)), limits, Effort())
    return search.ranked(Schedule.of(scenario).fees).schedule


def gain_by_budget(scenario: Scenario, limits: Limits, budgets: Sequence[float] | None = None) -> pd.DataFrame:
    """The forecast gain of inspections alone at each `budget` a season, `optimized` and `ranked` by the usual rule.

    Budgets are in hours if the limits' own is, and otherwise in dollars. By default they run up to twice that one.
    With no budget of their own, the limits get the cost of the best inspections in its place.
    """
    unit = "budget" if limits.hours is None else "hours"
    goal = Goal((as_counted(scenario, limits),))
    start = None
    rows = []

    def search_with(budget: float) -> InspectionSearch:
        alone = replace(limits, inspect="alone", self_funded=False, tiers=None, **{unit: budget})  # type: ignore[arg-type]
        return InspectionSearch.of(scenario, goal, alone, Effort())

    with one_blas_thread():
        if budgets is None:
            if np.isinf(offered := limits.season_budget(scenario)):
                unlimited = search_with(offered).run().schedule
                offered = float(costs_by_season(scenario, unlimited)["spending"].max())
            budgets = sorted({offered * factor for factor in BUDGET_FACTORS})
        for budget in sorted(budgets):
            search = search_with(budget)
            best = search.run(start)  # starting from the last budget's, more never gains less
            start = best.schedule
            ranked = search.ranked(start.fees)
            rows.append((budget, best.welfare - search.baseline, ranked.welfare - search.baseline))
    return pd.DataFrame(rows, columns=["budget", "optimized", "ranked"])
