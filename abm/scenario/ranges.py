"""The doubt in an assumed value: a range, and how likely each part of it is."""

from numbers import Real
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario.section import Positive, Section


class Range(Section):
    """Written as `[low, high]`, or as a table. `mode` is a triangle's peak; a normal law is cut off at both ends."""

    low: float
    high: float
    distribution: Literal["uniform", "log-uniform", "triangular", "normal"] = "uniform"
    mode: float | None = None
    mean: float | None = None
    sd: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        if isinstance(given, list | tuple) and len(given) == 2:
            return {"low": given[0], "high": given[1]}
        if isinstance(given, dict) and not any(isinstance(part, dict | list) for part in given.values()):
            return given
        raise ValueError('be [low, high] or a table with low and high, under a key in quotes such as "spread.pickup"')

    @model_validator(mode="after")
    def _is_whole(self) -> "Range":
        needed = {"triangular": ["mode"], "normal": ["mean", "sd"]}.get(self.distribution, [])
        if [name for name in ("mode", "mean", "sd") if getattr(self, name) is not None] != needed:
            raise ValueError(f"have {' and '.join(needed) or 'no mode, mean or sd'}, as it is {self.distribution}")
        if not self.low < self.high:
            raise ValueError("have its low end below its high end")
        if self.mode is not None and not self.low <= self.mode <= self.high:
            raise ValueError("have its mode between its ends")
        if self.log and self.low <= 0:
            raise ValueError("lie above 0, as it is log-uniform")
        return self

    @classmethod
    def of(cls, key: str, given: Any) -> "Range":
        """From a study's `(low, high)` or `(low, high, "log")`."""
        if isinstance(given, Range):
            return given
        parts = list(given) if isinstance(given, list | tuple | np.ndarray) else []
        if len(parts) < 2 or parts[2:] not in ([], ["log"]) or not all(map(is_number, parts[:2])):
            raise InputError(f"'{key}' needs a range of two numbers, low and high, and then 'log' if wanted.")
        low, high = float(parts[0]), float(parts[1])
        if not low < high:
            raise InputError(f"The range of '{key}' runs from {low:g} to {high:g}. Put the lower end first.")
        if parts[2:] and low <= 0:
            raise InputError(f"The range of '{key}' is logarithmic, so it must start above 0.")
        return cls(low=low, high=high, distribution="log-uniform" if parts[2:] else "uniform")

    @property
    def log(self) -> bool:
        return self.distribution == "log-uniform"

    def at(self, share: Floats | float) -> Any:
        """The value that has this share of the distribution below it."""
        low, high = self.low, self.high
        value: Any
        if self.mode is not None:
            rising = low + np.sqrt(share * (high - low) * (self.mode - low))
            value = np.where(
                rising < self.mode, rising, high - np.sqrt((1 - share) * (high - low) * (high - self.mode))
            )
        elif self.mean is not None and self.sd is not None:
            from scipy.stats import truncnorm  # slow to import

            value = truncnorm.ppf(share, (low - self.mean) / self.sd, (high - self.mean) / self.sd, self.mean, self.sd)
        elif self.log:
            value = low * (high / low) ** share
        else:
            value = low + (high - low) * share
        return np.clip(value, low, high)


def is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and -1e300 < value < 1e300
