"""The report's tables, as words and numbers ready for the page."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.basics.wording import counted, dollars, percent
from abm.replicates.estimates import with_margin
from abm.scenario import Scenario
from abm.scenario.uncertainty import valid_track_record
from experiments.validation.comparison import Comparison
from experiments.validation.standing import WORSE, Standing
from figures.selection import acting
from figures.units import season_word
from policy.explanations import incidence

MOST_ORIGINS = 5
PARTIES = {
    "boaters": "Boaters",
    "shoreline owners": "Shoreline owners",
    "treasury": "The treasury: what the policy brings in, less what it costs to run",
    "fees not counted": "Less fees, which this welfare measure counts as lost",
}


class Cell(NamedTuple):
    """It shows `text`, with `note` in small print, and downloads as `value` if it has one."""

    text: str
    value: float | None = None
    kind: str = ""
    note: str = ""


class Table(NamedTuple):
    titles: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]

    @classmethod
    def of(cls, columns: Mapping[str, Iterable[str | Cell]]) -> "Table":
        return cls(list(columns), list(zip(*columns.values(), strict=True)))


def money(amount: float, *, signed: bool = False, kind: str = "") -> Cell:
    return Cell(dollars(amount, signed=signed), round(float(amount), 2), kind)


def whole(count: float) -> Cell:
    return Cell(f"{round(count):,}", round(count))


def tenths(count: float) -> Cell:
    return Cell(f"{count:,.1f}", round(float(count), 3))


def fee(amount: float) -> str:
    return "closed" if np.isinf(amount) else f"${amount:,.2f}".removesuffix(".00") if round(amount, 2) else "free"


def policies(comparison: Comparison) -> Table:
    """Forecast beside realized, as means over the rivals."""
    rows: list[list[str | Cell]] = []
    for standing in comparison.standings.values():
        policy = standing.first.policy
        about = policy.spec.kind.about if policy.spec else ""
        row: list[str | Cell] = ["–"] * 6
        row[0] = Cell(standing.label, kind="advised" if standing is comparison.advice.advised else "", note=about)
        row[2] = tenths(standing.lakes_invaded)
        if standing.first.forecast:
            row[1] = tenths(standing.mean(lambda outcome: outcome.forecast and outcome.forecast.invaded[-1].sum()))
        if standing.first.forecast and standing.baseline:
            row[3] = money(standing.mean(lambda outcome: outcome.forecast_gain), signed=True)
        if standing.baseline:
            row[4] = Cell(with_margin(standing.gain, signed=True), round(standing.gain.mean, 2))
            row[5] = Cell(percent(standing.chance_of_gain), round(standing.chance_of_gain, 5))
        rows.append(row)
    lakes = ["Invaded, forecast", "Invaded, realized"]
    return Table(["Policy", *lakes, "Gain, forecast", "Gain, realized", "Futures in which it gains"], rows)


def who_pays(comparison: Comparison, policy: str) -> dict[str, Any] | None:
    """Each party's forecast gain, with the origins that gain or lose most.

    The columns are the fixed policies or, with rivals, one of them under each rival: `policy` if it is fixed.
    """
    fixed = [comparison.standings[name] for name in acting(comparison) if name in comparison.schedules]
    if not fixed:
        return None
    shown = max(fixed, key=lambda standing: (standing.name == policy, standing.gain.mean))
    if shown.has_rivals:
        schedule = comparison.schedules[shown.name]
        scenarios = {rival: outcome.simulation.scenario for rival, outcome in shown.under.items()}
        frames = {f"If {rival} is true": incidence(scenario, schedule) for rival, scenario in scenarios.items()}
    else:
        shares = comparison.who_pays()
        frames = {standing.label: shares[shares["policy"] == standing.name] for standing in fixed}
    columns = {title: frame.groupby(["party", "name"], sort=False)["gain"].sum() for title, frame in frames.items()}
    gains = pd.concat(columns, axis="columns", sort=False).fillna(0)
    rows = []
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
        "policy": shown.quoted if shown.has_rivals else "each fixed policy",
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
    rows: list[list[str | Cell]] = []
    for name, standing in comparison.standings.items():
        losing = standing.rivals_where(WORSE)
        gains = [
            money(outcome.gain.mean, signed=True, kind="loss" if rival in losing else "")
            for rival, outcome in standing.under.items()
        ]
        regret = comparison.worst_regret(name)[1]
        rows.append([standing.label, *gains, money(standing.gain.mean, signed=True), money(regret.mean)])
    across = [f"If {name} is true (weight {weight:.0%})" for name, weight in comparison.scenario.rival_weights.items()]
    return Table(["Policy", *across, "Weighted mean", "Worst regret"], rows)


def track_record(scenario: Scenario) -> Table | None:
    if not ((fit := scenario.settings.fit.result) and valid_track_record(scenario.settings)):
        return None
    from experiments.calibration.scores import track_table  # the fit's modules are slow to import

    return Table(*track_table(fit.track_record))


def years(standing: Standing) -> Table:
    scenario = standing.first.simulation.scenario
    frame = standing.years()
    columns = {
        season_word(scenario).capitalize(): frame.get("year", frame["season"]).astype(str),
        "Trips": map(whole, frame["trips"]),
        "Trips lost": map(whole, frame["trips_lost"]),
        "Revenue": map(money, frame["revenue"]),
        "Spending": map(money, frame["spending"]),
    }
    if not frame["revenue"].any():
        del columns["Revenue"]
    return Table.of(columns)
