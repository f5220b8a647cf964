"""What a schedule asks of boaters, the treasury and inspectors, by the expected-value model."""

import warnings

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputWarning
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.scenario.pace import full_hours, open_hours
from abm.scenario.scenario import by_season_and_lake
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, INVADED_HOMES, REVENUE, TRIPS, discounts, prices
from policy.forecast.expected import Season, forecast, seasons

SPENDING = [INSPECTED, INSPECTOR_HOURS, COLLECTION]
FASTEST_PACE = 30  # boats an hour: two minutes each, all season long


def costs_by_season(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Trips, trips lost against no fee, fee revenue, and spending on inspections and collection, not discounted."""
    return costs_of_accounts(scenario, forecast(scenario, schedule).accounts, forecast(scenario).accounts)


def costs_of_accounts(scenario: Scenario, accounts: Floats, free: Floats) -> pd.DataFrame:
    """The same from any engine's accounts by [season, account], with the policy and with no fee."""
    columns = {
        "season": np.arange(1, scenario.seasons + 1),
        "trips": accounts[:, TRIPS],
        "trips_lost": free[:, TRIPS] - accounts[:, TRIPS],
        "revenue": accounts[:, REVENUE],
        "spending": 0.0 - (accounts * prices(scenario))[:, SPENDING].sum(axis=1) / discounts(scenario),
    }
    return _with_years(scenario, pd.DataFrame(columns))


def roster(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """A row for each season and staffed lake, the most hours first.

    A risky boat carries propagules and is bound for a clean lake. It counts where it is stopped, leaving or arriving.
    """
    policy = scenario.settings.policy
    hours, boats, risky = np.stack([inspectors_work(scenario, season) for season in seasons(scenario, schedule)], 1)
    cost = hours * policy.inspector_wage + boats * policy.inspection_cost
    frame = by_season_and_lake(scenario, hours=hours, boats_inspected=boats, risky_boats_stopped=risky, cost=cost)
    frame.insert(2, "name", np.tile(scenario.inputs.lakes["name"], scenario.seasons))
    staffed = frame[frame["hours"] > 0].sort_values(["season", "hours"], ascending=[True, False], ignore_index=True)
    warn_of_pace(scenario, staffed)
    return _with_years(scenario, staffed)


def inspectors_work(scenario: Scenario, season: Season) -> Floats:
    """By [hours or boats inspected or risky boats stopped, lake]."""
    fees, shares = season.charges
    clean = 1 - season.before
    nobody = np.zeros(scenario.lake_count)
    unchecked = traffic(scenario, season.index, Charges(fees, nobody), season.before)
    leaving = unchecked.pull_back(nobody, clean, 0).shedding * season.before
    arriving = season.traffic.pull_back(nobody, clean, 0).admitting
    stopped = scenario.settings.policy.inspection_efficacy * (leaving + arriving)
    return shares * np.array([full_hours(scenario, season.traffic.trips), season.traffic.trips, stopped])


def staffed_hours(scenario: Scenario, schedule: Schedule) -> Floats:
    """By [season, lake]."""
    paced = scenario.settings.policy.boats_per_hour and schedule.inspect.any()
    return schedule.inspect * (
        full_hours(scenario, forecast(scenario, schedule).trips) if paced else open_hours(scenario)
    )


def warn_of_pace(scenario: Scenario, roster: pd.DataFrame) -> None:
    """Where the scenario sets no pace, a roster may need one that nobody could keep up."""
    pace = roster["boats_inspected"] / roster["hours"]
    if not scenario.settings.policy.boats_per_hour and (pace > FASTEST_PACE).any():
        warnings.warn(
            f"This roster needs one inspector to inspect {pace.max():,.0f} boats an hour at "
            f"{roster['name'][pace.idxmax()]}, which overstates its gain. Set policy.boats_per_hour: at five minutes a "
            "boat it is 12.",
            InputWarning,
            3,
        )


def gain_outside(scenario: Scenario, schedule: Schedule, within: Flags) -> float:
    """The damage avoided at homes on the other lakes. The rest of the gain belongs to the place that acts."""
    added = forecast(scenario, schedule).invaded - forecast(scenario).invaded
    return float(prices(scenario)[:, INVADED_HOMES] @ added @ (scenario.homes * ~within))


def _with_years(scenario: Scenario, frame: pd.DataFrame) -> pd.DataFrame:
    if scenario.settings.start_year is not None:
        frame.insert(1, "year", frame["season"] + scenario.settings.start_year - 1)
    return frame
