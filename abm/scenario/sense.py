"""Signs that a hand-edited scenario is not what its author meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from abm.basics.arrays import Floats
from abm.choice import Fleet
from abm.scenario.settings import Settings

# Shares of days spent boating. Real boats go out on about one day in ten.
ALWAYS, NEVER = 0.95, 1e-5


def doubts(settings: Settings, fleets: Sequence[Fleet], invaded: Floats) -> Iterator[str]:
    for fleet in fleets:
        if not (boats := fleet.sizes.sum()):
            continue
        section, who = (f"fleets.{fleet.name}", f"fleet '{fleet.name}'") if fleet.name else ("choice", "the origins")
        out = 1 - float(fleet.choices(0, np.zeros(len(invaded)), invaded).home.mean(axis=0) @ fleet.sizes / boats)
        if out > ALWAYS:
            yield f"Boats from {who} go out on {out:.0%} of days. Has '{section}.constant' lost its minus sign?"
        elif out < NEVER:
            yield f"Boats from {who} almost never go out. Check '{section}.constant' and '{section}.cost_per_km'."
    if not any(fleet.sizes.any() for fleet in fleets):
        yield "There are no boaters, so no fee can change anything. Check the origins table."
    if settings.discount_rate > 0.25:
        yield f"'discount_rate' is {settings.discount_rate:.0%} a season. Write 5% as 0.05."
    if settings.choice.income_utility > 1:
        cut = 1 - np.exp(-settings.choice.income_utility)
        yield f"With that 'choice.income_utility', a fee of $1 cuts trips by {cut:.0%}. A usual value is 0.04."
    if invaded.min() == 1:
        yield "Every lake is invaded at the start, so there is nothing to protect. Check the column 'invaded'."
