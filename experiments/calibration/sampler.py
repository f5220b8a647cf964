"""Drawing coefficients in proportion to their likelihood, by a Metropolis walk."""

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.progress import Progress
from experiments.calibration.search import Peak, Surface

DRAWS, STEPS_BETWEEN, WARM_UP = 200, 12, 300
BEST_ACCEPTANCE = 0.3


def sample(surface: Surface, peak: Peak, rng: np.random.Generator, progress: Progress) -> Floats:
    """Positions by [draw, axis]. Rates walk as their square roots, which is Jeffreys' prior for a count."""
    axes, top = surface.axes.values(), surface.position(peak.point)
    rate = np.array([axis.is_rate for axis in axes])
    low, high = np.array([(axis.low, axis.high) for axis in axes]).T
    covariance = surface.covariance(peak.point)
    error = np.sqrt(covariance.diagonal())
    here = np.where(rate, np.sqrt(np.abs(top)), top)
    stride = np.where(rate, np.sqrt(np.abs(top) + error) - here, error)
    shape = stride[:, None] * np.linalg.cholesky(covariance / np.outer(error, error))

    position, height, reach, visited = top, peak.height, 2.4 / np.sqrt(len(top)), []
    for step in range(steps := WARM_UP + DRAWS * STEPS_BETWEEN):
        there = here + reach * shape @ rng.standard_normal(len(top))
        proposed = np.where(rate, there**2, there)
        inside = ((low <= proposed) & (proposed <= high)).all()
        new_height = surface.height(surface.point(proposed)) if inside else -np.inf
        if accepted := new_height - height > -rng.exponential():
            here, position, height = there, proposed, new_height
        if step < WARM_UP:
            reach *= np.exp((accepted - BEST_ACCEPTANCE) / 15)
        visited.append(position)
        if step % 100 == 0:
            progress("Drawing parameters", step, steps)
    return np.array(visited[WARM_UP::STEPS_BETWEEN])
