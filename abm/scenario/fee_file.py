"""Fee files: `season,lake,fee` and for inspections the share `inspect` and the `wage` that they were planned with."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.errors import InputWarning
from abm.files.output import write_table
from abm.files.table import Table, read_table
from abm.scenario.fees import CLOSED, Schedule
from abm.scenario.scenario import Scenario
from abm.scenario.tables import bounded, check_header, refuse_repeats, refuse_rows, whole

COLUMNS = ("season", "lake", "fee", "inspect", "wage")


def read_fees(source: Path | pd.DataFrame, scenario: Scenario) -> Schedule:
    table = Table.from_frame(source, "fees") if isinstance(source, pd.DataFrame) else read_table(source, COLUMNS)
    check_header(table, COLUMNS, COLUMNS[:3])
    season, lake = whole(table, "season", 1, scenario.seasons) - 1, table.lookup("lake", scenario.lake_ids, "lake")
    refuse_repeats(table, pd.DataFrame({"season": season, "lake": lake}))
    listed = table.numbers("fee", blank=0.0 if "inspect" in table else None, words={"closed": CLOSED, "inf": CLOSED})
    refuse_rows(table, "fee", listed < 0, "A fee cannot be negative. Use 0 or more, or 'closed'.")
    cap = scenario.settings.policy.max_fee
    if (beyond := listed > np.where(scenario.can_charge[lake], CLOSED if cap is None else cap, 0)).any():
        warnings.warn(
            f"{table.where(int(beyond.argmax()))}: this fee breaks the scenario's max_fee or can_charge. "
            "It is used as written.",
            InputWarning,
            2,
        )
    fees, inspect = np.zeros((2, scenario.seasons, scenario.lake_count))
    fees[season, lake] = listed
    if "inspect" in table:
        inspect[season, lake] = bounded(table, "inspect", 0, 1, blank=0.0)
    return Schedule(fees, inspect, _wage(table) if "wage" in table else None)


def _wage(table: Table) -> float | None:
    wages = table.numbers("wage", blank=np.nan)
    refuse_rows(table, "wage", wages < 0, "A wage cannot be negative.")
    given = wages[~np.isnan(wages)]
    if not len(given):
        return None
    refuse_rows(
        table, "wage", np.abs(wages - given[0]) > 0, f"All inspectors earn one wage, and the first is {given[0]:g}."
    )
    return float(given[0])


def with_its_wage(schedule: Schedule, scenario: Scenario) -> Schedule:
    """A schedule that was planned for this scenario, and remembers what inspectors earn there."""
    costs = scenario.settings.policy
    return replace(schedule, wage=costs.inspector_wage) if "inspector_wage" in costs.model_fields_set else schedule


def fee_frame(schedule: Schedule, scenario: Scenario) -> pd.DataFrame:
    """A row for each season and lake with a fee or an inspection. A closure is an infinite fee."""
    season, lake = np.nonzero((schedule.fees > 0) | (schedule.inspect > 0))
    frame = pd.DataFrame(
        {"season": season + 1, "lake": np.array(scenario.lake_ids)[lake], "fee": schedule.fees[season, lake]}
    )
    if schedule.inspect.any():
        frame["inspect"] = schedule.inspect[season, lake]
        if (wage := with_its_wage(schedule, scenario).wage) is not None:
            frame["wage"] = wage
    return frame


def write_fees(schedule: Schedule, scenario: Scenario, path: Path) -> None:
    write_table(with_closures_named(fee_frame(schedule, scenario), "fee"), path)


def with_closures_named(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The frame with `closed` in place of infinite fees."""
    closed = np.isinf(frame[column])
    return frame.assign(**{column: frame[column].astype(object).mask(closed, "closed")}) if closed.any() else frame
