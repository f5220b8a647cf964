"""Comparisons built by hand, in which every mean and standard error is known."""

from dataclasses import dataclass, field

import numpy as np

from abm.replicates.simulation import Simulation
from abm.scenario.fees import Schedule
from abm.welfare import ACCOUNTS, SURPLUS
from experiments.validation.comparison import Comparison
from experiments.validation.validation import Validation
from policy.forecast.expected import Forecast
from policy.planner import Policy
from policy.request import Request
from tests.builders import build

WELFARE, START = 10_000.0, np.array([1.0, 0, 0, 0])
LAKES = {"id": list("abcd"), "homes": [0, 1, 2, 1000], "invaded": START}
ONE_SEASON = {"seasons": 1, "discount_rate": 0}


@dataclass
class Result:
    """A policy's outcome. Unless told otherwise, its forecast is right."""

    gain: float = 0.0
    se: float = 0.0
    risk: tuple = (0.5, 0.5, 0)  # of lakes b, c and d
    forecast_gain: float | None = None
    forecast_risk: tuple | None = None
    accounts: dict = field(default_factory=dict)
    coins: float = 0.0  # the standard deviation that the drawn invasions add
    reacts: bool = False
    inspects: bool = False
    charges: bool = True


def noise(number, replicates):
    """Series with mean 0 and standard error 1, each uncorrelated with the others."""
    wave = np.cos(2 * np.pi * (number + 1) * (np.arange(replicates) + 0.25) / replicates)
    return wave / wave.std(ddof=1) * np.sqrt(replicates) if replicates > 1 else np.zeros(1)


def comparison(replicates=400, scenario=None, comparisons=None, **results):
    scenario, results, judged = scenario or build(ONE_SEASON, LAKES), {"none": Result()} | results, {}
    for number, (name, given) in enumerate(results.items()):
        estimates = WELFARE + given.gain + given.se * noise(number, replicates)
        drawn = estimates + given.coins * noise(9, replicates) / np.sqrt(replicates)
        risk, trips, accounts = np.array([[1, *given.risk]]), np.zeros((1, 4)), np.zeros((1, ACCOUNTS))
        accounts[0, list(given.accounts)] = list(given.accounts.values())
        hit = (np.arange(replicates)[:, None] + 0.5) / replicates < risk
        shares, counts = hit.mean(axis=0)[None], np.bincount(hit.sum(axis=1), minlength=5)[None]
        run = Simulation(scenario, "fast", 0, drawn, hit.sum(axis=1), shares, trips, accounts, counts, estimates, risk)

        said = np.zeros((1, ACCOUNTS))
        said[0, SURPLUS] = WELFARE + (given.gain if given.forecast_gain is None else given.forecast_gain)
        forecast = Forecast(scenario, np.array([[1, *(given.forecast_risk or given.risk)]]), trips, said)
        policy = Policy(Schedule.of(scenario, number * given.charges, 0.5 * given.inspects))
        if given.reacts:
            policy, forecast = Policy(lambda season, invaded: 1), None
        count = comparisons or max(len(results) - 1, 1)
        judged[name] = Validation(name, policy, run, forecast, None, judged.get("none"), count, forecast)
    return Comparison(Request.settle(scenario, []), {(name, ""): outcome for name, outcome in judged.items()})


def under_rivals(weights=(0.5, 0.5), value=None, **results):
    """Each policy has a Result, or just a gain, under rival `x` and under rival `y`."""
    rivals = {name: {"weight": weight} for name, weight in zip("xy", weights, strict=True)}
    scenario, under = build(ONE_SEASON | {"rivals": rivals}, LAKES), {}
    for place, rival in enumerate("xy"):
        own = {name: pair[place] for name, pair in results.items()}
        own = {name: given if isinstance(given, Result) else Result(given, 1) for name, given in own.items()}
        under[rival] = comparison(scenario=scenario.rival(rival), **own)
    cases = under | {"": under["x"]}
    outcomes = {(name, rival): outcome for rival in cases for name, outcome in cases[rival].policies.items()}
    return Comparison(Request.settle(scenario, []), outcomes, value)
