"""Fit up to a year, forecast the years after it, and compare the forecast with what happened."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted
from abm.files.table import column_key
from abm.replicates.engine_choice import check_run
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.workers import one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.calibration import scores
from experiments.calibration.baselines import baselines
from experiments.calibration.estimation import fit
from experiments.calibration.history import MOST_YEARS, History, as_known_in, check_year, no_years
from experiments.calibration.keys import CONSTANT, full_keys
from experiments.calibration.outlook import risk_by_season
from experiments.calibration.result import Fit
from experiments.calibration.stored import without_fit

TRAINING_YEARS, REPLICATES, LONGEST_TOP = 10, 400, 200
METHODS = ("model", "regression", "area")


@dataclass(frozen=True, eq=False, repr=False)
class Hindcast:
    fit: Fit
    cut: int
    until: int
    top: int
    notes: list[str]
    _lakes: pd.DataFrame
    _years: pd.DataFrame

    def __repr__(self) -> str:
        return f"Hindcast of {self.fit.scenario.name!r}, {self.cut + 1} to {self.until}\n{self.scores()}"

    @property
    def auc(self) -> float:
        return float(self.scores()["auc"].iloc[0])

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
        """A row for the model and each baseline: AUC on all lakes and on those with a ramp, and hits in the top."""
        lakes = self._lakes.rename(columns={"risk": "model"})
        invaded = lakes["invaded"].to_numpy()
        ramp = lakes["ramp"].to_numpy() if "ramp" in lakes else np.zeros(len(lakes), bool)
        rows = {
            method: (
                scores.auc(score, invaded),
                scores.auc(score[ramp], invaded[ramp]),
                scores.top_hits(score, invaded, self.top),
            )
            for method, score in ((method, lakes[method].to_numpy()) for method in METHODS if method in lakes)
        }
        return pd.DataFrame(rows.values(), pd.Index(rows, name="method"), ["auc", "auc_ramp", "top_hits"])

    def calibration(self) -> pd.DataFrame:
        """A row for each band of forecast risk, with the share of its lakes that were invaded."""
        return scores.calibration(self._lakes["risk"].to_numpy(), self._lakes["invaded"].to_numpy())

    def to_dict(self) -> dict[str, Any]:
        by_method, last = self.scores().to_dict("index"), self._years.iloc[-1]
        return {
            "cut": self.cut,
            "until": self.until,
            **by_method.pop("model"),
            "top": self.top,
            "predicted_new": self.predicted_new,
            "predicted_range": {"p05": last["p05"], "p95": last["p95"]},
            "observed_new": self.observed_new,
            "lakes_scored": len(self._lakes),
            "baselines": by_method,
            "calibration": self.calibration().to_dict("records"),
            "fit": self.fit.to_dict(),
            "notes": self.notes,
        }


def hindcast(
    scenario: Scenario,
    cut: int,
    until: int | None = None,
    first: int | None = None,
    *,
    top: int | None = None,
    replicates: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Hindcast:
    """`first` is the first year to fit. Only the scoring sees the record after `cut`."""
    history = History.of(scenario)
    until = _check(scenario, history, cut, until, first, top)
    check_run("fast", replicates, seed)
    past = _at_the_cut(scenario, cut).with_values({"seasons": until - cut})
    if first is None:
        first = max(cut - TRAINING_YEARS, int(History.of(past).dated.min())) + 1
    fitted = fit(past, first if first <= cut else None, cut, progress=progress)
    with one_blas_thread():
        risk = risk_by_season(fitted.scenario, replicates or REPLICATES, seed, progress)
        simple = baselines(past, fitted.years)
    low, high = _count_range(fitted.scenario, replicates or REPLICATES, seed, progress)

    clean, years = history.years > cut, np.arange(cut + 1, until + 1)
    lakes = scenario.lakes[["id", "name"]].rename(columns={"id": "lake"})
    lakes = lakes.assign(risk=risk[-1], invaded=history.invaded_by(until), **simple)
    if "ramp" in scenario.inputs.lakes.select_dtypes(["number", "bool"]):
        lakes["ramp"] = scenario.inputs.lakes["ramp"] > 0
    observed = (history.years[clean] <= years[:, None]).sum(axis=1)
    by_year = {"year": years, "predicted": risk[:, clean].sum(axis=1), "p05": low, "p95": high, "observed": observed}
    top = min(top or min(LONGEST_TOP, math.ceil(clean.sum() / 10)), int(clean.sum()))
    return Hindcast(fitted, cut, until, top, _remarks(history, cut, until), lakes[clean], pd.DataFrame(by_year))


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
    for name in (*scenario.settings.choice.weights, *scenario.settings.spread.weights):
        if "observed_trips" in column_key(name):
            raise InputError(f"The weight '{name}' uses counts that may date from after the cut. Remove it.")
    return until


def _at_the_cut(scenario: Scenario, cut: int) -> Scenario:
    """All that the fit and the forecast may see."""
    past = as_known_in(without_fit(scenario), cut)
    asked = past.settings.fit
    # Without counts the choice cannot be fitted. Its constant was solved for today's invasions, so solve it again.
    free = [key for key in full_keys(asked.free, past.settings) if key.startswith("spread.")]
    if asked.trips_per_boat and CONSTANT not in full_keys(asked.fixed, past.settings):
        free.append(CONSTANT)
    return past.with_values({"fit.free": free})


def _count_range(fitted: Scenario, replicates: int, seed: int, progress: Progress) -> tuple[Floats, Floats]:
    """The 5% and 95% points of the count of new invasions by season, from both luck and the fit's error."""
    result = fitted.settings.fit.result
    uncertain = bool(result and any(key.draws for key in result.keys.values()))
    options: dict[str, Any] = {"engine": "fast", "replicates": replicates, "seed": seed, "workers": 1}
    run = monte_carlo(
        fitted, {"the count": Schedule.of(fitted)}, draw_parameters=uncertain, progress=progress, **options
    )
    low, high = run["the count"].count_quantiles([0.05, 0.95]) - fitted.invaded_at_start.sum()
    return low, high


def _remarks(history: History, cut: int, until: int) -> list[str]:
    notes, latest = [], int(history.dated.max())
    if count := int(history.undated.sum()):
        notes.append(f"{counted(count, 'invaded lake')} with no year counted as clean at the cut, and went unscored.")
    if until > latest:
        notes.append(f"The last invasion on record was in {latest}. Later years were scored as years without one.")
    if len(set(history.years[history.years > cut] <= until)) < 2:
        notes.append("There is no AUC, as that needs both lakes that were invaded and lakes that were not.")
    return notes
