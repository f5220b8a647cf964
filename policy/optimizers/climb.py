"""One ascent to a local optimum, by L-BFGS-B over tied and bounded fees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import discounts, fee_scale
from policy.forecast.expected import forecast
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.objectives import Objective

FREE = -1  # in a table of ties: no fee
# An ascent keeps η = exp(−ατ) above this, so that the gradient stays visible. A fee that ends here is a closure.
NEARLY_CLOSED = 1e-9
MANY_FEES = 5000


class _OutOfEffortError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class Climber:
    scenario: Scenario
    objective: Objective
    effort: Effort
    cap: float = CLOSED

    @cached_property
    def curvature(self) -> Floats:
        """Roughly −∂²F/∂η² by [season, lake]: with no fees, discounted trips over α."""
        alpha = 1 / fee_scale(self.scenario)
        return forecast(self.scenario).trips * discounts(self.scenario)[:, None] / alpha

    def evaluate(self, schedule: Schedule) -> tuple[float, Floats]:
        welfare, slopes = self.objective.evaluate(schedule)
        self.effort.record(welfare)
        return welfare, slopes

    def judge(self, schedule: Schedule) -> Candidate:
        return Candidate(schedule, self.evaluate(schedule)[0])

    def climb(self, ties: Ints, start: Schedule, most_passes: int | None = None) -> Candidate:
        """Improve on `start`. Cells of `ties` with one number share a fee; those marked FREE have none."""
        charged = ties != FREE
        if not charged.any() or self.cap == 0:
            return self.judge(Schedule(np.zeros_like(start.fees), start.inspect))
        index = np.unique(ties[charged], return_inverse=True)[1]
        alpha, many = 1 / fee_scale(self.scenario), index.max() >= MANY_FEES
        # The variable is scale × η^power. Fee revenue makes welfare curve like η ln η, which the root evens out.
        power = 0.5 if self.scenario.settings.welfare == "social" else 1.0
        curvature = np.bincount(index, self.curvature[charged])
        scale = np.sqrt(np.maximum(curvature, 1e-9 * curvature.max() or 1.0)) / power
        lowest = scale * max(np.exp(-alpha * self.cap), NEARLY_CLOSED) ** power

        def schedule_at(point: Floats, *, final: bool = False) -> Schedule:
            values = np.minimum(np.abs(np.log(point / scale)) / (alpha * power), self.cap)
            fees = np.zeros_like(start.fees)
            fees[charged] = (np.where(point <= lowest * (1 + 1e-6), self.cap, values) if final else values)[index]
            return Schedule(fees, start.inspect)

        eta = np.bincount(index, np.exp(-alpha * start.fees[charged])) / np.bincount(index)
        first = np.clip(scale * eta**power, lowest, scale)
        best_point, best, baseline = first, -np.inf, np.nan

        def loss(point: Floats) -> tuple[float, Floats]:
            nonlocal best_point, best, baseline
            if best > -np.inf and self.effort.exhausted:
                raise _OutOfEffortError
            welfare, slopes = self.evaluate(schedule_at(point))
            if best == -np.inf:  # measured from the start, the tolerance is a share of the gain
                baseline = welfare - 1e-4 * curvature.sum()
            if welfare > best:
                best_point, best = point.copy(), welfare
            return baseline - welfare, np.bincount(index, slopes[charged]) / (alpha * power * point)

        passes = most_passes or (300 if many else 3000)
        options = {"maxfun": passes, "maxiter": passes, "ftol": 1e-6 if many else 1e-11, "maxcor": 5 if many else 20}
        options["gtol"] = 1e-7 * scale.max()
        try:
            result = minimize(loss, first, jac=True, method="L-BFGS-B", bounds=Bounds(lowest, scale), options=options)
            converged = result.status != 1  # a failed line search means a kink or rounding: no step improves
        except _OutOfEffortError:
            converged = False
        found, final = Candidate(schedule_at(best_point), best, converged), schedule_at(best_point, final=True)
        if not np.array_equal(final.fees, found.schedule.fees):
            welfare = self.objective.evaluate(final)[0]
            if welfare >= best - 1e-7 * (abs(best) + curvature.sum()):
                return Candidate(final, welfare, converged)
        return found
