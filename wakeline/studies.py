"""Sweeps and sensitivity studies, with their tables and plots."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress, silent
from abm.files.inputs import protecting_inputs
from abm.files.output import SavedElsewhereError, write_table
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from experiments.studies import sensitivity as sensitivities
from experiments.studies import sweep as sweeps
from experiments.studies.saved_points import result_files
from experiments.studies.sensitivity import Sensitivity
from experiments.studies.study import StudyResult
from experiments.studies.sweep import Sweep
from policy.request import Policies, PolicyLike
from wakeline.api import ScenarioLike, as_scenario
from wakeline.saving import warning_on_failure


@protecting_inputs()
def sweep(
    scenario: ScenarioLike,
    grid: Mapping[str, Any],
    policies: Policies | PolicyLike = ("horizon",),
    *,
    hold_fees: bool = False,
    refit: bool = True,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: type | None = None,
    like_for_like: bool | Scenario = False,
    command: str | None = None,
    progress: Progress = silent,
    **more_options: Any,
) -> Sweep:
    """Optimize and validate policies at every point of a grid, such as `{"spread.pickup": [0.05, 0.1]}`.

    `hold_fees` adds each named policy as optimized for `scenario` itself, and its loss at each point. In a fitted
    scenario each point is kept true to the data, as the result's `notes` say; with `refit=False` the keys are only set.
    With `out`, points are saved there as they end, and the same call resumes. `command` is a line for the record.
    The other arguments are those of `run`, with `model`, `sample` and `collect`, but the usual engine is "fast".
    """
    options = RunOptions.among(locals(), **more_options)
    result = sweeps.sweep(
        as_scenario(scenario), grid, policies, options, hold_fees=hold_fees, refit=refit, out=out, command=command
    )
    if out is not None:
        table, gains, losses = (Path(out) / name for name in result_files("sweep"))
        _save_table(result.table(), table)
        with warning_on_failure("The plots could not all be made"):
            from figures.studies import sweep_figure
            from figures.style import save_figure

            save_figure(sweep_figure(result), gains)
            if result.loss_versus:
                save_figure(sweep_figure(result, "loss"), losses)
    _warn_of_failures(result)
    return result


@protecting_inputs()
def sensitivity(
    scenario: ScenarioLike,
    ranges: Mapping[str, Any] | None = None,
    policy: PolicyLike = "horizon",
    *,
    samples: int = 256,
    hold_fees: bool = False,
    refit: bool = True,
    out: str | Path | None = None,
    engine: str | None = None,
    replicates: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    workers: Any = None,
    boater: type | None = None,
    command: str | None = None,
    progress: Progress = silent,
    **more_options: Any,
) -> Sensitivity:
    """Sobol indices of a policy's gain over no fee, for ranges such as `{"spread.pickup": (0.01, 0.1)}`.

    The ranges are by default the scenario's own. A named policy is optimized at each point, or with `hold_fees` once
    for `scenario` itself. The other arguments are those of `sweep`, but the engine is "expected" unless one is named.
    """
    options = RunOptions.among(locals(), **more_options, engine=None if engine == "expected" else engine)
    if (engine == "expected" and options.engine) or (replicates and not options.engine):
        raise InputError("The expected-value model has no replicates or boaters. Use the 'fast' or 'agents' engine.")
    scenario = as_scenario(scenario)
    result = sensitivities.sensitivity(
        scenario, ranges, policy, options, samples=samples, hold_fees=hold_fees, refit=refit, out=out, command=command
    )
    if out is not None:
        table, plot, points = (Path(out) / name for name in result_files("sensitivity"))
        _save_table(result.samples(), points)
        _save_table(result.table(), table)
        with warning_on_failure("The plot could not be made"):
            from figures.studies import sensitivity_bars
            from figures.style import save_figure

            save_figure(sensitivity_bars(result), plot)
    _warn_of_failures(result)
    return result


def _save_table(table: pd.DataFrame, path: Path) -> None:
    try:
        write_table(table, path)
    except SavedElsewhereError as error:
        warnings.warn(str(error), InputWarning, 4)


def _warn_of_failures(result: StudyResult) -> None:
    if len(failed := result.failures()):
        message = f"{len(failed):,} of {len(result.points):,} points failed. The first: {failed['error'].iloc[0]}"
        warnings.warn(message, InputWarning, 4)
