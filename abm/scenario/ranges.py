"""The doubt in an assumed value: a range, and how likely each part of it is."""

from typing import Any, Literal

import numpy as np
from pydantic import model_validator

from abm.basics.arrays import Floats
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
        if self.distribution == "log-uniform" and self.low <= 0:
            raise ValueError("lie above 0, as it is log-uniform")
        return self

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
        elif self.distribution == "log-uniform":
            value = low * (high / low) ** share
        else:
            value = low + (high - low) * share
        return np.clip(value, low, high)
