"""The likelihood of the years of invasion, under the agents' law: the hazard averaged over the count of arrivals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import KINDS, Hazard
from abm.scenario import Scenario
from abm.scenario.terms import term
from experiments.calibration.averaging import averaged
from experiments.calibration.exposure import Exposure
from experiments.calibration.keys import BACKGROUND, LINK_WEIGHT, PICKUP, PRESSURE, SUITABILITY, weight_keys

Values = Mapping[str, float]
# Chances stop just short of 0 and 1, so that a search can step back from values that the record rules out.
LEAST_CHANCE, MOST_CHANCE = 1e-100, 1 - 1e-15


@dataclass(frozen=True, eq=False)
class Likelihood:
    kind: int
    rows: Exposure
    own_suitability: Floats  # by row: the part of λ that the tables give
    terms: dict[str, Floats]  # by key of [spread.weights], then by row

    @classmethod
    def of(cls, scenario: Scenario, rows: Exposure) -> "Likelihood":
        spread = scenario.settings.spread
        own = scenario.with_values({SUITABILITY: 0.0, "spread.weights": {}}).suitability[0]
        columns = (term(scenario.inputs, name, "spread.weights")[rows.lake] for name in spread.weights)
        terms = dict(zip(weight_keys(scenario.settings, "spread"), columns, strict=True))
        return cls(KINDS[spread.hazard], rows, own[rows.lake], terms)

    def chances(self, values: Values) -> Floats:
        return averaged(*self._causes(values)).chance

    def log(self, values: Values) -> float:
        chance = np.clip(self.chances(values), LEAST_CHANCE, MOST_CHANCE)
        return float(self.rows.years @ np.log(np.where(self.rows.invaded, chance, 1 - chance)))

    def effects(self, values: Values) -> tuple[Floats, dict[str, Floats]]:
        """Each row's chance, and its derivative with respect to each coefficient."""
        risk = averaged(*self._causes(values))
        return risk.chance, {
            PRESSURE: risk.by_weight,
            SUITABILITY: risk.by_suitability,
            BACKGROUND: risk.by_other,
            LINK_WEIGHT: risk.by_other * self.rows.linked,
            PICKUP: risk.by_arrivals * self.rows.launches,
            **{key: risk.by_suitability * column for key, column in self.terms.items()},
        }

    def scores(self, values: Values) -> Floats:
        """The log-likelihood's gradient for one year of each row, by [key in the order of `values`, row]."""
        chance, effects = self.effects(values)
        inside = np.clip(chance, LEAST_CHANCE, MOST_CHANCE)
        by_chance = 1 / np.where(self.rows.invaded, inside, inside - 1)
        scores: Floats = np.array([effects[key] for key in values]) * by_chance
        return scores

    def _causes(self, values: Values) -> tuple[Hazard, Floats, Floats]:
        suitability = self.own_suitability + values[SUITABILITY]
        for key, column in self.terms.items():
            suitability += values[key] * column
        hazard = Hazard(self.kind, max(values[PRESSURE], 1e-200), suitability)
        return hazard, values[PICKUP] * self.rows.launches, values[BACKGROUND] + values[LINK_WEIGHT] * self.rows.linked
