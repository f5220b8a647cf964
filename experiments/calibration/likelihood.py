"""The likelihood of the years of invasion, under the agents' law: the hazard averaged over the count of arrivals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Flags, Floats, Ints
from abm.hazard import EXPONENTIAL, LARGEST_SUITABILITY, Hazard, poisson_counts
from abm.scenario import Scenario
from abm.scenario.terms import term
from experiments.calibration.keys import LAKE_VARIANCE, PRESSURE, SUITABILITY, weight_keys
from experiments.calibration.record import Exposure
from policy.forecast.response import Frailty, over_counts

Values = Mapping[str, float]
# The log-likelihood, its derivative by key, and its derivative with respect to the log of each year's multiplier.
LogLikelihood = tuple[float, dict[str, float], Floats]
# Chances stop just short of 0 and 1, so that a search can step back from values that the record rules out.
LEAST_CHANCE, MOST_CHANCE = 1e-100, 1 - 1e-15
# Under hazards other than the exponential, a lake's quiet years share a row if the roots of their pressures fall in
# steps this wide. That ignores a spread of about 1% of the variance that the count has anyway.
ROOT_STEP = 0.2
# A large matrix is quicker in sparse form if no more than this share of it is filled.
SPARSE_SHARE, SPARSE_SIZE = 0.15, 50_000


class YearlySums:
    """Sums over a record's pressure, where a fit spends most of its time.

    They run over each year's change in pressure. Many years have none, and most pathways change at few lakes.
    """

    def __init__(self, pressure: Floats) -> None:
        changes = np.diff(pressure, axis=1, prepend=0)
        self._year_count = pressure.shape[1]
        self._years = np.flatnonzero(changes.any(axis=(0, 2)))
        self._by_source = [
            sparse.csr_array(source) if source.size > SPARSE_SIZE and (source != 0).mean() < SPARSE_SHARE else source
            for source in (source[self._years] for source in changes)
        ]
        self._transposed = [source.T for source in self._by_source]

    def over_years(self, by_year: Floats) -> list[Floats]:
        """For each source, the pressure × `by_year`, by lake."""
        from_then_on = by_year[::-1].cumsum()[::-1][self._years]
        return [changes @ from_then_on for changes in self._transposed]

    def over_lakes(self, by_lake: Iterable[Floats]) -> Floats:
        """The pressure × each source's own `by_lake`, by [source, year]."""
        by_year = np.zeros((len(self._by_source), self._year_count))
        by_year[:, self._years] = [changes @ lakes for changes, lakes in zip(self._by_source, by_lake, strict=True)]
        return by_year.cumsum(axis=1)


@dataclass(frozen=True, eq=False)
class Likelihood:
    exposure: Exposure
    hazard: Hazard  # its suitability is the part of λ that the tables give
    terms: dict[str, Floats]  # by key of [spread.weights], then by lake
    given: dict[str, float]  # the scenario's value of every key that plays a part
    _counts: dict[bytes, tuple[Ints, Floats, Floats]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, scenario: Scenario, exposure: Exposure, given: dict[str, float]) -> "Likelihood":
        columns = (term(scenario.inputs, name, "spread.weights") for name in scenario.settings.spread.weights)
        terms = dict(zip(weight_keys(scenario.settings, "spread"), columns, strict=True))
        return cls(exposure, Hazard.of(scenario.with_values({SUITABILITY: 0.0, "spread.weights": {}}), 0), terms, given)

    @property
    def exponential(self) -> bool:
        return self.hazard.kind == EXPONENTIAL

    def pressures(self, values: Values) -> Floats:
        """By [source, year, lake]."""
        return self._weights(values)[:, None, None] * self.exposure.pressure

    def rates(self, values: Values, log_years: Floats) -> Floats:
        """The exponential hazard's rate by [year, lake]. Years beyond `log_years` have today's level."""
        rates: Floats = self._levels(log_years)[:, None] * self._rate(values, self.exposure.pressure)
        return rates

    def withstood(self, values: Values, log_years: Floats) -> Floats:
        """The same, summed over the years."""
        return self._rate(values, np.array(self._sums.over_years(self._levels(log_years))))

    def today(self, values: Values) -> Floats:
        """The last year's rate at today's level, for the lakes that came through it."""
        return np.where(self.exposure.invaded[-1], 0.0, self._rate(values, self.exposure.pressure[:, -1]))

    def chances(self, values: Values, log_years: Floats) -> Floats:
        """By [year, lake]: the chance of invasion, for a lake that has stayed clean so far."""
        if self.exponential:
            rates = self.rates(values, log_years)
            variance = values[LAKE_VARIANCE]
            return Frailty(1 / (1 + variance * (rates.cumsum(axis=0) - rates)), variance).saturation(rates)[0]
        by_boat = self.exposure.by_boat
        hazard = self._hazard(values)
        by_year = self.pressures(values).swapaxes(0, 1)
        chances = [
            over_counts(hazard, year[by_boat].sum(axis=0), year[~by_boat].sum(axis=0)).chance for year in by_year
        ]
        return np.array(chances) * self.exposure.at_risk

    def effects(self, values: Values) -> dict[str, Floats]:
        """By key, the direction in which it moves the lake-years' hazards while all of them are small."""
        pressure = self.exposure.pressure[:, self.exposure.at_risk] * (values[PRESSURE] > 0)
        total = self._weights(values) @ pressure
        lakes = np.nonzero(self.exposure.at_risk)[1]
        by_suitability = total if self.exponential else np.ones(len(total))
        by_key = {PRESSURE: total, SUITABILITY: by_suitability} | dict(zip(self.exposure.names, pressure, strict=True))
        return by_key | {key: by_suitability * column[lakes] for key, column in self.terms.items()}

    def log(self, values: Values, log_years: Floats) -> LogLikelihood:
        return self._by_lake(values, np.exp(log_years)) if self.exponential else self._by_row(values)

    def _by_lake(self, values: Values, years: Floats) -> LogLikelihood:
        """With hidden suitability of variance v, a lake withstands a summed rate w with chance (1 + vw)^(−1/v)."""
        weights = self._weights(values)
        v = max(values[LAKE_VARIANCE], 1e-9)
        year, lake, at_invasion = self._invasions
        by_boat = self.exposure.by_boat
        rate, once = self._establishing(values)
        faced = self._sums.over_years(years)
        arrivals, other = np.zeros((2, len(rate)))
        for weight, pressure, is_boats in zip(weights, faced, by_boat, strict=True):
            summed = arrivals if is_boats else other
            summed += weight * pressure
        total = once * arrivals + rate * other
        fatal = years[year] * at_invasion
        fatal_rates = fatal * np.where(by_boat[:, None], once[lake], rate[lake])
        last = np.maximum(weights @ fatal_rates, LEAST_CHANCE)
        withstood = total.copy()
        withstood[lake] = np.maximum(total[lake] - last, 0)
        before, after = 1 / (1 + v * withstood), 1 / (1 + v * (withstood[lake] + last))
        escapes = np.log1p(v * withstood) / v
        fall = np.log1p(v * last * before[lake]) / v
        log_likelihood = np.log(-np.expm1(-fall)).sum() - escapes.sum()

        by_fall = 1 / np.expm1(np.minimum(fall, 700))
        by_total = -before
        by_total[lake] -= by_fall * v * last * before[lake] * after
        by_last = by_fall * after - by_total[lake]
        by_variance = (by_fall @ (last * before[lake] * after - fall) + (escapes - withstood * before).sum()) / v
        by_arrivals, by_other = by_total * once, by_total * rate
        by_yearly_weights = self._sums.over_lakes(by_arrivals if is_boats else by_other for is_boats in by_boat)
        by_years = years * (weights @ by_yearly_weights) + np.bincount(year, by_last * last, len(years))
        # A higher λ raises `rate` in proportion, and `once` only where a boat would have failed.
        by_suitability = by_other * (arrivals * (1 - once) + other)
        fatal_slopes = fatal * np.where(by_boat[:, None], 1 - once[lake], 1)
        by_suitability[lake] += by_last * rate[lake] * (weights @ fatal_slopes)
        by_pressure = by_suitability.sum() / max(values[PRESSURE], 1e-200)
        slopes = self._slopes(by_pressure, by_suitability, by_yearly_weights @ years + fatal_rates @ by_last)
        return float(log_likelihood), slopes | {LAKE_VARIANCE: by_variance}, by_years

    def _by_row(self, values: Values) -> LogLikelihood:
        lake, invaded, repeats, pressure = self._rows
        by_boat = self.exposure.by_boat
        weights = self._weights(values)
        hazard = self._hazard(values)
        arrivals, other = (weights * by_boat) @ pressure, (weights * ~by_boat) @ pressure
        if (pickups := weights[by_boat].tobytes()) not in self._counts:
            self._counts.clear()
            self._counts[pickups] = poisson_counts(arrivals)
        row, count, mass = self._counts[pickups]
        row_hazard = hazard.of_lakes(lake[row])
        total = count + other[row]
        chances, slopes = mass * row_hazard.chance(total), mass * row_hazard.slope(total)
        chance = np.clip(np.bincount(row, chances), LEAST_CHANCE, MOST_CHANCE)
        by_chance = repeats / np.where(invaded, chance, chance - 1)
        by_arrivals = by_chance * (np.bincount(row, chances * count) / np.maximum(arrivals, 1e-300) - chance)
        by_other = by_chance * np.bincount(row, slopes)
        by_suitability = by_other / hazard.weight
        if callable(hazard.kind):  # a user's function need not add λ to the pressure
            above = mass * replace(row_hazard, suitability=row_hazard.suitability + 1e-6).chance(total)
            by_suitability = by_chance * np.bincount(row, above - chances) / 1e-6
        by_key = self._slopes(
            float(by_chance[row] @ (slopes * total)) / hazard.weight,
            np.bincount(lake, by_suitability, len(hazard.suitability)).astype(float),
            np.where(by_boat, pressure @ (by_arrivals * (arrivals > 0)), pressure @ by_other),
        )
        log_likelihood = repeats @ np.log(np.where(invaded, chance, 1 - chance))
        return float(log_likelihood), by_key, np.zeros(len(self.exposure.at_risk))

    def _slopes(self, by_pressure: float, by_suitability: Floats, by_weights: Floats) -> dict[str, float]:
        by_key = {key: float(column @ by_suitability) for key, column in self.terms.items()}
        by_key |= {PRESSURE: by_pressure, SUITABILITY: by_suitability.sum()}
        return by_key | dict(zip(self.exposure.names, by_weights, strict=True))

    def _levels(self, log_years: Floats) -> Floats:
        return np.exp(np.pad(log_years, (0, len(self.exposure.at_risk) - len(log_years))))

    def _rate(self, values: Values, pressure: Floats) -> Floats:
        rate, once = self._establishing(values)
        weights = self._weights(values)
        by_boat = self.exposure.by_boat
        arrivals, other = np.tensordot([weights * by_boat, weights * ~by_boat], pressure, 1)
        total: Floats = once * arrivals + rate * other
        return total

    def _weights(self, values: Values) -> Floats:
        return np.array([values[key] for key in self.exposure.names])

    def _hazard(self, values: Values) -> Hazard:
        added = sum((values[key] * column for key, column in self.terms.items()), values[SUITABILITY])
        return Hazard(self.hazard.kind, max(values[PRESSURE], 1e-200), self.hazard.suitability + added)

    def _establishing(self, values: Values) -> tuple[Floats, Floats]:
        """By lake: the rate from a unit of pressure, and from a boat, which establishes at most once."""
        hazard = self._hazard(values)
        rate = hazard.weight * np.exp(np.minimum(hazard.suitability, LARGEST_SUITABILITY))
        return rate, -np.expm1(-rate)

    @cached_property
    def _sums(self) -> YearlySums:
        return YearlySums(self.exposure.pressure)

    @cached_property
    def _invasions(self) -> tuple[Ints, Ints, Floats]:
        """Each one's year, its lake, and its pressure by [source, invasion]."""
        year, lake = np.nonzero(self.exposure.invaded)
        return year, lake, self.exposure.pressure[:, year, lake]

    @cached_property
    def _rows(self) -> tuple[Ints, Flags, Floats, Floats]:
        """Each row's lake, its outcome, the years that it stands for, and its pressure by source."""
        at_risk = self.exposure.at_risk
        pressure = self.exposure.pressure[:, self.exposure.at_risk]
        scale = np.where(self.exposure.by_boat, self._weights(self.given), 4.0)[:, None]
        steps = np.sqrt(scale * pressure) // ROOT_STEP
        alike = pd.DataFrame(pressure.T).groupby([np.nonzero(at_risk)[1], self.exposure.invaded[at_risk], *steps])
        means = alike.mean()
        lake, invaded = (means.index.get_level_values(level).to_numpy() for level in (0, 1))
        return lake, invaded, alike.size().to_numpy(float), means.to_numpy().T
