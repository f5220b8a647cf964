"""Sobol's design and indices, by SALib."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.basics.extras import import_extra
from abm.scenario.ranges import Range
from experiments.studies.grid import WHOLE_KEYS, Point, check_size

# This project's names for the indices, and SALib's.
INDICES = {"first_order": "S1", "total": "ST"}
RESAMPLES = 500


def sobol_points(ranges: Mapping[str, Range], samples: int, seed: int) -> list[Point]:
    """`samples` × (keys + 2) points, in the order that `sobol_indices` needs."""
    if not (isinstance(samples, int | np.integer) and samples >= 8 and samples & (samples - 1) == 0):
        raise InputError(f"samples is {samples}, but it must be a power of two from 8 up, such as 256 or 1024.")
    check_size(samples * (len(ranges) + 2))
    sample = import_extra("SALib.sample.sobol", "sensitivity").sample
    shares = sample(_unit_cube(list(ranges)), int(samples), calc_second_order=False, seed=seed)
    columns = [_values(key, span, column) for (key, span), column in zip(ranges.items(), shares.T, strict=True)]
    return [dict(zip(ranges, values, strict=True)) for values in zip(*columns, strict=True)]


def sobol_indices(keys: list[str], outputs: Floats, seed: int) -> pd.DataFrame:
    """A row for each key, with bootstrap 95% intervals. They are unknown if an output is missing or none differs."""
    analysis: dict[str, Any] = {}
    if np.isfinite(outputs).all() and np.ptp(outputs) > 0:
        analyze = import_extra("SALib.analyze.sobol", "sensitivity").analyze
        # Given a seed of 0, SALib would draw from NumPy's global state.
        analysis = analyze(_unit_cube(keys), outputs, calc_second_order=False, num_resamples=RESAMPLES, seed=seed + 1)
    columns: dict[str, Any] = {"key": keys}
    for name, theirs in INDICES.items():
        index, margin = analysis.get(theirs, np.nan), analysis.get(f"{theirs}_conf", np.nan)
        columns |= {name: index, f"{name}_low": index - margin, f"{name}_high": index + margin}
    return pd.DataFrame(columns)


def _unit_cube(keys: list[str]) -> dict[str, Any]:
    return {"num_vars": len(keys), "names": keys, "bounds": [[0.0, 1.0]] * len(keys)}


def _values(key: str, span: Range, shares: Floats) -> list[Any]:
    if key not in WHOLE_KEYS:
        return list(span.at(shares).tolist())
    if not span.distribution.endswith("uniform"):
        return [round(value) for value in span.at(shares)]
    # Widened, so that the two ends are as likely as the numbers between them.
    whole = np.floor(span.model_copy(update={"high": span.high + 1}).at(shares))
    return list(np.clip(whole, round(span.low), round(span.high)).astype(int).tolist())
