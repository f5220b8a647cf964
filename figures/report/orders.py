"""What a policy is known in advance to charge and to staff: its orders, its roster and its price list."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.basics.arrays import Floats
from abm.basics.wording import counted, listed
from abm.scenario import Scenario
from abm.scenario.fees import Schedule, ask
from experiments.validation import verdicts
from experiments.validation.comparison import Comparison
from experiments.validation.standing import BETTER, WORSE, Standing
from experiments.validation.validation import Validation
from figures.report.packing import CHANCE_STEPS, NOISY_STEPS, as_stored
from figures.report.tables import Cell, Table, fee, money, whole
from figures.selection import focus, forecast_misranks, lake_risk, lakes_at_stake, near_future
from figures.style import percent
from figures.units import season_name, season_span, season_word
from policy import costs
from policy.optimizers.remarks import ShareKept, unused_hours

MOST_PRICES = 8
MOST_LISTED = 4
ROSTER_COLUMNS = ["hours", "boats_inspected", "risky_boats_stopped", "cost"]


def known_orders(outcome: Validation) -> Schedule | None:
    """Every season of a fixed policy. Of a built-in one that reacts, the first season, if the start is certain."""
    policy = outcome.policy
    scenario = outcome.simulation.scenario
    if policy.schedule or policy.spec is None or (scenario.on_record % 1).any():
        return policy.schedule
    charges = ask(policy.rule, scenario, 0, scenario.on_record == 1)
    return Schedule(charges.fees[None], charges.inspect[None])


def roster(scenario: Scenario, orders: Schedule) -> dict[str, Floats]:
    """Each column of the roster, by [season of the orders, lake]."""
    shape = (scenario.seasons, scenario.lake_count)
    rows = costs.roster(scenario, Schedule(np.resize(orders.fees, shape), np.resize(orders.inspect, shape)))
    columns = np.zeros((len(ROSTER_COLUMNS), *shape))
    columns[:, rows["season"] - 1, pd.Index(scenario.lake_ids).get_indexer(rows["lake"])] = rows[ROSTER_COLUMNS].T
    # The page stores six decimals, so a sentence and a table that round from here agree.
    return dict(zip(ROSTER_COLUMNS, columns[:, : len(orders.fees)].round(6), strict=True))


def actions(comparison: Comparison, policy: str) -> str:
    """What a policy charges, closes and inspects in the first season in which it acts."""
    scenario = comparison.scenario
    orders = known_orders(comparison.policies[policy])
    if orders is None or policy == "none":
        return ""
    season = int((orders.fees + orders.inspect).any(axis=1).argmax())
    busiest = np.argsort(-comparison.policies["none"].simulation.trips[season], kind="stable")
    names = scenario.inputs.lakes["name"].to_numpy()[busiest]
    fees = orders.fees[season, busiest].round(2)
    paid = fees[np.isfinite(fees) & (fees > 0)]
    prices = np.unique(paid)[::-1]
    parts = []
    if len(prices) > MOST_LISTED:
        parts.append(f"charges {fee(prices[-1])} to {fee(prices[0])} a launch at {counted(len(paid), 'lake')}")
    elif len(prices):
        parts.append("charges " + "; ".join(f"{fee(price)} at {_some(names[fees == price])}" for price in prices))
    if np.isinf(fees).any():
        parts.append(f"closes {_some(names[np.isinf(fees)])}")
    if orders.inspect[season].any():
        hours = roster(scenario, orders)["hours"][season, busiest]
        staffed = np.argsort(-hours, kind="stable")[: np.count_nonzero(hours)]
        parts.append("staffs " + _some([f"{names[lake]} ({counted(hours[lake], 'hour')})" for lake in staffed]))
    said = f"In {season_name(scenario, season + 1)} it {'. It '.join(parts or ['does nothing'])}."
    if policy not in comparison.schedules:
        return f"{said} After that it depends on which lakes are invaded."
    if unused := unused_hours(scenario, comparison.limits_of(policy), orders):
        return f"{said} {replace(unused, wage=0)}"  # with no advice on settings, which a board cannot use
    return said


def at_stake(comparison: Comparison, policy: str) -> Table:
    """The brief's ten lakes, with the risks that the map shows."""
    scenario = comparison.scenario
    outcome = comparison.policies[policy]
    season = near_future(scenario)
    lakes = lakes_at_stake(comparison)
    simulated = forecast_misranks(comparison) or outcome.forecast is None
    names = [name if len(name) <= 18 else f"{name[:17]}…" for name in scenario.inputs.lakes["name"].iloc[lakes]]
    columns = {
        "Lake": [f"{rank}. {name}" for rank, name in enumerate(names, start=1)],
        "Homes": [f"{homes:,.0f}" for homes in scenario.homes[lakes]],
    }
    steps = NOISY_STEPS if simulated else CHANCE_STEPS
    method = "Exact" if comparison.engine == "exact" else "Simulated"
    risk_by = f"{method if simulated else 'Forecast'} risk by {season_name(scenario, season)}"
    for name in dict.fromkeys(["none", policy]):
        risk = comparison.standings[name].mean(
            lambda outcome: as_stored(lake_risk(outcome, simulated=simulated), steps)
        )
        columns[risk_by if name == "none" else "With the policy"] = list(map(percent, risk[season - 1, lakes]))
    orders = known_orders(outcome)
    if orders and orders.fees.any():
        columns[f"Fee in {season_name(scenario, 1)}"] = list(map(fee, orders.fees[0, lakes]))
    if orders and orders.inspect[0, lakes].any():
        hours = roster(scenario, orders)["hours"][0, lakes]
        columns[f"Hours in {season_name(scenario, 1)}"] = [f"{count:,.0f}" for count in hours]
    return Table.of(columns)


def price_lists(comparison: Comparison) -> list[dict[str, Any]]:
    """The policies whose fees a board could vote on: the advised one, then those that do not lose, then the rest."""
    advised = comparison.advice.advised
    standings = [comparison.standings[name] for name in comparison.schedules]
    standings.sort(
        key=lambda standing: (standing is not advised, bool(standing.rivals_where(WORSE)), -standing.gain.mean)
    )
    plans = []
    for standing in standings:
        fees = comparison.schedules[standing.name].fees.round(2)
        prices = np.unique(fees[fees > 0])
        if len(prices) > max(MOST_PRICES, comparison.limits_of(standing.name).tiers or 0) or np.isinf(prices).all():
            continue
        changes = np.flatnonzero((fees[1:] != fees[:-1]).any(axis=1)) + 1
        periods = [(int(seasons[0]), int(seasons[-1])) for seasons in np.split(np.arange(len(fees)), changes)]
        optimum = standing.first.policy.optimization
        kept = [remark for remark in (optimum.remarks if optimum else ()) if isinstance(remark, ShareKept)]
        plan = {
            "standing": standing,
            "policy": list(comparison.policies).index(standing.name),
            "periods": periods,
            "badge": _badge(standing, advised),
            "findings": [verdicts.gains_by_rival(standing), verdicts.yearly_cost(standing), *kept],
            "table": _price_table(comparison, standing, fees, periods),
        }
        plans.append(plan)
    return plans


def _badge(standing: Standing, advised: Standing) -> str:
    if standing is advised:
        return "Advised"
    if standing.rivals_where(WORSE):
        return "Not advised"
    return "Gains, with no loss shown" if standing.on_average == BETTER else "Not shown to gain"


def _price_table(comparison: Comparison, standing: Standing, fees: Floats, periods: list[tuple[int, int]]) -> Table:
    scenario = comparison.scenario
    names = scenario.inputs.lakes["name"].to_numpy()
    within = focus(comparison)
    rows: list[list[str | Cell]] = []
    for first, last in periods:
        trips = standing.mean(lambda outcome: outcome.simulation.trips)[first : last + 1].mean(axis=0)
        busiest = np.argsort(-trips, kind="stable")
        if within is not None:
            busiest = busiest[(within | (fees[first] > 0))[busiest]]
        when = season_span(scenario, first + 1, last + 1).capitalize()
        for price in np.unique(fees[first, busiest])[::-1]:
            lakes = busiest[fees[first, busiest] == price]
            launches = trips[lakes].sum()
            figures = [whole(len(lakes)), whole(launches), money(price * launches if np.isfinite(price) else 0)]
            rows.append([when, fee(price).capitalize(), *figures, _some(names[lakes])])
            when = ""
    a_year = f"a {season_word(scenario)}"
    return Table(["When", "Fee", "Lakes", f"Trips {a_year}", f"Revenue {a_year}", "Which lakes, busiest first"], rows)


def _some(names: Sequence[str] | NDArray[Any]) -> str:
    """All of a few lakes, or the first of many."""
    if len(names) <= MOST_LISTED:
        return listed(names)
    return listed([*names[: MOST_LISTED - 1], counted(len(names) - MOST_LISTED + 1, "other lake")])
