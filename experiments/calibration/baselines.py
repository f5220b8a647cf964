"""Two simple rankings of the clean lakes, which the model should beat or match."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from abm.basics.arrays import Flags, Floats
from abm.basics.sphere import great_circle_km
from abm.scenario import Scenario
from experiments.calibration.history import History

# Keeps the regression finite if a feature separates the invasions perfectly, and is too small to matter otherwise.
RIDGE = 1e-4


def baselines(scenario: Scenario, years: range) -> dict[str, Floats]:
    """Each lake's score by `area` alone and by a `regression` fitted on `years`, where the lakes table allows."""
    lakes, history = scenario.inputs.lakes, History.of(scenario)
    area, ramp = (_complete(scenario, column) for column in ("area_ha", "ramp"))
    log_area = None if area is None else np.log(np.maximum(area, 1e-3))
    placed = _complete(scenario, "lat") is not None and _complete(scenario, "lon") is not None

    def features(year: int) -> Floats:
        near = np.log1p(_km_to_nearest(lakes[["lat", "lon"]].to_numpy(), history.invaded_by(year))) if placed else None
        return np.column_stack([np.ones(len(lakes)), *(part for part in (log_area, near, ramp) if part is not None)])

    scores = {} if area is None else {"area": area}
    # Before the first invasion there is no distance to one.
    at_risk = {year: ~history.invaded_by(year - 1) for year in years if history.invaded_by(year - 1).any()}
    if at_risk and (placed or area is not None):
        rows = np.concatenate([features(year - 1)[clean] for year, clean in at_risk.items()])
        invaded = np.concatenate([history.invaded_by(year)[clean] for year, clean in at_risk.items()])
        scores["regression"] = features(years[-1]) @ _logistic_regression(rows, invaded)
    return scores


def _complete(scenario: Scenario, column: str) -> Floats | None:
    """A column, if it has a number for every lake."""
    numbers = scenario.inputs.lakes.select_dtypes(["number", "bool"])
    return numbers[column].to_numpy(float) if column in numbers and numbers[column].notna().all() else None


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
