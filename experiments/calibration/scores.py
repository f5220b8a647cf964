"""How well a forecast ranks lakes, and whether its chances come true."""

import math

import numpy as np
import pandas as pd
from scipy.stats import binomtest, rankdata

from abm.basics.arrays import Flags, Floats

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


def calibration(risk: Floats, invaded: Flags) -> pd.DataFrame:
    """A row for each band of risk: its lakes, their mean risk, and the share invaded with its 95% interval."""
    lakes = pd.DataFrame({"risk": risk, "invaded": invaded}).groupby(np.digitize(risk, RISK_BANDS[1:-1]))
    bands = lakes.agg(lakes=("risk", "size"), predicted=("risk", "mean"), invaded=("invaded", "sum"))
    ends = (binomtest(band.invaded, band.lakes).proportion_ci() for band in bands.itertuples())
    low, high = zip(*ends, strict=True)
    return bands.assign(observed=bands["invaded"] / bands["lakes"], low=low, high=high).reset_index(drop=True)
