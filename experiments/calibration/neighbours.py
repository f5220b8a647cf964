"""Choosing `link_km`. The likelihood jumps as lakes become neighbours, so a few distances are tried."""

from copy import deepcopy

from abm.basics.errors import InputError
from abm.scenario import Scenario
from experiments.calibration.history import History
from experiments.calibration.keys import LINK_KM, LINK_WEIGHT, Plan
from experiments.calibration.spread import fit_spread

DISTANCES_KM = (2.5, 5.0, 10.0, 20.0, 40.0)


def choose_link_km(scenario: Scenario, history: History, years: range, plan: Plan) -> dict[float, float]:
    """The log-likelihood at each distance tried, best first. It is empty if there is nothing to choose."""
    spread = scenario.settings.spread
    if scenario.inputs.links is not None:
        plan.hold(LINK_KM, "the links table replaces it")
    if LINK_WEIGHT not in plan.free and not spread.link_weight:
        plan.hold(LINK_KM, f"{LINK_WEIGHT} is 0")
    if LINK_KM not in plan.free:
        return {}
    fits, refusal = {}, None
    # The scenario's own distance comes first, so that it wins a tie.
    for km in dict.fromkeys(filter(None, (spread.link_km, *DISTANCES_KM))):
        try:
            found = fit_spread(scenario.with_values({LINK_KM: km}), history, years, deepcopy(plan))
            fits[km] = (len(found.unexplained), -round(found.peak.height, 2))
        except InputError as error:  # too many links, or too few to explain any invasion
            refusal = error
    if refusal and not fits:
        raise refusal
    ranked = sorted(fits, key=fits.__getitem__)
    if len(ranked) > 1 and ranked[0] == max(ranked) and fits[ranked[0]] < fits[ranked[1]]:
        plan.notes.append(
            f"{LINK_KM} is the longest distance tried. Links that long stand for nearness in general, "
            "boats' short moves included, and no fee reaches them."
        )
    return {km: -fits[km][1] for km in ranked}
