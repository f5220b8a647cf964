"""Roughly how long work takes on one core, which decides defaults and how far a search goes.

These are counts of work at typical speeds, never timings, so one command gives one result on any machine.
"""

from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule
from abm.scenario.scenario import group_count

# Seconds for one season's fixed overhead in NumPy, and for one stored number in a matrix product.
CALLS, PRODUCT = 2e-4, 2e-9


def pass_seconds(scenario: Scenario) -> float:
    """One forecast with its adjoint."""
    work = (_pairs(scenario) + 50 * scenario.lake_count) * scenario.settings.spread.survival_days
    return scenario.seasons * (CALLS + PRODUCT * (work + sum(pathway.links.nnz for pathway in scenario.pathways)))


def transition_seconds(scenario: Scenario, points: float) -> float:
    """The exact solver's season from one state, whose generating function is wanted at so many points."""
    return 1.5 * CALLS + 1e-8 * points * group_count(scenario) * (scenario.days + 10)


def replicate_seconds(
    scenario: Scenario, rule: FeeRule, engine: str, drawn: bool = False, sample: int | None = None
) -> float:
    """One replicate, perhaps with `drawn` parameters. A rule that thinks hard says so in `seconds_per_call`."""
    lakes, groups, boaters = scenario.lake_count, group_count(scenario), float(scenario.boaters.sum())
    kinds, setup = max(len(fleet.day_kinds[1]) for fleet in scenario.fleets), drawn * (1e-3 + 1e-7 * lakes)
    if engine == "agents":
        boaters = min(boaters, sample or boaters)
        season = 1e-4 + scenario.days * (2e-5 + 6e-7 * boaters + 1e-7 * lakes) + 4e-8 * kinds * groups * lakes
        setup += 3e-4 + 2e-5 * lakes + 5e-6 * boaters
    else:
        season = 2e-6 + 1e-10 * _pairs(scenario) + 3e-8 * kinds * groups + 5e-9 * lakes * bool(scenario.pathways)
        if not isinstance(rule, Schedule):  # each state is worked out anew, and a few lakes have only a few states
            season += PRODUCT * _pairs(scenario) + 2 * CALLS * (lakes > 8)
    return float(setup + scenario.seasons * (season + getattr(rule, "seconds_per_call", 0)))


def _pairs(scenario: Scenario) -> int:
    return sum(fleet.utility.pair_count * len(fleet.utility.lake_kinds[1]) for fleet in scenario.fleets)
