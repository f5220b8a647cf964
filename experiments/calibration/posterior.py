"""The likelihood with its weak priors: its peak, the intervals around it, and joint draws from it.

The scenario's own keys make long curved ridges: halve `pressure_weight`, and `background` must double. So the search
moves the root of each pathway's *rate* at the typical invaded lake in the typical year, which makes a round hill.
After those coordinates come the years' shocks, each a standard normal, and last a scatter c for each kind of shock.

While few lakes are invaded, the pace hangs on those few: a chain of lakes is listed at once, or one busy lake falls.
The log of a mean over n sources has a variance of about ln(1 + c²/n). A year's own shock gains that variance, and a
step of the drift gains what it loses in the year. Both fade as n grows: `year_sd` and `drift_sd` are what lasts.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from abm.basics.arrays import Floats
from abm.basics.progress import Progress
from abm.hazard import RAMP, RAMP_HALF_WIDTH
from experiments.calibration.keys import DRIFT_SD, LAKE_VARIANCE, PICKUP, PRESSURE, SUITABILITY, YEAR_SD
from experiments.calibration.likelihood import Likelihood

# Priors as (peak, scale), cut off at 0. That of lake_variance is normal, and on its root. The other two are Student's t
# with so many degrees of freedom, whose heavy tail gives way to a record that disagrees.
SD_PRIORS = {LAKE_VARIANCE: (1.0, 0.35), YEAR_SD: (0.1, 0.15), DRIFT_SD: (0.05, 0.05)}
FREEDOM = 3
# The normal priors' sd: for a pickup's log-odds, for what one sd of a term adds to λ, for a scatter, and for all else.
PICKUP_SD, TERM_SD, SCATTER_SD, VAGUE_SD = 2.5, 1.0, 3.0, 100.0
# A rate stays above this share of the record's own, so that every draw has the same pathways.
LEAST_RATE = 1e-7
NORMAL_95 = 1.959964
# A gain in height too small to matter: an interval's ends lie 1.92 below the peak.
NEGLIGIBLE = 1e-3
MOST_ROUNDS, WARM_UP, MOST_LEAPS = 8, 30, 10

Surface = Callable[[Floats], tuple[float, Floats]]


class Posterior:
    """Making one climbs to its `peak`. The start comes from the data alone, so no earlier fit can steer it."""

    def __init__(self, likelihood: Likelihood, free: list[str]) -> None:
        self.likelihood, self.free = likelihood, free
        exposure, given = likelihood.exposure, likelihood.given
        self.level = next((key for key in (PRESSURE, SUITABILITY)[: 1 + likelihood.exponential] if key in free), None)
        self._pathways = [key for key in exposure.names if key in free and not key.endswith(".pickup")]
        self._counts = exposure.invaded.sum(axis=1)
        self._share = float(np.clip(self._counts.sum() / exposure.at_risk.sum(), 1e-9, 0.9))
        self._means = dict(
            zip(exposure.names, exposure.pressure.sum(axis=(1, 2)) / exposure.at_risk.sum(), strict=True)
        )
        invaded = exposure.invaded.any(axis=0)
        self._typical = {key: column[invaded].mean() for key, column in likelihood.terms.items()}
        self._own = likelihood.hazard.suitability[invaded].mean()

        # By [shock, year]. The last year's level is today's, so the walk runs backwards from it.
        years = len(self._counts)
        shocks = {YEAR_SD: np.eye(years), DRIFT_SD: -np.tri(years - 1, years)}
        shocks = {key: effects for key, effects in shocks.items() if key in free or given[key]}
        self._effects = np.vstack([np.zeros((0, years)), *shocks.values()])
        self._sources = np.maximum.accumulate(np.maximum((~exposure.at_risk).sum(axis=1), 1))
        self._shocks = list(shocks)
        self._information = np.diag(self._counts + 0.5)
        axes = [*map(self._axis, free), *[(0.0, 1.0, 0.0, 1.0)] * len(self._effects)]
        axes += [(1.0, 0.5, 0.0, SCATTER_SD)] * len(shocks)
        start, steps, self._centres, self._sds = np.array(axes).reshape(-1, 4).T
        self._unsigned, self._heavy = (
            np.isin(range(len(axes)), [place for place, key in enumerate(free) if key in some])
            for some in (SD_PRIORS, shocks)
        )

        self._is_rate = np.isin(range(len(axes)), [free.index(key) for key in (self.level, *self._pathways) if key])
        starts = (start * np.where(self._is_rate, 3.0**power, 1) for power in (0, -1, 1, -2, 2, 3, -4, -6))
        self.peak: Floats = max(starts, key=lambda point: self.marginal(point)[0])
        self.root: Floats = np.diag(steps)  # of the covariance
        self.converged = not len(axes) or self._climb()

    def values(self, point: Any) -> tuple[dict[str, Any], Any]:
        """Every key's value, and the log of each year's multiplier. It takes rows of points, and complex ones."""
        axes = dict(zip(self.free, point.T, strict=False))
        values: dict[str, Any] = self.likelihood.given | axes
        values |= {key: 1 / (1 + np.exp(-x)) for key, x in axes.items() if key.endswith(".pickup")}
        values |= {key: x**2 if key == LAKE_VARIANCE else x for key, x in axes.items() if key in SD_PRIORS}
        values |= {key: values[key] * np.sign(np.real(values[key])) for key in self._shocks}
        variances = self._variances(point)
        log_years = (
            np.sqrt(variances) * point[..., len(self.free) :][..., : len(self._effects)] - variances / 2
        ) @ self._effects

        typical = self._own + sum(values[key] * mean for key, mean in self._typical.items())
        scale = 1.0
        if self.likelihood.exponential:
            exponent = typical + log_years @ self._counts / self._counts.sum()
            scale = np.exp(exponent + (0 if self.level == SUITABILITY else values[SUITABILITY]))
        elif SUITABILITY in axes:
            values[SUITABILITY] = axes[SUITABILITY] - typical
        if self.level:
            rest = sum(values[key] * mean for key, mean in self._means.items() if key not in self._pathways)
            weight = self._share * (axes[self.level] ** 2 + LEAST_RATE) / (scale * (rest + 1e-12))
            if self.level == PRESSURE:
                values[PRESSURE] = weight
            else:
                values[SUITABILITY], scale = np.log(weight / values[PRESSURE]), scale * weight / values[PRESSURE]
        for key in self._pathways:
            values[key] = self._share * (axes[key] ** 2 + LEAST_RATE) / (values[PRESSURE] * scale * self._means[key])
        return values, log_years

    def joint(self, point: Floats) -> tuple[float, Floats]:
        """The log density of the keys and the shocks together, and its gradient."""
        with np.errstate(all="ignore"):
            height, by_key, by_years = self.likelihood.log(*self.values(point))
            # A tiny imaginary step gives derivatives without rounding error.
            values, log_years = self.values(nudged := point + 1e-40j * np.eye(len(point)))
            prior = self._log_prior(nudged)
            slopes = sum((slope * values[key] for key, slope in by_key.items()), log_years @ by_years + prior).imag
        if not np.isfinite([height, *slopes]).all():
            return -1e30, np.zeros(len(point))
        return height + float(self._log_prior(point)), slopes / 1e-40

    def marginal(self, point: Floats) -> tuple[float, Floats]:
        """The same with Laplace's correction, so that its top over the shocks is the integral over them."""
        height, slopes = self.joint(point)
        if not self._shocks or height == -1e30:
            return height, slopes
        informed = self._effects @ self._information
        spread = np.eye(len(self._counts)) + self._effects.T * self._variances(point) @ informed
        by_variances = (informed * np.linalg.solve(spread, self._effects.T).T).sum(axis=1)
        variances = self._variances(point + 1e-40j * np.eye(len(point)))
        return height - np.linalg.slogdet(spread)[1] / 2, slopes - variances.imag / 1e-40 @ by_variances / 2

    def interval(self, key: str) -> tuple[float, float]:
        """The 95% profile interval: the key's least and greatest value at points nearly as high as the peak."""
        own = np.eye(len(self.peak))[self.free.index(key)] * (key in SD_PRIORS)

        def with_a_weaker_prior(point: Floats) -> tuple[float, Floats]:
            """A variance's interval should show what the record allows, so its own prior counts only a tenth."""
            (height, slopes), prior = self.marginal(point), 0.9 * self._log_prior(own * (point + 1e-40j))
            return height - prior.real, slopes - own * prior.imag / 1e-40

        surface = self._whitened(with_a_weaker_prior if own.any() else self.marginal)
        estimate = float(self.values(self.peak)[0][key])
        floor = surface(origin := np.zeros(len(self.peak)))[0] - NORMAL_95**2 / 2

        def value(steps: Any) -> Any:
            return self.values(self.peak + steps @ self.root.T)[0][key]

        def slopes(function: Any, steps: Floats) -> Any:
            return function(steps + 1e-40j * np.eye(len(steps))).imag / 1e-40

        uphill = slopes(value, origin) + 1e-100 * self.root[self.free.index(key)]
        uphill *= NORMAL_95 / np.linalg.norm(uphill)
        signed, size = key == SUITABILITY or key in self._typical, max(estimate, min(value(uphill), value(-uphill)))
        power = 2 if key in self._shocks else 1

        def mark(steps: Any) -> Any:
            """A scale that stays smooth where a key reaches 0, or grows without end."""
            return value(steps) if signed else np.log(1 - 100 / ((value(steps) / size) ** power + 100.01))

        def end(side: int) -> float:
            unit, reached = side * (abs(mark(uphill) - mark(origin)) + 1e-12) / NORMAL_95, [estimate]

            def room(steps: Floats) -> float:
                if (spare := surface(steps)[0] - floor) > -3 * NEGLIGIBLE:
                    reached.append(float(value(steps)))
                return spare

            def aim(steps: Floats) -> tuple[float, Floats]:
                return -mark(steps) / unit / NORMAL_95, -slopes(mark, steps) / unit / NORMAL_95

            def aim_within_a_wall(steps: Floats) -> tuple[float, Floats]:
                (depth, downhill), over = aim(steps), max(0.05 - room(steps), 0)
                return depth + 10 * over**2, downhill - 20 * over * surface(steps)[1]

            limit = {"type": "ineq", "fun": room, "jac": lambda steps: surface(steps)[1]}
            start, options = side * uphill, {"ftol": NEGLIGIBLE / 5, "maxiter": 30}
            while room(start) < -2:
                start = 0.7 * start
            with np.errstate(all="ignore"):
                found = minimize(aim, start, jac=True, constraints=limit, method="SLSQP", options=options)
                if room(found.x) < -3 * NEGLIGIBLE:  # it lost its way, as it can where a variance nears 0
                    minimize(aim_within_a_wall, start / 2, jac=True, options={"gtol": 1e-2, "maxiter": 100})
            return side * max(side * found for found in reached)

        low, high = end(-1), end(1)
        if signed:
            return low, high
        return low if (low / size) ** power > 1e-4 else 0.0, high if high < 1e4 * size else math.inf

    def draws(self, count: int, rng: np.random.Generator, progress: Progress) -> Floats:
        """Points by [draw, coordinate], by Hamiltonian Monte Carlo."""
        surface, here, stride, visited = self._whitened(self._scale_free), np.zeros(len(self.peak)), 0.4, []
        height, slopes = surface(here)
        for draw in range(-WARM_UP, count):
            progress("Drawing parameters", draw + WARM_UP, count + WARM_UP)
            step, push = stride * rng.uniform(0.5, 1.3), rng.standard_normal(len(here))
            there, momentum, new_slopes = here, push, slopes
            # A quarter turn around a round hill ends at an independent point.
            for _ in range(min(math.ceil(math.pi / 2 / stride), MOST_LEAPS)):
                momentum = momentum + step * new_slopes / 2
                there = there + step * momentum
                new_height, new_slopes = surface(there)
                momentum = momentum + step * new_slopes / 2
            with np.errstate(over="ignore"):
                accept = math.exp(min(new_height - height + float(push @ push - momentum @ momentum) / 2, 0))
            if rng.random() < accept:
                here, height, slopes = there, new_height, new_slopes
            # The stride adapts ever more slowly, so that a narrow place met late cannot trap the chain.
            stride = min(stride * math.exp((accept - 0.8) * min(0.5, 10 / (draw + WARM_UP + 1))), 0.8)
            visited.append(self.peak + self.root @ here)
        return np.array(visited[WARM_UP:])

    def _log_prior(self, point: Any) -> Any:
        squares = ((np.where(self._unsigned, point * np.sign(point.real), point) - self._centres) / self._sds) ** 2
        return -np.where(self._heavy, (FREEDOM + 1) * np.log(1 + squares / FREEDOM), squares).sum(axis=-1) / 2

    def _scale_free(self, point: Floats) -> tuple[float, Floats]:
        """`joint`, under a prior that is even in the log of the total rate. One even in each root would inflate it."""
        (height, slopes), roots = self.joint(point), np.clip(point, -1e50, 1e50) * self._is_rate
        count, total = self._is_rate.sum() * bool(self.level), roots @ roots + LEAST_RATE
        return height - count * math.log(total) / 2, slopes - count * roots / total

    def _variances(self, point: Any) -> Any:
        """By shock."""
        sds, parts = self.likelihood.given | dict(zip(self.free, point.T, strict=False)), [point[..., :0]]
        for place, key in enumerate(self._shocks, -len(self._shocks)):
            few = np.log(1 + point[..., [place]] ** 2 / self._sources)
            parts.append(np.asarray(sds[key])[..., None] ** 2 + (few if key == YEAR_SD else -np.diff(few)) + 1e-6)
        return np.concatenate(parts, axis=-1)

    def _axis(self, key: str) -> tuple[float, float, float, float]:
        """A coordinate's start, a guess at its error, and its prior's mean and sd."""
        error = 1 / math.sqrt(self._counts.sum())
        if key in SD_PRIORS:
            mean, sd = SD_PRIORS[key]
            return max(mean, sd), sd / 4, mean, sd
        if key in self._typical:
            spread = self.likelihood.terms[key].std() or 1.0
            return 0.0, error / spread, 0.0, TERM_SD / spread
        if key.endswith(".pickup"):
            usual = logit(0.1 if PICKUP in self.free else np.clip(self.likelihood.given[PICKUP], 0.001, 0.5))
            return usual, 0.5, usual, PICKUP_SD
        if key == SUITABILITY and key != self.level:
            ramp = self.likelihood.hazard.kind == RAMP
            return RAMP_HALF_WIDTH * (2 * self._share - 1) if ramp else logit(self._share), error / 10, 0.0, VAGUE_SD
        return 1.0, error, 0.0, VAGUE_SD

    def _climb(self) -> bool:
        """Search, measure the hill's shape there, and search again until that gains nothing."""
        for round_ in range(MOST_ROUNDS):
            surface, origin = self._whitened(self.marginal), np.zeros(len(self.peak))
            before = surface(origin)[0]
            options = {"gtol": 1e-4 if round_ else 0.05, "maxiter": 100}
            found = minimize(lambda x, up: (-up(x)[0], -up(x)[1]), origin, (surface,), "BFGS", True, options=options)
            self.peak = self.peak + self.root @ found.x
            gain = -found.fun - before
            if (round_ and gain < NEGLIGIBLE) or (round_ == 1 and gain < 0.1 and found.success):
                return True
            if self._shocks:  # a year tells as much of its level as the invasions that it was expected to have
                expected = np.maximum(self._counts - self.likelihood.log(*self.values(self.peak))[2], 1e-3)
                if not round_:
                    unknown_level = np.outer(expected, expected) / expected.sum() * bool(self.level)
                    self._information = np.diag(expected) - unknown_level
            surface = self._whitened(self.marginal)
            slopes = surface(origin)[1]
            bends = np.array([slopes - surface(1e-3 * step)[1] for step in np.eye(len(origin))]) / 1e-3
            sizes, directions = np.linalg.eigh((bends + bends.T) / 2)
            self.root = self.root @ directions / np.sqrt(np.clip(np.abs(sizes), 1e-3, 1e6))
        return False

    def _whitened(self, surface: Surface) -> Surface:
        """The surface over steps from the peak, in standard errors. It remembers its last answer."""
        peak, root, last = self.peak, self.root, dict[bytes, tuple[float, Floats]]()

        def at(steps: Floats) -> tuple[float, Floats]:
            if (place := steps.tobytes()) not in last:
                height, slopes = surface(peak + root @ steps)
                last.clear()
                last[place] = height, slopes @ root
            return last[place]

        return at
