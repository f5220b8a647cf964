"""Utility Z and suitability λ, assembled from a scenario's coefficients and tables (equations 1 and 6)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats, Ints, frozen
from abm.basics.errors import InputError, suggestion
from abm.files.table import column_key
from abm.scenario.settings import Settings
from abm.scenario.tables import EVERY, HOME, Inputs

MOST_CELLS = 150_000_000


@dataclass(frozen=True, eq=False)
class Utility:
    """Z − Z_home = pair + lake − home. An axis along which a part does not vary has length 1.

    A group is an origin, or all boaters together where nothing varies by origin.
    """

    pair: Floats  # [season, day, group, lake]; −∞ where no road leads
    lake: Floats  # [season, day, lake]
    home: Floats  # [season, day, group]

    @property
    def days_alike(self) -> bool:
        return all(part.shape[1] == 1 for part in (self.pair, self.lake, self.home))

    def day_kinds(self, days: int) -> tuple[Ints, Ints]:
        """Each day's kind, and one day of each kind. Days of a kind have the same utilities."""
        if self.pair.shape[1] > 1:
            return np.arange(days), np.arange(days)
        varying = [part for part in (self.lake, self.home) if part.shape[1] > 1]
        seen: dict[bytes, int] = {}
        first_like = [seen.setdefault(b"".join(part[:, day].tobytes() for part in varying), day) for day in range(days)]
        examples, kinds = np.unique(first_like, return_inverse=True)
        return kinds, examples


def at(array: Floats, index: int) -> Floats:
    """`array[index]`, where a first axis of length 1 stands for every index."""
    part: Floats = array[index if len(array) > 1 else 0]
    return part


def build_utility(settings: Settings, inputs: Inputs, km: Floats | None) -> Utility:
    choice = settings.choice
    pair = (choice.constant + weighted_terms(inputs, choice.weights, "choice.weights"))[None, None, None]
    if km is not None:
        reachable = np.isfinite(km)
        cost = choice.income_utility * choice.cost_per_km * 2 * np.where(reachable, km, 0)
        pair = np.where(reachable, pair - cost, -np.inf)
    lake, home = np.zeros((1, 1, len(inputs.lakes))), np.zeros((1, 1, 1))
    if (rows := inputs.utilities) is not None:
        name = inputs.names["utilities"]
        _refuse_late(rows, name, season=settings.seasons, day=settings.days)
        sizes = {"season": settings.seasons, "day": settings.days, "origin": len(inputs.origins)}
        home = _spread_out(rows[rows["lake"] == HOME], "utility", sizes, name)
        extra = _spread_out(rows[rows["lake"] != HOME], "utility", sizes | {"lake": len(inputs.lakes)}, name)
        if extra.shape[2] > 1:
            pair = pair + extra
        else:
            lake = lake + extra[:, :, 0]
    groups = max(pair.shape[2], home.shape[2])
    refuse_size(pair.size // pair.shape[2] * groups, "The utilities")
    pair = np.broadcast_to(pair, (*pair.shape[:2], groups, len(inputs.lakes))).copy()
    home = np.broadcast_to(home, (*home.shape[:2], groups)).copy()
    return Utility(frozen(pair), frozen(lake), frozen(home))


def build_suitability(settings: Settings, inputs: Inputs) -> Floats:
    """λ by [season or 1, lake]."""
    spread = settings.spread
    own = inputs.lakes["suitability"].to_numpy() if "suitability" in inputs.lakes else 0.0
    suitability = (spread.suitability + own + weighted_terms(inputs, spread.weights, "spread.weights"))[None]
    if (rows := inputs.suitability) is not None:
        name = inputs.names["suitability"]
        _refuse_late(rows, name, season=settings.seasons)
        sizes = {"season": settings.seasons, "lake": len(inputs.lakes)}
        suitability = suitability + _spread_out(rows, "suitability", sizes, name)
    return frozen(suitability)


def weighted_terms(inputs: Inputs, weights: Mapping[str, float], section: str) -> Floats:
    total = np.zeros(len(inputs.lakes))
    for name, weight in weights.items():
        total += weight * term(inputs, name, section)
    return total


def term(inputs: Inputs, name: str, section: str) -> Floats:
    """A lakes column, or `log(column)`."""
    logged = re.fullmatch(r"\s*log\((.*)\)\s*", name)
    column, lakes = column_key(logged[1] if logged else name), inputs.lakes
    asked = f"[{section}] uses '{name}'"
    if column in inputs.not_numeric:
        raise InputError(f"{inputs.not_numeric[column]} ({asked}.)")
    numeric = list(lakes.select_dtypes(["number", "bool"]).columns)
    if column not in numeric:
        raise InputError(f"{asked}, but {inputs.names['lakes']} has no such numbers. {suggestion(column, numeric)}")
    values: Floats = lakes[column].to_numpy(float)
    if (unusable := ~(values > 0) if logged else np.isnan(values)).any():
        lake, need = lakes["id"][unusable].iloc[0], "a number above 0" if logged else "a number"
        raise InputError(f"{inputs.names['lakes']}: lake '{lake}' needs {need} for {column}, as {asked}.")
    return np.log(values) if logged else values


def refuse_size(cells: int, what: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"{what} would take {cells:,} numbers, above the limit of {MOST_CELLS:,}. Merge or drop some.")


def _refuse_late(rows: pd.DataFrame, name: str, **counts: int) -> None:
    for column, count in counts.items():
        if len(late := rows[rows[column] >= count]):
            raise InputError(
                f"{name}, row {late['row'].iloc[0]}: {column} is {late[column].iloc[0] + 1}, but the scenario has "
                f"{count}. Drop the row or raise '{column}s'."
            )


def _spread_out(rows: pd.DataFrame, value: str, sizes: dict[str, int], name: str) -> Floats:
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


@dataclass(frozen=True, eq=False)
class Weights:
    """exp(utility) over the last axis, as `relative` × exp(`peak`), so that nothing overflows."""

    relative: Floats
    peak: Floats

    @classmethod
    def of(cls, utility: Floats) -> "Weights":
        peak = utility.max(axis=-1)
        peak = np.where(np.isfinite(peak), peak, 0.0)
        relative = utility - peak[..., None]
        return cls(np.exp(relative, out=relative), peak)

    @cached_property
    def squared(self) -> Floats:
        return self.relative**2
