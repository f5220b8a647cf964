"""Fees that were forecast not to lose, and did: the same fees, cut until the agents should bear the promise out."""

from functools import cache

import numpy as np

from abm.replicates.workers import one_blas_thread
from abm.scenario.fees import Schedule
from experiments.validation.standing import WORSE, Standing
from policy.forecast.expected import forecast

WITH_MARGIN = "-with-margin"  # follows the name of the policy that was cut
CUTS = tuple(percent / 100 for percent in range(5, 95, 5))


def cut_back(standing: Standing) -> tuple[float, Schedule] | None:
    """The least share to cut from a no-loss policy that is shown to lose, and its fees then. None if no cut helps.

    At the no-loss optimum, every small change trades gain for safety at the same rate, so an even cut does about as
    well as a new search. The forecast's measured error is taken to shrink with the fees.
    """
    found, losses = standing.first.policy.optimization, [standing.under[name] for name in standing.rivals_where(WORSE)]
    if not (losses and found and found.limits.no_loss) or found.limits.self_funded:
        return None

    def schedule(cut: float) -> Schedule:
        fees = (1 - cut) * found.schedule.fees
        return Schedule(np.floor(fees + 1e-9) if found.limits.tiers else fees, found.schedule.inspect)

    @cache
    def gain(cut: float, rival: int) -> float:
        result, scenario = losses[rival], losses[rival].simulation.scenario
        error = result.gain.mean - (result.forecast_gain or 0.0)
        return forecast(scenario, schedule(cut)).welfare - no_fee[rival] + (1 - cut) * error

    with one_blas_thread():
        no_fee = [forecast(own.simulation.scenario).welfare for own in losses]
        for margins in (2, 1, 0):  # room for sampling error, or as much of it as a cut can give
            for cut in CUTS:
                if all(gain(cut, rival) > margins * (1 - cut) * own.gain.margin() for rival, own in enumerate(losses)):
                    return (cut, schedule(cut)) if schedule(cut).fees.any() else None
    return None
