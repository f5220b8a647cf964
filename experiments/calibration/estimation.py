"""The steps of a fit, in order: the choice, the neighbours, the spread, then intervals and draws."""

import math
import warnings
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress, silent
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from experiments.calibration import margins
from experiments.calibration.choice import STATED, ChoiceFit, fit_choice
from experiments.calibration.history import History, no_years
from experiments.calibration.keys import CONSTANT, LINK_KM, Plan, full_keys, in_range, spread_keys
from experiments.calibration.neighbours import choose_link_km
from experiments.calibration.profile import profile_interval
from experiments.calibration.remarks import misfit, spread_remarks
from experiments.calibration.result import Fit, Parameter
from experiments.calibration.sampler import DRAWS, sample
from experiments.calibration.spread import SpreadFit, fit_spread
from experiments.calibration.stored import rounded, with_fit


def with_requests(scenario: Scenario, free: Iterable[str], fix: Iterable[str], trips: float | None) -> Scenario:
    """The scenario with a command's requests in its [fit] section, where they override the file's."""
    settings = scenario.settings
    free, fix = (full_keys([names] if isinstance(names, str) else names, settings) for names in (free, fix))
    free_before, fixed_before = full_keys(settings.fit.free, settings), full_keys(settings.fit.fixed, settings)
    changes: dict[str, object] = {
        "fit.free": [key for key in free_before if key not in free + fix] + free,
        "fit.fixed": [key for key in fixed_before if key not in free + fix] + fix,
    }
    if trips is not None:
        changes |= {STATED: trips, "assumed": [key for key in settings.assumed if key != STATED]}
    return scenario.with_values(changes)


def fit(
    scenario: Scenario,
    first: int | None = None,
    last: int | None = None,
    *,
    draws: bool = True,
    progress: Progress = silent,
) -> Fit:
    """Fit the free keys to the invasions from year `first` to `last`, and to any counts of trips."""
    # The matrices are small, and one thread gives the same sums on any machine.
    with one_blas_thread():
        plan, history = Plan.of(scenario), History.of(scenario)
        progress("Fitting", 0, None)
        choice = fit_choice(scenario, plan)
        years = _years(scenario, history, first, last, plan, optional=bool(choice.estimates))
        world = scenario.with_values(choice.estimates)
        tried = choose_link_km(world, history, years, plan) if years else {}
        form = {LINK_KM: next(iter(tried))} if tried else {}
        stage = _SpreadStage.of(world.with_values(form), history, years, plan, choice) if years else None
        parameters = _parameters(scenario, choice, stage, plan, progress)
        if not parameters and not form:
            held = "; ".join(f"{key}, as {why}" for key, why in plan.held.items())
            raise InputError(f"Nothing is left to fit. Held: {held}. Free a coefficient with --free.")
        drawn = _draws(choice, stage, progress) if draws else {}

    found = stage and stage.found
    converged = choice.converged and (not found or found.peak.converged)
    if not converged:
        warnings.warn("The fit did not settle, so do not rely on it. Fix some coefficients.", InputWarning, 2)
    if found and (warning := misfit(found)):
        warnings.warn(warning, InputWarning, 2)
    if found:
        plan.notes += spread_remarks(found, parameters) + history.remarks(years)
    # A value that rests on a guess, or that the data cannot tell from another, is still an assumption.
    guesses = {key for group in plan.confounded for key in group}
    guesses |= {CONSTANT} if STATED in scenario.settings.assumed and not choice.extremes else set()
    estimates = form | {key: value.estimate for key, value in parameters.items()}
    return Fit(
        scenario=with_fit(scenario, estimates, drawn, guesses),
        estimates=parameters,
        held=plan.held,
        confounded=plan.confounded,
        link_km_tried=tried,
        years=years,
        invasions=int(found.rows.invaded.sum()) if found else 0,
        unexplained=found.unexplained if found else [],
        log_likelihood=found.peak.height if found else math.nan,
        converged=converged,
        notes=plan.notes,
    )


def _years(
    scenario: Scenario, history: History, first: int | None, last: int | None, plan: Plan, *, optional: bool
) -> range:
    """The years to fit. There are none if the record has too little and the fit has other work to do."""
    keys = plan.among([*spread_keys(scenario.settings), LINK_KM])
    if optional and len(set(history.dated)) < 2 and first is None and last is None and not {*keys} & {*plan.asked}:
        for key in keys:
            plan.hold(key, "the lakes table lacks invasions in two or more years")
        return range(0)
    if not len(history.dated):
        raise no_years(scenario)
    return history.window(first, last)


@dataclass(frozen=True, eq=False)
class _SpreadStage:
    found: SpreadFit
    at_extremes: list[tuple[SpreadFit, SpreadFit]]  # fitted again at each of the choice's extremes

    @classmethod
    def of(cls, world: Scenario, history: History, years: range, plan: Plan, choice: ChoiceFit) -> "_SpreadStage":
        def again(values: dict[str, float]) -> SpreadFit:
            return fit_spread(world.with_values(values), history, years, deepcopy(plan))

        found = fit_spread(world, history, years, plan)
        return cls(found, [(again(low), again(high)) for low, high in choice.extremes])


def _parameters(
    scenario: Scenario, choice: ChoiceFit, stage: _SpreadStage | None, plan: Plan, progress: Progress
) -> dict[str, Parameter]:
    found = {}
    for key, value in choice.estimates.items():
        found[key] = (value, *margins.widened(key, value, (value, value), choice.extremes))
    if stage:
        extremes = [(low.estimates, high.estimates) for low, high in stage.at_extremes]
        for done, (key, value) in enumerate(estimates := stage.found.estimates.items()):
            progress("Finding intervals", done, len(estimates))
            interval = profile_interval(stage.found.surface, stage.found.peak, key)
            found[key] = (value, *margins.widened(key, value, interval, extremes))
    for key in (key for group in plan.confounded for key in group):
        found[key] = (found[key][0] if key in found else scenario.settings.value(key), math.nan, math.nan)
    return {key: Parameter(*(rounded(in_range(key, number)) for number in numbers)) for key, numbers in found.items()}


def _draws(choice: ChoiceFit, stage: _SpreadStage | None, progress: Progress) -> dict[str, list[float]]:
    rng = np.random.default_rng(0)
    normals = rng.standard_normal((DRAWS, len(choice.extremes)))
    vectors = np.array([*choice.estimates.values()]) + margins.shifts(choice.estimates, choice.extremes, normals)
    draws = dict(zip(choice.estimates, vectors.T.tolist(), strict=True)) if choice.extremes else {}
    if stage and (surface := stage.found.surface).axes:
        extremes = [(low.peak.point, high.peak.point) for low, high in stage.at_extremes]
        positions = sample(surface, stage.found.peak, rng, progress)
        positions += margins.shifts(stage.found.peak.point, extremes, normals)
        values = [surface.coordinates.values(surface.inside(surface.point(position))) for position in positions]
        draws |= {key: [value[key] for value in values] for key in surface.axes}
    return {key: [rounded(in_range(key, value)) for value in values] for key, values in draws.items()}
