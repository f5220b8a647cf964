"""Means and chances with their sampling error."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.wording import plus_or_minus

ERROR_RATE = 0.05


@dataclass(frozen=True)
class Estimate:
    """A mean over replicates. `low` and `high` bound its 95% interval; with one replicate they are unknown."""

    mean: float
    se: float
    replicates: int

    @classmethod
    def of(cls, values: Floats | Ints) -> "Estimate":
        count = len(values)
        # Measured from the first value, equal values have no spread, not even from rounding.
        deviation = float(np.std(values - values[0], ddof=1)) if count > 1 else math.nan
        return cls(float(np.mean(values)), deviation / math.sqrt(count), count)

    def __format__(self, spec: str) -> str:
        """A number's format gives the mean and its 95% margin, so f"{gain:,.0f}" reads "1,250 ± 80"."""
        if not spec:
            return str(self)
        margin = f" ± {self.margin():{spec.replace('+', '')}}" if self.se > 0 else ""
        return f"{self.mean:{spec}}{margin}"

    def at_least(self, se: float) -> "Estimate":
        """The same mean, with a standard error no smaller than that."""
        return replace(self, se=se) if self.se < se else self

    def margin(self, comparisons: int = 1) -> float:
        """Half the width of an interval that holds for all of so many comparisons at once, 95 times in 100."""
        return float(special.stdtrit(self.replicates - 1, 1 - ERROR_RATE / (2 * comparisons))) * self.se

    @property
    def low(self) -> float:
        return self.mean - self.margin()

    @property
    def high(self) -> float:
        return self.mean + self.margin()

    def to_dict(self) -> dict[str, float]:
        return {"mean": self.mean, "se": self.se, "low": self.low, "high": self.high}


def chance_interval(hits: Floats, trials: int) -> tuple[Floats, Floats]:
    """The exact (Clopper-Pearson) 95% interval for each chance."""
    distinct, position = np.unique(hits, return_inverse=True)
    low = special.betaincinv(np.maximum(distinct, 1), trials - distinct + 1, ERROR_RATE / 2)
    high = special.betaincinv(distinct + 1, np.maximum(trials - distinct, 1), 1 - ERROR_RATE / 2)
    low, high = np.where(distinct == 0, 0, low), np.where(distinct == trials, 1, high)
    return low[position].reshape(hits.shape), high[position].reshape(hits.shape)


def differ_from(hits: Floats, trials: int, chances: Floats, error_rate: float = ERROR_RATE) -> Flags:
    """Which counts reject their chance, by exact binomial tests under Holm's correction for testing them all."""
    counts, chances = hits.astype(np.int64), np.clip(chances, 0, 1)
    tails = np.minimum(special.bdtr(counts, trials, chances), special.bdtrc(counts - 1, trials, chances))
    order = np.argsort(tails, kind="stable")
    rejected = np.zeros(len(order), bool)
    rejected[order] = np.logical_and.accumulate(2 * tails[order] <= error_rate / np.arange(len(order), 0, -1))
    return rejected


def with_margin(estimate: Estimate, *, signed: bool = False) -> str:
    """A mean in dollars, with its 95% margin where there is one."""
    return plus_or_minus(estimate.mean, estimate.margin(), signed=signed)


def count_with_margin(estimate: Estimate) -> str:
    """A mean count, with its 95% margin where there is one."""
    return f"{estimate.mean:,.2f}" + (f" ± {estimate.margin():,.2f}" if estimate.se > 0 else "")
