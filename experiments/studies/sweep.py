"""A grid over scenario keys, with policies optimized and validated at each point."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.basics.errors import InputWarning
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted, dollars
from abm.replicates.workers import as_workers
from abm.scenario import Scenario
from experiments.studies.grid import Point, as_columns, check_grid, grid_points
from experiments.studies.lineup import Lineup
from experiments.studies.running import Outcome, Study, failures, run_options
from experiments.studies.saved_points import Rows
from experiments.studies.worlds import Worlds
from experiments.validation.comparison import Policies, compare
from policy.named import PolicyLike

_SPREAD = ("", "_se", "_low", "_high", "_p05", "_p95")
NUMBERS = [
    column
    for name in ("welfare", "gain", "lakes_invaded")
    for column in (f"forecast_{name}", *(name + part for part in _SPREAD))
]
LOSSES = ["forecast_loss", "loss", "loss_se", "loss_low", "loss_high"]


@dataclass(frozen=True, eq=False)
class Sweep:
    """A finished sweep. `rivals` names, for each fixed policy, the one optimized for the truth that it loses to."""

    scenario: Scenario
    grid: dict[str, list[Any]]
    policies: list[str]
    rivals: dict[str, str]
    engine: str
    seed: int
    _outcomes: list[Outcome]

    def __repr__(self) -> str:
        return f"<Sweep of {self.scenario.name!r}: {counted(len(self._outcomes), 'point')} over {', '.join(self.grid)}>"

    @property
    def points(self) -> list[Point]:
        return grid_points(self.grid)

    @property
    def resumed(self) -> int:
        """How many points were read from an earlier run."""
        return sum(outcome.resumed for outcome in self._outcomes)

    def table(self) -> pd.DataFrame:
        """A row for each point and policy. The rows of a point that failed have its `error` and no numbers."""
        rows = [
            {"point": number, **as_columns(point), **row, "error": outcome.error}
            for number, (point, outcome) in enumerate(zip(self.points, self._outcomes, strict=True), 1)
            for row in outcome.rows or [{"policy": name} for name in self.policies]
        ]
        losses, rival = (LOSSES, ["loss_versus"]) if self.rivals else ([], [])
        kinds = dict.fromkeys(NUMBERS + losses, "float64") | {"replicates": "Int64", "converged": "boolean"}
        words = [*rival, "versus_no_fee", "forecast_verdict"]
        keys = as_columns(self.grid)
        columns = ["point", *keys, "policy", *NUMBERS, *losses, *words, "converged", "replicates", "error"]
        return pd.DataFrame([dict.fromkeys(words) | row for row in rows], columns=columns).astype(kinds)

    def failures(self) -> pd.DataFrame:
        """A row for each point that failed, with its `error`."""
        return failures(self.points, self._outcomes)

    def to_dict(self) -> dict[str, Any]:
        table = self.table().astype(object)
        return {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "grid": self.grid,
            "points": len(self._outcomes),
            "resumed": self.resumed,
            "failed": self.failures().to_dict("records"),
            "rows": table.where(table.notna(), None).to_dict("records"),
        }


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Any],
    policies: Policies | PolicyLike = ("horizon",),
    *,
    hold_fees: bool = False,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: type | None = None,
    command: str | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Compare the policies at every point, all on the same seed. With `out`, points are saved there and resumed."""
    grid, pool = check_grid(scenario, grid), as_workers(workers)
    options = run_options(engine or ("agents" if boater else "fast"), replicates, precision, seed, boater)
    points = grid_points(grid)
    worlds = Worlds.of(scenario, points)
    lineup = Lineup.of(worlds, policies, grid, hold_fees=hold_fees)
    study = Study("sweep", worlds, lineup, options, _compare)
    outcomes = study.run(points, {"grid": list(grid.items())}, out, command, pool, progress)
    result = Sweep(scenario, grid, lineup.names, lineup.rivals, options["engine"], options["seed"], outcomes)
    _warn_of_shortfalls(result.table(), precision)
    return result


def _compare(study: Study, scenario: Scenario) -> Rows:
    comparison = compare(scenario, study.lineup.at(scenario), workers=1, **study.options)
    rows: Rows = comparison.table().to_dict("records")
    for row, (name, result) in zip(rows, comparison.policies.items(), strict=True):
        found = result.policy.optimization
        row |= {"converged": found and found.converged, "replicates": comparison.replicates}
        if rival := study.lineup.rivals.get(name):
            loss, best = comparison.difference(rival, name), comparison.policies[rival].forecast
            row |= {"loss": loss.mean, "loss_se": loss.se, "loss_low": loss.low, "loss_high": loss.high}
            row |= {
                "loss_versus": rival,
                "forecast_loss": best and result.forecast and best.welfare - result.forecast.welfare,
            }
    return rows


def _warn_of_shortfalls(table: pd.DataFrame, precision: float | None) -> None:
    if stuck := table["point"][~table["converged"].fillna(True)].nunique():
        message = f"An optimizer did not converge at {counted(stuck, 'point')}. See the table's 'converged' column."
        warnings.warn(message, InputWarning, 3)
    measure = "gain" if table["policy"].nunique() > 1 else "welfare"
    margins = table[f"{measure}_high"] - table[measure]
    if precision is not None and (short := table["point"][margins > precision * (1 + 1e-9)].nunique()):
        message = f"At {counted(short, 'point')} the replicates ran out before the margin fell to {dollars(precision)}."
        warnings.warn(message, InputWarning, 3)
