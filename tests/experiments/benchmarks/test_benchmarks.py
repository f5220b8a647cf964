"""The benchmarks compare like with like. Their timings are not tested."""

import numpy as np
import pytest

import wakeline
from experiments.benchmarks.engines import poisson_baseline
from experiments.benchmarks.optimizers import time_optimizers
from experiments.examples.generated import made_up_state


def test_the_baseline_models_the_same_spread_where_no_boater_matters():
    scenario = made_up_state(lakes=200, origins=5, boaters=50_000, seasons=5)
    fast = wakeline.simulate(scenario, engine="fast", replicates=2000).lakes_invaded
    assert poisson_baseline(scenario, 2000).sum() == pytest.approx(fast.mean, abs=4 * np.sqrt(2) * fast.se)


def test_finite_differences_reach_the_adjoints_optimum():
    adjoint, differences = time_optimizers(wakeline.load("three-lakes"))["gain"]
    assert adjoint == pytest.approx(differences, rel=1e-4)
