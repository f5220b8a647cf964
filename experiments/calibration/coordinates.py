"""The coordinates in which the likelihood is searched.

The scenario's own keys make long curved ridges: halve `pressure_weight`, and `background` must double. So the search
moves each pathway's *rate* at the typical invaded lake instead, in which the likelihood is nearly a round hill.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import EXPONENTIAL, LOGISTIC, RAMP_HALF_WIDTH
from experiments.calibration.keys import BACKGROUND, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY
from experiments.calibration.likelihood import Likelihood, Values

Point = Mapping[str, float]
# Rates stay within this factor of their first guess, and no term adds more than this to λ.
RATE_RANGE, LARGEST_TERM = 1e7, 60.0


class Axis(NamedTuple):
    start: float  # from the data alone, so that no earlier fit can steer this one
    size: float  # a large step
    low: float
    high: float

    @property
    def is_rate(self) -> bool:
        return self.low >= 0


@dataclass(frozen=True, eq=False)
class Coordinates:
    likelihood: Likelihood
    given: Values  # every coefficient; a point overrides those that it has

    def values(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """The scenario's coefficients at a point. It takes complex numbers, for `jacobian`."""
        values = {**self.given, **point}
        own, terms = self._centre
        typical = own + sum(values[key] * mean for key, mean in terms.items())
        rate = values[PRESSURE]
        if self.likelihood.kind != EXPONENTIAL:
            if SUITABILITY in point:
                values[SUITABILITY] = point[SUITABILITY] - typical
        elif PRESSURE in point:
            values[PRESSURE] = rate * np.exp(-values[SUITABILITY] - typical)
        elif SUITABILITY in point:
            rate = point[SUITABILITY]
            values[SUITABILITY] = np.log(rate / values[PRESSURE]) - typical
        else:
            rate = rate * np.exp(values[SUITABILITY] + typical)
        return values | {key: point[key] / rate for key in (BACKGROUND, LINK_WEIGHT) if key in point}

    def jacobian(self, point: Point) -> Floats:
        """Derivatives by [axis, coefficient]. A tiny imaginary step gives them without rounding error."""
        steps = (self.values({**point, key: point[key] + 1e-40j}) for key in point)
        return np.array([[value.imag / 1e-40 for value in step.values()] for step in steps])

    def axis(self, key: str) -> Axis:
        likelihood, rows = self.likelihood, self.likelihood.rows
        share = float(np.clip(rows.invaded.sum() / rows.years.sum(), 1e-9, 0.9))
        if key in likelihood.terms:
            limit = LARGEST_TERM / np.abs(likelihood.terms[key]).max()
            return Axis(0.0, min(limit, 1 / (likelihood.terms[key].std() + 1e-300)), -limit, limit)
        if key == PICKUP:
            return Axis(0.1, 0.1, 0.0, 1.0)
        if key == SUITABILITY and likelihood.kind != EXPONENTIAL:
            start = np.log(share / (1 - share)) if likelihood.kind == LOGISTIC else RAMP_HALF_WIDTH * (2 * share - 1)
            return Axis(start, 1.0, -LARGEST_TERM, LARGEST_TERM)
        # The pressure that the rate multiplies, in the average lake-year.
        arrivals = rows.launches * (self.given[PICKUP] or 1)
        pressure = {BACKGROUND: np.ones(len(arrivals)), LINK_WEIGHT: rows.linked}.get(key, arrivals)
        rate = share / max(np.average(pressure, weights=rows.years), 1e-6)
        return Axis(rate, rate, 0.0 if key in (BACKGROUND, LINK_WEIGHT) else rate / RATE_RANGE, rate * RATE_RANGE)

    @cached_property
    def _centre(self) -> tuple[float, dict[str, float]]:
        likelihood, invaded = self.likelihood, self.likelihood.rows.invaded
        means = {key: float(column[invaded].mean()) for key, column in likelihood.terms.items()}
        return float(likelihood.own_suitability[invaded].mean()), means
