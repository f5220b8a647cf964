"""Time and memory at ten times each size."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import pandas as pd

from experiments.benchmarks.engines import simulate_no_fee
from experiments.benchmarks.timing import seconds
from experiments.examples.generated import made_up_state
from policy.forecast.expected import forecast
from policy.optimizers.optimization import optimize

BASE = {"lakes": 9182, "origins": 87, "boaters": 818_000, "seasons": 20, "replicates": 500}


def time_scaling() -> pd.DataFrame:
    """Monte Carlo and the horizon optimizer on one core, on a made-up state with one size raised at a time.

    Memory is the most that is allocated at once, beyond the libraries and the scenario. The fast engine's work grows
    with the lakes invaded, whose forecast mean over the seasons is shown.
    """
    cases = {"base": BASE} | {f"10 x {key}": BASE | {key: 10 * size} for key, size in BASE.items()}
    cases["1,500 origins"] = BASE | {"origins": 1500}
    simulate_no_fee(made_up_state(100, 5, 1000, 2), 2)
    rows = []
    for case, sizes in cases.items():
        scenario = made_up_state(*(sizes[key] for key in ("lakes", "origins", "boaters", "seasons")))
        simulating = partial(simulate_no_fee, scenario, sizes["replicates"])
        # A fixed number of passes, so that rows compare the cost of a pass.
        optimizing = partial(optimize, scenario, max_iterations=5)
        invaded = forecast(scenario).invaded.sum(axis=1).mean()
        costs = [measure(task) for task in (simulating, optimizing) for measure in (seconds, _megabytes)]
        rows.append([case, invaded, *costs])
    columns = ["case", "lakes_invaded", "monte_carlo_s", "monte_carlo_mb", "five_passes_s", "five_passes_mb"]
    return pd.DataFrame(rows, columns=columns)


def _megabytes(task: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
