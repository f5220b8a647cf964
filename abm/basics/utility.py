"""The utility Z of every lake to every group of boaters (equation 1), stored without repeats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from abm.basics.arrays import Floats, Ints, Matrix, at
from abm.basics.chances import Weights


@dataclass(frozen=True, eq=False)
class Utility:
    """Z − Z_home = pair + lake − home. An axis along which a part does not vary has length 1.

    A group is an origin, or all of a fleet's boaters together where nothing varies by origin.
    """

    pair: Matrix  # [season, day, group, lake], −∞ out of reach; or sparse by [group, lake] for a fleet with a range
    lake: Floats  # [season, day, lake]
    home: Floats  # [season, day, group]

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.pair)

    @property
    def pair_count(self) -> int:
        """The pairs of a group and a lake that are stored for one day."""
        return int(self.pair.nnz if sparse.issparse(self.pair) else self.pair[0, 0].size)

    @property
    def seasons(self) -> int:
        """The length of the season axis."""
        return max(len(self.weights.peak), len(self.lake), len(self.home))

    @property
    def days(self) -> int:
        """The length of the day axis."""
        return int(max(self.weights.peak.shape[1], self.lake.shape[1], self.home.shape[1]))

    @cached_property
    def lake_kinds(self) -> tuple[Ints, Ints]:
        """Each day's kind, and one day of each kind. Days of a kind give the lakes the same utilities."""
        return self._kinds(self.days, self.lake)

    def day_kinds(self, days: int) -> tuple[Ints, Ints]:
        """The same, where staying home must have the same utility too."""
        return self._kinds(days, self.lake, self.home)

    def of_group(self, season: int, day: int, group: int) -> Floats:
        """Z − Z_home by lake."""
        if isinstance(self.pair, np.ndarray):
            pair = at(at(self.pair, season), day)[group]
        else:
            in_range = slice(self.pair.indptr[group], self.pair.indptr[group + 1])
            pair = np.full(self.pair.shape[1], -np.inf)
            pair[self.pair.indices[in_range]] = self.pair.data[in_range]
        lake = at(at(self.lake, season), day)
        home = at(at(self.home, season), day)[group]
        utility: Floats = pair + lake - home
        return utility

    def _kinds(self, days: int, *parts: Floats) -> tuple[Ints, Ints]:
        pair_varies_by_day = self.weights.peak.shape[1] > 1
        if pair_varies_by_day:
            return np.arange(days), np.arange(days)
        varying = [part for part in parts if part.shape[1] > 1]
        first_days: dict[bytes, int] = {}  # by the day's utilities
        first_like = []
        for day in range(days):
            utilities = b"".join(part[:, day].tobytes() for part in varying)
            first_like.append(first_days.setdefault(utilities, day))
        examples, kinds = np.unique(first_like, return_inverse=True)
        return kinds, examples
