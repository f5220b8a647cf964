"""A grid over scenario keys, with policies optimized and validated at each point."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.basics.display import Summary
from abm.basics.errors import InputWarning
from abm.basics.wording import counted, dollars
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from experiments.studies.grid import as_columns, check_grid, grid_points
from experiments.studies.idle_keys import refuse_unread_keys, unread_keys, warn_of_idle_keys
from experiments.studies.policies import StudyPolicies
from experiments.studies.saved_points import Rows
from experiments.studies.scenarios import PointScenarios
from experiments.studies.study import WITHIN_LIMITS, Study, StudyResult, warn_of_limits
from experiments.validation.comparison import Comparison
from experiments.validation.judging import compare
from experiments.validation.standing import BETTER, WORSE, call
from experiments.validation.validation import HALF_A_CENT
from policy.request import Policies, PolicyLike, Request

COLLECTED = "collected."  # before the name of a measure in `collect`
MATCHED = "like_for_like."  # before what was changed at a point to match it
_SPREAD = ("", "_se", "_low", "_high", "_p05", "_p95")
NUMBERS = [
    column
    for name in ("welfare", "gain", "lakes_invaded")
    for column in (f"forecast_{name}", *(name + part for part in _SPREAD))
] + ["chance_of_gain", "break_even_per_home"]
LOSSES = ["forecast_loss", "loss", "loss_se", "loss_low", "loss_high"]
FORECAST_AGREES = {"wrong_sign": False, "beaten_by": ""}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(StudyResult):
    """A finished sweep. `loss_versus` names, for each fixed policy, the optimized one that it is held up to."""

    grid: dict[str, list[Any]]
    policies: list[str]
    loss_versus: dict[str, str]

    @property
    def rivals(self) -> dict[str, str]:
        """Another name for `loss_versus`. It has nothing to do with a scenario's [rivals]."""
        return self.loss_versus

    def table(self) -> pd.DataFrame:
        """A row for each point and policy. The rows of a point that failed have its `error` and no numbers."""
        rows = [
            row | self._row(number)
            for number, outcome in enumerate(self._outcomes, 1)
            for row in outcome.rows or [{"policy": name} for name in self.policies]
        ]
        losses = LOSSES if self.loss_versus else []
        versus = ["loss_versus"] if self.loss_versus else []
        kinds = dict.fromkeys(NUMBERS + losses, "float64") | {"replicates": "Int64", "converged": "boolean"}
        words = [*versus, "versus_no_fee", "forecast_verdict"]
        keys = [*as_columns(self.grid), *self.followers]
        columns = ["point", *keys, "policy", *NUMBERS, *losses, *words, "converged", "replicates", "error"]
        columns += [*WITHIN_LIMITS, *FORECAST_AGREES]
        columns += dict.fromkeys(column for row in rows for column in row if column.startswith((COLLECTED, MATCHED)))
        blank = dict.fromkeys(words) | WITHIN_LIMITS | FORECAST_AGREES
        table = pd.DataFrame([blank | row for row in rows], columns=columns).astype(kinds)
        false_hope = (table["forecast_gain"] > HALF_A_CENT) & (table["versus_no_fee"] == WORSE)
        false_alarm = (table["forecast_gain"] < -HALF_A_CENT) & (table["versus_no_fee"] == BETTER)
        return table.assign(wrong_sign=false_hope | false_alarm)

    def to_dict(self) -> dict[str, Any]:
        table = self.table().astype(object)
        return super().to_dict() | {"grid": self.grid, "rows": table.where(table.notna(), None).to_dict("records")}

    def _summary(self) -> Summary:
        table = self.table()
        shown = table[table["policy"].isin(self.policies[1:] or self.policies)]
        rows = shown[[*as_columns(self.grid), "policy", "gain", "gain_low", "gain_high"]].to_dict("records")
        size = f"{counted(len(self.points), 'point')} over {', '.join(self.grid)}."
        return Summary(f"Sweep of {self.scenario.name}", [size, *self.notes], rows)


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Any],
    policies: Policies | PolicyLike,
    options: RunOptions,
    *,
    hold_fees: bool = False,
    refit: bool = True,
    out: str | Path | None = None,
    command: str | None = None,
) -> Sweep:
    """Compare the policies at every point, all on the same seed. With `out`, points are saved there and resumed."""
    grid = check_grid(scenario, grid)
    points = grid_points(grid)
    scenarios = PointScenarios.of(scenario, grid, points, follow_fit=refit)
    chosen = StudyPolicies.of(scenario, policies, grid, hold_fees=hold_fees)
    refuse_unread_keys(unread_keys([key for key in grid if len(grid[key]) > 1], scenarios, chosen))
    study = Study("sweep", scenarios, chosen, replace(options, engine=options.engine or "fast"), _compare)
    finished = study.run(points, {"grid": list(grid.items())}, out, command)
    result = Sweep(**finished, grid=grid, policies=chosen.names, loss_versus=chosen.loss_versus)
    _warn_of_shortfalls(result.table(), options.precision)
    warn_of_limits(result.table())
    warn_of_idle_keys(result)
    return result


def _compare(study: Study, request: Request) -> Rows:
    comparison = compare(request)
    rows: Rows = comparison.table().to_dict("records")
    beaten_by = _beaten_favourite(comparison)
    for row, (name, result) in zip(rows, comparison.policies.items(), strict=True):
        optimum = result.policy.optimization
        row |= {"converged": optimum and optimum.converged, "replicates": comparison.replicates}
        collected = result.simulation.collected
        last_season = collected[collected["season"] == request.scenario.seasons].drop(columns=["replicate", "season"])
        row |= last_season.mean(numeric_only=True).add_prefix(COLLECTED).to_dict()
        row |= _matched(request.options)
        row["beaten_by"] = beaten_by.get(name, "")
        if versus := study.policies.loss_versus.get(name):
            loss = comparison.difference(versus, name)
            best = comparison.policies[versus].forecast
            row |= {"loss": loss.mean, "loss_se": loss.se, "loss_low": loss.low, "loss_high": loss.high}
            row["loss_versus"] = versus
            row["forecast_loss"] = best and result.forecast and best.welfare - result.forecast.welfare
    return rows


def _matched(options: RunOptions) -> dict[str, Any]:
    """The nesting and the agents may each have been matched, and their changes add up."""
    matches = [match for match in options.matches if not match.rival]
    changes = {
        "utility": sum(match.adjustment.utility for match in matches),
        "pickup_times": math.prod(match.adjustment.pickup_times for match in matches),
        "reached": all(match.reached for match in matches),
    }
    return {MATCHED + name: value for name, value in changes.items()} if matches else {}


def _beaten_favourite(comparison: Comparison) -> dict[str, str]:
    """The policy with the best forecast, and the one that is shown to do better, if any is. Both need a forecast."""
    outcomes = comparison.policies
    forecasts = {name: outcome.forecast.welfare for name, outcome in outcomes.items() if outcome.forecast}
    resolution = outcomes["none"].resolution

    def realized(name: str) -> float:
        return outcomes[name].gain.mean

    favourite = max(
        (name for name in forecasts if forecasts[name] >= max(forecasts.values()) - resolution), key=realized
    )
    best = max(forecasts, key=realized)
    verdict = call(comparison.difference(best, favourite), resolution, max(len(forecasts) - 1, 1))
    return {favourite: best} if verdict == BETTER else {}


def _warn_of_shortfalls(table: pd.DataFrame, precision: float | None) -> None:
    if stuck := table["point"][~table["converged"].fillna(True)].nunique():
        message = f"An optimizer did not converge at {counted(stuck, 'point')}. See the table's 'converged' column."
        warnings.warn(message, InputWarning, 3)
    if MATCHED + "reached" in table and (missed := table["point"][table[MATCHED + "reached"].eq(False)].nunique()):
        message = f"Like for like was not reached at {counted(missed, 'point')}. See the column '{MATCHED}reached'."
        warnings.warn(message, InputWarning, 3)
    measure = "gain" if table["policy"].nunique() > 1 else "welfare"
    margins = table[f"{measure}_high"] - table[measure]
    if precision is not None and (short := table["point"][margins > precision * (1 + 1e-9)].nunique()):
        message = f"At {counted(short, 'point')} the replicates ran out before the margin fell to {dollars(precision)}."
        warnings.warn(message, InputWarning, 3)
