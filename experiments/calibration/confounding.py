"""Finding the coefficients that data cannot tell apart."""

from collections.abc import Mapping

import numpy as np

from abm.basics.arrays import Floats

# A column this near to the span of others lies in it, but for the error of a numerical derivative.
TOLERANCE = 1e-4


def redundant(effects: Mapping[str, Floats]) -> dict[str, list[str]]:
    """Each key whose effect on the observations is a blend of earlier keys' effects, with those keys."""
    kept: dict[str, Floats] = {}
    found: dict[str, list[str]] = {}
    for key, effect in effects.items():
        if not (size := np.linalg.norm(effect)) > 0:
            found[key] = []
            continue
        if kept:
            earlier = np.column_stack(list(kept.values()))
            blend = np.linalg.lstsq(earlier, effect / size)[0]
            if np.linalg.norm(effect / size - earlier @ blend) < TOLERANCE:
                found[key] = [other for other, share in zip(kept, blend, strict=True) if abs(share) > 10 * TOLERANCE]
                continue
        kept[key] = effect / size
    return found
