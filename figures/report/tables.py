"""The report's tables, as words and numbers ready for the page."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.wording import counted, dollars
from abm.replicates.estimates import count_with_margin, with_margin
from abm.scenario import Scenario
from experiments.validation.comparison import Comparison
from figures.report.reproduce import flat_settings
from figures.selection import acting, shown_name
from figures.style import policy_colours
from policy.explanations import incidence

MOST_ORIGINS, MOST_TEXT_COLUMNS = 5, 2
PARTIES = {
    "boaters": "Boaters",
    "shoreline owners": "Shoreline owners",
    "treasury": "The treasury: fees less inspection costs",
    "fees not counted": "Less fees, which this welfare measure counts as lost",
}
POLICIES = {
    "none": "Launching stays free.",
    "paper": "Fees by the method of Zipp, Wu, Wu and Zikatanov, which weighs one season at a time.",
    "horizon": "A fee for each lake and season, chosen for the best forecast over all seasons.",
    "flat": "The best single fee for all lakes and seasons.",
    "stochastic": "A fee for each lake and season, chosen with chance taken into account.",
    "adaptive": "Fees set anew each season, from which lakes are invaded by then.",
    "two-tier": "One fee for lakes invaded at the start, and one for the rest.",
    "two-tier-adaptive": "One fee for invaded lakes and one for clean lakes. A lake changes tier when invaded.",
    "inspect": "Boat inspections within a budget, placed by the optimizer.",
    "inspect-ranked": "Boat inspections within a budget, placed by ranking the lakes.",
    "inspect-and-fees": "Fees and boat inspections, chosen together.",
}
MEANINGS = {
    "seasons": "Boating seasons counted",
    "days": "Days in a season",
    "discount_rate": "Discount rate, a season",
    "welfare": "Measure of welfare",
    "choice.income_utility": "Utility of a dollar",
    "choice.invasion_aversion": "Dislike of an invaded lake, in utility",
    "choice.constant": "Utility of any trip",
    "choice.cost_per_km": "Travel cost, dollars a km",
    "choice.weights": "Weight of a lake's attribute in its appeal",
    "spread.hazard": "How arrivals become a chance of invasion",
    "spread.pickup": "Chance that a boat leaves an invaded lake carrying the species",
    "spread.pressure_weight": "Weight of each carrying boat that arrives",
    "spread.suitability": "Suitability common to all lakes",
    "spread.weights": "Weight of a lake's attribute in its suitability",
    "spread.survival_days": "Days that the species survives on a boat",
    "spread.background": "Arrivals a season from outside",
    "spread.link_weight": "Arrivals a season along each link from an invaded lake",
    "spread.link_km": "Lakes within this many km are linked",
    "damages.per_home": "Loss at an invaded lake, dollars a home a season",
    "damages.per_trip": "Loss at an invaded lake, dollars a trip",
    "policy.max_fee": "Highest fee allowed, dollars",
    "policy.inspection_efficacy": "Chance that an inspection cleans a boat",
    "policy.inspection_cost": "Dollars for each inspection",
    "policy.inspection_budget": "Dollars a season for inspections",
}


def policy_rows(comparison: Comparison) -> list[dict[str, Any]]:
    rows, colours = [], policy_colours(comparison.policies)
    for row, result in zip(comparison.table().itertuples(), comparison.policies.values(), strict=True):
        run, name = result.simulation, result.name
        welfare = _cell(with_margin(run.welfare), row.forecast_welfare, row.welfare_p05, row.welfare_p95, dollars)
        gain = _cell(with_margin(result.gain, signed=True), row.forecast_gain, row.gain_p05, row.gain_p95, dollars)
        counts = (row.forecast_lakes_invaded, row.lakes_invaded_p05, row.lakes_invaded_p95)
        lakes = _cell(count_with_margin(run.lakes_invaded), *counts, lambda n: f"{n:,.1f}".removesuffix(".0"))
        rows.append(
            {
                "name": "No fee" if name == "none" else name,
                "colour": colours[name],
                "is_best": name == comparison.best != "none",
                "what": describe(comparison, name),
                "cells": [None if result.does_nothing else gain, lakes, welfare],
                "verdict": comparison.verdicts[name],
            }
        )
    return rows


def describe(comparison: Comparison, name: str) -> str:
    """What a built-in policy is. Fees from a file are the user's own, whatever the file is called."""
    policy = comparison.policies[name].policy
    from_a_file = policy.schedule and not policy.optimization and name not in ("none", "inspect-ranked")
    return "" if from_a_file else POLICIES.get(name.partition(":")[0], "")


def who_pays(comparison: Comparison) -> dict[str, Any] | None:
    """Each party's forecast gain from every fixed policy, with the origins that gain or lose most."""
    schedules = {name: comparison.policies[name].policy.schedule for name in acting(comparison)}
    frames = {name: incidence(comparison.scenario, fees) for name, fees in schedules.items() if fees}
    if not frames:
        return None
    parties = next(iter(frames.values()))
    gains = pd.DataFrame({name: frame["gain"] for name, frame in frames.items()})
    rows = []
    for party, part in gains.groupby(parties["party"], sort=False):
        rows.append(("party", PARTIES[party], part.sum()))
        if party == "boaters" and len(part) > 1:
            order = part.abs().sum(axis="columns").sort_values(ascending=False, kind="stable").index
            rows += [("origin", f"from {parties['name'][row]}", part.loc[row]) for row in order[:MOST_ORIGINS]]
            if len(others := order[MOST_ORIGINS:]):
                rows.append(("origin", f"from {counted(len(others), 'other origin')}", part.loc[others].sum()))
    rows.append(("total", "Forecast gain in welfare", gains.sum()))
    largest = max(amounts.abs().max() for _, _, amounts in rows) or 1.0
    return {
        "policies": list(frames),
        "rows": [
            {"kind": kind, "name": name, "cells": [(dollars(n, signed=True), 50 * n / largest) for n in amounts]}
            for kind, name, amounts in rows
        ],
    }


def setting_rows(scenario: Scenario) -> list[dict[str, Any]]:
    rows, assumed = [], scenario.settings.assumed
    for key, value in flat_settings(scenario).items():
        meaning = MEANINGS.get(".".join(key.split(".")[:2]))
        if meaning and value is not None:
            shown = value if isinstance(value, str) else f"{value:,.10g}"
            is_assumed = any(key == item or key.startswith(f"{item}.") for item in assumed)
            rows.append({"key": key, "meaning": meaning, "value": shown, "assumed": is_assumed})
    return rows


def lake_data(comparison: Comparison, featured: str) -> dict[str, Any]:
    """Columns for the page's script. What is unknown is null, and a closure is a fee of -1.

    `times` counts the replicates in which a lake ends invaded. To keep the page small, each count has one interval.
    """
    lakes = comparison.scenario.inputs.lakes
    text_columns = list(comparison.scenario.inputs.not_numeric)[:MOST_TEXT_COLUMNS]
    policies = []
    for name, result in comparison.policies.items():
        table, times = result.lakes(), result.simulation.times_invaded[-1].astype(int).tolist()
        schedule = result.policy.schedule
        policies.append(
            {
                "name": shown_name(name, 200),
                "times": times,
                "intervals": dict(zip(times, table[["low", "high"]].round(4).to_numpy().tolist(), strict=True)),
                "forecast": _numbers(table["forecast"], 4),
                "fee": _numbers(table["first_fee"].replace(np.inf, -1), 2),
                "inspect": schedule.inspect[0].round(3).tolist() if schedule and schedule.inspect.any() else None,
            }
        )
    return {
        "name": lakes["name"].tolist(),
        "id": lakes["id"].tolist(),
        "texts": [{"title": column, "values": lakes[column].tolist()} for column in text_columns],
        "area": _numbers(lakes["area_ha"], 1) if "area_ha" in lakes else None,
        "homes": _numbers(lakes["homes"], 1),
        "start": _numbers(lakes["invaded"], 6),
        "replicates": comparison.replicates,
        "policies": policies,
        "featured": list(comparison.policies).index(featured),
    }


def _cell(mean: str, forecast: float, low: float, high: float, show: Callable[[float], str]) -> dict[str, str]:
    spread = f"{show(low)} to {show(high)}" if low != high else ""
    return {"mean": mean, "forecast": "" if np.isnan(forecast) else show(forecast), "range": spread}


def _numbers(column: pd.Series, digits: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in column.astype(float).round(digits).tolist()]
