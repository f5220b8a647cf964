"""How well a forecast did, and the two simple baselines that it should beat."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import binomtest, rankdata

from abm.basics.arrays import Flags, Floats
from abm.basics.sphere import great_circle_km
from abm.scenario.fit_settings import Scores, Window
from experiments.calibration.record import History

METHOD_NAMES = {"model": "This model", "regression": "Logistic regression", "area": "Lake area alone"}
# No forecast counts as surer than this, so that one surprise cannot make a log score infinite.
LEAST_CHANCE = 1e-9
# Keeps the regression finite if a feature separates the invasions perfectly, and is too small to matter otherwise.
RIDGE = 1e-4
# Most lakes have almost no risk, so the bands are narrow near 0.
RISK_BANDS = (0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)


def auc(score: Floats, invaded: Flags) -> float:
    """The chance that an invaded lake outranks a clean one; ties count half. NaN unless there are both."""
    hits, misses = int(invaded.sum()), int((~invaded).sum())
    if not hits or not misses:
        return math.nan
    return float((rankdata(score)[invaded].sum() - hits * (hits + 1) / 2) / (hits * misses))


def top_hits(score: Floats, invaded: Flags, top: int) -> float:
    """Invaded lakes among the `top` highest. Lakes tied for the last places share them."""
    places_left = top - rankdata(-score, "min") + 1
    tied = rankdata(score, "max") - rankdata(score, "min") + 1
    return float(np.clip(places_left / tied, 0, 1) @ invaded)


def log_score(risk: Floats, invaded: Flags) -> float:
    """The sum over lakes of the log of the chance given to what happened."""
    return float(np.log(np.maximum(np.where(invaded, risk, 1 - risk), LEAST_CHANCE)).sum())


def calibration(risk: Floats, invaded: Flags) -> pd.DataFrame:
    """A row for each band of risk: its lakes, their mean risk, and the share invaded with its 95% interval."""
    lakes = pd.DataFrame({"risk": risk, "invaded": invaded}).groupby(np.digitize(risk, RISK_BANDS[1:-1]))
    bands = lakes.agg(lakes=("risk", "size"), predicted=("risk", "mean"), invaded=("invaded", "sum"))
    ends = (binomtest(band.invaded, band.lakes).proportion_ci() for band in bands.itertuples())
    low, high = zip(*ends, strict=True)
    return bands.assign(observed=bands["invaded"] / bands["lakes"], low=low, high=high).reset_index(drop=True)


def track_table(windows: Sequence[Window]) -> tuple[list[str], list[list[str]]]:
    """Headers and rows of text: each hindcast's count, then its scores beside the baselines'."""
    rows = []
    for window in windows:
        forecast = f"{window.predicted[-1]:,.0f} ({window.p05[-1]:,.0f} to {window.p95[-1]:,.0f})"
        years = f"{window.cut + 1} to {window.until}"
        count = [forecast, f"{window.observed[-1]:,.0f}", "yes" if window.held else "no"]
        for method, scores in window.scores.items():
            rows.append([years, METHOD_NAMES.get(method, method), *in_words(scores), *count])
            years, count = "", ["", "", ""]
    return ["Years", "Method", "AUC", "AUC, ramps", "Log score", "Hits", "Forecast (90%)", "Observed", "Held"], rows


def track_sentence(windows: Sequence[Window]) -> str:
    text = f"The 90% range held the count in {sum(window.held for window in windows)} of {len(windows)} hindcasts."
    means = []
    for method, name in METHOD_NAMES.items():
        if aucs := [auc for window in windows if (auc := window.scores.get(method, Scores()).auc) is not None]:
            means.append(f"{np.mean(aucs):.3f} for {name.lower()}")
    return f"{text} The mean AUC was {', '.join(means)}." if means else text


def in_words(scores: Scores) -> list[str]:
    forms = {"auc": ".3f", "auc_ramp": ".3f", "log_score": ",.1f", "top_hits": ",.0f"}
    return ["-" if (value := getattr(scores, name)) is None else format(value, form) for name, form in forms.items()]


class Baseline(NamedTuple):
    """By lake."""

    ranking: Floats
    risk: Floats


def baselines(lakes: pd.DataFrame, history: History, years: range, ahead: int) -> dict[str, Baseline]:
    """Regressions of each year's invasions, as far as the lakes table allows. They see only `years`, and earlier ones.

    One is on log area, log(1 + km to an invaded lake) and ramp, and the other on log area alone.
    """
    numbers = lakes.select_dtypes(["number", "bool"]).reindex(columns=["area_ha", "ramp", "lat", "lon"]).astype(float)
    # A blank takes the mean of the other lakes, as it does in the model.
    area, ramp = (
        [column.fillna(column.mean()).to_numpy()] if column.notna().any() else []
        for column in (np.log(numbers["area_ha"].clip(lower=1e-3)), numbers["ramp"])
    )
    places = numbers[["lat", "lon"]].to_numpy() if numbers[["lat", "lon"]].notna().all(axis=None) else None
    # Before the first invasion there is no distance to one.
    states = [state for year in (years[0] - 1, *years) if (state := history.invaded_by(year)).any()]
    near = [[] if places is None else [np.log1p(_km_to_nearest(places, state))] for state in states]
    at_risk, invaded = ~np.array(states[:-1]), np.array(states[1:])

    def regression(terms_by_year: list[list[Floats]]) -> Baseline:
        features = np.array([np.column_stack([np.ones(len(lakes)), *terms]) for terms in terms_by_year])
        log_odds = features[-1] @ _logistic_regression(features[:-1][at_risk], invaded[at_risk])
        return Baseline(log_odds, 1 - expit(-log_odds) ** ahead)

    methods = {}
    if area or places is not None:
        methods["regression"] = regression([[*area, *distance, *ramp] for distance in near])
    if area:
        methods["area"] = Baseline(np.exp(area[0]), regression([area] * len(states)).risk)
    return methods


def _km_to_nearest(places: Floats, invaded: Flags) -> Floats:
    blocks = np.array_split(places, len(places) // 1000 + 1)
    return np.concatenate([great_circle_km(block, places[invaded]).min(axis=1) for block in blocks])


def _logistic_regression(rows: Floats, happened: Flags) -> Floats:
    def loss(weights: Floats) -> tuple[float, Floats]:
        score = rows @ weights
        total = (np.logaddexp(0, score) - happened * score).sum() + RIDGE * weights @ weights / 2
        return total, (expit(score) - happened) @ rows + RIDGE * weights

    weights: Floats = minimize(loss, np.zeros(rows.shape[1]), jac=True).x
    return weights
