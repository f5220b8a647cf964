"""Regression on counts that scatter more than Poisson counts do, with errors that do not rely on how much more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.stats import t as student

from abm.basics.arrays import Floats

MOST_ROUNDS = 50


class CountFit(NamedTuple):
    estimates: Floats
    # By [direction, coefficient]: independent errors, each as long as a 95% margin.
    margins: Floats
    converged: bool


def fit_counts(means: Callable[[Floats], Floats], counts: Floats, start: Floats, lowest: Floats) -> CountFit:
    """Quasi-likelihood with variance μ + φμ², and the HC3 sandwich for the errors."""
    spare = len(counts) - len(start)
    options = {"bounds": (lowest, np.inf), "x_scale": "jac"}
    # On a log scale a start that is far off does no harm.
    estimates = least_squares(lambda x: np.log((means(x) + 0.5) / (counts + 0.5)), start, ftol=1e-4, **options).x
    for _ in range(MOST_ROUNDS):
        scatter = _scatter(counts, means(estimates), spare)
        found = least_squares(lambda x, sd: (means(x) - counts) / sd, estimates, args=[scatter], max_nfev=4, **options)
        moved = np.linalg.norm(found.jac @ (found.x - estimates))
        if moved < 1e-2:
            break
        # The scatter depends on the estimates, and whole steps can swing to and fro.
        estimates = (estimates + found.x) / 2
    influence = np.linalg.pinv(found.jac)
    leverage = np.minimum((found.jac * influence.T).sum(axis=1), 0.99)
    _, lengths, directions = np.linalg.svd((influence * found.fun / (1 - leverage)).T, full_matrices=False)
    return CountFit(found.x, student.ppf(0.975, spare) * lengths[:, None] * directions, bool(moved < 1e-2))


def _scatter(counts: Floats, means: Floats, spare: int) -> Floats:
    """Each count's standard deviation, with φ such that the residuals are as large as they should be."""
    # A lake with almost no expected trips must not outweigh all the others.
    means = np.maximum(means, 0.1)

    def excess(dispersion: float) -> float:
        return float(((counts - means) ** 2 / (means + dispersion * means**2)).sum() - spare)

    most = ((counts / means - 1) ** 2).sum() / spare + 1
    dispersion = brentq(excess, 0, most) if excess(0) > 0 else 0.0
    return np.sqrt(means + dispersion * means**2)
