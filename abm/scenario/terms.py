"""Terms of utility Z and suitability λ, assembled from a scenario's coefficients and tables (equations 1 and 6)."""

import re
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats, frozen
from abm.basics.errors import InputError, InputWarning, suggestion
from abm.files.table import column_key
from abm.scenario.settings import Settings
from abm.scenario.tables import EVERY, Inputs

MOST_CELLS = 150_000_000


def build_suitability(settings: Settings, inputs: Inputs) -> Floats:
    """λ by [season or 1, lake]."""
    spread = settings.spread
    by_lake = inputs.lakes["suitability"].to_numpy() if "suitability" in inputs.lakes else 0.0
    suitability = (spread.suitability + by_lake + weighted_terms(inputs, spread.weights, "spread.weights"))[None]
    if (rows := inputs.suitability) is not None:
        name = inputs.names["suitability"]
        refuse_late(rows, name, season=settings.seasons)
        sizes = {"season": settings.seasons, "lake": len(inputs.lakes)}
        suitability = suitability + spread_out(rows, "suitability", sizes, name)
    return frozen(suitability)


def weighted_terms(inputs: Inputs, weights: Mapping[str, float], section: str) -> Floats:
    total = np.zeros(len(inputs.lakes))
    for name, weight in weights.items():
        if name not in inputs.terms:
            inputs.terms[name] = term(inputs, name, section)
        total += weight * inputs.terms[name]
    return total


def term(inputs: Inputs, name: str, section: str) -> Floats:
    """A lakes column or `log(column)`, which `^2` squares. A blank takes the mean of the term at the other lakes."""
    base, squared = re.subn(r"\^2\s*$", "", name)
    if column_key(name) in inputs.lakes:  # a header such as "km^2"
        base, squared = name, 0
    logged = re.fullmatch(r"\s*log\((.*)\)\s*", base)
    column, lakes = column_key(logged[1] if logged else base), inputs.lakes
    asked = f"[{section}] uses '{name}'"
    if column in inputs.not_numeric:
        raise InputError(f"{inputs.not_numeric[column]} ({asked}.)")
    numeric = list(lakes.select_dtypes(["number", "bool"]).columns)
    if column not in numeric:
        raise InputError(f"{asked}, but {inputs.names['lakes']} has no such numbers. {suggestion(column, numeric)}")
    values: Floats = lakes[column].to_numpy(float)
    if logged and (values <= 0).any():
        lake = lakes["id"][values <= 0].iloc[0]
        raise InputError(f"{inputs.names['lakes']}: lake '{lake}' needs a number above 0 for {column}, as {asked}.")
    blank = np.isnan(values)
    values = np.log(values) if logged else values
    values = values**2 if squared else values
    if blank.all():
        raise InputError(f"{asked}, but {inputs.names['lakes']} leaves that column blank. Fill it, or drop the term.")
    if blank.any():
        values = np.where(blank, mean := values[~blank].mean(), values)
        warnings.warn(
            f"{inputs.names['lakes']}: {column} is blank for {blank.sum():,} of {len(blank):,} lakes. They take the "
            f"others' mean of {name}, which is {mean:.4g}.",
            InputWarning,
            2,
        )
    return values


def refuse_size(cells: int, what: str, remedy: str = "Merge or drop some.") -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{what} would take {cells:,} numbers, above the limit of {MOST_CELLS:,}. {remedy}")


def refuse_late(rows: pd.DataFrame, name: str, **counts: int) -> None:
    for column, count in counts.items():
        if len(late := rows[rows[column] >= count]):
            raise InputError(
                f"{name}, row {late['row'].iloc[0]}: {column} is {late[column].iloc[0] + 1}, but the scenario has "
                f"{count}. Drop the row or raise '{column}s'."
            )


def spread_out(rows: pd.DataFrame, value: str, sizes: dict[str, int], name: str) -> Floats:
    """Sum rows into an array with one axis for each of `sizes`, of length 1 where the values do not vary."""
    axes = list(sizes)
    shape = [sizes[axis] if (rows[axis] != EVERY).any() else 1 for axis in axes]
    refuse_size(int(np.prod(shape, dtype=object)), name)
    array = np.zeros(shape)
    for named, part in rows.groupby([rows[axis] != EVERY for axis in axes]):
        layer = np.zeros([size if is_named else 1 for size, is_named in zip(shape, named, strict=True)])
        layer[tuple(np.maximum(part[axis].to_numpy(), 0) for axis in axes)] = part[value].to_numpy()
        array += layer
    for axis in range(array.ndim):
        if (array == (first := array.take([0], axis))).all():
            array = first
    return array
