"""What `sweep` and `sensitivity` print."""

import math
from typing import Any

from abm.basics.wording import ENGINE_NAMES, counted, dollars, plus_or_minus
from experiments.studies.grid import in_words, value_in_words
from experiments.studies.sensitivity import Sensitivity
from experiments.studies.sobol import INDICES
from experiments.studies.study import StudyResult
from experiments.studies.sweep import MATCHED, Sweep
from wakeline.commands.console import introduce, print_table, say

MOST_ROWS, MOST_FAILURES = 40, 10


def print_sweep(result: Sweep) -> None:
    _introduce(result)
    table = result.table()
    points = result.points
    shown = table[(table["error"] == "") & table["policy"].isin(result.policies[1:] or result.policies)]
    rows = [
        [
            *map(value_in_words, points[row["point"] - 1].values()),
            _policy_with_limits(row),
            "" if math.isnan(row["forecast_gain"]) else dollars(row["forecast_gain"], signed=True),
            _with_margin(row, "gain", signed=True),
            *([_with_margin(row, "loss")] if result.loss_versus else []),
            f"{row['lakes_invaded']:,.2f}",
        ]
        for row in shown.head(MOST_ROWS).to_dict("records")
    ]
    if rows:
        headers = [
            "Policy",
            "Forecast gain",
            "Realized gain",
            *(["Loss"] if result.loss_versus else []),
            "Lakes invaded",
        ]
        print_table([*result.grid, *headers], rows, text_columns=len(result.grid) + 1)
        more = f"These are the first {MOST_ROWS} of {len(shown):,} rows. " if len(shown) > MOST_ROWS else ""
        loss = " Loss is against fees optimized for that point." if result.loss_versus else ""
        error = "have no sampling error" if result.engine == "exact" else "± is a 95% margin"
        say(f"{more}Gains are over no fee, and {error}.{loss}")
        if MATCHED + "reached" in table:
            say(f"Points were matched like for like. The table's columns that begin '{MATCHED}' say what changed.")
        if points := table["point"][table["wrong_sign"]].nunique():
            say(f"At {counted(points, 'point')} the forecast of a gain has the wrong sign.")
        if points := table["point"][table["beaten_by"] != ""].nunique():
            say(f"At {counted(points, 'point')} the policy with the best forecast is beaten by another.")
    _print_failures(result)


def print_sensitivity(result: Sensitivity) -> None:
    _introduce(result)
    table = result.table().sort_values("total", ascending=False, kind="stable")
    if table["total"].notna().all():
        gain = result.to_dict()["gain"]
        say(
            f"The gain of {result.policy} over no fee averages {dollars(gain['mean'])}. At nine points in ten it is "
            f"between {dollars(gain['p05'])} and {dollars(gain['p95'])}."
        )
        rows = [
            [row["key"], *(f"{row[name]:z.3f} ± {row[f'{name}_high'] - row[name]:.3f}" for name in INDICES)]
            for row in table.to_dict("records")
        ]
        print_table(["Key", "Alone (first order)", "With the others (total)"], rows)
        say("Each is a share of the gain's variance, with its 95% margin. More --samples narrow the margins.")
    else:
        say(
            f"There are no indices, as {'they need every point' if len(result.failures()) else 'the gain is constant'}."
        )
    _print_failures(result)


def _introduce(result: StudyResult) -> None:
    introduce(result.scenario)
    engine = ENGINE_NAMES.get(result.engine, "the expected-value model")
    resumed = f" An earlier run had finished {result.resumed:,}." if result.resumed else ""
    say(f"{counted(len(result.points), 'point')} on {engine}, with seed {result.seed}.{resumed}")
    for note in result.notes:
        say(note)


def _policy_with_limits(row: dict[str, Any]) -> str:
    parts = [row["policy"]]
    if row["cut_to_cap"]:
        parts.append("cut to the cap")
    if row["limits_broken"]:
        parts.append(f"breaks {row['limits_broken']}")
    return ", ".join(parts)


def _with_margin(row: dict[str, Any], column: str, *, signed: bool = False) -> str:
    if math.isnan(row[column]):
        return ""
    return plus_or_minus(row[column], row[f"{column}_high"] - row[column], signed=signed)


def _print_failures(result: StudyResult) -> None:
    failed = result.failures()
    points = result.points
    for number, error in failed[["point", "error"]].head(MOST_FAILURES).to_numpy():
        say(f"Point {number} failed ({in_words(points[number - 1])}): {error}")
    if len(failed):
        say(f"{counted(len(failed), 'point')} failed. The same command tries again, and keeps the rest.")
