"""A sample of agents that stands for all the boats."""

import numpy as np
import pytest
from scipy.stats import poisson

import wakeline
from abm.bookkeeping.sampling import Sample
from abm.hazard import EXPONENTIAL, Hazard
from abm.scenario.fees import Schedule
from tests.builders import build

TOWNS = {"id": ["north", "south", "hamlet"], "boaters": [2600, 1370, 30]}


def test_every_result_is_for_all_the_boats():
    """One agent's arrival has a chance of 0.8 here, so counting it as 100 boats would miss a quarter of the risk."""
    changes = {"seasons": 1, "spread.pickup": 0.03, "spread.pressure_weight": 0.008, "policy.inspection_cost": 3}
    utilities = {"origin": ["south", "hamlet"], "lake": ["b", "c"], "utility": [-2, 3]}
    scenario = build(changes | {"choice.constant": -1.5}, origins=TOWNS, utilities=utilities)
    fees = Schedule.of(scenario, {"a": 4, "c": 9}, 0.1)
    run = wakeline.simulate(scenario, fees, sample=40, replicates=600, workers=1)
    whole = wakeline.simulate(scenario, fees, engine="fast", replicates=20_000, workers=1)
    assert run.trips == pytest.approx(whole.trips, rel=0.03)
    assert run.accounts[0, :4] == pytest.approx(whole.accounts[0, :4], rel=0.03)
    assert run.welfare.mean == pytest.approx(whole.welfare.mean, abs=4 * run.welfare.se)
    assert run.lakes_invaded.mean == pytest.approx(whole.lakes_invaded.mean, abs=4 * run.lakes_invaded.se)


@pytest.mark.parametrize("boats_per_agent", [2, 10, 40])
def test_a_lake_stays_clean_as_often_whatever_the_sample(boats_per_agent):
    counts, hazard = np.arange(200), Hazard(EXPONENTIAL, 0.04, np.full(200, -0.7))
    pressure = Sample(40 * boats_per_agent, 40, pytest.fail).pressure(counts, hazard)
    sampled = poisson.pmf(counts, 30 / boats_per_agent) @ hazard.chance(pressure)
    assert sampled == pytest.approx(poisson.pmf(counts, 30) @ hazard.chance(counts * 1.0))


def test_each_origin_gets_its_due_on_average():
    sample, boats = Sample(4000, 40, pytest.fail), np.array(TOWNS["boaters"])
    counts = np.array([sample.share_out(boats, np.random.default_rng(seed)) for seed in range(1000)])
    assert set(counts.sum(axis=1)) == {40}
    assert counts.mean(axis=0) == pytest.approx([26, 13.7, 0.3], abs=4 * 0.5 / 1000**0.5)


def test_a_sample_of_everyone_is_no_sample():
    usual, ours = (wakeline.simulate(build(), engine="agents", sample=n, replicates=4, workers=1) for n in (None, 99))
    assert (ours.welfare, ours.sample) == (usual.welfare, None)


@pytest.mark.parametrize("hazard", ["exponential", "logistic"])
def test_a_sample_too_coarse_for_the_hazard_is_warned_of(hazard):
    model = wakeline.LakeModel(build({"spread.hazard": hazard}, origins=TOWNS), sample=40, seed=0)
    with pytest.warns(wakeline.InputWarning, match="larger sample"):
        model.run_season()
    assert (len(model.boaters), model.boats_per_agent) == (40, 100)
