"""The steps of a fit, in order: the moves, the trips, the spread, its intervals and draws, and the rivals' weights."""

import math
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from abm.basics.arrays import Floats
from abm.basics.blas import one_blas_thread
from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.scenario import Scenario
from experiments.calibration import keys as key_names
from experiments.calibration.held_out import HELD_OUT_YEARS, last_years, try_terms
from experiments.calibration.keys import (
    LAKE_VARIANCE,
    LINK_KM,
    LINK_WEIGHT,
    PRESSURE,
    STATED,
    SUITABILITY,
    FreeKeys,
    in_range,
)
from experiments.calibration.likelihood import Likelihood
from experiments.calibration.moves import fit_moves
from experiments.calibration.posterior import NORMAL_95, Posterior
from experiments.calibration.record import Exposure, History, no_years
from experiments.calibration.remarks import Alert, Held, Note, Remark
from experiments.calibration.result import (
    Fit,
    Parameter,
    given_weights,
    rounded,
    with_fit,
    with_rivals,
    with_withstood,
    without_fit,
)
from experiments.calibration.trips import ChoiceFit, fit_choice

DRAWS = 200
LINK_DISTANCES_KM = (2.5, 5.0, 10.0, 20.0, 40.0)
FEWEST_INVASIONS_A_KEY = 5
LEAST_WEIGHT = 0.1
LEAST_WEIGHT_WITH_MOVES = 0.01
# The given weights count as so many invasions, so that a few chains of lakes cannot decide between rivals.
GIVEN_WEIGHTS_INVASIONS = 10


class _Single(NamedTuple):
    """The fit of one explanation, and the evidence for it."""

    fit: Fit
    spread: "_Spread | None"
    moves_evidence: float


def fit(
    scenario: Scenario,
    first: int | None = None,
    last: int | None = None,
    *,
    intervals: bool = True,
    draws: int = DRAWS,
    weigh: bool = True,
    tried_in: Scenario | None = None,
    progress: Progress = silent,
) -> Fit:
    """Fit the scenario and each rival to the invasions from year `first` to `last`, and to any trips and moves.

    Terms on trial are judged once, under the top-level keys, unless an earlier fit that they were `tried_in` is given.
    """
    known = key_names.keys_of_any_rival(scenario)
    rivals = scenario.settings.rivals

    def single(name: str, tried_in: Scenario | None) -> _Single:
        world = scenario.rival(name) if name else scenario.with_values({"rivals": {}})
        off = key_names.turned_off(world) if name else []
        try:
            keys = FreeKeys.of(world, known, off)
            if tried_in:
                keys.take_verdicts(tried_in.settings)
            return _fit_single(world, keys, first, last, intervals, draws, progress)
        except InputError as error:
            raise InputError(f"Rival '{name}': {error}") if name else error from None

    # The matrices are small, and one thread gives the same sums on any machine.
    with one_blas_thread():
        top = single("", tried_in)
        singles = {name: single(name, top.fit.scenario) if rival.changes else top for name, rival in rivals.items()}
        held_out = _held_out(singles) if weigh and len(rivals) > 1 else {}
    if not rivals:
        return top.fit
    weights, remarks = _weights(singles, held_out, given_weights(scenario)) if weigh else (scenario.rival_weights, [])
    scores = {name: float(np.log(chances).sum()) for name, chances in held_out.items()}
    fits = {name: replace(rival.fit, held_out_log_score=scores.get(name)) for name, rival in singles.items()}
    fitted = with_rivals(scenario, top.fit.scenario, {name: rival.scenario for name, rival in fits.items()}, weights)
    converged = top.fit.converged and all(rival.converged for rival in fits.values())
    return replace(top.fit, scenario=fitted, rivals=fits, converged=converged, remarks=top.fit.remarks + remarks)


def refit(scenario: Scenario, held: Collection[str] = ()) -> Scenario:
    """Repeat a scenario's fit under its present values. The keys in `held` stay, as do weights and verdicts."""
    if (result := scenario.settings.fit.result) is None:
        raise InputError(f"'{scenario.name}' has no fit to repeat. Run 'wakeline fit' on it first.")
    known = key_names.known_keys(scenario.settings)
    asked = key_names.with_requests(scenario, (), [key for key in held if key in known], None)
    kept = {key: scenario.settings.value(key) for key in asked.settings.fit.fixed if key in known}
    kept |= {f"rivals.{name}.weight": weight for name, weight in scenario.rival_weights.items()}
    unfitted = without_fit(asked).with_values(kept)
    if not FreeKeys.of(unfitted, key_names.keys_of_any_rival(scenario)).free:
        return scenario
    years = result.first_year, result.last_year
    return fit(unfitted, *years, intervals=False, draws=0, weigh=False, tried_in=scenario).scenario


@dataclass(frozen=True, eq=False)
class _Spread:
    """The [spread] keys that best explain the years of invasion."""

    whole: Likelihood  # of every year from the first that is fitted to the end of the record
    posterior: Posterior
    unexplained: list[str]  # lakes whose invasion has no chance, whatever the free keys are

    @classmethod
    def of(cls, world: Scenario, years: range, keys: FreeKeys) -> "_Spread":
        every = key_names.spread_keys(world.settings)
        given = {key: float(world.settings.value(key)) for key in every}
        # A free pathway must be turned on, and a fleet whose pickup is free must have its own.
        on = {key: 1.0 for key in keys.among(every) if key in key_names.pathway_keys() or key.endswith(".pickup")}
        latest = int(History.of(world).dated.max())
        exposure = Exposure.of(world.with_values(on), range(years.start, max(years.stop, latest + 1)))
        whole = Likelihood.of(world, exposure, given)
        likelihood = replace(whole, exposure=exposure.first(len(years)))
        _hold_confounded(likelihood, keys)

        free = keys.among(every)
        generous = {key: 1e6 if key == PRESSURE or key in on else 0.0 for key in free}
        generous |= {key: 1.0 for key in free if key.endswith(".pickup")}
        impossible = likelihood.exposure.invaded & (likelihood.chances(given | generous, np.zeros(0)) < 1e-150)
        if impossible.sum() == likelihood.exposure.invaded.sum():
            raise InputError(
                f"The scenario gives no chance to any invasion from {years[0]} to {years[-1]}: no boat or link reaches "
                "those lakes from an invaded one. Check 'spread.pickup' and the boaters, or free the key 'background'."
            )
        # The free keys' own values play no part, not even in how rows are merged.
        given = given | {key: 1.0 for key in free if key in on}
        likelihood = replace(likelihood, exposure=likelihood.exposure.without(impossible), given=given)
        try_terms(likelihood, keys)
        likelihood = replace(likelihood, given=given | dict.fromkeys(keys.dropped, 0.0))
        unexplained = [world.lake_ids[lake] for lake in np.nonzero(impossible)[1]]
        return cls(whole, Posterior(likelihood, keys.among(every)), unexplained)

    @property
    def best(self) -> tuple[dict[str, float], Floats]:
        return self.posterior.values(self.posterior.mode)

    @property
    def log_likelihood(self) -> float:
        return self.posterior.likelihood.log(*self.best)[0]

    @property
    def invasions(self) -> int:
        return int(self.posterior.likelihood.exposure.invaded.sum())

    @cached_property
    def withstood(self) -> Floats:
        return self.whole.withstood(*self.best)

    def drawn(self, point: Floats) -> dict[str, float]:
        """A draw's values, with its level set to suit the one column of `withstood` that a scenario keeps.

        Under a draw with a higher level, clean lakes have also withstood more, which takes back some of the rise.
        """
        values, log_years = self.posterior.values(point)
        if (variance := values[LAKE_VARIANCE]) and (level := self.posterior.level):
            today = self.whole.today(values)
            under_draw = self.whole.withstood(values, log_years)
            meant, stored = (today @ (1 / (1 + variance * faced)) + 1e-300 for faced in (under_draw, self.withstood))
            ratio = meant / stored
            values[level] = values[level] * ratio if level == PRESSURE else values[level] + math.log(ratio)
        return values

    def held_out(self, given_counts: bool) -> Floats:
        likelihood = self.posterior.likelihood
        record = self.whole.exposure.first(len(likelihood.exposure.invaded))
        return last_years(likelihood, self.posterior.free, record, given_counts)

    def pressure_shares(self) -> dict[str, float]:
        exposure = self.posterior.likelihood.exposure
        shares: dict[str, float] = {}
        pressures = self.posterior.likelihood.pressures(self.best[0])[:, exposure.invaded]
        pressures = pressures[:, pressures.any(axis=0)]
        for name, parts in zip(exposure.names.values(), pressures / pressures.sum(axis=0), strict=True):
            shares[name] = shares.get(name, 0.0) + float(parts.sum() / max(len(parts), 1))
        return shares


def _hold_confounded(likelihood: Likelihood, keys: FreeKeys) -> None:
    exposure, given = likelihood.exposure, likelihood.given
    pickups = [key for key in exposure.names if key.endswith(".pickup")]
    # Few likely arrivals and many unlikely ones differ only in the count's noise, which no real record shows.
    level = keys.among([PRESSURE, SUITABILITY] if likelihood.exponential else [PRESSURE])[:1]
    if level and keys.among(pickups) == pickups:
        keys.hold_confounded(pickups[0], level)
    # A fleet that has no boats under this rival is not worth a remark.
    keys.free = [key for key in keys.free if key in pickups or not key.endswith(".pickup") or key in keys.asked]
    free = [key for key in keys.among(given) if key not in key_names.VARIANCES]
    effects = likelihood.effects(given | dict.fromkeys(free, 1.0))
    if free:
        keys.hold_redundant(free, np.column_stack([effects.get(key, 0 * effects[PRESSURE]) for key in free]))


def _fit_single(
    scenario: Scenario,
    keys: FreeKeys,
    first: int | None,
    last: int | None,
    intervals: bool,
    draws: int,
    progress: Progress,
) -> _Single:
    progress("Fitting", 0, None)
    history = History.of(scenario)
    moves = fit_moves(scenario, keys)
    estimated = moves.intervals | {key: (value,) * 3 for key, value in moves.constants.items()}
    world = scenario.with_values({key: numbers[0] for key, numbers in estimated.items()})
    choice = fit_choice(world, keys)
    world = world.with_values(choice.estimates)
    years = _years(scenario, history, first, last, keys, optional=bool(choice.estimates or estimated))
    tried = _link_distances(world, years, keys) if years else {}
    form = {LINK_KM: next(iter(tried))} if tried else {}
    world = world.with_values(form)
    spread = _Spread.of(world, years, keys) if years else None
    form |= dict.fromkeys(keys.dropped, 0.0)
    world = world.with_values(form)
    more, drawn = _errors(world, years, choice, spread, intervals, draws, progress)
    estimated |= more
    for key in (key for group in keys.confounded for key in group):
        estimated[key] = (estimated[key][0] if key in estimated else scenario.settings.value(key), math.nan, math.nan)
    parameters = {key: Parameter(*(rounded(in_range(key, x)) for x in numbers)) for key, numbers in estimated.items()}
    if not parameters and not form:
        held = "; ".join(f"{key}, as {why}" for key, why in keys.held.items())
        raise InputError(f"Nothing is left to fit. Held: {held}. Free a coefficient.")
    converged = moves.converged and choice.converged and (not spread or spread.posterior.converged)
    if not converged:
        keys.remarks.append(Alert.NOT_SETTLED())

    # A value that rests on a guess, or that the data cannot tell from another, is still an assumption.
    guesses = {key for group in keys.confounded for key in group}
    if STATED in scenario.settings.assumed and not choice.extremes:
        guesses |= {key for key in parameters if key.endswith(".constant")}
    facts = {"distances": moves.distances} | ({"first_year": years[0], "last_year": years[-1]} if years else {})
    estimates = form | {key: value.estimate for key, value in parameters.items()}
    fitted = with_fit(scenario, estimates, drawn, guesses, facts)
    if spread:
        keys.remarks += _remarks(spread, parameters) + history.remarks(years)
        if fitted.settings.spread.lake_variance:
            fitted = with_withstood(fitted, spread.withstood * (history.years == np.inf))
        if clean := int((np.isfinite(history.years) & (scenario.on_record < 1)).sum()):
            keys.remarks.append(Note.DATED_BUT_CLEAN(lakes=clean))
        start = years[0] + len(spread.whole.exposure.invaded)
        given = scenario.settings.start_year
        if 1000 <= start <= 9000 and (not given or (given < start and "start_year" in scenario.settings.assumed)):
            fitted = fitted.with_values({"start_year": start})
    result = Fit(
        scenario=fitted,
        estimates=parameters,
        reasons_held={key: why for key, why in keys.held.items() if key not in moves.constants},
        confounded=keys.confounded,
        link_km_tried=tried,
        years=years,
        invasions=spread.invasions if spread else 0,
        unexplained=spread.unexplained if spread else [],
        log_likelihood=spread.log_likelihood if spread else math.nan,
        converged=converged,
        remarks=keys.remarks,
        pressure_shares=spread.pressure_shares() if spread else {},
    )
    return _Single(result, spread, moves.evidence)


def _years(
    scenario: Scenario, history: History, first: int | None, last: int | None, keys: FreeKeys, *, optional: bool
) -> range:
    """The years to fit. There are none if the record has too little and the fit has other work to do."""
    free = keys.among([*key_names.spread_keys(scenario.settings), LINK_KM])
    if optional and len(set(history.dated)) < 2 and first is None and last is None and not {*free} & {*keys.asked}:
        for key in free:
            keys.hold(key, Held.TOO_FEW_YEARS())
        return range(0)
    if not len(history.dated):
        raise no_years(scenario)
    return history.window(first, last)


def _link_distances(world: Scenario, years: range, keys: FreeKeys) -> dict[float, float]:
    """The log-likelihood at a few values of `link_km`, best first. It jumps as lakes become neighbours."""
    if world.inputs.links is not None:
        keys.hold(LINK_KM, Held.LINKS_TABLE())
    if LINK_WEIGHT not in keys.free and not world.settings.spread.link_weight:
        keys.hold(LINK_KM, Held.NO_LINKS())
    if LINK_KM not in keys.free:
        return {}
    fits = {}
    refusal = None
    # The scenario's own distance comes first, so that it wins a tie.
    for km in dict.fromkeys(filter(None, (world.settings.spread.link_km, *LINK_DISTANCES_KM))):
        try:
            spread = _Spread.of(world.with_values({LINK_KM: km}), years, replace(deepcopy(keys), on_trial={}))
            fits[km] = (len(spread.unexplained), -round(spread.log_likelihood, 2))
        except InputError as error:  # too many links, or too few to explain any invasion
            refusal = error
    if refusal and not fits:
        raise refusal
    ranked = sorted(fits, key=fits.__getitem__)
    if len(ranked) > 1 and ranked[0] == max(ranked) and fits[ranked[0]] < fits[ranked[1]]:
        keys.remarks.append(Note.LONGEST_LINKS())
    return {km: -fits[km][1] for km in ranked}


def _errors(
    world: Scenario,
    years: range,
    choice: ChoiceFit,
    spread: _Spread | None,
    intervals: bool,
    draws: int,
    progress: Progress,
) -> tuple[dict[str, tuple[float, float, float]], dict[str, list[float]]]:
    """Each estimate with its interval, and the joint draws. The error of the fitted choice is carried into both."""
    free = spread.posterior.free if spread else []
    rng = np.random.default_rng(0)
    best = choice.estimates | ({key: float(spread.best[0][key]) for key in free} if spread else {})
    ends = np.array([[value] * 2 for value in best.values()]).reshape(-1, 2).T
    drawn = np.tile(ends[0], (draws, 1))
    if spread and free:
        for done, key in enumerate(free):
            progress("Finding intervals", done, len(free))
            ends[:, done - len(free)] = spread.posterior.interval(key) if intervals else math.nan
        if draws:
            points = spread.posterior.draws(draws, rng, progress)
            drawn[:, -len(free) :] = [[values[key] for key in free] for values in map(spread.drawn, points)]

    def fitted_again(values: dict[str, float]) -> list[float]:
        again = _Spread.of(world.with_values(values), years, FreeKeys(list(free), [])).best[0] if free else {}
        return [(again | values)[key] for key in best]

    if choice.extremes and (intervals or draws):
        # Errors add as squares. The scale is logarithmic for rates, so that they stay above 0.
        rates = np.array([key in free and in_range(key, -1) == 0 for key in best])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            moved = np.array([[fitted_again(end) for end in pair] for pair in choice.extremes])
            middle, ends, drawn, moved = (
                np.where(rates, np.log(x), x) for x in (np.array([*best.values()]), ends, drawn, moved)
            )
            shifts = np.where(rates, np.clip(moved - middle, -3, 3), moved - middle)  # by [direction, end, key]
            most = np.array([shifts.min(axis=1, initial=0), shifts.max(axis=1, initial=0)])
            ends = middle + np.c_[[-1, 1]] * np.sqrt((ends - middle) ** 2 + (most**2).sum(axis=1))
            normals = rng.standard_normal((draws, len(shifts))) / NORMAL_95
            drawn += np.maximum(-normals, 0) @ shifts[:, 0] + np.maximum(normals, 0) @ shifts[:, 1]
            ends, drawn = (np.where(rates, np.exp(x), x) for x in (ends, drawn))
    estimated = {key: (best[key], low, high) for key, low, high in zip(best, *ends, strict=True)}
    columns = {key: column for key, column in zip(best, drawn.T, strict=True) if key in free or choice.extremes}
    return estimated, {key: [rounded(in_range(key, value)) for value in column] for key, column in columns.items()}


def _held_out(singles: Mapping[str, _Single]) -> dict[str, Floats]:
    """By rival, the chance that it gave to what happened in each held-out lake-year. It is empty if there are none."""
    settings = [rival.fit.scenario.settings.spread for rival in singles.values()]
    years_differ = all(spread.year_sd or spread.drift_sd for spread in settings)
    chances = {name: rival.spread.held_out(years_differ) for name, rival in singles.items() if rival.spread}
    sizes = {len(chances.get(name, ())) for name in singles}
    return chances if len(sizes) == 1 and 0 not in sizes else {}


def _weights(
    singles: Mapping[str, _Single], held_out: Mapping[str, Floats], given: Mapping[str, float]
) -> tuple[dict[str, float], list[Remark]]:
    """The mixture with the best log score on the held-out years, then updated by any moves."""
    weights = np.array([*given.values()])
    count = len(weights)
    remarks = []
    if held_out:
        chances = np.array([*held_out.values()])
        prior = GIVEN_WEIGHTS_INVASIONS * weights

        def loss(weights: Floats) -> tuple[float, Floats]:
            mixed = weights @ chances / weights.sum()
            gradient = (chances / mixed - 1).sum(axis=1) / weights.sum() + prior / weights
            return -np.log(mixed).sum() - prior @ np.log(weights), -gradient

        bounds = [(min(LEAST_WEIGHT, 1 / count), 1)] * count
        sum_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
        weights = minimize(loss, np.full(count, 1 / count), jac=True, bounds=bounds, constraints=sum_to_one).x
        remarks.append(Note.WEIGHED_BY_FORECASTS(years=HELD_OUT_YEARS))
    elif count > 1:
        remarks.append(Note.NOT_WEIGHED())
    evidence = np.array([rival.moves_evidence for rival in singles.values()])
    if evidence.all():
        weights = (weights + 1e-12) * np.exp(evidence - evidence.max())
        weights = np.maximum(weights / weights.sum(), LEAST_WEIGHT_WITH_MOVES)
        remarks.append(Note.WEIGHED_BY_MOVES())
    weights = weights * (np.array([*given.values()]) > 0)  # a rival that the user ruled out stays out
    return dict(zip(singles, (weights / weights.sum()).round(4).tolist(), strict=True)), remarks


def _remarks(spread: _Spread, parameters: Mapping[str, Parameter]) -> list[Remark]:
    """What a reader should know about a fitted spread."""
    likelihood = spread.posterior.likelihood
    free = spread.posterior.free
    remarks = []
    expected = likelihood.chances(*spread.best).sum()
    if abs(expected - spread.invasions) > 4 * math.sqrt(expected) + 0.25 * spread.invasions:
        level = PRESSURE if likelihood.exponential else SUITABILITY
        remedy = Alert.WRONG_HAZARD if level in free else Alert.WRONG_LEVEL
        remarks.append(remedy(expected=expected, invasions=spread.invasions, level=level))
    if len(shares := spread.pressure_shares()) > 1:
        remarks.append(Note.SHARES(boats=shares.pop("boats"), others=shares))
    if spread.unexplained:
        remarks.append(Note.UNEXPLAINED(invasions=len(spread.unexplained), lake=spread.unexplained[0]))
    if spread.invasions < len(free):
        remarks.append(Alert.TOO_FEW_INVASIONS(invasions=spread.invasions, keys=len(free)))
    if spread.invasions < FEWEST_INVASIONS_A_KEY * len(free):
        remarks.append(Note.ROUGH(invasions=spread.invasions, keys=len(free)))
    if steadied := [key_names.short(key) for key in free if key in key_names.VARIANCES or key.endswith(".pickup")]:
        remarks.append(Note.WEAK_PRIORS(keys=steadied))
    if PRESSURE in parameters and parameters[PRESSURE].low == 0:
        remarks.append(Note.BOATS_UNPROVEN(key=PRESSURE))
    if unbounded := [key for key, value in parameters.items() if math.isinf(value.low) or math.isinf(value.high)]:
        remarks.append(Note.OPEN_END(keys=unbounded))
    return remarks
