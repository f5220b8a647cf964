"""Chances by [day, group, lake], kept in factors so that the whole array is never built."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from abm.basics.arrays import Floats, Ints, Matrix, at, dense


@dataclass(frozen=True, eq=False)
class Weights:
    """exp(utility) over the last axis, as `relative` × exp(`peak`), so that nothing overflows."""

    relative: Any  # an array, or for a sparse utility one matrix nested as [season][day]
    peak: Floats

    @classmethod
    def of(cls, utility: Matrix) -> "Weights":
        """A sparse utility is by [group, lake], and a lake that it leaves out has no weight."""
        if sparse.issparse(utility):
            groups, peak = np.repeat(np.arange(utility.shape[0]), np.diff(utility.indptr)), np.zeros(utility.shape[0])
            peak[groups] = -np.inf
            np.maximum.at(peak, groups, utility.data)
            data = np.exp(utility.data - peak[groups])
            return cls(((sparse.csr_array((data, utility.indices, utility.indptr), utility.shape),),), peak[None, None])
        peak = utility.max(axis=-1)
        peak = np.where(np.isfinite(peak), peak, 0.0)
        relative = utility - peak[..., None]
        return cls(np.exp(relative, out=relative), peak)

    @cached_property
    def squared(self) -> Any:
        return ((self.relative[0][0] ** 2,),) if isinstance(self.relative, tuple) else self.relative**2


@dataclass(frozen=True, eq=False)
class Chances:
    """`pair` × `lake` × `scale`. One day stands for all where days are alike.

    Days on which the lakes have the same utilities are of one kind, and share their sums over lakes.
    """

    pair: Any  # by [kind or 1], a matrix by [group, lake]
    lake: Floats  # [kind, lake]
    scale: Floats  # [day, group]
    kind: Ints  # [day]

    def on(self, day: int, group: int) -> Floats:
        """One group's chances on one day, by lake."""
        kind = self.kind[day % len(self.kind)]
        chances: Floats = dense(at(self.pair, kind)[[group]])[0] * self.lake[kind] * at(self.scale, day)[group]
        return chances

    def of_lakes(self, lakes: Ints | slice) -> Floats:
        """Some lakes' chances by [day, group, lake]."""
        pair = self.pair[:, :, lakes] if len(self.pair) > 1 else dense(self.pair[0][:, lakes])
        chances: Floats = (pair * self.lake[:, None, lakes])[self.kind] * self.scale[:, :, None]
        return chances

    def over_lakes(self, by_lake: Floats) -> Floats:
        """Σ_i P_tgi × by_lake_i, by [day, group]."""
        total: Floats = self.scale * sum_lakes(self.pair, self.lake * by_lake)[self.kind]
        return total

    def over_boaters(self, by_day_and_group: Floats) -> Floats:
        """Σ_tg P_tgi × by_day_and_group_tg, by lake."""
        weight = self.scale * by_day_and_group
        if len(weight) > 1:
            order = np.argsort(self.kind, kind="stable")
            weight = np.add.reduceat(weight[order], np.searchsorted(self.kind[order], np.arange(len(self.lake))))
        total: Floats = (sum_groups(self.pair, weight) * self.lake).sum(axis=0)
        return total


def sum_lakes(pair: Any, by_kind_and_lake: Floats) -> Floats:
    """By [kind, group]."""
    total: Floats = (pair[0] @ by_kind_and_lake.T).T if len(pair) == 1 else (pair @ by_kind_and_lake[..., None])[..., 0]
    return total


def sum_groups(pair: Any, by_kind_and_group: Floats) -> Floats:
    """By [kind, lake]."""
    if len(pair) > 1:
        total = (by_kind_and_group[:, None] @ pair)[:, 0]
    elif sparse.issparse(pair[0]):
        total = (_transposed(pair[0]) @ by_kind_and_group.T).T
    else:
        total = by_kind_and_group @ pair[0]
    return np.asarray(total)


def _transposed(matrix: Any) -> Any:
    """It shares the matrix's numbers, but making it takes as long as a product. So it is kept with the matrix."""
    if not hasattr(matrix, "kept_transpose"):
        matrix.kept_transpose = matrix.T
    return matrix.kept_transpose
