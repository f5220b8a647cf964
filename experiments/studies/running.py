"""Running a study's points side by side, saving each as it ends. One that fails loses no others."""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress
from abm.replicates.dispatch import WorkerDiedError
from abm.replicates.monte_carlo import check_options
from abm.replicates.workers import Workers
from abm.scenario import Scenario
from experiments.studies.grid import Point, as_columns
from experiments.studies.identity import identify
from experiments.studies.lineup import Lineup
from experiments.studies.saved_points import Rows, SavedPoints
from experiments.studies.worlds import Worlds
from experiments.validation.records import provenance, to_json

# The same at every point, so that points can be compared.
DEFAULT_REPLICATES = 1000


class Outcome(NamedTuple):
    rows: Rows
    error: str = ""
    resumed: bool = False


@dataclass(frozen=True, eq=False)
class Study:
    """All that a worker needs to run any point."""

    kind: str
    worlds: Worlds
    lineup: Lineup
    options: dict[str, Any]  # those of `monte_carlo`
    measure: Callable[["Study", Scenario], Rows]

    def run(
        self,
        points: Sequence[Point],
        design: dict[str, Any],
        out: str | Path | None,
        command: str | None,
        workers: Workers,
        progress: Progress,
    ) -> list[Outcome]:
        """Each point's outcome, in order. `design` says how the points were chosen."""
        outcomes, saved = dict[int, Outcome](), None
        if out is not None:
            identity = identify(self.worlds, self.lineup, design | self.options)
            saved = SavedPoints.open(
                Path(out), self.kind, identity, {"command": command} | provenance(self.worlds.base)
            )
            for number, point in enumerate(points, 1):
                if rows := saved.read(number, point):
                    outcomes[number] = Outcome(rows, resumed=True)
        if waiting := [(number, point) for number, point in enumerate(points, 1) if number not in outcomes]:
            ready = replace(self, lineup=self.lineup.settled(self.options["seed"], workers, progress))
            label = (
                f"Resuming, with {len(outcomes):,} of {len(points):,} points saved" if outcomes else "Running points"
            )
            progress(label, len(outcomes), len(points))
            for number, outcome in workers.map(Study._run_point, ready, waiting, ordered=False, if_fatal=_died):
                if saved and not outcome.error:
                    saved.write(number, points[number - 1], outcome.rows)
                outcomes[number] = outcome
                progress(label, len(outcomes), len(points))
        return [outcomes[number] for number in sorted(outcomes)]

    def _run_point(self, numbered: tuple[int, Point]) -> tuple[int, Outcome]:
        number, point = numbered
        try:
            # Nobody reads a worker's warnings. What they would say is in the rows.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                rows = self.measure(self, self.worlds.at(point))
        except InputError as error:
            return number, Outcome([], str(error))
        except Exception as error:  # such as a fault in the caller's own fee rule
            return number, Outcome([], f"{type(error).__name__}: {error}")
        return number, Outcome(json.loads(to_json(rows)))  # just as they would be read back


def _died(numbered: tuple[int, Point]) -> tuple[int, Outcome]:
    return numbered[0], Outcome([], str(WorkerDiedError()))


def run_options(
    engine: str, replicates: int | None, precision: float | None, seed: int, boater: type | None
) -> dict[str, Any]:
    """Monte Carlo options, checked and filled in once for every point."""
    check_options(engine, replicates, precision, seed, boater)
    if replicates is None and precision is None:
        replicates = DEFAULT_REPLICATES
    replicates = replicates and int(replicates)
    return {"engine": engine, "replicates": replicates, "precision": precision, "seed": int(seed), "boater": boater}


def failures(points: Sequence[Point], outcomes: Sequence[Outcome]) -> pd.DataFrame:
    rows = [
        {"point": number, **as_columns(point), "error": outcome.error}
        for number, (point, outcome) in enumerate(zip(points, outcomes, strict=True), 1)
        if outcome.error
    ]
    return pd.DataFrame(rows, columns=["point", *as_columns(points[0]), "error"], dtype=object)
