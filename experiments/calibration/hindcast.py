"""Fit up to a year, forecast the years after it, and compare the forecast with what happened."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.blas import one_blas_thread
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress
from abm.files.table import column_key
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.fit_settings import Window
from abm.scenario.uncertainty import standing
from experiments.calibration import scores
from experiments.calibration.estimation import DRAWS, fit
from experiments.calibration.keys import CONSTANT, DRIFT_SD, FreeKeys, choice_keys, full_keys, keys_of_any_rival
from experiments.calibration.record import MOST_YEARS, History, as_known_in, no_years
from experiments.calibration.remarks import Alert, Note, Remark
from experiments.calibration.result import Fit, rounded, without_fit
from experiments.calibration.survey_hits import SurveyHits
from experiments.calibration.thinning import thin_end
from policy.forecast.averaged import forecast_over_counts

TRAINING_YEARS = 10
# Futures, shared among the rivals. Under other hazards than the exponential, each needs the engine prepared anew.
REPLICATES = 2000
SLOW_REPLICATES = 400
LONGEST_TOP = 200
# A fit's track record looks this many years ahead, from up to this many cuts that have enough invasions before them.
YEARS_AHEAD = 5
MOST_CUTS = 3
FEWEST_INVASIONS = 20


class Outlook(NamedTuple):
    """A forecast with no fee. Weighted outlooks add up to that of a mixture."""

    risk: Floats  # by [season, lake]: the chance of being invaded by the season's end
    count_law: Floats  # by [season, count]: the chance that so many lakes are invaded by then


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast(Displayed):
    """With rivals, it scores their weighted mixture. `rivals` then has each one's own hindcast."""

    fit: Fit
    cut: int
    until: int
    top: int
    undated: int  # invaded lakes with no year, which are not scored
    remarks: list[Remark]
    rivals: dict[str, "Hindcast"]
    _lakes: pd.DataFrame
    _years: pd.DataFrame

    @property
    def notes(self) -> list[str]:
        return [str(remark) for remark in self.remarks if isinstance(remark.kind, Note)]

    @property
    def alerts(self) -> list[str]:
        """The reasons not to rely on the scores. The fit has its own."""
        return [str(remark) for remark in self.remarks if isinstance(remark.kind, Alert)]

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

    @cached_property
    def survey_hits(self) -> SurveyHits:
        return SurveyHits.of(self.fit.scenario, self.cut, self.lakes(), self.top)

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
        by_method = {method: row.dropna().map(rounded).to_dict() for method, row in self.scores().iterrows()}
        counts = self._years.drop(columns="year").astype(float).round(2).to_dict("list")
        return Window(
            cut=int(self.cut), until=int(self.until), lakes=len(self._lakes), top=self.top, scores=by_method, **counts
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
            "survey_list": self.survey_hits._asdict(),
            "baselines": self.scores().drop("model").to_dict("index"),
            "rivals": {name: {"weight": weights[name], **rival._outcome()} for name, rival in self.rivals.items()},
            "years": self._years.to_dict("records"),
            "calibration": self.calibration().to_dict("records"),
            "fit": self.fit.to_dict(),
            "notes": self.notes,
            "alerts": self.alerts,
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
        by_cut = [tested.to_dict() for tested in self.hindcasts]
        held = sum(window.held for window in self.windows())
        return {**overall.pop("model"), "ranges_held": held, "baselines": overall, "hindcasts": by_cut}

    def _summary(self) -> Summary:
        title = f"Hindcasts of {self.hindcasts[0].fit.scenario.name}"
        return Summary(title, [scores.track_sentence(self.windows())], self.scores().reset_index().to_dict("records"))


def hindcast(
    scenario: Scenario,
    cut: int,
    until: int | None,
    first: int | None,
    options: RunOptions,
    *,
    top: int | None = None,
    intervals: bool = True,
) -> Hindcast:
    """`first` is the first year to fit. Only the scoring sees the record after `cut`."""
    history = History.of(scenario)
    until = _check(scenario, history, cut, until, first)
    past = _at_the_cut(scenario, cut, until)
    earliest = int(history.dated.min()) + (0 if history.undated.any() else 1)
    recent = max(cut - TRAINING_YEARS + 1, earliest) if first is None else first
    # A wandering pace discounts old years by itself, and they still show what each lake has withstood.
    wanders = past.settings.spread.drift_sd or DRIFT_SD in FreeKeys.of(past, keys_of_any_rival(past)).free
    first = earliest if wanders and first is None else recent
    usual_futures = REPLICATES if past.settings.spread.hazard == "exponential" else SLOW_REPLICATES
    futures = math.ceil((options.replicates or usual_futures) / max(len(past.settings.rivals), 1))
    fitted = fit(past, first, cut, intervals=intervals, draws=min(futures, DRAWS), progress=options.progress)

    options = replace(options, replicates=futures)
    weights = fitted.scenario.rival_weights
    outlooks = {name: _outlook(fitted.scenario.rival(name), options) for name in weights}
    if outlooks:
        mixture = Outlook(
            *(np.tensordot([*weights.values()], part, 1) for part in zip(*outlooks.values(), strict=True))
        )
    else:
        mixture = _outlook(fitted.scenario, options)
    with one_blas_thread():
        baselines = scores.baselines(past.inputs.lakes, History.of(past), range(recent, cut + 1), until - cut)

    clean = history.years > cut
    years = np.arange(cut + 1, until + 1)
    lakes = scenario.lakes[["id", "name"]].rename(columns={"id": "lake"})
    lakes = lakes.assign(risk=0.0, invaded=history.invaded_by(until))
    for method, baseline in baselines.items():
        lakes[method], lakes[f"{method}_risk"] = baseline
    if "ramp" in scenario.inputs.lakes.select_dtypes(["number", "bool"]):
        lakes["ramp"] = scenario.inputs.lakes["ramp"] > 0
    observed = (history.years[clean] <= years[:, None]).sum(axis=1)
    shown = min(top or min(LONGEST_TOP, math.ceil(clean.sum() / 10)), int(clean.sum()))
    remarks = _remarks(history, cut, until)

    def scored(fitted: Fit, outlook: Outlook, rivals: dict[str, Hindcast]) -> Hindcast:
        at_most = outlook.count_law[:, (~clean).sum() :].cumsum(axis=1)  # by [season, count of new lakes]
        p05, p95 = ((at_most >= share - 1e-9).argmax(axis=1) for share in (0.05, 0.95))
        predicted = outlook.risk[:, clean].sum(axis=1)
        counts = pd.DataFrame({"year": years, "predicted": predicted, "p05": p05, "p95": p95, "observed": observed})
        risks = lakes.assign(risk=outlook.risk[-1])[clean]
        return Hindcast(fitted, cut, until, shown, int(history.undated.sum()), remarks, rivals, risks, counts)

    return scored(fitted, mixture, {name: scored(fitted.rivals[name], outlooks[name], {}) for name in outlooks})


def with_track_record(
    fitted: Fit, unfitted: Scenario, cuts: Sequence[int] | None, first: int | None, progress: Progress
) -> Fit:
    """The fit, with hindcasts of its scenario from `cuts`. By default they are every fifth year back."""
    if not fitted.years:
        return fitted
    last = fitted.years[-1]
    dated = History.of(unfitted).dated
    usual_cuts = [
        cut
        for cut in range(last - MOST_CUTS * YEARS_AHEAD, last, YEARS_AHEAD)
        if ((dated >= fitted.years[0]) & (dated <= cut)).sum() >= FEWEST_INVASIONS
    ]
    options = RunOptions("fast", workers=1, progress=progress)
    windows = []
    remarks = list(fitted.remarks)
    for cut in usual_cuts if cuts is None else sorted(set(cuts)):
        try:
            tested = hindcast(unfitted, cut, min(cut + YEARS_AHEAD, last), first, options, intervals=False)
            windows.append(tested.window().model_dump(exclude_none=True))
        except InputError as error:
            if cuts is not None:
                raise
            remarks.append(Note.NO_HINDCAST(cut=cut, error=str(error)))
    scenario = fitted.scenario.with_values({"fit.result.track_record": windows})
    return replace(fitted, scenario=scenario, remarks=remarks)


def _outlook(scenario: Scenario, options: RunOptions) -> Outlook:
    """Each future has one of the fit's draws of the parameters. [ranges] and unseen invasions are no part of it."""
    has_draws = any(key.draws for key in standing(scenario.settings).values())
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # the scenario has given them once
        scenario = scenario.with_values({"ranges": {}, "rivals": {}, "policy.detection": 1.0})
        options = replace(options, draw_parameters=has_draws)
        (run,) = monte_carlo(scenario, {"the years ahead": Schedule.of(scenario)}, options).values()
    # A lake that no future's boats reached still has some risk, and the scores turn on how much.
    forecast = forecast_over_counts(scenario, Schedule.of(scenario))
    return Outlook(np.where(run.risk > 0, run.risk, forecast.invaded), run.count_frequencies / run.replicates)


def check_cuts(scenario: Scenario, cuts: Sequence[int], until: int | None) -> None:
    """Refuse, before any work is done, a cut that leaves nothing to forecast."""
    last = until or History.of(scenario).dated.max(initial=0)
    if last and (late := [cut for cut in cuts if cut >= last]):
        raise InputError(f"The cut is {late[0]}, but the forecast must end in {last:.0f}. Give an earlier cut.")


def _check(scenario: Scenario, history: History, cut: int, until: int | None, first: int | None) -> int:
    """Refuse what cannot be tested, and return the last year to forecast."""
    if not len(history.dated):
        raise no_years(scenario)
    earliest, latest = int(history.dated.min()), int(history.dated.max())
    span = f"The invasions run from {earliest} to {latest}."
    if cut <= earliest:
        raise InputError(f"The cut is {cut}, which leaves no spread to fit. {span} Give a later year.")
    until = latest if until is None else until
    if not cut < until <= cut + MOST_YEARS:
        raise InputError(f"The forecast must end 1 to {MOST_YEARS} years after the cut, {cut}, not in {until}. {span}")
    if first is not None and first > cut:
        raise InputError(f"The first year to fit is {first}, which is after the cut, {cut}. Give an earlier year.")
    if not (history.years > cut).any():
        raise InputError(f"No lake was clean in {cut}, so there is nothing to forecast. Give an earlier cut.")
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
    settings = past.settings
    known = keys_of_any_rival(past)
    # Without counts the choice cannot be fitted. Its constant was solved for today's invasions, so solve it again.
    free = [key for key in full_keys(settings.fit.free, known) if key not in choice_keys(settings)]
    if settings.fit.trips_per_boat and CONSTANT not in full_keys(settings.fit.fixed, known):
        free.append(CONSTANT)
    return past.with_values({"fit.free": free, "seasons": until - cut, "start_year": None})


def _remarks(history: History, cut: int, until: int) -> list[Remark]:
    remarks = []
    if history.undated.any():
        remarks.append(Note.UNSCORED(lakes=int(history.undated.sum())))
    if until > history.dated.max():
        remarks.append(Note.AFTER_THE_RECORD(latest=int(history.dated.max())))
    if len(set(history.years[history.years > cut] <= until)) < 2:
        remarks.append(Note.NO_AUC())
    return remarks + thin_end(history.years, history.window(None, until))
