"""Which keys the fees' gain depends on, by Sobol indices."""

import warnings
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted, dollars
from abm.replicates.engine_choice import ENGINES, check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.workers import as_workers
from abm.scenario import Scenario
from experiments.studies.grid import WHOLE_KEYS, Point, Span, check_keys, is_table
from experiments.studies.lineup import Lineup
from experiments.studies.running import Outcome, Study, failures, run_options
from experiments.studies.saved_points import Rows
from experiments.studies.sobol import sobol_indices, sobol_points
from experiments.studies.worlds import Worlds
from policy.forecast.expected import forecast
from policy.named import PolicyLike, make_policy


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A finished sensitivity study of one policy's gain over no fee."""

    scenario: Scenario
    ranges: dict[str, Span]
    policy: str
    engine: str
    seed: int
    points: list[Point]
    _outcomes: list[Outcome]

    def __repr__(self) -> str:
        return f"<Sensitivity of {self.policy!r} in {self.scenario.name!r} to {', '.join(self.ranges)}>"

    @property
    def resumed(self) -> int:
        """How many points were read from an earlier run."""
        return sum(outcome.resumed for outcome in self._outcomes)

    def table(self) -> pd.DataFrame:
        """A row for each key: its share of the gain's variance alone (`first_order`) and with the others (`total`)."""
        return self._indices.copy()

    def samples(self) -> pd.DataFrame:
        """A row for each point, with the gain there."""
        rows = [
            {"point": number, **point, **(outcome.rows or [{}])[0], "error": outcome.error}
            for number, (point, outcome) in enumerate(zip(self.points, self._outcomes, strict=True), 1)
        ]
        columns = ["point", *self.ranges, "gain", "gain_se", "converged", "replicates", "error"]
        kinds = {"gain": float, "gain_se": float, "converged": "boolean", "replicates": "Int64"}
        return pd.DataFrame(rows, columns=columns).astype(kinds)

    def failures(self) -> pd.DataFrame:
        """A row for each point that failed, with its `error`."""
        return failures(self.points, self._outcomes)

    def to_dict(self) -> dict[str, Any]:
        gain = self.samples()["gain"]
        return {
            "scenario": self.scenario.name,
            "policy": self.policy,
            "engine": self.engine,
            "seed": self.seed,
            "points": len(self.points),
            "resumed": self.resumed,
            "failed": self.failures().to_dict("records"),
            "gain": {"mean": gain.mean(), "sd": gain.std(), "p05": gain.quantile(0.05), "p95": gain.quantile(0.95)},
            "indices": self.table().set_index("key").to_dict("index"),
        }

    @cached_property
    def _indices(self) -> pd.DataFrame:
        return sobol_indices(list(self.ranges), self.samples()["gain"].to_numpy(), self.seed)


def sensitivity(
    scenario: Scenario,
    ranges: Mapping[str, Any],
    policy: PolicyLike = "horizon",
    *,
    samples: int = 256,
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
) -> Sensitivity:
    """Draw the keys independently from their ranges. With `out`, points are saved there and resumed."""
    spans, pool = _check_ranges(scenario, ranges), as_workers(workers)
    options = _options(engine or ("agents" if boater else "expected"), replicates, precision, seed, boater)
    worlds = Worlds.of(scenario, [])
    lineup = Lineup.of(worlds, [policy], spans, hold_fees=hold_fees)
    lineup = replace(lineup, optimized={}) if hold_fees else lineup
    if len(lineup.names) == 1:
        raise InputError("No fee has no gain to explain. Name another policy, or give a fee file.")
    if lineup.reacts and options["engine"] == "expected":
        raise InputError(
            "This policy reacts to what happens, so it has no forecast. Use the 'fast' or 'agents' engine."
        )
    points = sobol_points(spans, samples, options["seed"])
    design = {"ranges": [(key, *astuple(span)) for key, span in spans.items()], "samples": samples}
    outcomes = Study("sensitivity", worlds, lineup, options, _gain).run(points, design, out, command, pool, progress)
    result = Sensitivity(scenario, spans, lineup.names[1], options["engine"], options["seed"], points, outcomes)
    _warn_of_doubts(result.samples())
    return result


def _check_ranges(scenario: Scenario, ranges: Mapping[str, Any]) -> dict[str, Span]:
    """One bad point spoils every index, so both ends of each range are tried first."""
    check_keys(scenario, ranges)
    spans = {}
    for key, given in ranges.items():
        if is_table(key) or isinstance(scenario.settings.model_dump().get(key), str) or key == "spread.hazard":
            raise InputError(f"'{key}' is not a number, so it has no range. Sweep it instead.")
        spans[key] = span = Span.of(key, given)
        for end in (span.low, span.high):
            scenario.with_values({key: int(end) if key in WHOLE_KEYS and end % 1 == 0 else end})
    return spans


def _options(engine: str, replicates: int | None, precision: float | None, seed: int, boater: Any) -> dict[str, Any]:
    if engine in ENGINES:
        return run_options(engine, replicates, precision, seed, boater)
    if engine != "expected":
        raise InputError(f"engine is '{engine}', but it must be 'expected', 'agents' or 'fast'.")
    if (replicates, precision, boater) != (None, None, None):
        raise InputError("The expected-value model has no replicates or boaters. Use the 'fast' or 'agents' engine.")
    check_run(None, None, seed)
    return {"engine": engine, "replicates": None, "precision": None, "seed": int(seed), "boater": None}


def _gain(study: Study, scenario: Scenario) -> Rows:
    (given,) = study.lineup.at(scenario).values()
    policy = make_policy(scenario, given, seed=study.options["seed"], workers=1)
    converged = policy.optimization and policy.optimization.converged
    if study.options["engine"] == "expected":
        predicted = forecast(scenario, policy.schedule).welfare - forecast(scenario).welfare
        return [{"gain": predicted, "converged": converged}]
    rules = {"none": make_policy(scenario, None).rule, "fees": policy.rule}
    none, fees = monte_carlo(scenario, rules, workers=1, **study.options).values()
    gain = Estimate.of(fees.welfare_by_replicate - none.welfare_by_replicate)
    return [{"gain": gain.mean, "gain_se": gain.se, "converged": converged, "replicates": gain.replicates}]


def _warn_of_doubts(samples: pd.DataFrame) -> None:
    gain, noise = samples["gain"], np.square(samples["gain_se"]).mean()
    if gain.nunique(dropna=False) == 1 and gain.notna().all():
        warnings.warn(f"The gain is {dollars(gain[0])} at every point, so it has no indices.", InputWarning, 3)
    elif noise > 0.1 * gain.var():
        message = "Sampling error is large beside the gain's variation, and may inflate the indices. Add replicates."
        warnings.warn(message, InputWarning, 3)
    if stuck := int((~samples["converged"].fillna(True)).sum()):
        warnings.warn(f"The optimizer did not converge at {counted(stuck, 'point')}.", InputWarning, 3)
