"""The report's tables, as words and numbers ready for the page."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.wording import counted, dollars, percent
from abm.replicates.estimates import count_with_margin, with_margin
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.uncertainty import valid_track_record
from experiments.validation.comparison import Comparison
from experiments.validation.standing import WORSE, Standing
from figures.selection import acting, lakes_at_stake, near_future, weighted_risk
from figures.style import percent as short_percent
from figures.style import policy_colours
from figures.units import season_name, season_word
from policy.explanations import incidence

MOST_ORIGINS = 5
PARTIES = {
    "boaters": "Boaters",
    "shoreline owners": "Shoreline owners",
    "treasury": "The treasury: fees less the cost of inspecting and collecting",
    "fees not counted": "Less fees, which this welfare measure counts as lost",
}


class Number(NamedTuple):
    """A cell that shows `text`, and downloads as `value`."""

    text: str
    value: float
    kind: str = ""


class Table(NamedTuple):
    titles: Sequence[str]
    rows: Sequence[Sequence[str | Number]]


def money(amount: float, *, signed: bool = False, kind: str = "") -> Number:
    return Number(dollars(amount, signed=signed), round(float(amount), 2), kind)


def whole(count: float) -> Number:
    return Number(f"{round(count):,}", round(count))


def fee(amount: float) -> str:
    return "closed" if np.isinf(amount) else f"${amount:,.2f}".removesuffix(".00") if round(amount, 2) else "free"


def staffed_hours(scenario: Scenario, schedule: Schedule) -> Floats:
    return schedule.inspect * (scenario.settings.policy.ramp_hours * scenario.days)


def policy_rows(comparison: Comparison) -> list[dict[str, Any]]:
    rows, colours = [], policy_colours(comparison.policies)
    for row, result in zip(comparison.table().itertuples(), comparison.policies.values(), strict=True):
        run, name = result.simulation, result.name
        welfare = _cell(with_margin(result.welfare), row.forecast_welfare, row.welfare_p05, row.welfare_p95, dollars)
        gain = _cell(with_margin(result.gain, signed=True), row.forecast_gain, row.gain_p05, row.gain_p95, dollars)
        counts = (row.forecast_lakes_invaded, row.lakes_invaded_p05, row.lakes_invaded_p95)
        lakes = _cell(count_with_margin(run.lakes_invaded), *counts, lambda n: f"{n:,.1f}".removesuffix(".0"))
        rows.append(
            {
                "label": comparison.standings[name].label,
                "colour": colours[name],
                "is_advised": name == comparison.advice.advised.name != "none",
                "what": describe(comparison, name),
                "cells": [None if result.does_nothing else gain, lakes, welfare],
                "verdict": comparison.verdicts[name],
            }
        )
    return rows


def describe(comparison: Comparison, name: str) -> str:
    """What a built-in policy is. Fees from a file are the user's own, whatever the file is called."""
    if name not in comparison.labels:
        return ""
    policy = comparison.policies[name].policy
    if policy.cut_from:
        return f"{name}: The no-loss fees, all lowered by one share until the simulation shows no loss."
    return f"{name}: {policy.spec.kind.about if policy.spec else 'Launching stays free.'}"


def who_pays(comparison: Comparison, policy: str) -> dict[str, Any] | None:
    """Each party's forecast gain, with the origins that gain or lose most.

    The columns are the fixed policies or, with rivals, the one `policy` under each rival.
    """
    fixed = [name for name in acting(comparison) if name in comparison.schedules]
    if comparison.rivals and policy in fixed:
        schedule = comparison.schedules[policy]
        frames = {f"If {name} is true": incidence(own.scenario, schedule) for name, own in comparison.rivals.items()}
    elif fixed and not comparison.rivals:
        shares = comparison.who_pays()
        frames = {comparison.standings[name].label: shares[shares["policy"] == name] for name in fixed}
    else:
        return None
    columns = {title: frame.groupby(["party", "name"], sort=False)["gain"].sum() for title, frame in frames.items()}
    gains, rows = pd.concat(columns, axis="columns", sort=False).fillna(0), []
    for party, part in gains.groupby("party", sort=False):
        rows.append(("party", PARTIES[party], part.sum()))
        if party == "boaters" and len(part) > 1:
            order = part.abs().sum(axis="columns").sort_values(ascending=False, kind="stable").index
            rows += [("origin", f"from {row[1]}", part.loc[row]) for row in order[:MOST_ORIGINS]]
            if len(others := order[MOST_ORIGINS:]):
                rows.append(("origin", f"from {counted(len(others), 'other place')}", part.loc[others].sum()))
    rows.append(("total", "Forecast gain in welfare", gains.sum()))
    largest = max(amounts.abs().max() for _, _, amounts in rows) or 1.0
    return {
        "titles": list(frames),
        "rows": [
            {"kind": kind, "name": name, "cells": [(dollars(n, signed=True), 50 * n / largest) for n in amounts]}
            for kind, name, amounts in rows
        ],
    }


def rivals(comparison: Comparison) -> Table | None:
    """Policies down and rivals across."""
    if not comparison.rivals:
        return None
    rows: list[list[str | Number]] = []
    for name, own in comparison.standings.items():
        losing = own.rivals_where(WORSE)
        gains = [
            money(result.gain.mean, signed=True, kind="loss" * (rival in losing)) for rival, result in own.under.items()
        ]
        rows.append(
            [own.label, *gains, money(own.gain.mean, signed=True), money(comparison.worst_regret(name)[1].mean)]
        )
    across = [f"If {name} is true (weight {weight:.0%})" for name, weight in comparison.scenario.rival_weights.items()]
    return Table(["Policy", *across, "Weighted mean", "Worst regret"], rows)


def odds(comparison: Comparison) -> Table | None:
    """Each policy's chance of beating no fee, and the damage per home at which it breaks even."""
    rows: list[list[str | Number]] = [
        [
            own.label,
            Number(percent(own.chance_of_gain), round(own.chance_of_gain, 5)),
            "spares no homes" if own.break_even is None else money(own.break_even),
        ]
        for own in map(comparison.standings.__getitem__, acting(comparison))
    ]
    over = ", over all rivals" * bool(comparison.rivals)
    titles = [f"Policy{over}", "Chance of beating no fee", "Pays if a home's loss a season is above"]
    return Table(titles, rows) if rows else None


def track_record(scenario: Scenario) -> Table | None:
    if not ((fit := scenario.settings.fit.result) and valid_track_record(scenario.settings)):
        return None
    from experiments.calibration.scores import track_table  # the fit's modules are slow to import

    return Table(*track_table(fit.track_record))


def years(standing: Standing) -> Table:
    scenario = standing.first.simulation.scenario
    rows: list[list[str | Number]] = [
        [
            str(getattr(row, "year", row.season)),
            *map(whole, (row.trips, row.trips_lost)),
            money(row.revenue),
            money(row.spending),
        ]
        for row in standing.years().itertuples()
    ]
    return Table([season_word(scenario).capitalize(), "Trips", "Trips lost", "Revenue", "Spending"], rows)


def at_stake(comparison: Comparison, policy: str) -> Table:
    """The brief's ten lakes."""
    scenario, schedule = comparison.scenario, comparison.policies[policy].policy.schedule
    season, lakes = near_future(scenario), lakes_at_stake(comparison)
    names = [name if len(name) <= 18 else f"{name[:17]}…" for name in scenario.inputs.lakes["name"].iloc[lakes]]
    columns = {
        "Lake": [f"{rank}. {name}" for rank, name in enumerate(names, start=1)],
        "Homes": [f"{homes:,.0f}" for homes in scenario.homes[lakes]],
    }
    for name, title in [("none", f"Risk by {season_name(scenario, season)}"), (policy, "With the policy")][
        : 1 + (policy != "none")
    ]:
        columns[title] = [short_percent(risk) for risk in weighted_risk(comparison, name)[season - 1, lakes]]
    if schedule and schedule.fees.any():
        columns[f"Fee in {season_name(scenario, 1)}"] = [fee(amount) for amount in schedule.fees[0, lakes]]
    if schedule and schedule.inspect[0, lakes].any():
        columns["Hours staffed"] = [f"{hours:,.0f}" for hours in staffed_hours(scenario, schedule)[0, lakes]]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _cell(mean: str, forecast: float, low: float, high: float, show: Callable[[float], str]) -> dict[str, str]:
    spread = f"{show(low)} to {show(high)}" if low != high else ""
    return {"mean": mean, "forecast": "" if np.isnan(forecast) else show(forecast), "range": spread}
