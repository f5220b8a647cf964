"""Fees that were forecast not to lose, and did: the same fees, cut until the agents should bear the promise out."""

from dataclasses import replace
from functools import cache

import numpy as np

from abm.replicates.workers import one_blas_thread
from abm.scenario.fees import Schedule
from experiments.validation.standing import WORSE, Standing
from experiments.validation.validation import Validation
from policy.forecast.expected import forecast
from policy.optimizers.goal import no_fee
from policy.optimizers.optimization import Optimization

WITH_MARGIN = "-with-margin"  # follows the name of the policy that was cut
CUTS = tuple(percent / 100 for percent in range(5, 95, 5))


def cut_back(standing: Standing) -> tuple[float, Schedule] | None:
    """The least share to cut from a no-loss policy that is shown to lose, and its fees then. None if no cut helps.

    At the no-loss optimum, every small change trades gain for safety at the same rate, so an even cut does about as
    well as a new search. The forecast's measured error is taken to shrink with the fees.
    """
    optimum = standing.first.policy.optimization
    losses = [standing.under[rival] for rival in standing.rivals_where(WORSE)]
    if not (losses and optimum and optimum.limits.no_loss) or _budget_rests_on_fees(optimum):
        return None

    def schedule(cut: float) -> Schedule:
        fees = (1 - cut) * optimum.schedule.fees
        return replace(optimum.schedule, fees=np.floor(fees + 1e-9) if optimum.limits.tiers else fees)

    @cache
    def gain(cut: float, loss: Validation) -> float:
        scenario = loss.simulation.scenario
        error = loss.gain.mean - (loss.forecast_gain or 0.0)
        return forecast(scenario, schedule(cut)).welfare - no_fee(scenario)[0] + (1 - cut) * error

    with one_blas_thread():
        for margins in (2, 1, 0):  # room for sampling error, or as much of it as a cut can give
            for cut in CUTS:
                if all(gain(cut, loss) > margins * (1 - cut) * loss.gain.margin() for loss in losses):
                    return (cut, schedule(cut)) if schedule(cut).fees.any() else None
    return None


def _budget_rests_on_fees(optimum: Optimization) -> bool:
    """Lower fees raise less money for inspections, and bring more boats to inspect."""
    paid_by_the_boat = optimum.limits.hours is None and optimum.scenario.settings.policy.inspection_cost > 0
    return optimum.limits.self_funded or (paid_by_the_boat and bool(optimum.schedule.inspect.any()))
