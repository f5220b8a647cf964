"""The choice coefficients that best explain counts of trips, or a stated number of trips a boat."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import approx_fprime, brentq, least_squares
from scipy.special import expit
from scipy.stats import t as student

from abm.basics.arrays import Flags, Floats, Matrix
from abm.basics.errors import InputError
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from experiments.calibration.keys import (
    CONSTANT,
    COST,
    INCOME,
    STATED,
    FreeKeys,
    choice_keys,
    fleet_key,
    has_trip_counts,
    in_range,
)
from experiments.calibration.remarks import Held, Note, Remark

MOST_ROUNDS = 50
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

    def values(self, vector: Floats) -> dict[str, float]:
        values = {key: in_range(key, x) for key, x in zip(self.keys, vector, strict=True) if key != LEVEL}
        settings = self.scenario.settings
        if self.trips_per_boat:
            return values | constants_for_trips(self.scenario.with_values(values), self.trips_per_boat)
        if CONSTANT in values:  # fleets' own constants keep their distance from it
            others = {fleet_key(settings, name, "constant") for name in settings.fleets} - {CONSTANT}
            values |= {key: settings.value(key) + values[CONSTANT] - settings.choice.constant for key in sorted(others)}
        return values

    def trips(self, vector: Floats) -> Floats:
        world = self.scenario.with_values(self.values(vector))
        return traffic(world, 0, no_charges(world), world.on_record).trips

    def means(self, vector: Floats) -> Floats:
        return (math.exp(vector[0]) if self.trips_per_boat else 1.0) * self.trips(vector)[self.lakes]


def constants_for_trips(scenario: Scenario, trips_per_boat: float) -> dict[str, float]:
    """By key, each constant at which the mean boat that has it makes that many trips."""
    groups: dict[str, list[Floats]] = {}
    for fleet in scenario.fleets:
        # A subsidy at every lake lifts the best one to even odds, so that no chance rounds to 0.
        lift = -float(fleet.utility.weights.peak.max())
        fees = np.full(scenario.lake_count, -lift / fleet.income_utility)
        minus_log_home = fleet.nesting * fleet.choices(0, fees, scenario.on_record).logsum
        with np.errstate(divide="ignore"):
            log_odds = minus_log_home + np.log(-np.expm1(-minus_log_home)) - fleet.nesting * lift
        columns = np.broadcast_arrays(log_odds, fleet.sizes / len(log_odds), fleet.nesting)
        groups.setdefault(fleet_key(scenario.settings, fleet.name, "constant"), []).append(np.reshape(columns, (3, -1)))
    return {
        key: scenario.settings.value(key) + _shift(np.concatenate(parts, axis=1), scenario.days, trips_per_boat)
        for key, parts in groups.items()
        if len(groups) == 1 or any(boats.any() for _, boats, _ in parts)
    }


def _shift(groups: Floats, days: int, trips_per_boat: float) -> float:
    """What to add to every lake's utility. Each unit adds ν to the log odds of going out."""
    log_odds, boats, nesting = groups
    largest = 1000 / nesting.min()

    def surplus(shift: float) -> float:
        return float(days * boats @ expit(log_odds + nesting * shift) / max(boats.sum(), 1) - trips_per_boat)

    if surplus(largest) <= 1e-9:
        raise InputError(
            f"'fit.trips_per_boat' is {trips_per_boat:g}, but a boat here can make at most "
            f"{surplus(largest) + trips_per_boat:.4g} trips, one a day. Lower it, or raise 'days'."
        )
    return float(brentq(surplus, -largest, largest, xtol=1e-11))


def fit_choice(scenario: Scenario, keys: FreeKeys) -> ChoiceFit:
    settings = scenario.settings
    stated = settings.fit.trips_per_boat if CONSTANT in keys.free else None
    guessed = STATED in settings.assumed
    if has_trip_counts(scenario) and (best := _fit_to_counts(scenario, keys, None if guessed else stated)).estimates:
        return best
    for key in keys.among(choice_keys(settings)):
        if key != CONSTANT or not stated:
            remedy = f"state '{STATED}', or " if key == CONSTANT else ""
            raise InputError(f"There is nothing to fit '{key}' to. Please {remedy}give some lakes observed_trips.")
    if not stated or CONSTANT not in keys.free:
        return ChoiceFit()
    constants = {key: value for key, value in constants_for_trips(scenario, stated).items() if key not in keys.held}
    if guessed and CONSTANT not in keys.asked and all(abs(settings.value(k) - c) < 1e-3 for k, c in constants.items()):
        keys.hold(CONSTANT, Held.TRIPS_MET(trips=stated))
        return ChoiceFit()
    keys.remarks.append(Note.STATED_TRIPS(trips=stated))
    return ChoiceFit(constants)


def _fit_to_counts(scenario: Scenario, keys: FreeKeys, stated: float | None) -> ChoiceFit:
    observed = scenario.inputs.lakes["observed_trips"].to_numpy(float)
    lakes = ~np.isnan(observed) & np.any([_within_reach(fleet.utility.pair) for fleet in scenario.fleets], axis=0)
    counts = observed[lakes]
    if not counts.any() and keys.among(choice_keys(scenario.settings)):
        raise InputError("observed_trips is 0 at every lake that boats can reach. Leave it blank where nobody counted.")

    def model() -> _CountModel:
        free = [LEVEL if stated and key == CONSTANT else key for key in keys.among(choice_keys(scenario.settings))]
        return _CountModel(scenario, lakes, free, stated)

    if not scenario.settings.choice.cost_per_km:
        keys.hold(INCOME, Held.NO_TRAVEL_COST())
    for key in model().keys[max(len(counts) - 2, 0) :]:
        keys.hold(key, Held.TOO_FEW_COUNTS(counts=len(counts)))
    if len(counts) < 3 or not model().keys:
        return ChoiceFit()
    _hold_confounded(model(), keys)
    while (current := model()).keys:
        lowest = np.array([-np.inf if key == LEVEL else in_range(key, -np.inf) for key in current.keys])
        best = _fit_counts(current.means, counts, np.maximum(current.start, lowest), lowest)
        least = dict(zip(current.keys, best.estimates - np.linalg.norm(best.margins, axis=0), strict=True))
        if INCOME in keys.asked or least.get(INCOME, 1) > in_range(INCOME, 0):
            break
        # Welfare divides by it, so a value near 0 would swamp every result.
        keys.hold(INCOME, Held.NO_DISTANCE_DECAY())
    else:
        return ChoiceFit()

    at = current.values
    keys.remarks += _remarks(current, best.estimates, len(counts))
    extremes = [(at(best.estimates - margin), at(best.estimates + margin)) for margin in best.margins]
    return ChoiceFit(at(best.estimates), extremes, best.converged)


def _within_reach(pair: Matrix) -> Flags:
    if sparse.issparse(pair):
        return np.asarray(np.diff(pair.tocsc().indptr) > 0)
    return np.asarray(np.isfinite(pair[0]).any(axis=(0, 1)))


def _hold_confounded(model: _CountModel, keys: FreeKeys) -> None:
    steps = 1e-6 * np.maximum(np.abs(model.start), 0.01)
    slopes = approx_fprime(model.start, lambda x: np.log(model.means(x) + 1e-300), steps)
    # What is left of an effect that cancels out is rounding error.
    slopes[:, np.abs(slopes * steps).max(axis=0) < 1e-12] = 0
    keys.hold_redundant([CONSTANT if key == LEVEL else key for key in model.keys], slopes)


def _remarks(model: _CountModel, estimates: Floats, counts: int) -> list[Remark]:
    remarks = [Note.COUNTED_TRIPS(lakes=counts, trips=model.trips(estimates).sum() / model.scenario.boaters.sum())]
    if model.trips_per_boat:
        remarks.append(Note.COUNTS_SCALED(ratio=np.exp(estimates[0])))
    if INCOME in model.keys:
        remarks.append(Note.INCOME_RESTS_ON_COST(cost=model.scenario.settings.value(COST)))
    return remarks


class _CountFit(NamedTuple):
    estimates: Floats
    # By [direction, coefficient]: independent errors, each as long as a 95% margin.
    margins: Floats
    converged: bool


def _fit_counts(means: Callable[[Floats], Floats], counts: Floats, start: Floats, lowest: Floats) -> _CountFit:
    """Quasi-likelihood with variance μ + φμ², and the HC3 sandwich for the errors."""
    spare = len(counts) - len(start)
    options = {"bounds": (lowest, np.inf), "x_scale": "jac"}
    # On a log scale a start that is far off does no harm.
    estimates = least_squares(lambda x: np.log((means(x) + 0.5) / (counts + 0.5)), start, ftol=1e-4, **options).x
    for _ in range(MOST_ROUNDS):
        scatter = _scatter(counts, means(estimates), spare)
        step = least_squares(lambda x, sd: (means(x) - counts) / sd, estimates, args=[scatter], max_nfev=4, **options)
        moved = np.linalg.norm(step.jac @ (step.x - estimates))
        if moved < 1e-2:
            break
        # The scatter depends on the estimates, and whole steps can swing to and fro.
        estimates = (estimates + step.x) / 2
    influence = np.linalg.pinv(step.jac)
    leverage = np.minimum((step.jac * influence.T).sum(axis=1), 0.99)
    _, lengths, directions = np.linalg.svd((influence * step.fun / (1 - leverage)).T, full_matrices=False)
    return _CountFit(step.x, student.ppf(0.975, spare) * lengths[:, None] * directions, bool(moved < 1e-2))


def _scatter(counts: Floats, means: Floats, spare: int) -> Floats:
    """Each count's standard deviation, with φ such that the residuals are as large as they should be."""
    # A lake with almost no expected trips must not outweigh all the others.
    means = np.maximum(means, 0.1)

    def excess(dispersion: float) -> float:
        return float(((counts - means) ** 2 / (means + dispersion * means**2)).sum() - spare)

    most = ((counts / means - 1) ** 2).sum() / spare + 1
    dispersion = brentq(excess, 0, most) if excess(0) > 0 else 0.0
    return np.sqrt(means + dispersion * means**2)
