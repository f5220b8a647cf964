"""What a reader should know about a fitted spread, in words."""

import math

import numpy as np

from abm.basics.wording import counted
from abm.hazard import EXPONENTIAL
from experiments.calibration.keys import BACKGROUND, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY
from experiments.calibration.result import Parameter
from experiments.calibration.spread import SpreadFit

FEWEST_INVASIONS_A_KEY = 5


def spread_remarks(found: SpreadFit, parameters: dict[str, Parameter]) -> list[str]:
    notes, invasions = _pathways(found), int(found.rows.invaded.sum())
    if lakes := found.unexplained:
        notes.append(
            f"Left out {counted(len(lakes), 'invasion')} that no boat or link could have caused, such as that of lake "
            f"'{lakes[0]}'. Add --free background to let the model explain such cases."
        )
    if invasions < FEWEST_INVASIONS_A_KEY * len(found.estimates):
        notes.append(
            f"With {counted(invasions, 'invasion')} for {counted(len(found.estimates), 'coefficient')}, "
            "the intervals are rough. Fix some coefficients, or fit more years."
        )
    if PRESSURE in parameters and parameters[PRESSURE].low == 0:
        notes.append(f"The interval of {PRESSURE} reaches 0: the record does not show that boats spread the species.")
    if unbounded := [key for key, value in parameters.items() if math.isinf(value.low) or math.isinf(value.high)]:
        notes.append(f"The data leave one end open for {' and '.join(unbounded)}, so do not rely on those estimates.")
    return notes


def misfit(found: SpreadFit) -> str | None:
    """A warning if even the best values give far too many invasions or far too few."""
    likelihood = found.surface.coordinates.likelihood
    expected, observed = found.rows.years @ likelihood.chances(found.values), int(found.rows.invaded.sum())
    if abs(expected - observed) <= 4 * math.sqrt(expected) + 0.25 * observed:
        return None
    level = PRESSURE if likelihood.kind == EXPONENTIAL else SUITABILITY
    remedy = "Try hazard = 'exponential'." if level in found.estimates else f"Add --free {level}."
    return (
        f"The fitted model expects {expected:,.0f} invasions where the record has {observed:,}, "
        f"so do not rely on it. {remedy}"
    )


def _pathways(found: SpreadFit) -> list[str]:
    """How much of the spread is by boat, which bounds what a fee can do."""
    values, rows = found.values, found.rows.only(found.rows.invaded)
    background = np.full(len(rows.lake), values[BACKGROUND])
    pressures = np.array([values[PICKUP] * rows.launches, values[LINK_WEIGHT] * rows.linked, background])
    if not pressures[1:].any():
        return []
    pressures = pressures[:, pressures.any(axis=0)]
    boats, links, rest = (pressures / pressures.sum(axis=0)).mean(axis=1)
    return [
        f"Where lakes were invaded, boats brought {boats:.0%} of the pressure, links {links:.0%} and the background "
        f"{rest:.0%}. Fees and inspections reach only the boats' part."
    ]
