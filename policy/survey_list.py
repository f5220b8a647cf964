"""Today's list of lakes to survey."""

import warnings

import numpy as np
import pandas as pd

from abm.basics.errors import InputWarning
from abm.basics.wording import dollars
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule
from abm.unseen.belief import Belief, chances_today, last_surveys
from policy.forecast.expected import seasons
from policy.forecast.response import over_counts
from policy.optimizers.limits import Limits
from policy.optimizers.surveys import Revision, survey_stakes
from policy.optimizers.tuning import KNOCK_ONS
from policy.optimizers.yearly import Outlook, YearlyPlan


def survey_list(
    scenario: Scenario, plan: FeeRule | None = None, count: int | None = None, charges: Charges | None = None
) -> pd.DataFrame:
    """A row for each unlisted lake, or for the first `count`, with the most useful survey first.

    `chance_invaded` is that of being invaded already. `harm_if_found` is the damage that the lake's boats would then
    do elsewhere, and `saving_if_found` what new orders would save, both in dollars for a season. `value` is what
    knowing is expected to save. `plan` is this scenario's adaptive plan, by default an untuned one for fees.
    `charges` are the orders that a find would change, by default the plan's.
    """
    if scenario.settings.policy.detection == 1:
        message = "'policy.detection' is 1, so no invasion goes unseen, and surveys are ranked by this season's risk."
        warnings.warn(f"{message} Set it below 1, such as 0.5.", InputWarning, 2)
    yearly = getattr(plan, "plan", plan)
    if not isinstance(yearly, YearlyPlan):
        yearly = _untuned_plan(scenario)
    worlds = [outlook.scenario for outlook in yearly.outlooks]
    weights = [outlook.weight for outlook in yearly.outlooks]
    states = np.array([chances_today(world) for world in worlds])
    charges = charges or yearly.orders(0, states).charges
    by_season_end = [
        Belief(state, world.withstood).after_spread(world, 0, traffic(world, 0, charges, state).arrivals).invaded
        for world, state in zip(worlds, states, strict=True)
    ]
    chances = np.average(by_season_end, 0, weights)
    stakes = survey_stakes(yearly, 0, charges, states)

    lakes = scenario.inputs.lakes
    frame = pd.DataFrame({"lake": lakes["id"], "name": lakes["name"], "county": lakes.get("county", "")})
    frame["chance_invaded"] = np.average(states, 0, weights)
    frame["last_survey"] = pd.array(last_surveys(scenario), "Int64")
    frame["harm_if_found"] = stakes.if_found.harm
    frame["saving_if_found"] = stakes.if_found.saving
    frame["value"] = stakes.value(chances)
    order = stakes.order(chances)
    order = order[scenario.on_record[order] < 1][:count]
    reasons = [_what_a_find_changes(charges, stakes.if_found, lake) for lake in order]
    return frame.iloc[order].assign(reason=reasons).reset_index(drop=True)


def _what_a_find_changes(now: Charges, if_found: Revision, lake: int) -> str:
    changes = []
    fee = if_found.fees[lake]
    if np.isinf(fee) != np.isinf(now.fees[lake]):
        changes.append("close it" if np.isinf(fee) else "open it")
    elif np.isfinite(fee) and abs(fee - now.fees[lake]) >= 1:
        changes.append(f"move its fee from ${now.fees[lake]:,.0f} to ${fee:,.0f}")
    if if_found.is_staffed[lake] != (now.inspect[lake] > 0):
        changes.append("bring inspectors here" if if_found.is_staffed[lake] else "free its inspectors")
    if not changes:
        return f"If invaded, its boats do {dollars(if_found.harm[lake])} of harm a season"
    return f"A find would {' and '.join(changes)}"


def _untuned_plan(scenario: Scenario) -> YearlyPlan:
    free = Schedule.of(scenario)
    worlds = [(scenario.rival(name), weight) for name, weight in scenario.rival_weights.items() if weight]
    outlooks = []
    for world, weight in worlds or [(scenario, 1.0)]:
        path = np.array([season.before for season in seasons(world, free, over_counts)])
        outlooks.append(Outlook.along(world, weight, free, path, KNOCK_ONS[0]))
    return YearlyPlan(scenario, Limits(), tuple(outlooks), free)
