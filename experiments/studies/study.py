"""Running a study's points side by side, saving each as it ends. One that fails loses no others."""

import json
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from abm.basics.display import Displayed
from abm.basics.errors import InputError, InputWarning
from abm.basics.interrupts import reraise_interrupt
from abm.basics.progress import silent
from abm.basics.wording import counted
from abm.replicates.dispatch import WorkerDiedError
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from experiments.studies.grid import Point, as_columns
from experiments.studies.identity import identify
from experiments.studies.policies import StudyPolicies
from experiments.studies.saved_points import Rows, SavedPoints
from experiments.studies.scenarios import PointScenarios
from experiments.validation.records import provenance, to_json
from policy.request import Request

# The same at every point, so that points can be compared.
DEFAULT_REPLICATES = 1000
WITHIN_LIMITS = {"cut_to_cap": False, "limits_broken": ""}


class Outcome(NamedTuple):
    rows: Rows
    error: str = ""
    resumed: bool = False


@dataclass(frozen=True, eq=False)
class Study:
    """All that a worker needs to run any point."""

    kind: str
    scenarios: PointScenarios
    policies: StudyPolicies
    options: RunOptions  # with no engine, the expected-value model serves
    measure: Callable[["Study", Request], Rows]

    def run(
        self, points: Sequence[Point], design: dict[str, Any], out: str | Path | None, command: str | None
    ) -> dict[str, Any]:
        """The fields of a `StudyResult`. `design` says how the points were chosen."""
        options = self.options
        if options.engine and options.replicates is None and options.precision is None:
            options = replace(options, replicates=DEFAULT_REPLICATES)
        outcomes: dict[int, Outcome] = {}
        saved = None
        if out is not None:
            identity = identify(self.scenarios, self.policies, options) | design
            notes = {"command": command} | provenance(self.scenarios.base)
            saved = SavedPoints.open(Path(out), self.kind, identity, notes)
            for number, point in enumerate(points, 1):
                rows = saved.read(number, point)
                if rows and not self._is_outdated(point, rows):
                    outcomes[number] = Outcome(rows, resumed=True)
        if waiting := [(number, point) for number, point in enumerate(points, 1) if number not in outcomes]:
            for_one_point = replace(options, workers=1, progress=silent)
            ready = replace(self, policies=self.policies.settled(options), options=for_one_point)
            label = (
                f"Resuming, with {len(outcomes):,} of {len(points):,} points saved" if outcomes else "Running points"
            )
            options.progress(label, len(outcomes), len(points))
            for number, outcome in options.workers.map(Study._run_point, ready, waiting, ordered=False, if_fatal=_died):
                if saved and not outcome.error:
                    saved.write(number, points[number - 1], outcome.rows)
                outcomes[number] = outcome
                options.progress(label, len(outcomes), len(points))
        return {
            "scenario": self.scenarios.base,
            "engine": options.engine or "expected",
            "seed": options.seed,
            "points": list(points),
            "notes": self.scenarios.notes,
            "followers": self.scenarios.followers,
            "_outcomes": [outcomes[number] for number in sorted(outcomes)],
        }

    def _is_outdated(self, point: Point, rows: Rows) -> bool:
        """Whether an earlier release saved this point, with held fees above its cap or with unpaid inspectors."""
        wage_was_added = self.policies.base.fingerprint != self.scenarios.base.fingerprint
        cap_is_varied = bool(self.policies.held) and "policy.max_fee" in point
        return "cut_to_cap" not in rows[0] and (wage_was_added or cap_is_varied)

    def _options_at(self, point: Point) -> RunOptions:
        """Like for like, a point with another nesting is matched to the same point with the scenario's own."""
        nesting = {key: self.scenarios.base.settings.value(key) for key in point if key.endswith(".nesting")}
        if self.options.like_for_like is not True or point | nesting == point:
            return self.options
        own = self.scenarios.at(point | nesting, rivals=self.policies.weighs_rivals)
        return replace(self.options, like_for_like=own)

    def _run_point(self, numbered: tuple[int, Point]) -> tuple[int, Outcome]:
        number, point = numbered
        try:
            # Every point would repeat the same warnings. What they would say is in the rows.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                scenario = self.scenarios.at(point, rivals=self.policies.weighs_rivals)
                request, limits = self.policies.at(scenario, self._options_at(point))
                followers = {key: scenario.settings.value(key) for key in self.scenarios.followers}
                rows = [
                    row | followers | limits.get(row["policy"], WITHIN_LIMITS) for row in self.measure(self, request)
                ]
        except InputError as error:
            return number, Outcome([], str(error))
        except Exception as error:  # such as a fault in the caller's own fee rule
            reraise_interrupt(error)
            return number, Outcome([], f"{type(error).__name__}: {error}")
        return number, Outcome(json.loads(to_json(rows)))  # just as they would be read back


def _died(numbered: tuple[int, Point]) -> tuple[int, Outcome]:
    return numbered[0], Outcome([], str(WorkerDiedError()))


def warn_of_limits(table: pd.DataFrame) -> None:
    """`table` has a study's rows."""
    if points := table["point"][table["cut_to_cap"]].nunique():
        message = f"At {counted(points, 'point')} held fees were above the cap (max_fee), and were cut to it."
        warnings.warn(message, InputWarning, 4)
    for (policy, limits), rows in table[table["limits_broken"] != ""].groupby(["policy", "limits_broken"]):
        message = f"At {counted(len(rows), 'point')} '{policy}' breaks a limit ({limits}), and is judged as it stands."
        warnings.warn(message, InputWarning, 4)


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult(Displayed):
    """What every finished study has. `notes` say what was fitted again or held, and `followers` names those keys."""

    scenario: Scenario
    engine: str
    seed: int
    points: list[Point]
    notes: list[str]
    followers: list[str]
    _outcomes: list[Outcome]

    @property
    def resumed(self) -> int:
        """How many points were read from an earlier run."""
        return sum(outcome.resumed for outcome in self._outcomes)

    def failures(self) -> pd.DataFrame:
        """A row for each point that failed, with its `error`."""
        rows = [self._row(number) for number, outcome in enumerate(self._outcomes, 1) if outcome.error]
        return pd.DataFrame(rows, columns=list(self._row(1)), dtype=object)

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "points": len(self.points),
            "resumed": self.resumed,
            "notes": self.notes,
            "failed": self.failures().to_dict("records"),
        }

    def _row(self, number: int) -> dict[str, Any]:
        return {"point": number, **as_columns(self.points[number - 1]), "error": self._outcomes[number - 1].error}
