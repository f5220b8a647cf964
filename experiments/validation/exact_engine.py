"""The exact engine: true means from the exact solver, so that a comparison has no sampling error."""

from dataclasses import replace

import numpy as np
import pandas as pd

from abm.basics.errors import InputError
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.simulation import Simulation
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, takes_rng
from experiments.validation.standing import FEWEST_REPLICATES
from policy.forecast.exact import solve_exactly

FUTURES = 1000


class Solution(Simulation):
    """Every mean is exact. The solver gives no single futures, so ranges and pictures use the fast engine's."""

    @property
    def lakes_invaded(self) -> Estimate:
        return Estimate(float(self.invaded[-1].sum()), 0.0, self.replicates)

    @property
    def invasions_are_rare(self) -> bool:
        return False

    def unseen_error(self, less: Simulation | None = None) -> float:
        return 0.0

    def lakes(self) -> pd.DataFrame:
        return super().lakes().assign(low=self.invaded.ravel(), high=self.invaded.ravel())


def run_policies(scenario: Scenario, rules: dict[str, FeeRule], options: RunOptions) -> dict[str, Simulation]:
    """`monte_carlo`, or its like on the exact engine."""
    if options.engine != "exact":
        return monte_carlo(scenario, rules, options)
    if random := [name for name, rule in rules.items() if takes_rng(rule)]:
        raise InputError(f"'{random[0]}' draws random numbers, which the exact engine cannot follow. Use 'fast'.")
    with one_blas_thread():
        means = {name: solve_exactly(scenario, rule) for name, rule in rules.items()}
    futures = max(options.replicates or FUTURES, FEWEST_REPLICATES)
    drawn = monte_carlo(scenario, rules, replace(options, engine="fast", replicates=futures, precision=None))
    solutions: dict[str, Simulation] = {}
    for name, exact in means.items():
        solutions[name] = replace(
            Solution(**vars(drawn[name])),
            engine="exact",
            invaded=exact.invaded,
            risk=exact.invaded,
            trips=exact.trips,
            accounts=exact.accounts,
            welfare_estimates=np.full(futures, exact.welfare),
        )
    return solutions
