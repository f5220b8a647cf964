"""The chance that each unlisted lake is invaded, followed through the years of the record or through a future."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.hazard import Hazard, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.unseen.listing import listing_chances, listing_chances_at_start

MOST_YEARS = 60  # of the record; an invasion before them has long since been found
NEARLY_SURE = 1 - 1e-9  # only a listed lake has a chance of 1


class Belief(NamedTuple):
    """By lake. Lakes are taken one at a time, so a find says nothing of where it came from."""

    invaded: Floats  # the chance; 1 for a listed lake
    withstood: Floats  # the summed rate that the lake has come through if it is clean, which lowers its suitability

    @classmethod
    def at_start(cls, scenario: Scenario, listed: Flags) -> "Belief":
        return cls(scenario.invaded_at_start, scenario.withstood).given(listed, listing_chances_at_start(scenario))

    def after_spread(self, scenario: Scenario, season: int, arrivals: Floats) -> "Belief":
        """p′ = p + (1 − p) H, for a season (counted from 0) in which so many boats are expected to bring propagules."""
        hazard = Hazard.of(scenario, season)
        other = other_pressure(scenario, self.invaded)
        withstood = self.withstood
        if variance := scenario.settings.spread.lake_variance:  # which needs the exponential hazard
            rate = hazard.chance(1.0) * arrivals + hazard.slope(0.0) * other
            risk = -np.expm1(-np.log1p(variance * rate / (1 + variance * withstood)) / variance)
            withstood = withstood + rate
        else:
            risk, _ = hazard.poisson_moments(arrivals, other)
        return Belief(self.invaded + (1 - self.invaded) * risk, withstood)

    def given(self, listed: Flags, chances_of_listing: Floats) -> "Belief":
        """p″ = p′ (1 − d) / (1 − d p′): Bayes' rule, for the lakes that are still not listed."""
        invaded = np.minimum(self.invaded, NEARLY_SURE)
        unseen = invaded * (1 - chances_of_listing) / (1 - chances_of_listing * invaded)
        return Belief(np.where(listed, 1.0, unseen), self.withstood)


def chances_today(scenario: Scenario, last_year: int | None = None) -> Floats:
    """Each lake's chance of being invaded already, from the years of the record and the surveys that found nothing.

    The record runs to `last_year`, by default the year before `start_year`, or else that of the latest find. A chance
    that the lakes table itself states is kept.
    """
    on_record = scenario.on_record
    listed_in = _years_listed(scenario)
    dated = listed_in[np.isfinite(listed_in)]
    if scenario.settings.policy.detection == 1 or not len(dated):
        return on_record
    if last_year is None:
        last_year = (scenario.settings.start_year or int(dated.max()) + 1) - 1
    first_year = max(int(dated.min()), last_year - MOST_YEARS)
    belief = Belief((listed_in < first_year).astype(float), np.zeros(scenario.lake_count))
    for year in range(first_year, last_year + 1):
        arrivals = traffic(scenario, 0, no_charges(scenario), belief.invaded).arrivals
        belief = belief.after_spread(scenario, 0, arrivals)
        belief = belief.given(listed_in <= year, listing_chances(scenario, _surveyed(scenario, year, year)))
    since = _surveyed(scenario, last_year + 1, np.inf)
    belief = belief.given(on_record == 1, np.where(since, scenario.settings.policy.survey_detection, 0.0))
    return np.where(on_record > 0, on_record, belief.invaded)


def last_surveys(scenario: Scenario) -> Floats:
    """By lake: the year of its latest survey, or NaN."""
    years = np.full(scenario.lake_count, np.nan)
    if (visits := scenario.inputs.visits) is not None:
        np.fmax.at(years, visits["lake"].to_numpy(), visits["year"].to_numpy())
    return years


def _years_listed(scenario: Scenario) -> Floats:
    """By lake: +∞ if it is not listed, and −∞ if it has been since an unknown year."""
    years = np.floor(scenario.inputs.lakes.reindex(columns=["invaded_year"]).to_numpy(float)[:, 0])
    return np.where(scenario.on_record == 1, np.nan_to_num(years, nan=-np.inf), np.inf)


def _surveyed(scenario: Scenario, first_year: float, last_year: float) -> Flags:
    surveyed = np.zeros(scenario.lake_count, bool)
    if (visits := scenario.inputs.visits) is not None:
        surveyed[visits["lake"][visits["year"].between(first_year, last_year)]] = True
    return surveyed
