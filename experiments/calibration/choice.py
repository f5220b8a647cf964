"""The [choice] coefficients that best explain the counts of trips, or a stated number of trips a boat."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import approx_fprime

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.basics.wording import counted
from abm.scenario import Scenario
from experiments.calibration.confounding import redundant
from experiments.calibration.counts import fit_counts
from experiments.calibration.keys import CONSTANT, COST, INCOME, LOWEST, Plan, choice_keys, has_trip_counts, in_range
from experiments.calibration.trips import constant_for_trips, trips_by_lake

STATED = "fit.trips_per_boat"
# The log of counted trips over the model's, which is fitted where a stated number of trips sets the constant.
LEVEL = "the level of the counts"


@dataclass(frozen=True)
class ChoiceFit:
    estimates: dict[str, float] = field(default_factory=dict)
    # For each independent direction of error, the coefficients at the two ends of its 95% interval.
    extremes: list[tuple[dict[str, float], dict[str, float]]] = field(default_factory=list)
    converged: bool = True


@dataclass(frozen=True, eq=False)
class _CountModel:
    scenario: Scenario
    lakes: Flags  # those with a count
    keys: list[str]
    trips_per_boat: float | None

    @property
    def start(self) -> Floats:
        return np.array([0.0 if key == LEVEL else self.scenario.settings.value(key) for key in self.keys])

    def world(self, vector: Floats) -> tuple[Scenario, dict[str, float]]:
        values = {key: in_range(key, x) for key, x in zip(self.keys, vector, strict=True)}
        values.pop(LEVEL, None)
        world = self.scenario.with_values(values)
        if self.trips_per_boat:
            values[CONSTANT] = constant_for_trips(world, self.trips_per_boat)
        return world, values

    def means(self, vector: Floats) -> Floats:
        world, values = self.world(vector)
        level = np.exp(vector[0]) if self.trips_per_boat else 1.0
        return level * trips_by_lake(world, values.get(CONSTANT, world.settings.choice.constant))[self.lakes]


def fit_choice(scenario: Scenario, plan: Plan) -> ChoiceFit:
    settings = scenario.settings
    stated = settings.fit.trips_per_boat if CONSTANT in plan.free else None
    guessed = STATED in settings.assumed
    if has_trip_counts(scenario) and (found := _fit_to_counts(scenario, plan, None if guessed else stated)).estimates:
        return found
    for key in plan.among(choice_keys(settings)):
        if key != CONSTANT or not stated:
            remedy = f"state '{STATED}', or " if key == CONSTANT else ""
            raise InputError(f"There is nothing to fit '{key}' to. Please {remedy}give some lakes observed_trips.")
    if not stated or CONSTANT not in plan.free:
        return ChoiceFit()
    constant = constant_for_trips(scenario, stated)
    if guessed and CONSTANT not in plan.asked and abs(constant - settings.choice.constant) < 1e-3:
        plan.hold(CONSTANT, f"it already gives the assumed {stated:g} trips a boat")
        return ChoiceFit()
    plan.notes.append(f"{CONSTANT} is set so that a boat makes {stated:g} trips a season, which is taken as exact.")
    return ChoiceFit({CONSTANT: constant})


def _fit_to_counts(scenario: Scenario, plan: Plan, stated: float | None) -> ChoiceFit:
    observed = scenario.inputs.lakes["observed_trips"].to_numpy(float)
    lakes = ~np.isnan(observed) & np.isfinite(scenario.utility.pair[0]).any(axis=(0, 1))
    counts = observed[lakes]
    if not counts.any() and plan.among(choice_keys(scenario.settings)):
        raise InputError("observed_trips is 0 at every lake that boats can reach. Leave it blank where nobody counted.")

    def model() -> _CountModel:
        keys = [LEVEL if stated and key == CONSTANT else key for key in plan.among(choice_keys(scenario.settings))]
        return _CountModel(scenario, lakes, keys, stated)

    if not scenario.settings.choice.cost_per_km:
        plan.hold(INCOME, "it needs a stated choice.cost_per_km to turn distance into dollars")
    for key in model().keys[max(len(counts) - 2, 0) :]:
        plan.hold(key, f"{counted(len(counts), 'count')} of trips cannot fix so many coefficients")
    if len(counts) < 3 or not model().keys:
        return ChoiceFit()
    _hold_confounded(model(), plan)
    while (current := model()).keys:
        lowest = np.array([LOWEST.get(key, -np.inf) for key in current.keys])
        found = fit_counts(current.means, counts, np.maximum(current.start, lowest), lowest)
        least = dict(zip(current.keys, found.estimates - np.linalg.norm(found.margins, axis=0), strict=True))
        if INCOME in plan.asked or least.get(INCOME, 1) > LOWEST[INCOME]:
            break
        # Welfare divides by it, so a value near 0 would swamp every result.
        plan.hold(INCOME, "the counts do not clearly fall with distance")
    else:
        return ChoiceFit()

    def at(vector: Floats) -> dict[str, float]:
        return current.world(vector)[1]

    plan.notes += _remarks(current, found.estimates, len(counts))
    extremes = [(at(found.estimates - margin), at(found.estimates + margin)) for margin in found.margins]
    return ChoiceFit(at(found.estimates), extremes, found.converged)


def _hold_confounded(model: _CountModel, plan: Plan) -> None:
    steps = 1e-6 * np.maximum(np.abs(model.start), 0.01)
    slopes = approx_fprime(model.start, lambda x: np.log(model.means(x) + 1e-300), steps)
    # What is left of an effect that cancels out is rounding error.
    slopes[:, np.abs(slopes * steps).max(axis=0) < 1e-12] = 0
    for key, partners in redundant(dict(zip(model.keys, slopes.T, strict=True))).items():
        plan.hold_confounded(key, [CONSTANT if partner == LEVEL else partner for partner in partners])


def _remarks(model: _CountModel, estimates: Floats, counts: int) -> list[str]:
    world, values = model.world(estimates)
    each = trips_by_lake(world, values.get(CONSTANT, world.settings.choice.constant)).sum() / world.boaters.sum()
    notes = [f"The choice is fitted to trips at {counted(counts, 'lake')}. A boat then makes {each:.3g} a season."]
    if model.trips_per_boat:
        notes.append(f"That number is the stated one. The counts are {np.exp(estimates[0]):.3g} times the model's.")
    if INCOME in values:
        notes.append(f"{INCOME} is only as good as {COST}, which is {world.settings.choice.cost_per_km:g} dollars.")
    return notes
