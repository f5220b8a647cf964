"""The expected-value model against its equations written as plain loops, and its adjoint against differences."""

import numpy as np
import pytest
from scipy.stats import poisson

from abm.basics.sphere import great_circle_km
from abm.hazard import KINDS, Hazard, traffic
from abm.scenario.fees import Schedule
from policy.forecast.adjoint import gradient
from policy.forecast.expected import forecast, seasons
from policy.forecast.response import at_mean, over_counts
from tests.builders import HAZARDS, random_scenario, random_schedule, with_fleets


def by_the_book(scenario, schedule):
    """Equations 1 to 7 of docs/model.md, with every axis built."""
    settings, utility = scenario.settings, scenario.utility
    choice, spread, damages = settings.choice, settings.spread, settings.damages
    shape = (scenario.seasons, scenario.days, len(scenario.boaters), scenario.lake_count)
    z = np.broadcast_to(utility.pair + utility.lake[:, :, None] - utility.home[..., None], shape)
    x, n, total = scenario.invaded_at_start, scenario.boaters, 0.0
    for s, (fees, inspect) in enumerate(zip(schedule.fees, schedule.inspect, strict=True)):
        weight = np.exp(z[s] - choice.income_utility * fees - choice.invasion_aversion * x)
        nest, nu = weight.sum(axis=2), choice.nesting
        home = 1 / (1 + nest**nu)
        p, slips = weight * (nest ** (nu - 1) * home)[..., None], 1 - settings.policy.inspection_efficacy * inspect
        trips, pressure = (
            np.einsum("g,tgi->i", n, p),
            spread.background + spread.link_weight * x @ scenario.links.toarray(),
        )
        for t, i, j in np.ndindex(scenario.days, len(x), len(x)):
            for left in range(max(t - spread.survival_days, 0), t if i != j else 0):
                carried = p[left, :, j] * x[j] * spread.pickup * slips[j] * home[left + 1 : t].prod(axis=0)
                pressure[i] += n @ (carried * p[t, :, i]) * slips[i]
        suitability = scenario.suitability[s % len(scenario.suitability)]
        score = spread.pressure_weight * pressure + suitability
        hazard = {
            "ramp": np.clip((score + 2.824153) / (2 * 2.824153), 0, 1),
            "logistic": 1 / (1 + np.exp(-score)),
            "exponential": 1 - np.exp(-np.exp(suitability) * spread.pressure_weight * pressure),
        }[spread.hazard]
        x, logsum = x + (1 - x) * hazard, -(np.log(home) @ n).sum() / choice.income_utility / nu
        revenue = np.where(trips > 0, fees, 0) @ trips
        benefit = {"linear": trips.sum() / choice.income_utility, "logsum": logsum, "social": logsum + revenue}
        costs = damages.per_home * scenario.homes @ x + trips @ (
            damages.per_trip * x + settings.policy.inspection_cost * inspect
        )
        total += (benefit[settings.welfare] - costs) / (1 + settings.discount_rate) ** (s + 1)
    return total, x


@pytest.mark.parametrize("seed", range(18))
def test_matches_the_equations(seed):
    scenario = random_scenario(seed, lakes=4)
    schedule = random_schedule(scenario, seed)
    result, (welfare, invaded) = forecast(scenario, schedule), by_the_book(scenario, schedule)
    assert result.welfare == pytest.approx(welfare, rel=1e-10)
    assert result.invaded[-1] == pytest.approx(invaded, rel=1e-10)


@pytest.mark.parametrize("response", [at_mean, over_counts])
@pytest.mark.parametrize("vary_days", [False, True])
@pytest.mark.parametrize("seed", range(9))  # every hazard with every welfare measure
def test_gradient_matches_finite_differences(seed, vary_days, response):
    scenario = random_scenario(seed, {"damages.per_trip": 6.0, "spread.link_weight": 0.3}, vary_days=vary_days)
    assert_gradient_matches(scenario, seed, response)


@pytest.mark.parametrize("response", [at_mean, over_counts])
@pytest.mark.parametrize("seed", range(4))
def test_gradient_with_fleets_pathways_and_hidden_suitability(seed, response):
    changes = {"seasons": 3, "spread.lake_variance": 1.5 * (seed > 0)}
    assert_gradient_matches(with_fleets(seed, changes, vary_days=seed > 1), seed, response)


def test_gradient_with_a_hazard_function():
    scenario = random_scenario(0, {"spread.hazard": lambda pressure, suitability: pressure / (pressure + 1)})
    assert_gradient_matches(scenario, 0, over_counts)


def assert_gradient_matches(scenario, seed, response):
    schedule = random_schedule(scenario, seed, closures=False)
    found = gradient(scenario, list(seasons(scenario, schedule, response)))
    assert found.welfare == pytest.approx(forecast(scenario, schedule, response).welfare)
    for lever, cell in np.ndindex(2, schedule.fees.size):
        nudge = np.zeros((2, *schedule.fees.shape))
        nudge[lever].flat[cell] = 1e-5
        up, down = (Schedule(*([schedule.fees, schedule.inspect] + sign * nudge)) for sign in (1, -1))
        slope = (forecast(scenario, up, response).welfare - forecast(scenario, down, response).welfare) / 2e-5
        assert (found.fees, found.inspect)[lever].flat[cell] == pytest.approx(slope, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("hazard", HAZARDS)
def test_the_averaged_hazard_is_a_poisson_mean(hazard):
    means, counts = np.array([0, 1e-9, 0.3, 7, 900]), np.arange(1500)[:, None]
    curve = Hazard(KINDS[hazard], 0.004, np.full(5, -1.5))
    truth = (poisson.pmf(counts, means) * curve.chance(counts + 0.2)).sum(axis=0)
    assert over_counts(curve, means, np.full(5, 0.2)).chance == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_arrivals_between_lakes_add_up_to_each_lakes_arrivals(seed):
    scenario = random_scenario(seed, lakes=4)
    flows = traffic(scenario, 0, random_schedule(scenario, seed).charges(0), np.array([1.0, 0, 1, 0]))
    between = flows.between(np.array([0, 2]), np.array([1, 3]))
    assert between.sum(axis=0) == pytest.approx(flows.arrivals[[1, 3]])


@pytest.mark.parametrize("seed", range(4))
def test_fleets_and_pathways_match_their_equations(seed):
    """Everything is rebuilt from the keys and the map, for days that are alike."""
    scenario = with_fleets(seed, {"seasons": 3, "spread.lake_variance": 0.5, "spread.survival_days": 1})
    schedule, settings, lakes = random_schedule(scenario, seed), scenario.settings, scenario.lakes
    spots, spread, policy = lakes[["lat", "lon"]].to_numpy(), settings.spread, settings.policy
    apart, radii = great_circle_km(spots, spots), np.sqrt(lakes["area_ha"].to_numpy() / 100 / np.pi)
    touching = apart <= radii + radii[:, None] + 1
    links = (0.3 * (apart <= 21) * np.exp(-apart / 10) + 0.4 * touching) * (1 - np.eye(4))
    assert touching.sum() == 6
    x, faced, total = scenario.invaded_at_start, 0, 0
    for s, (fees, inspect) in enumerate(zip(schedule.fees, schedule.inspect, strict=True)):
        pressure, trips, benefit, slips = 0.05 + x @ links, 0, 0, 1 - 0.8 * inspect
        for fleet in scenario.fleets:
            keys, n = settings.fleet_keys(fleet.name), fleet.origins["boaters"].to_numpy()
            km = great_circle_km(fleet.origins[["lat", "lon"]].to_numpy(), spots)
            z = keys.constant + keys.weights.get("log(area_ha)", 0) * np.log(lakes["area_ha"].to_numpy())
            v = z - keys.income_utility * (keys.cost_per_km * 2 * km + fees) - keys.invasion_aversion * x
            weight = np.exp(v) * (km <= (keys.range_km or np.inf))
            p = weight / (1 + weight.sum(axis=1, keepdims=True))
            pressure += 5 * keys.pickup * slips * (n @ (p * ((p @ (x * slips))[:, None] - p * x * slips)))
            enjoyed = p.sum(axis=1) if settings.welfare == "linear" else np.log1p(weight.sum(axis=1))
            trips, benefit = trips + 6 * n @ p, benefit + 6 * n @ enjoyed / keys.income_utility
        faced += spread.pressure_weight * pressure
        x = 1 - (1 - scenario.invaded_at_start) * (1 + faced / (2 + lakes["withstood"].to_numpy())) ** -2
        paid = np.where(np.isinf(fees), 0, fees)
        homes = 100 * scenario.homes @ x * (21 if s == 2 and settings.damages.after_horizon else 1)
        costs = (7 + 2 * trips) @ (paid > 0) + policy.inspector_wage * 12 * 6 * inspect.sum()
        benefit += (settings.welfare == "social") * paid @ trips - settings.damages.per_trip * trips @ x
        total += (benefit - homes - costs) / 1.05 ** (s + 1)
    result = forecast(scenario, schedule)
    assert result.invaded[-1] == pytest.approx(x, rel=1e-10)
    assert result.welfare == pytest.approx(total, rel=1e-10)
