"""Sweeps and sensitivity studies, with their tables and plots."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from abm.basics.errors import InputWarning
from abm.files.output import write_table
from experiments.studies import sensitivity as sensitivities
from experiments.studies import sweep as sweeps
from experiments.studies.saved_points import result_files
from experiments.studies.sensitivity import Sensitivity
from experiments.studies.sweep import Sweep
from experiments.validation.comparison import Policies
from policy.named import PolicyLike
from wakeline.api import ScenarioLike, as_scenario


def sweep(
    scenario: ScenarioLike,
    grid: Mapping[str, Any],
    policies: Policies | PolicyLike = ("horizon",),
    *,
    hold_fees: bool = False,
    out: str | Path | None = None,
    **options: Any,
) -> Sweep:
    """Optimize and validate policies at every point of a grid, such as `{"spread.pickup": [0.05, 0.1]}`.

    `hold_fees` adds each named policy as optimized for `scenario` itself, and its loss at each point. With `out`,
    points are saved there as they end, and the same call resumes. `options` are `engine`, `replicates`, `precision`,
    `seed`, `workers`, `boater` and `progress`, as for `run`.
    """
    result = sweeps.sweep(as_scenario(scenario), grid, policies, hold_fees=hold_fees, out=out, **options)
    if out is not None:
        from figures.studies import sweep_figure
        from figures.style import save_figure

        table, gains, losses = (Path(out) / name for name in result_files("sweep"))
        write_table(result.table(), table)
        save_figure(sweep_figure(result), gains)
        if result.rivals:
            save_figure(sweep_figure(result, "loss"), losses)
    _warn_of_failures(result)
    return result


def sensitivity(
    scenario: ScenarioLike,
    ranges: Mapping[str, Any],
    policy: PolicyLike = "horizon",
    *,
    samples: int = 256,
    hold_fees: bool = False,
    out: str | Path | None = None,
    **options: Any,
) -> Sensitivity:
    """Sobol indices of a policy's gain over no fee, for ranges such as `{"spread.pickup": (0.01, 0.1)}`.

    A named policy is optimized at each point, or with `hold_fees` once for `scenario` itself. `out` and `options`
    are those of `sweep`, but the engine is "expected" unless another is named.
    """
    result = sensitivities.sensitivity(
        as_scenario(scenario), ranges, policy, samples=samples, hold_fees=hold_fees, out=out, **options
    )
    if out is not None:
        from figures.studies import sensitivity_bars
        from figures.style import save_figure

        table, plot, points = (Path(out) / name for name in result_files("sensitivity"))
        write_table(result.samples(), points)
        write_table(result.table(), table)
        save_figure(sensitivity_bars(result), plot)
    _warn_of_failures(result)
    return result


def _warn_of_failures(result: Sweep | Sensitivity) -> None:
    if len(failed := result.failures()):
        message = f"{len(failed):,} of {len(result.points):,} points failed. The first: {failed['error'].iloc[0]}"
        warnings.warn(message, InputWarning, 3)
