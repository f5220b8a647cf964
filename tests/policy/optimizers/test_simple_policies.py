"""No optimizer loses to a simple policy that its limits allow, however hard the species presses."""

from itertools import product

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from policy.optimizers.effort import Effort
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import optimize_within
from tests.builders import build, random_scenario, with_fleets
from tests.policy.optimizers.references import Judge, assert_within_limits, with_rivals

LIMITS = [{}, {"max_fee": 40}, {"two_tier": True}, {"tiers": 2, "max_fee": 90}, {"max_lakes": 2}, {"review_every": 2}]
LIMITS += [{"inspect": "with-fees", "budget": 5}]


def simple_policies(scenario, limits, *, flat=False):
    """No fee, flat fees, two tiers, closing the invaded lakes and closing all."""
    levels = {min(fee, limits.max_fee or CLOSED) for fee in (0, 5, 25, 75, CLOSED)}
    for invaded, clean in product(levels, repeat=2):
        fees = np.where(scenario.invaded_at_start >= 0.5, invaded, clean)
        if (invaded == clean if flat else invaded >= clean) and (fees > 0).sum() <= (limits.max_lakes or np.inf):
            yield Schedule.of(scenario, fees)


def assert_beats_simple_policies(scenario, method, limits, judge=wakeline.forecast):
    found = optimize_within(scenario, method, limits, Effort())
    assert_within_limits(found)
    best = max(judge(scenario, fees).welfare for fees in simple_policies(scenario, limits, flat=method == "flat"))
    assert judge(scenario, found).welfare == pytest.approx(found.welfare)
    assert found.welfare >= best - 1e-6 * abs(best)


def pressed(seed):
    """From mild to extreme. Nine seeds give every hazard and welfare, and the seven limits turn with them."""
    rng = np.random.default_rng([seed, 4])
    changes = {"spread.pressure_weight": 10 ** rng.uniform(-1, 3), "damages.per_home": 10 ** rng.uniform(1.5, 3.3)}
    return random_scenario(seed, changes | {"spread.survival_days": 1}, vary_days=False)


@pytest.mark.parametrize("seed", range(14))
def test_horizon_and_flat(seed):
    assert_beats_simple_policies(pressed(seed), "horizon", Limits(**LIMITS[seed % 7]))
    assert_beats_simple_policies(pressed(seed), "flat", Limits(**LIMITS[seed % 2]))


@pytest.mark.parametrize("seed", range(14, 35))
def test_horizon_with_one_start(seed, as_if_large):
    assert_beats_simple_policies(pressed(seed), "horizon", Limits(**LIMITS[seed % 7]))


@pytest.mark.parametrize("seed", [2, 8])
def test_stochastic_by_the_exact_solver(seed):
    scenario = random_scenario(seed, {"seasons": 2, "spread.pressure_weight": 30, "damages.per_home": 600}, lakes=2)
    assert_beats_simple_policies(scenario, "stochastic", Limits(), wakeline.solve_exactly)


@pytest.mark.parametrize("seed", [0, 1, 3, 6])
def test_fleets_pathways_hidden_suitability_and_collection_costs(seed, as_if_large):
    scenario = with_fleets(seed, {"spread.lake_variance": 1.5, "spread.withstood": "withstood", "spread.year_sd": 0.3})
    assert_beats_simple_policies(scenario, "horizon", Limits(**LIMITS[seed]))


def test_a_saturated_region_closes_its_invaded_lakes():
    """No slope leads there from no fee, and a search that starts only at no fee gains half as much."""
    scenario = wakeline.load("region", {"seasons": 20, "spread.pressure_weight": 8})
    closing = wakeline.forecast(scenario, Schedule.of(scenario, np.where(scenario.invaded_at_start, CLOSED, 0)))
    found = wakeline.optimize(scenario)
    assert found.welfare >= closing.welfare
    assert found.iterations < 1000


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [(with_fleets(0), "several fleets"), (build({"policy.collection_cost_per_lake": 1}), "nothing to collect")],
)
def test_the_papers_method_says_why_it_cannot_serve(scenario, reason):
    with pytest.raises(wakeline.InputError, match=reason):
        wakeline.optimize(scenario, "paper")


def test_a_plain_case_takes_few_passes(as_if_large):
    """Scaling each fee by its lake's trips is what makes a state affordable."""
    assert wakeline.optimize("region").iterations <= 20


def test_where_welfare_has_several_hills_the_best_set_of_closures_is_found():
    scenario = with_rivals(3)
    corners = (Schedule.of(scenario, np.reshape(fees, (2, 3))) for fees in product([0, CLOSED], repeat=6))
    assert wakeline.optimize(scenario, "robust").gain >= Judge(scenario, Limits()).best_of(corners) - 1e-6
