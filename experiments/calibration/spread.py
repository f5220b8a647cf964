"""The [spread] coefficients that best explain the years of invasion."""

from dataclasses import dataclass, replace

import numpy as np

from abm.basics.errors import InputError
from abm.hazard import EXPONENTIAL
from abm.scenario import Scenario
from experiments.calibration.confounding import redundant
from experiments.calibration.coordinates import Coordinates
from experiments.calibration.exposure import Exposure
from experiments.calibration.history import History
from experiments.calibration.keys import BACKGROUND, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY, Plan, spread_keys
from experiments.calibration.likelihood import Likelihood
from experiments.calibration.search import Peak, Surface


@dataclass(frozen=True, eq=False)
class SpreadFit:
    surface: Surface
    peak: Peak
    unexplained: list[str]  # lakes whose invasion has no chance, whatever the free coefficients are

    @property
    def values(self) -> dict[str, float]:
        """Every coefficient, fitted or held."""
        return self.surface.coordinates.values(self.peak.point)

    @property
    def estimates(self) -> dict[str, float]:
        return {key: float(self.values[key]) for key in self.surface.axes}

    @property
    def rows(self) -> Exposure:
        return self.surface.coordinates.likelihood.rows


def fit_spread(scenario: Scenario, history: History, years: range, plan: Plan) -> SpreadFit:
    """Maximise the likelihood over the plan's free keys, after holding those that the record cannot tell apart."""
    keys = spread_keys(scenario.settings)
    given = {key: float(scenario.settings.value(key)) for key in keys}
    # The free keys' own values play no part, not even in how rows are merged.
    given |= {key: 1.0 for key in plan.among([PICKUP]) if not _pickup_partners(scenario, plan)}
    rows = Exposure.of(scenario.with_values({PICKUP: given[PICKUP]}), history, years)
    likelihood = Likelihood.of(scenario, rows)
    _hold_confounded(scenario, likelihood, given, plan)
    free = plan.among(keys)

    generous = dict.fromkeys(keys, 0.0) | {PRESSURE: 1e6, BACKGROUND: 1e6, LINK_WEIGHT: 1e6, PICKUP: 1.0}
    impossible = rows.invaded & (likelihood.chances(given | {key: generous[key] for key in free}) < 1e-150)
    if impossible.sum() == rows.invaded.sum():
        raise InputError(
            f"The scenario gives no chance to any invasion from {years[0]} to {years[-1]}: no boat or link reaches "
            "those lakes from an invaded one. Check 'spread.pickup' and the boaters, or add --free background."
        )
    surface = Surface.of(Coordinates(Likelihood.of(scenario, rows.only(~impossible)), given), free)
    unexplained = [scenario.lake_ids[lake] for lake in rows.lake[impossible]]
    return SpreadFit(surface, surface.climb(surface.first_guess()), unexplained)


def _pickup_partners(scenario: Scenario, plan: Plan) -> list[str]:
    """Few likely arrivals and many unlikely ones differ only in the count's noise, which no real record shows."""
    return plan.among([PRESSURE, SUITABILITY] if scenario.settings.spread.hazard == "exponential" else [PRESSURE])[:1]


def _hold_confounded(scenario: Scenario, likelihood: Likelihood, given: dict[str, float], plan: Plan) -> None:
    if PICKUP in plan.free and (partners := _pickup_partners(scenario, plan)):
        plan.hold_confounded(PICKUP, partners)
    # Keys that mimic one another do so at any values, so use mild ones, at which no chance is 0 or 1.
    rows = likelihood.rows
    mild = dict.fromkeys(given, 0.0) | {PICKUP: 1.0 if PICKUP in plan.free else given[PICKUP]}
    mild |= {key: 1.0 if key in plan.free else given[key] for key in (BACKGROUND, LINK_WEIGHT)}
    most = (mild[PICKUP] * rows.launches + mild[BACKGROUND] + mild[LINK_WEIGHT] * rows.linked).max()
    mild[PRESSURE] = 1 / (1 + most)
    effects = replace(likelihood, own_suitability=np.zeros(len(rows.lake))).effects(mild)[1]
    if PRESSURE not in plan.free and not given[PRESSURE]:
        idle = given if likelihood.kind == EXPONENTIAL else (BACKGROUND, LINK_WEIGHT, PICKUP)
        effects |= {key: np.zeros(1) for key in idle}
    for key, partners in redundant({key: effects[key] for key in plan.among(given)}).items():
        plan.hold_confounded(key, partners)
