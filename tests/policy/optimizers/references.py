"""Independent answers: SciPy's SLSQP on the forecast alone, enumeration, and the limits as a user would check them."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.optimize import minimize

from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE
from policy.forecast.expected import forecast
from tests.builders import random_scenario


def with_rivals(seed, changes=None, lakes=3):
    """Boats do much harm under one rival. Under the other they do little, so that high fees lose."""
    rng = np.random.default_rng([seed, 3])
    weight = rng.uniform(0.5, 0.9)
    rivals = {
        "boats": {"weight": weight, "changes": {"damages.per_home": rng.uniform(250, 600)}},
        "drift": {"weight": 1 - weight, "changes": {"damages.per_home": rng.uniform(10, 60), "choice.constant": -0.3}},
    }
    own = {"seasons": 2, "spread.survival_days": 1, "rivals": rivals}
    return random_scenario(seed, own | (changes or {}), lakes=lakes, vary_days=False)


class Judge:
    """A schedule's gains, and the room that it leaves under each limit, from the forecast under each rival."""

    def __init__(self, scenario, limits):
        self.scenario, self.limits = scenario, limits
        self.worlds = [scenario.rival(name) for name in scenario.rival_weights] or [scenario]
        self.weights = np.array(list(scenario.rival_weights.values()) or [1.0])
        self.no_fee = np.array([forecast(world).welfare for world in self.worlds])

    def __call__(self, schedule):
        limits, runs = self.limits, [forecast(world, schedule) for world in self.worlds]
        gains = np.array([run.welfare for run in runs]) - self.no_fee
        room = [np.ones(1), *[gains] * limits.no_loss]
        for run in runs:
            policy, accounts = run.scenario.settings.policy, run.accounts.T
            spent = accounts[INSPECTED] * policy.inspection_cost + accounts[INSPECTOR_HOURS] * policy.inspector_wage
            if limits.budget is not None:
                room.append(limits.budget - spent)
            if limits.hours is not None:
                room.append(limits.hours - accounts[INSPECTOR_HOURS])
            if limits.self_funded:
                room.append(accounts[REVENUE] - accounts[COLLECTION] - spent)
        return float(self.weights @ gains), np.concatenate(room)

    def best_of(self, schedules):
        return max((gain for gain, room in map(self, schedules) if room.min() >= -1e-6), default=0.0)


def assert_within_limits(found):
    limits, fees, shares = found.limits, found.schedule.fees, found.schedule.inspect
    policy, outside = found.scenario.settings.policy, ~limits.within(found.scenario)
    assert Judge(found.scenario, limits)(found.schedule)[1].min() >= -1e-7
    assert not fees[:, outside].any()
    assert not shares[:, outside].any()
    assert fees.max() <= (0 if limits.inspect == "alone" else limits.max_fee or CLOSED)
    assert limits.inspect or not shares.any()
    assert fees.any(axis=0).sum() <= (limits.max_lakes or np.inf)
    assert shares.any(axis=0).sum() <= (limits.max_stations or np.inf)
    if limits.hours is not None or policy.inspector_wage:
        assert (shares[shares > 0] * policy.ramp_hours * found.scenario.days >= policy.least_shift - 1e-9).all()
    if limits.tiers:
        assert len(set(fees[fees > 0])) <= limits.tiers
        assert (fees % 1 == 0).all()
    if period := limits.review_every or (limits.tiers and len(fees)):
        assert all((row == fees[season - season % period]).all() for season, row in enumerate(fees))
    if limits.two_tier:
        invaded = found.scenario.invaded_at_start >= 0.5
        assert all(len(np.unique(fees[:, tier & ~outside])) <= 1 for tier in (invaded, ~invaded))


def best_gain(scenario, limits, starts=(0.9, 0.3)):
    """The best mean gain that SLSQP finds, over every allowed set of lakes. With tiers, the best of all schedules."""
    judge, allowed = Judge(scenario, limits), np.flatnonzero(limits.within(scenario)).tolist()
    if limits.tiers:
        by_lake = product(range(int(limits.max_fee) + 1), repeat=scenario.lake_count)
        return judge.best_of(Schedule.of(scenario, fees) for fees in by_lake if len(set(fees) - {0}) <= limits.tiers)
    charging = [()] if limits.inspect == "alone" else combinations(allowed, limits.max_lakes or len(allowed))
    staffed = combinations(allowed, limits.max_stations or len(allowed)) if limits.inspect else [()]
    return max(0, judge.best_of(_slsqp(judge, *choice) for choice in product(charging, staffed, starts)))


def _slsqp(judge, charging, staffed, start):
    """The variables are exp(−ατ) for each group of tied fees, and then the inspected shares."""
    scenario, limits, alpha = judge.scenario, judge.limits, judge.scenario.settings.choice.income_utility
    season, lake = np.indices((scenario.seasons, len(charging)))
    ties = season // (limits.review_every or 1) * len(charging) + lake
    if limits.two_tier:
        ties = 0 * season + (scenario.invaded_at_start[list(charging)] >= 0.5)
    count, lowest = ties.max(initial=-1) + 1, np.exp(-alpha * (limits.max_fee or 500))

    def schedule(point):
        fees, shares = np.zeros((2, scenario.seasons, scenario.lake_count))
        fees[:, list(charging)] = np.abs(np.log(np.clip(point[:count], lowest, 1)))[ties] / alpha
        shares[:, list(staffed)] = np.clip(point[count:], 0, 1).reshape(scenario.seasons, -1)
        return Schedule(fees, shares)

    at = cache(lambda point: judge(schedule(np.array(point))))
    bounds = [(lowest, 1)] * count + [(0, 1)] * (scenario.seasons * len(staffed))
    first = [max(start, lowest)] * count + [0.05] * (len(bounds) - count)
    room = {"type": "ineq", "fun": lambda point: (at(tuple(point))[1] - 1e-4) / 100}
    options = {"ftol": 1e-7, "maxiter": 60}
    found = minimize(lambda point: -at(tuple(point))[0] / 100, first, bounds=bounds, constraints=room, options=options)
    return schedule(found.x)
