"""Climbing to the top of the likelihood."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from abm.basics.arrays import Floats
from experiments.calibration.coordinates import Axis, Coordinates, Point

# A gain in log-likelihood too small to matter: an interval's ends lie 1.92 below the top.
NEGLIGIBLE = 1e-4
MOST_ROUNDS = 12


class Peak(NamedTuple):
    point: Point
    height: float
    converged: bool


@dataclass(frozen=True, eq=False)
class Surface:
    """The log-likelihood over the free axes."""

    coordinates: Coordinates
    axes: dict[str, Axis]

    @classmethod
    def of(cls, coordinates: Coordinates, free: list[str]) -> "Surface":
        return cls(coordinates, {key: coordinates.axis(key) for key in free})

    def pinned(self, key: str, value: float) -> "Surface":
        """The surface with one coefficient held at a value."""
        coordinates = replace(self.coordinates, given={**self.coordinates.given, key: value})
        return Surface(coordinates, {other: axis for other, axis in self.axes.items() if other != key})

    def point(self, position: Floats) -> Point:
        return dict(zip(self.axes, position.tolist(), strict=True))

    def position(self, point: Point) -> Floats:
        return np.array([min(max(point[key], axis.low), axis.high) for key, axis in self.axes.items()])

    def inside(self, point: Point) -> Point:
        """The nearest point that has just these axes and lies within their limits."""
        return self.point(self.position(point))

    def height(self, point: Point) -> float:
        return self.coordinates.likelihood.log(self.coordinates.values(point))

    def covariance(self, point: Point) -> Floats:
        """The inverse of the information. Where the data say little, each axis's `size` stands in for its error."""
        scores, years = self._scores(point), self.coordinates.likelihood.rows.years
        information = (scores * years) @ scores.T + np.diag(self._least_information(point))
        scale = np.outer(*2 * [np.sqrt(information.diagonal())])
        covariance: Floats = np.linalg.inv(information / scale + 1e-9 * np.eye(len(scale))) / scale
        return covariance

    def first_guess(self) -> Point:
        """The axes' starts, with all rates scaled by the best power of ten."""
        guesses = (
            {key: axis.start * (10.0**power if axis.is_rate else 1) for key, axis in self.axes.items()}
            for power in (0, -1, 1, -2, 2, -3, 3)
        )
        return max(map(self.inside, guesses), key=self.height)

    def climb(self, start: Point) -> Peak:
        """Search again, with fresh scaling, until a search gains nothing."""
        point = self.inside(start)
        height = self.height(point)
        for _ in range(MOST_ROUNDS if self.axes else 0):
            found = self._search(point)
            gain = self.height(found) - height
            if gain > 0:
                point, height = found, height + gain
            if not gain > NEGLIGIBLE:
                return Peak(point, height, bool(gain > -NEGLIGIBLE))
        return Peak(point, height, not self.axes)

    def _search(self, start: Point) -> Point:
        years, origin = self.coordinates.likelihood.rows.years, self.position(start)
        unit = (self._scores(start) ** 2 @ years + self._least_information(start)) ** -0.5
        low, high = np.array([(axis.low, axis.high) for axis in self.axes.values()]).T

        def point_at(steps: Floats) -> Point:
            return self.point(np.clip(origin + unit * steps, low, high))

        found = minimize(
            lambda steps: -self.height(point_at(steps)),
            np.zeros(len(origin)),
            jac=lambda steps: -unit * (self._scores(point_at(steps)) @ years),
            bounds=np.clip(np.column_stack([low - origin, high - origin]) / unit[:, None], -1e3, 1e3),
            method="SLSQP",
            options={"ftol": NEGLIGIBLE / 100, "maxiter": 60},
        )
        # An end point within rounding error of a limit is on it.
        return point_at(np.where(found.x - (low - origin) / unit < 1e-9, -np.inf, found.x))

    def _scores(self, point: Point) -> Floats:
        by_coefficient = self.coordinates.likelihood.scores(self.coordinates.values(point))
        return self.coordinates.jacobian(point) @ by_coefficient

    def _least_information(self, point: Point) -> Floats:
        return np.array([(3 * (axis.size + axis.is_rate * point[key])) ** -2 for key, axis in self.axes.items()])
