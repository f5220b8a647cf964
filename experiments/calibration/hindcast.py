"""Fit up to a year, forecast the years after it, and compare the forecast with what happened."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats, Ints
from abm.basics.blas import one_blas_thread
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted
from abm.files.table import column_key
from abm.hazard import Hazard, draw_multipliers, other_pressure, traffic
from abm.replicates.engine_choice import check_run
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.scenario.fit_settings import Window
from abm.scenario.uncertainty import standing
from experiments.calibration import scores
from experiments.calibration.estimation import DRAWS, fit
from experiments.calibration.keys import CONSTANT, DRIFT_SD, FreeKeys, choice_keys, full_keys, keys_of_any_rival
from experiments.calibration.record import MOST_YEARS, History, as_known_in, check_year, no_years
from experiments.calibration.result import Fit, rounded, without_fit
from policy.forecast.response import Hidden, over_counts

TRAINING_YEARS, REPLICATES, LONGEST_TOP = 10, 400, 200
# A fit's track record looks this many years ahead, from up to this many cuts that have enough invasions before them.
YEARS_AHEAD, MOST_CUTS, FEWEST_INVASIONS = 5, 3, 20


class Outlook(NamedTuple):
    """A forecast with no fee."""

    risk: Floats  # by [season, lake]: the chance of a new invasion by the season's end
    counts: Ints  # by [future, season]: lakes newly invaded by then
    shares: Floats  # by future: its weight

    def count_range(self) -> Floats:
        """The 5% and 95% points by season."""
        return np.quantile(self.counts, [0.05, 0.95], axis=0, weights=self.shares, method="inverted_cdf")


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Displayed):
    """With rivals, it scores their weighted mixture. `rivals` then has each one's own hindcast."""

    fit: Fit
    cut: int
    until: int
    top: int
    undated: int  # invaded lakes with no year, which are not scored
    notes: list[str]
    rivals: dict[str, "Hindcast"]
    _lakes: pd.DataFrame
    _years: pd.DataFrame

    @property
    def auc(self) -> float:
        return float(self.scores()["auc"].iloc[0])

    @property
    def log_score(self) -> float:
        return float(self.scores()["log_score"].iloc[0])

    @property
    def predicted_new(self) -> float:
        return float(self._lakes["risk"].sum())

    @property
    def observed_new(self) -> int:
        return int(self._lakes["invaded"].sum())

    def lakes(self) -> pd.DataFrame:
        """A row for each lake that was clean at the cut, riskiest first, with the baselines' scores."""
        return self._lakes.sort_values("risk", ascending=False, kind="stable", ignore_index=True)

    def years(self) -> pd.DataFrame:
        """Lakes newly invaded since the cut, by year: forecast, its 5% to 95% range, and observed."""
        return self._years.copy()

    def scores(self) -> pd.DataFrame:
        """A row for the model and each baseline: AUC on all lakes and on those with a ramp, hits, and the log score."""
        lakes = self._lakes.assign(model=self._lakes["risk"], model_risk=self._lakes["risk"])
        invaded = lakes["invaded"].to_numpy()
        ramp = lakes["ramp"].to_numpy() if "ramp" in lakes else np.zeros(len(lakes), bool)
        rows = {
            method: {
                "auc": scores.auc(ranking := lakes[method].to_numpy(), invaded),
                "auc_ramp": scores.auc(ranking[ramp], invaded[ramp]),
                "top_hits": scores.top_hits(ranking, invaded, self.top),
                "log_score": scores.log_score(lakes[f"{method}_risk"].to_numpy(), invaded),
            }
            for method in scores.METHOD_NAMES
            if method in lakes
        }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("method")

    def calibration(self) -> pd.DataFrame:
        """A row for each band of forecast risk, with the share of its lakes that were invaded."""
        return scores.calibration(self._lakes["risk"].to_numpy(), self._lakes["invaded"].to_numpy())

    def window(self) -> Window:
        """What a fitted scenario keeps of it."""
        found = {method: row.dropna().map(rounded).to_dict() for method, row in self.scores().iterrows()}
        counts = self._years.drop(columns="year").astype(float).round(2).to_dict("list")
        return Window(
            cut=int(self.cut), until=int(self.until), lakes=len(self._lakes), top=self.top, scores=found, **counts
        )

    def to_dict(self) -> dict[str, Any]:
        weights = self.fit.scenario.rival_weights
        return self._outcome() | {
            "cut": self.cut,
            "until": self.until,
            "top": self.top,
            "observed_new": self.observed_new,
            "lakes_scored": len(self._lakes),
            "undated": self.undated,
            "baselines": self.scores().drop("model").to_dict("index"),
            "rivals": {name: {"weight": weights[name], **own._outcome()} for name, own in self.rivals.items()},
            "years": self._years.to_dict("records"),
            "calibration": self.calibration().to_dict("records"),
            "fit": self.fit.to_dict(),
            "notes": self.notes,
        }

    def _outcome(self) -> dict[str, Any]:
        ends = self._years.iloc[-1][["p05", "p95"]].to_dict()
        count = {"predicted_new": self.predicted_new, "predicted_range": ends, "range_held": self.window().held}
        return {**self.scores().loc["model"].to_dict(), **count}

    def _summary(self) -> Summary:
        facts = [f"Forecast {self.predicted_new:,.1f} new invasions; {self.observed_new:,} came."]
        title = f"Hindcast of {self.fit.scenario.name}, {self.cut + 1} to {self.until}"
        return Summary(title, facts, self.scores().reset_index().to_dict("records"))


@dataclass(frozen=True, eq=False, repr=False)
class RollingHindcast(Displayed):
    """Hindcasts from several cuts."""

    hindcasts: list[Hindcast]

    def windows(self) -> list[Window]:
        return [tested.window() for tested in self.hindcasts]

    def scores(self) -> pd.DataFrame:
        """A row for each cut and method."""
        return pd.concat({tested.cut: tested.scores() for tested in self.hindcasts}, names=["cut"])

    def lakes(self) -> pd.DataFrame:
        return pd.concat([tested.lakes().assign(cut=tested.cut) for tested in self.hindcasts], ignore_index=True)

    def years(self) -> pd.DataFrame:
        return pd.concat([tested.years().assign(cut=tested.cut) for tested in self.hindcasts], ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        """AUCs are means over the cuts. Hits and log scores are sums."""
        totals = {"auc": "mean", "auc_ramp": "mean", "top_hits": "sum", "log_score": "sum"}
        overall = self.scores().groupby("method", sort=False).agg(totals).to_dict("index")
        each = [tested.to_dict() for tested in self.hindcasts]
        held = sum(own["range_held"] for own in each)
        return {**overall.pop("model"), "ranges_held": held, "baselines": overall, "hindcasts": each}

    def _summary(self) -> Summary:
        title, rows = f"Hindcasts of {self.hindcasts[0].fit.scenario.name}", self.scores().reset_index()
        return Summary(title, [scores.track_sentence(self.windows())], rows.to_dict("records"))


def hindcast(
    scenario: Scenario,
    cut: int,
    until: int | None = None,
    first: int | None = None,
    *,
    top: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    intervals: bool = True,
    progress: Progress = silent,
) -> Hindcast:
    """`first` is the first year to fit. Only the scoring sees the record after `cut`."""
    history = History.of(scenario)
    until = _check(scenario, history, cut, until, first, top)
    check_run("fast", replicates, seed)
    past, earliest = _at_the_cut(scenario, cut, until), int(history.dated.min()) + 1 - int(history.undated.any())
    recent = max(cut - TRAINING_YEARS + 1, earliest) if first is None else first
    # A level that drifts discounts old years by itself, and they still show what each lake has withstood.
    drifts = past.settings.spread.drift_sd or DRIFT_SD in FreeKeys.of(past, keys_of_any_rival(past)).free
    futures = math.ceil((replicates or REPLICATES) / max(len(past.settings.rivals), 1))
    first = earliest if drifts and first is None else recent
    fitted = fit(past, first, cut, intervals=intervals, draws=min(futures, DRAWS), progress=progress)
    weights = fitted.scenario.rival_weights
    with one_blas_thread():
        each = {name: outlook(fitted.scenario.rival(name), futures, seed, progress) for name in weights}
        whole = (
            _mixture([*each.values()], [*weights.values()])
            if each
            else outlook(fitted.scenario, futures, seed, progress)
        )
        simple = scores.baselines(past.inputs.lakes, History.of(past), range(recent, cut + 1), until - cut)

    clean, years = history.years > cut, np.arange(cut + 1, until + 1)
    lakes = scenario.lakes[["id", "name"]].rename(columns={"id": "lake"})
    lakes = lakes.assign(risk=0.0, invaded=history.invaded_by(until))
    for method, baseline in simple.items():
        lakes[method], lakes[f"{method}_risk"] = baseline
    if "ramp" in scenario.inputs.lakes.select_dtypes(["number", "bool"]):
        lakes["ramp"] = scenario.inputs.lakes["ramp"] > 0
    observed = (history.years[clean] <= years[:, None]).sum(axis=1)
    shown = min(top or min(LONGEST_TOP, math.ceil(clean.sum() / 10)), int(clean.sum()))

    def scored(fitted: Fit, forecast: Outlook, rivals: dict[str, Hindcast]) -> Hindcast:
        low, high = forecast.count_range()
        counts = {"year": years, "predicted": forecast.risk.sum(axis=1), "p05": low, "p95": high, "observed": observed}
        tables = lakes.assign(risk=forecast.risk[-1])[clean], pd.DataFrame(counts)
        return Hindcast(
            fitted, cut, until, shown, int(history.undated.sum()), _remarks(history, cut, until), rivals, *tables
        )

    return scored(fitted, whole, {name: scored(fitted.rivals[name], own, {}) for name, own in each.items()})


def with_track_record(
    found: Fit, unfitted: Scenario, cuts: Sequence[int] | None, first: int | None, progress: Progress
) -> Fit:
    """The fit, with hindcasts of its scenario from `cuts`. By default they are every fifth year back."""
    if not found.years:
        return found
    dated, last, chosen = History.of(unfitted).dated, found.years[-1], cuts is not None
    if cuts is None:
        cuts = range(last - MOST_CUTS * YEARS_AHEAD, last, YEARS_AHEAD)
        cuts = [cut for cut in cuts if ((dated >= found.years[0]) & (dated <= cut)).sum() >= FEWEST_INVASIONS]
    windows, notes = [], []
    for cut in sorted(set(cuts)):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # the fit itself has given them
                until = min(cut + YEARS_AHEAD, last)
                tested = hindcast(unfitted, cut, until, first, replicates=DRAWS, intervals=False, progress=progress)
            windows.append(tested.window().model_dump(exclude_none=True))
        except InputError as error:
            if chosen:
                raise
            notes.append(f"The track record has no hindcast from {cut}. {error}")
    fitted = found.scenario.with_values({"fit.result.track_record": windows})
    return replace(found, scenario=fitted, notes=found.notes + notes)


def outlook(scenario: Scenario, futures: int, seed: int, progress: Progress) -> Outlook:
    """Draw futures under the law that the fit uses, each with the next of the fit's draws of the parameters.

    A future adds a clean lake's chance of invasion to its risk, and not the 0 or 1 that came of it. The mean is the
    same, and is smooth enough to rank lakes that are almost never invaded.
    """
    drawn = {key: fitted.draws for key, fitted in standing(scenario.settings).items() if fitted.draws}
    bare, charges = scenario.with_values({"fit": {}, "ranges": {}, "rivals": {}}), no_charges(scenario)
    risk, counts = np.zeros((scenario.seasons, scenario.lake_count)), np.zeros((futures, scenario.seasons), np.int64)
    rng = np.random.default_rng(seed)
    for future in range(futures):
        progress("Forecasting", future, futures)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # the scenario has given them once
            world = bare.with_values({key: draws[future % len(draws)] for key, draws in drawn.items()})
        invaded, variance, withstood = world.invaded_at_start, world.settings.spread.lake_variance, world.withstood
        for season, year in enumerate(draw_multipliers(world, rng)[1]):
            pressure = year * traffic(world, season, charges, invaded).arrivals, year * other_pressure(world, invaded)
            hidden = Hidden(1 / (1 + variance * withstood), variance)
            chance = (1 - invaded) * over_counts(Hazard.of(world, season), *pressure, hidden).chance
            if variance:  # the rate that gives this chance joins what the lake has withstood
                withstood = (np.maximum(1 - chance, 1e-3) ** -variance / hidden.mean - 1) / variance
            falls = rng.random(len(chance)) < chance
            risk[season] += chance / futures
            invaded, counts[future, season] = invaded + falls, falls.sum()
    return Outlook(np.minimum(risk.cumsum(axis=0), 1), counts.cumsum(axis=1), np.full(futures, 1 / futures))


def _mixture(outlooks: Sequence[Outlook], weights: Sequence[float]) -> Outlook:
    risks, counts, shares = zip(*outlooks, strict=True)
    return Outlook(np.tensordot(weights, risks, 1), np.concatenate(counts), (np.c_[weights] * shares).ravel())


def check_cuts(scenario: Scenario, cuts: Sequence[int], until: int | None) -> None:
    """Refuse, before any work is done, a cut that leaves nothing to forecast."""
    last = until or History.of(scenario).dated.max(initial=0)
    if last and (late := [cut for cut in cuts if cut >= last]):
        raise InputError(f"--cut is {late[0]}, but the forecast must end in {last:.0f}. Give an earlier --cut.")


def _check(
    scenario: Scenario, history: History, cut: int, until: int | None, first: int | None, top: int | None
) -> int:
    """Refuse what cannot be tested, and return the last year to forecast."""
    for flag, year in {"--cut": cut, "--until": until, "--from": first}.items():
        check_year(flag, year)
    if not len(history.dated):
        raise no_years(scenario)
    earliest, latest = int(history.dated.min()), int(history.dated.max())
    span = f"The invasions run from {earliest} to {latest}."
    if cut <= earliest:
        raise InputError(f"--cut is {cut}, which leaves no spread to fit. {span} Give a later year.")
    until = latest if until is None else until
    if not cut < until <= cut + MOST_YEARS:
        raise InputError(f"The forecast must end 1 to {MOST_YEARS} years after --cut {cut}, not in {until}. {span}")
    if first is not None and first > cut:
        raise InputError(f"--from is {first}, which is after --cut {cut}. Give an earlier year.")
    if not (history.years > cut).any():
        raise InputError(f"No lake was clean in {cut}, so there is nothing to forecast. Give an earlier --cut.")
    if top is not None and top < 1:
        raise InputError(f"--top is {top}. Give 1 or more.")
    for world in (scenario, *map(scenario.rival, scenario.settings.rivals)):
        settings = world.settings
        terms = [name for fleet in ("", *settings.fleets) for name in settings.fleet_keys(fleet).weights or ()]
        for name in (*terms, *settings.spread.weights):
            if any(column in column_key(name) for column in ("observed_trips", "withstood")):
                raise InputError(f"The weight '{name}' uses values that may date from after the cut. Remove it.")
    return until


def _at_the_cut(scenario: Scenario, cut: int, until: int) -> Scenario:
    """All that the fit and the forecast may see."""
    past = as_known_in(without_fit(scenario), cut)
    settings, known = past.settings, keys_of_any_rival(past)
    # Without counts the choice cannot be fitted. Its constant was solved for today's invasions, so solve it again.
    free = [key for key in full_keys(settings.fit.free, known) if key not in choice_keys(settings)]
    if settings.fit.trips_per_boat and CONSTANT not in full_keys(settings.fit.fixed, known):
        free.append(CONSTANT)
    return past.with_values({"fit.free": free, "seasons": until - cut, "start_year": None})


def _remarks(history: History, cut: int, until: int) -> list[str]:
    notes, latest = [], int(history.dated.max())
    if count := int(history.undated.sum()):
        notes.append(f"{counted(count, 'invaded lake')} with no year counted as invaded all along, and went unscored.")
    if until > latest:
        notes.append(f"The last invasion on record was in {latest}. Later years were scored as years without one.")
    if len(set(history.years[history.years > cut] <= until)) < 2:
        notes.append("There is no AUC, as that needs both lakes that were invaded and lakes that were not.")
    return notes
