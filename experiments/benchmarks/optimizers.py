"""The optimizers beside independent answers."""

import time

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.examples.generated import random_scenario
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.optimizers.effort import Effort
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import optimize
from policy.optimizers.simulated_search import search_at_scale
from policy.optimizers.stochastic import search_exactly

MOST_FEES_BY_DIFFERENCES = 500


def time_optimizers(scenario: Scenario) -> pd.DataFrame:
    """The horizon optimizer, and on a small scenario SciPy's L-BFGS-B with finite differences."""
    shape, no_fee = (scenario.seasons, scenario.lake_count), forecast(scenario).welfare
    started = time.perf_counter()
    optimum = optimize(scenario, "horizon")
    rows = [["horizon", optimum.gain, optimum.iterations, time.perf_counter() - started, optimum.converged]]
    if (size := shape[0] * shape[1]) <= MOST_FEES_BY_DIFFERENCES:

        def loss(fees: Floats) -> float:
            return no_fee - forecast(scenario, Schedule.of(scenario, fees.reshape(shape))).welfare

        started = time.perf_counter()
        options = {"maxfun": 100_000, "eps": 1e-5}
        plain = minimize(loss, np.zeros(size), method="L-BFGS-B", bounds=[(0, None)] * size, options=options)
        rows.append(
            ["L-BFGS-B, finite differences", -plain.fun, plain.nfev, time.perf_counter() - started, plain.success]
        )
    return pd.DataFrame(rows, columns=["optimizer", "gain", "passes", "seconds", "converged"])


def true_gains(seeds: range) -> pd.DataFrame:
    """On random small scenarios, the exact gain of the exact optimum, of the scalable method and of `horizon`."""
    rows = []
    for seed in seeds:
        scenario = random_scenario(seed, lakes=4 if seed % 3 == 2 else 3)
        horizon, no_fee = optimize(scenario).schedule, solve_exactly(scenario).welfare
        exact = search_exactly(scenario, Limits(), Effort(), horizon).schedule
        scalable = search_at_scale(scenario, Limits(), Effort(), horizon, seed, workers=1).schedule
        rows.append([solve_exactly(scenario, schedule).welfare - no_fee for schedule in (exact, scalable, horizon)])
    return pd.DataFrame(rows, index=seeds, columns=["exact", "scalable", "horizon"])


def share_of_best_gain(seeds: range = range(100, 145)) -> pd.DataFrame:
    gains = true_gains(seeds)
    shares = gains.div(gains["exact"], axis=0)[gains["exact"] > 1]
    columns = {
        "of_total_gain": gains.sum() / gains["exact"].sum(),
        "mean_share": shares.mean(),
        "worst_share": shares.min(),
    }
    return (
        pd.DataFrame({"scenarios": len(gains), "with_a_gain": len(shares), **columns})
        .rename_axis("method")
        .reset_index()
    )
