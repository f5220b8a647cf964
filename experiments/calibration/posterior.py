"""The likelihood with its weak priors: its mode, the intervals around it, and joint draws from it.

The scenario's own keys make long curved ridges: halve `pressure_weight`, and `background` must double. So the search
moves the root of each pathway's *rate* at the typical invaded lake in the typical year, which makes it nearly normal.
After those coordinates come the years' shocks, each a standard normal, and last a scatter c for each kind of shock.

While few lakes are invaded, the pace hangs on those few: a chain of lakes is listed at once, or one busy lake falls.
The log of a mean over n sources has a variance of about ln(1 + c²/n). A year's own shock gains that variance, and a
step of the wandering pace gains what it loses in the year. Both fade as n grows, leaving `year_sd` and `drift_sd`.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from abm.basics.arrays import Floats
from abm.basics.progress import Progress
from abm.hazard import RAMP, RAMP_HALF_WIDTH
from experiments.calibration.keys import DRIFT_SD, LAKE_VARIANCE, PICKUP, PRESSURE, SUITABILITY, YEAR_SD
from experiments.calibration.likelihood import Likelihood

# Priors as (mode, scale), cut off at 0. That of lake_variance is normal, and on its root. The other two are Student's t
# with so many degrees of freedom, whose heavy tail gives way to a record that disagrees.
SD_PRIORS = {LAKE_VARIANCE: (1.0, 0.35), YEAR_SD: (0.1, 0.15), DRIFT_SD: (0.05, 0.05)}
DEGREES_OF_FREEDOM = 3
# The normal priors' sd: for a pickup's log-odds, for what one sd of a term adds to λ, for a scatter, and for all else.
PICKUP_SD = 2.5
TERM_SD = 1.0
SCATTER_SD = 3.0
VAGUE_SD = 100.0
# A rate stays above this share of the record's own, so that every draw has the same pathways.
LEAST_RATE = 1e-7
NORMAL_95 = 1.959964
# A gain in log density too small to matter: an interval's ends lie 1.92 below the mode.
NEGLIGIBLE = 1e-3
MOST_ROUNDS = 8
WARM_UP = 30
MOST_LEAPFROG_STEPS = 10
# A tiny imaginary step gives derivatives without rounding error.
COMPLEX_STEP = 1e-40
RULED_OUT = -1e30

# From a point to its log density and gradient.
LogDensity = Callable[[Floats], tuple[float, Floats]]


class Posterior:
    """Making one finds its `mode`. The start comes from the data alone, so no earlier fit can steer it."""

    def __init__(self, likelihood: Likelihood, free: list[str]) -> None:
        self.likelihood, self.free = likelihood, free
        exposure = likelihood.exposure
        levels = [PRESSURE, SUITABILITY] if likelihood.exponential else [PRESSURE]
        self.level = next((key for key in levels if key in free), None)
        self._pathways = [key for key in exposure.names if key in free and not key.endswith(".pickup")]
        self._counts = exposure.invaded.sum(axis=1)
        self._year_shares = self._counts / self._counts.sum()
        self._share = float(np.clip(self._counts.sum() / exposure.at_risk.sum(), 1e-9, 0.9))
        means = exposure.pressure.sum(axis=(1, 2)) / exposure.at_risk.sum()
        self._means = dict(zip(exposure.names, means, strict=True))
        invaded = exposure.invaded.any(axis=0)
        self._typical = {key: column[invaded].mean() for key, column in likelihood.terms.items()}
        self._table_suitability = likelihood.hazard.suitability[invaded].mean()

        # By [shock, year]. The last year's level is today's, so the walk runs backwards from it.
        years = len(self._counts)
        shocks = {YEAR_SD: np.eye(years), DRIFT_SD: -np.tri(years - 1, years)}
        shocks = {key: effects for key, effects in shocks.items() if key in free or likelihood.given[key]}
        self._effects = np.vstack([np.zeros((0, years)), *shocks.values()])
        sources = (~exposure.at_risk).sum(axis=1) * exposure.at_risk.any(axis=1)  # a held-out year does not show them
        self._sources = np.maximum.accumulate(np.maximum(sources, 1))
        self._shocks = list(shocks)
        self._shock_axes = slice(len(free), len(free) + len(self._effects))
        self._information = np.diag(self._counts + 0.5)
        axes = [*map(self._axis, free), *[(0.0, 1.0, 0.0, 1.0)] * len(self._effects)]
        axes += [(1.0, 0.5, 0.0, SCATTER_SD)] * len(shocks)
        start, errors, self._centres, self._sds = np.array(axes).reshape(-1, 4).T
        self._unsigned, self._heavy = (
            np.isin(range(len(axes)), [place for place, key in enumerate(free) if key in some])
            for some in (SD_PRIORS, shocks)
        )

        self._is_rate = np.isin(range(len(axes)), [free.index(key) for key in (self.level, *self._pathways) if key])
        starts = (start * np.where(self._is_rate, 3.0**power, 1) for power in (0, -1, 1, -2, 2, 3, -4, -6))
        self.mode: Floats = max(starts, key=lambda point: self.marginal(point)[0])
        self.covariance_root: Floats = np.diag(errors)
        self.converged = not len(axes) or self._find_mode()

    def values(self, point: Any) -> tuple[dict[str, Any], Any]:
        """Every key's value, and the log of each year's multiplier. It takes rows of points, and complex ones."""
        variances = self._variances(point)
        log_years = (np.sqrt(variances) * point[..., self._shock_axes] - variances / 2) @ self._effects
        return self._keys(point, log_years @ self._year_shares), log_years

    def _keys(self, point: Any, typical_log_year: Any) -> dict[str, Any]:
        axes = dict(zip(self.free, point.T, strict=False))
        values: dict[str, Any] = self.likelihood.given | axes
        values |= {key: 1 / (1 + np.exp(-x)) for key, x in axes.items() if key.endswith(".pickup")}
        values |= {key: x**2 if key == LAKE_VARIANCE else x for key, x in axes.items() if key in SD_PRIORS}
        values |= {key: values[key] * np.sign(np.real(values[key])) for key in self._shocks}

        typical = self._table_suitability + sum(values[key] * mean for key, mean in self._typical.items())
        scale = 1.0
        if self.likelihood.exponential:
            exponent = typical + typical_log_year
            scale = np.exp(exponent + (0 if self.level == SUITABILITY else values[SUITABILITY]))
        elif SUITABILITY in axes:
            values[SUITABILITY] = axes[SUITABILITY] - typical
        if self.level:
            rest = sum(values[key] * mean for key, mean in self._means.items() if key not in self._pathways)
            weight = self._share * (axes[self.level] ** 2 + LEAST_RATE) / (scale * (rest + 1e-12))
            if self.level == PRESSURE:
                values[PRESSURE] = weight
            else:
                values[SUITABILITY] = np.log(weight / values[PRESSURE])
                scale = scale * weight / values[PRESSURE]
        for key in self._pathways:
            values[key] = self._share * (axes[key] ** 2 + LEAST_RATE) / (values[PRESSURE] * scale * self._means[key])
        return values

    def joint(self, point: Floats) -> tuple[float, Floats]:
        """The log density of the keys and the shocks together, and its gradient."""
        with np.errstate(all="ignore"):
            values, log_years = self.values(point)
            log_likelihood, by_key, by_years = self.likelihood.log(values, log_years)
            log_prior, gradient = self._log_prior(point)

            # The shocks reach the keys only through the typical year, so one nudge serves for them all.
            nudged = _nudged(np.append(point[: len(self.free)], log_years @ self._year_shares))
            values = self._keys(nudged, nudged[:, -1])
            change = sum((slope * values[key] for key, slope in by_key.items()), np.zeros(len(nudged)))
            *by_axes, by_typical_year = change.imag / COMPLEX_STEP
            gradient[: len(self.free)] += by_axes

            by_effects = self._effects @ (by_years + by_typical_year * self._year_shares)
            sds = np.sqrt(self._variances(point))
            gradient[self._shock_axes] += by_effects * sds
            gradient += self._through_variances(point, by_effects * (point[self._shock_axes] / sds - 1) / 2)
        if not (np.isfinite(log_likelihood) and np.isfinite(gradient).all()):
            return RULED_OUT, np.zeros(len(point))
        return log_likelihood + float(log_prior.sum()), gradient

    def marginal(self, point: Floats) -> tuple[float, Floats]:
        """The same with Laplace's correction, so that its maximum over the shocks is the integral over them."""
        log_density, gradient = self.joint(point)
        if not self._shocks or log_density == RULED_OUT:
            return log_density, gradient
        informed = self._effects @ self._information
        precision = np.eye(len(self._counts)) + self._effects.T * self._variances(point) @ informed
        by_variances = (informed * np.linalg.solve(precision, self._effects.T).T).sum(axis=1)
        by_point = self._through_variances(point, by_variances)
        return log_density - np.linalg.slogdet(precision)[1] / 2, gradient - by_point / 2

    def interval(self, key: str) -> tuple[float, float]:
        """The 95% profile interval: the key's least and greatest value at points nearly as likely as the mode."""
        axis = np.eye(len(self.mode))[self.free.index(key)]

        def with_a_weaker_prior(point: Floats) -> tuple[float, Floats]:
            """A variance's interval should show what the record allows, so its own prior counts only a tenth."""
            log_density, gradient = self.marginal(point)
            log_prior, slopes = self._log_prior(point)
            return log_density - 0.9 * axis @ log_prior, gradient - 0.9 * axis * slopes

        def value(steps: Any) -> Any:
            return self.values(self.mode + steps @ self.covariance_root.T)[0][key]

        density = self._whitened(with_a_weaker_prior if key in SD_PRIORS else self.marginal)
        estimate = float(self.values(self.mode)[0][key])
        origin = np.zeros(len(self.mode))
        # Where the upper end would be if the posterior were normal.
        wald_end = _derivative(value, origin) + 1e-100 * self.covariance_root[self.free.index(key)]
        wald_end *= NORMAL_95 / np.linalg.norm(wald_end)
        signed = key == SUITABILITY or key in self._typical
        size = max(estimate, min(value(wald_end), value(-wald_end)))
        power = 2 if key in self._shocks else 1

        def transformed(steps: Any) -> Any:
            """A scale that stays smooth where a key reaches 0, or grows without end."""
            return value(steps) if signed else np.log(1 - 100 / ((value(steps) / size) ** power + 100.01))

        with np.errstate(all="ignore"):
            low = min([estimate, *map(value, _profile(density, transformed, wald_end, -1))])
            high = max([estimate, *map(value, _profile(density, transformed, wald_end, 1))])
        if signed:
            return low, high
        return low if (low / size) ** power > 1e-4 else 0.0, high if high < 1e4 * size else math.inf

    def draws(self, count: int, rng: np.random.Generator, progress: Progress) -> Floats:
        """Points by [draw, coordinate], by Hamiltonian Monte Carlo."""
        density = self._whitened(self._scale_free)
        position = np.zeros(len(self.mode))
        log_density, gradient = density(position)
        mean_step_size = 0.4
        chain = []
        for iteration in range(WARM_UP + count):
            progress("Drawing parameters", iteration, WARM_UP + count)
            step_size = mean_step_size * rng.uniform(0.5, 1.3)
            momentum = rng.standard_normal(len(position))
            energy = momentum @ momentum / 2 - log_density
            proposal, new_gradient = position, gradient
            # Under a normal law, a quarter of an orbit ends at an independent point.
            for _ in range(min(math.ceil(math.pi / 2 / mean_step_size), MOST_LEAPFROG_STEPS)):
                momentum = momentum + step_size * new_gradient / 2
                proposal = proposal + step_size * momentum
                new_log_density, new_gradient = density(proposal)
                momentum = momentum + step_size * new_gradient / 2
            with np.errstate(over="ignore"):
                new_energy = momentum @ momentum / 2 - new_log_density
            acceptance = math.exp(min(float(energy - new_energy), 0.0))
            if rng.random() < acceptance:
                position = proposal
                log_density, gradient = new_log_density, new_gradient
            # The step size adapts ever more slowly, so that a narrow place met late cannot trap the chain.
            adaptation_rate = min(0.5, 10 / (iteration + 1))
            mean_step_size = min(mean_step_size * math.exp((acceptance - 0.8) * adaptation_rate), 0.8)
            chain.append(self.mode + self.covariance_root @ position)
        return np.array(chain[WARM_UP:])

    def _log_prior(self, point: Floats) -> tuple[Floats, Floats]:
        """By coordinate: the log of its prior, and that log's slope."""
        signs = np.where(self._unsigned, np.sign(point), 1)
        scores = (signs * point - self._centres) / self._sds
        student = (DEGREES_OF_FREEDOM + 1) * np.log1p(scores**2 / DEGREES_OF_FREEDOM)
        pull = np.where(self._heavy, (DEGREES_OF_FREEDOM + 1) / (DEGREES_OF_FREEDOM + scores**2), 1)
        return -np.where(self._heavy, student, scores**2) / 2, -pull * scores * signs / self._sds

    def _scale_free(self, point: Floats) -> tuple[float, Floats]:
        """`joint`, under a prior that is even in the log of the total rate. One even in each root would inflate it."""
        log_density, gradient = self.joint(point)
        roots = np.clip(point, -1e50, 1e50) * self._is_rate
        count = self._is_rate.sum() if self.level else 0
        total = roots @ roots + LEAST_RATE
        return log_density - count * math.log(total) / 2, gradient - count * roots / total

    def _variances(self, point: Any) -> Any:
        """By shock."""
        sds = self.likelihood.given | dict(zip(self.free, point.T, strict=False))
        parts = [point[..., :0]]
        for place, key in enumerate(self._shocks, -len(self._shocks)):
            few = np.log(1 + point[..., [place]] ** 2 / self._sources)
            early = few if key == YEAR_SD else few[..., :-1] - few[..., 1:]
            parts.append(np.asarray(sds[key])[..., None] ** 2 + early + 1e-6)
        return np.concatenate(parts, axis=-1)

    def _through_variances(self, point: Floats, by_variances: Floats) -> Floats:
        """Turn a gradient with respect to the shocks' variances into one with respect to the point."""
        gradient = np.zeros(len(point))
        for place, key in enumerate(self._shocks, -len(self._shocks)):
            few = 2 * point[place] / (self._sources + point[place] ** 2)
            slopes = few if key == YEAR_SD else few[:-1] - few[1:]
            by_kind, by_variances = by_variances[: len(slopes)], by_variances[len(slopes) :]
            gradient[place] = by_kind @ slopes
            if key in self.free:
                axis = self.free.index(key)
                gradient[axis] = 2 * point[axis] * by_kind.sum()
        return gradient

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

    def _find_mode(self) -> bool:
        """Search, measure the curvature there, and search again until that gains nothing."""
        origin = np.zeros(len(self.mode))
        for round_ in range(MOST_ROUNDS):
            density = self._whitened(self.marginal)
            before = density(origin)[0]
            options = {"gtol": 1e-4 if round_ else 0.05, "maxiter": 100}
            search = minimize(lambda x, f: (-f(x)[0], -f(x)[1]), origin, (density,), "BFGS", True, options=options)
            self.mode = self.mode + self.covariance_root @ search.x
            gain = -search.fun - before
            if (round_ and gain < NEGLIGIBLE) or (round_ == 1 and gain < 0.1 and search.success):
                return True
            if self._shocks:  # a year tells as much of its level as the invasions that it was expected to have
                expected = np.maximum(self._counts - self.likelihood.log(*self.values(self.mode))[2], 1e-3)
                if not round_:
                    unknown_level = np.outer(expected, expected) / expected.sum() * bool(self.level)
                    self._information = np.diag(expected) - unknown_level
            density = self._whitened(self.marginal)
            gradient = density(origin)[1]
            hessian = np.array([gradient - density(1e-3 * step)[1] for step in np.eye(len(origin))]) / 1e-3
            sizes, directions = np.linalg.eigh((hessian + hessian.T) / 2)
            self.covariance_root = self.covariance_root @ directions / np.sqrt(np.clip(np.abs(sizes), 1e-3, 1e6))
        return False

    def _whitened(self, density: LogDensity) -> LogDensity:
        """The same over steps from the mode, in standard errors. It remembers its last answer."""
        mode, root = self.mode, self.covariance_root

        @lru_cache(1)
        def at(steps: bytes) -> tuple[float, Floats]:
            log_density, gradient = density(mode + root @ np.frombuffer(steps))
            return log_density, gradient @ root

        return lambda steps: at(steps.tobytes())


def _profile(density: LogDensity, measure: Callable[[Any], Any], wald_end: Floats, side: int) -> list[Floats]:
    """The points within the 95% region that a search for the measure's least (-1) or greatest (1) value visits."""
    origin = np.zeros(len(wald_end))
    floor = density(origin)[0] - NORMAL_95**2 / 2
    unit = side * (abs(measure(wald_end) - measure(origin)) + 1e-12)
    visited = []

    def slack(steps: Floats) -> float:
        above_floor = density(steps)[0] - floor
        if above_floor > -3 * NEGLIGIBLE:
            visited.append(steps.copy())
        return above_floor

    def objective(steps: Floats) -> tuple[float, Floats]:
        return -measure(steps) / unit, -_derivative(measure, steps) / unit

    def penalized(steps: Floats) -> tuple[float, Floats]:
        loss, gradient = objective(steps)
        violation = max(0.05 - slack(steps), 0)
        return loss + 10 * violation**2, gradient - 20 * violation * density(steps)[1]

    start = side * wald_end
    while slack(start) < -2:
        start = 0.7 * start
    constraint = {"type": "ineq", "fun": slack, "jac": lambda steps: density(steps)[1]}
    options = {"ftol": NEGLIGIBLE / 5, "maxiter": 30}
    search = minimize(objective, start, jac=True, constraints=constraint, method="SLSQP", options=options)
    if slack(search.x) < -3 * NEGLIGIBLE:  # it lost its way, as it can where a variance nears 0
        minimize(penalized, start / 2, jac=True, options={"gtol": 1e-2, "maxiter": 100})
    return visited


def _nudged(point: Floats) -> Any:
    """A row for each coordinate, with the complex step taken along it."""
    return point + COMPLEX_STEP * 1j * np.eye(len(point))


def _derivative(function: Callable[[Any], Any], point: Floats) -> Any:
    return function(_nudged(point)).imag / COMPLEX_STEP
