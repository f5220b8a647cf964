"""The expected-value model: the recursion on each lake's chance of being invaded (the paper's Algorithm 2)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.display import Displayed, Summary
from abm.basics.wording import dollars
from abm.hazard import Hazard, other_pressure, traffic
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.scenario.scenario import by_season_and_lake
from abm.welfare import ACCOUNTS, INVADED_TRIPS, season_accounts, season_welfare
from policy.forecast.response import Frailty, Response, Risk, at_mean


@dataclass(frozen=True, eq=False)
class Season:
    """One step of the recursion, with all that its adjoint needs."""

    index: int
    charges: Charges
    before: Floats  # x at the season's start
    traffic: Traffic  # trips b and arrivals L
    other: Floats  # O, the pressure that no boat brings
    risk: Risk  # H
    after: Floats  # x at its end
    accounts: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Displayed):
    """Mean outcomes of a schedule. Arrays are by [season, lake], with `invaded` at each season's end."""

    scenario: Scenario
    invaded: Floats
    trips: Floats
    accounts: Floats

    @property
    def welfare(self) -> float:
        return float(season_welfare(self.scenario, self.accounts).sum())

    def lakes(self) -> pd.DataFrame:
        """A row for each season and lake."""
        return by_season_and_lake(self.scenario, invaded=self.invaded, trips=self.trips)

    def _summary(self) -> Summary:
        totals = self.lakes().groupby("season", as_index=False)[["trips", "invaded"]].sum().to_dict("records")
        return Summary(f"Expected outcomes in {self.scenario.name}", [f"Welfare: {dollars(self.welfare)}."], totals)


def blank_forecast(scenario: Scenario) -> Forecast:
    """One that is all zeros, to be filled in season by season."""
    by_lake = (scenario.seasons, scenario.lake_count)
    return Forecast(scenario, np.zeros(by_lake), np.zeros(by_lake), np.zeros((scenario.seasons, ACCOUNTS)))


def step(scenario: Scenario, index: int, charges: Charges, before: Floats, response: Response = at_mean) -> Season:
    """Run one season, counted from 0."""
    flows = traffic(scenario, index, charges, before)  # equations 1 to 5
    other = other_pressure(scenario, before)
    risk = response(Hazard.of(scenario, index), flows.arrivals, other, Frailty.of(scenario, before))
    after = before + (1 - before) * risk.chance  # equation 6
    accounts = season_accounts(scenario, charges, flows.trips, flows.surplus, after)  # the terms of equation 7
    accounts[INVADED_TRIPS] += ((1 - before) * risk.covariance).sum()
    return Season(index, charges, before, flows, other, risk, after, accounts)


def seasons(
    scenario: Scenario, schedule: Schedule, response: Response = at_mean, first: int = 0, invaded: Floats | None = None
) -> Iterator[Season]:
    """Run the seasons from `first` on, starting from `invaded` or else the scenario's own start."""
    schedule.check_fits(scenario)
    invaded = scenario.invaded_at_start if invaded is None else invaded
    for index in range(first, scenario.seasons):
        season = step(scenario, index, schedule.charges(index), invaded, response)
        invaded = season.after
        yield season


def forecast(scenario: Scenario, schedule: Schedule | None = None, response: Response = at_mean) -> Forecast:
    outcomes = blank_forecast(scenario)
    for season in seasons(scenario, schedule or Schedule.of(scenario), response):
        outcomes.invaded[season.index] = season.after
        outcomes.trips[season.index] = season.traffic.trips
        outcomes.accounts[season.index] = season.accounts
    return outcomes
