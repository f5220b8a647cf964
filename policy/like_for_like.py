"""Matching trips and new invasions with no fee to the scenario's own, before other behaviour is judged.

Boaters who spread less leave less for fees to prevent, but the record of invasions would have ruled them out.
"""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logit

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, InputWarning
from abm.basics.luck import MATCHING, stream
from abm.replicates.engine_choice import choose_engine
from abm.replicates.match import Adjustment, Match, Pace, world_of
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.forecast.expected import forecast
from policy.planner import rival_scenarios

MOST_ROUNDS = 8
LARGEST_STEP = 2.0  # in utility, and in the log of the pickup
FAST_REPLICATES = 2000
FEWEST_AGENT_REPLICATES, MOST_AGENT_REPLICATES = 30, 1000
# The shares by which a match may miss, unless sampling error is larger.
TRIPS_TOLERANCE, INVASIONS_TOLERANCE = 0.005, 0.01


def like_for_like(scenario: Scenario, options: RunOptions) -> tuple[Scenario, RunOptions]:
    """The scenario and the options to run, with their `matches`.

    Another nesting is matched in the scenario's keys, so the optimizers see it. Another boater or model is matched
    among the agents alone, as the optimizers expect the ordinary ones.
    """
    scenario, matches = _with_keys_matched(scenario, options)
    if options.changes_behaviour:
        worlds = {rival: name for name, rival in rival_scenarios(scenario, options.draw_parameters).items()}
        for world, rival in (worlds | {scenario: ""}).items():
            matches.append(replace(_tune(world, world, _on_agents(world, options), rival), world=world_of(world)))
    if not matches:
        message = (
            "Like for like has nothing to match, as the boaters, the model and the nesting are the scenario's own."
        )
        warnings.warn(message, InputWarning, 2)
    for match in matches:
        if not match.reached:
            warnings.warn(str(match), InputWarning, 2)
    return scenario, replace(options, like_for_like=options.changes_behaviour, matches=tuple(matches))


def _with_keys_matched(scenario: Scenario, options: RunOptions) -> tuple[Scenario, list[Match]]:
    """Match the scenario to the one in `like_for_like`, if there is one, and likewise each rival."""
    own = options.like_for_like if isinstance(options.like_for_like, Scenario) else scenario
    changes: dict[str, Any] = {}
    matches = []
    for rival in ("", *scenario.settings.rivals):
        other = scenario.rival(rival) if rival else scenario
        target = own.rival(rival) if rival in own.settings.rivals else own
        if _nesting(target) != _nesting(own) and not own.settings.rivals[rival].fit:  # a fit has met the record
            target = own
        if own is not scenario or _nesting(other) != _nesting(target):
            if options.draw_parameters:
                raise InputError("Like for like would fix keys that are to be drawn. Fit the other nesting instead.")
            matches.append(_tune(other, target, _on_fast_engine(options), rival))
            prefix = f"rivals.{rival}.changes." if rival else ""
            changes |= {prefix + key: value for key, value in matches[-1].adjustment.keys(other).items()}
    return (scenario.with_values(changes) if matches else scenario), matches


def _tune(scenario: Scenario, own: Scenario, tuning: RunOptions, rival: str) -> Match:
    """Newton's method on simulated means, with the forecast's slopes. Every round meets the same luck."""
    target = _pace(own, _on_fast_engine(tuning, seed=tuning.seed + 1))
    goal = _straightened(scenario, target.trips, target.new_invasions.mean)
    slopes = _slopes(scenario)
    most_pickup = max(fleet.pickup for fleet in scenario.fleets)
    highest = np.array([np.inf, -math.log(most_pickup) if most_pickup else 0.0])

    knobs = np.zeros(2)
    before = best = _pace(scenario, tuning)
    step_size = 1.0
    for _ in range(MOST_ROUNDS):
        if _miss(best, target, tuning, scenario) <= 1:
            break
        gap = goal - _straightened(scenario, best.trips, best.new_invasions.mean)
        step = np.linalg.lstsq(slopes, gap, rcond=1e-4)[0].clip(-LARGEST_STEP, LARGEST_STEP)
        tried = np.minimum(knobs + step_size * step, highest)
        pace = _pace(_adjustment(tried).apply(scenario), tuning)
        if _miss(pace, target, tuning, scenario) < _miss(best, target, tuning, scenario):
            knobs, best = tried, pace
        else:
            step_size /= 2
    reached = _miss(best, target, tuning, scenario) <= 2
    return Match(_adjustment(knobs), target, before, best, reached, tuning.seed, rival)


def _pace(scenario: Scenario, options: RunOptions) -> Pace:
    (run,) = monte_carlo(scenario, {"no fee, to match like for like": Schedule.of(scenario)}, options).values()
    new_invasions = replace(run.lakes_invaded, mean=run.lakes_invaded.mean - float(scenario.invaded_at_start.sum()))
    return Pace(float(run.trips.sum()) / scenario.seasons, new_invasions)


def _miss(pace: Pace, target: Pace, tuning: RunOptions, scenario: Scenario) -> float:
    """How far off it is, in tolerances."""
    replicates = pace.new_invasions.replicates
    boats_per_agent = max(scenario.boaters.sum() / (tuning.sample or np.inf), 1)
    trips_error = math.sqrt(target.trips * boats_per_agent / (replicates * scenario.seasons))  # that of a count
    invasions_error = math.hypot(pace.new_invasions.se, target.new_invasions.se)
    trips_allowed = max(TRIPS_TOLERANCE * target.trips, trips_error, 1e-9)
    invasions_allowed = max(INVASIONS_TOLERANCE * target.new_invasions.mean, invasions_error, 1 / replicates)
    return math.hypot(
        (pace.trips - target.trips) / trips_allowed,
        (pace.new_invasions.mean - target.new_invasions.mean) / invasions_allowed,
    )


def _straightened(scenario: Scenario, trips: float, new_invasions: float) -> Floats:
    """The log odds of a trip, and the log of the rate of invasion. Both are nearly straight lines in the knobs."""
    boater_days = max(scenario.boaters.sum() * scenario.days, 1)
    clean_lakes = max(scenario.lake_count - scenario.invaded_at_start.sum(), 1e-9)
    going_out, lost = np.clip([trips / boater_days, new_invasions / clean_lakes], 1e-9, 1 - 1e-9)
    return np.array([logit(going_out), math.log(-math.log1p(-lost))])


def _slopes(scenario: Scenario) -> Floats:
    """By [measure, knob]. The knobs are the utility and the log of the pickup."""

    def measures(knobs: Floats) -> Floats:
        outcome = forecast(_adjustment(knobs).apply(scenario))
        new_invasions = outcome.invaded[-1].sum() - scenario.invaded_at_start.sum()
        return _straightened(scenario, outcome.trips.sum() / scenario.seasons, new_invasions)

    nudge = 0.1
    usual = measures(np.zeros(2))
    return np.column_stack([(usual - measures(-nudge * knob)) / nudge for knob in np.eye(2)])


def _adjustment(knobs: Floats) -> Adjustment:
    return Adjustment(float(knobs[0]), math.exp(knobs[1]))


def _on_fast_engine(options: RunOptions, seed: int | None = None) -> RunOptions:
    seed = _other_seed(options) if seed is None else seed
    return RunOptions("fast", FAST_REPLICATES, seed=seed, workers=options.workers, progress=options.progress)


def _on_agents(scenario: Scenario, options: RunOptions) -> RunOptions:
    """As many replicates as will judge, within reason."""
    _, count = choose_engine(scenario, [Schedule.of(scenario)] * 2, "agents", options.replicates, sample=options.sample)
    count = min(max(count, FEWEST_AGENT_REPLICATES), MOST_AGENT_REPLICATES)
    agents = {"boater": options.boater, "model": options.model, "sample": options.sample}
    return replace(_on_fast_engine(options), engine="agents", replicates=count, **agents)  # type: ignore[arg-type]


def _other_seed(options: RunOptions) -> int:
    """Tuned on the replicates that judge, a match would fit their luck."""
    return options.seed + 1 + int(stream(options.seed, 0, MATCHING).integers(2**30))


def _nesting(scenario: Scenario) -> set[float]:
    return {fleet.nesting for fleet in scenario.fleets}
