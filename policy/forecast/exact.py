"""The exact solver: the agent model's true means for a few lakes, from a Markov chain over their states."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.hazard import Hazard, other_pressure, traffic
from abm.replicates.running_time import transition_seconds
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, no_charges, takes_rng
from abm.scenario.memory import RuleMemory
from abm.unseen.listing import sees_everything
from abm.welfare import INVADED_TRIPS, season_accounts
from policy.forecast.arrival_law import ArrivalLaw, count_limits, escape_series
from policy.forecast.expected import Forecast, blank_forecast

State = tuple[bool, ...]
MOST_OPEN_LAKES = 10
MOST_MEMORIES = 20_000
MOST_POINTS = 4_000_000


@dataclass(frozen=True, eq=False)
class Transition:
    """One season from one state."""

    chances: Floats  # of each of `successors(state)`
    invaded: Floats  # each lake's chance at the season's end
    trips: Floats
    accounts: Floats


def successors(state: State) -> Iterator[State]:
    """Every state that can follow: an invaded lake stays so, and a clean one may go either way."""
    return product(*((True,) if invaded else (False, True) for invaded in state))


def all_states(scenario: Scenario) -> list[State]:
    """Every state in which the lakes that are sure to be invaded are."""
    if scenario.settings.spread.has_multipliers:
        raise InputError(
            "With lake_variance, year_sd or drift_sd, a lake's risk depends on more than which lakes are invaded, so "
            "the exact solver cannot follow it. Use the fast engine."
        )
    unsure = int((scenario.invaded_at_start < 1).sum())
    if unsure > MOST_OPEN_LAKES:
        raise InputError(
            f"The exact solver takes at most {MOST_OPEN_LAKES} lakes that may be clean, and this scenario has "
            f"{unsure:,}. Use the fast engine."
        )
    return list(successors(tuple((scenario.invaded_at_start == 1).tolist())))


def start_chances(scenario: Scenario) -> dict[State, float]:
    at_start = scenario.invaded_at_start
    chances = {state: float(np.where(state, at_start, 1 - at_start).prod()) for state in all_states(scenario)}
    return {state: chance for state, chance in chances.items() if chance > 0}


def transition(scenario: Scenario, season: int, charges: Charges, state: State) -> Transition:
    invaded = np.array(state, float)
    clean = np.flatnonzero(invaded == 0)
    flows = traffic(scenario, season, charges, invaded)
    other = other_pressure(scenario, invaded)
    hazard = Hazard.of(scenario, season)
    limits = count_limits(scenario, flows.arrivals[clean])
    if limits.prod(dtype=float) > MOST_POINTS:
        raise InputError("This scenario has too many arrivals at too many lakes to solve exactly. Use the fast engine.")
    series = [escape_series(hazard, lake, other[lake], limits[index]) for index, lake in enumerate(clean.tolist())]
    law = ArrivalLaw(flows)
    joint = law.outcomes(clean, series)
    after = np.ones(len(state))
    after[clean] = [joint.take(1, axis).sum() for axis in range(len(clean))]
    accounts = season_accounts(scenario, charges, flows.trips, flows.surplus, after)
    if scenario.settings.damages.per_trip:  # a lake's trips and its invasion are correlated
        escaped = sum(law.escape(lake, terms)[1] for lake, terms in zip(clean.tolist(), series, strict=True))
        accounts[INVADED_TRIPS] = flows.trips.sum() - escaped
    return Transition(joint.ravel(), after, flows.trips, accounts)


def chain(
    scenario: Scenario, schedule: Schedule, *, every_state: bool = False
) -> Iterator[dict[State, tuple[float, Transition]]]:
    """For each season, the states that it can start in, each with its chance and its transition."""
    for steps in _chain(scenario, schedule, every_state):
        yield {state: (weight, step) for state, weight, step in steps}


def _chain(scenario: Scenario, rule: FeeRule, every_state: bool) -> Iterator[list[tuple[State, float, Transition]]]:
    """What a rule remembers is part of the chain's state, so one state of the lakes may come more than once."""
    if takes_rng(rule):
        raise InputError("The exact solver cannot follow a fee rule that draws random numbers. Use the fast engine.")
    if not sees_everything(scenario, rule):
        raise InputError(
            "The exact solver cannot follow a fee rule that sees only the listed lakes. Use the fast engine, or set "
            "'policy.detection' to 1."
        )
    start = RuleMemory.of(rule, scenario)
    now = {(state, start): weight for state, weight in start_chances(scenario).items()}
    for season in range(scenario.seasons):
        if len(now) > MOST_MEMORIES:
            raise InputError("This fee rule remembers too much to be solved exactly. Use the fast engine.")
        steps = []
        following: dict[tuple[State, RuleMemory], float] = defaultdict(float)
        for (state, memory), weight in now.items():
            if weight > 0 or every_state:
                charges, later_memory = memory.ask(scenario, season, np.array(state))
                step = transition(scenario, season, charges, state)
                steps.append((state, weight, step))
                for successor, chance in zip(successors(state), step.chances.tolist(), strict=True):
                    following[successor, later_memory] += weight * chance
        yield steps
        now = following


def solve_exactly(scenario: Scenario, rule: FeeRule | None = None) -> Forecast:
    """The agent model's true means under a schedule or a fee rule."""
    rule = Schedule.of(scenario) if rule is None else rule
    means = blank_forecast(scenario)
    for season, steps in enumerate(_chain(scenario, rule, every_state=False)):
        for _, weight, step in steps:
            means.invaded[season] += weight * step.invaded
            means.trips[season] += weight * step.trips
            means.accounts[season] += weight * step.accounts
    np.minimum(means.invaded, 1, out=means.invaded)  # rounding can pass it
    return means


def season_seconds(scenario: Scenario) -> float:
    """A rough time for one season's transitions from every state; infinite where the solver cannot serve."""
    if (scenario.invaded_at_start < 1).sum() > MOST_OPEN_LAKES or scenario.settings.spread.has_multipliers:
        return np.inf
    free = no_charges(scenario)
    seconds = 0.0
    for state in all_states(scenario):
        arrivals = traffic(scenario, 0, free, np.array(state, float)).arrivals[~np.array(state)]
        points = count_limits(scenario, arrivals).prod(dtype=float)
        seconds += transition_seconds(scenario, points)
    return seconds
