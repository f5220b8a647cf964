"""Fee files: `season,lake,fee` and an optional `inspect`."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.errors import InputWarning
from abm.files.output import write_table
from abm.files.table import Table, read_table
from abm.scenario.fees import CLOSED, Schedule
from abm.scenario.scenario import Scenario
from abm.scenario.tables import bounded, check_header, refuse_repeats, refuse_rows, whole

COLUMNS = ("season", "lake", "fee", "inspect")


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
    return Schedule(fees, inspect)


def fee_frame(schedule: Schedule, scenario: Scenario) -> pd.DataFrame:
    """A row for each season and lake with a fee or an inspection. A closure is an infinite fee."""
    season, lake = np.nonzero((schedule.fees > 0) | (schedule.inspect > 0))
    frame = pd.DataFrame(
        {"season": season + 1, "lake": np.array(scenario.lake_ids)[lake], "fee": schedule.fees[season, lake]}
    )
    return frame.assign(inspect=schedule.inspect[season, lake]) if schedule.inspect.any() else frame


def write_fees(schedule: Schedule, scenario: Scenario, path: Path) -> None:
    write_table(with_closures_named(fee_frame(schedule, scenario), "fee"), path)


def with_closures_named(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The frame with `closed` in place of infinite fees."""
    closed = np.isinf(frame[column])
    return frame.assign(**{column: frame[column].astype(object).mask(closed, "closed")}) if closed.any() else frame
