"""One policy's outcome as a table's row, and as JSON."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.validation.standing import Standing
from experiments.validation.validation import Validation
from experiments.validation.verdicts import Verdict


def row(standing: Standing, verdict: Verdict) -> dict[str, Any]:
    """Under one rival: welfare, the gain and the lakes invaded, each as forecast, as a mean, and as a range."""
    outcome = standing.first
    run = outcome.simulation
    forecast = outcome.forecast
    measures = {
        "welfare": (outcome.welfare, run.welfare_by_replicate, forecast and forecast.welfare),
        "gain": (outcome.gain, outcome.gains, outcome.forecast_gain),
        "lakes_invaded": (run.lakes_invaded, run.invaded_by_replicate, forecast and forecast.invaded[-1].sum()),
    }
    cells: dict[str, Any] = {"policy": outcome.name}
    for column, (estimate, drawn, predicted) in measures.items():
        p05, p95 = np.quantile(drawn, [0.05, 0.95])
        cells[f"forecast_{column}"] = np.nan if predicted is None else predicted
        cells[column] = estimate.mean
        parts = {"se": estimate.se, "low": estimate.low, "high": estimate.high, "p05": p05, "p95": p95}
        cells |= {f"{column}_{part}": value for part, value in parts.items()}
    return cells | _judgement(standing, verdict)


def weighted(standing: Standing, verdict: Verdict) -> dict[str, Any]:
    """Over all the rivals."""
    cells = {"gain": standing.gain.mean, "gain_se": standing.gain.se} | _judgement(standing, verdict)
    return {f"weighted_{column}": value for column, value in cells.items()}


def _judgement(standing: Standing, verdict: Verdict) -> dict[str, Any]:
    return {
        "versus_no_fee": verdict.fees,
        "forecast_verdict": verdict.forecast,
        "chance_of_gain": standing.chance_of_gain,
        "break_even_per_home": np.nan if standing.break_even is None else standing.break_even,
    }


def details(outcome: Validation, standing: Standing, verdict: Verdict) -> dict[str, Any]:
    run = outcome.simulation
    p05, p50, p95 = np.quantile(run.welfare_by_replicate, [0.05, 0.5, 0.95])
    return {
        "label": standing.label,
        "replicates": run.replicates,
        "forecast": outcome.forecast and outcome.forecast.welfare,
        "realized": outcome.welfare.to_dict() | {"p05": p05, "p50": p50, "p95": p95},
        "exact": outcome.exact,
        "forecast_gain": outcome.forecast_gain,
        "gain": outcome.gain.to_dict(),
        "forecast_lakes_invaded": outcome.forecast and outcome.forecast.invaded[-1].sum(),
        "lakes_invaded": run.lakes_invaded.to_dict(),
        "chance_of_gain": standing.chance_of_gain,
        "break_even_per_home": standing.break_even,
        "a_year": standing.a_year(),
        "gap": _gap(outcome),
        "verdict": verdict.to_dict(),
        "optimization": outcome.policy.optimization and outcome.policy.optimization.to_dict(),
    }


def stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One frame from one for each policy."""
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames, names=["policy"]).reset_index("policy").reset_index(drop=True)


def _gap(outcome: Validation) -> dict[str, Any] | None:
    if outcome.gap is None:
        return None
    return {
        "from_counts": outcome.gap.from_counts,
        "from_states": outcome.gap.from_states.to_dict(),
        "lakes": outcome.lakes_that_matter(10).drop(columns=["differs", "matters", "first_fee"]).to_dict("records"),
    }
