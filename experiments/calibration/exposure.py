"""What each clean lake was exposed to in each past year, and whether it was invaded."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.hazard import traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from abm.scenario.terms import refuse_size
from experiments.calibration.history import History

# A lake's quiet years share a row if the roots of their arrivals fall in one step this wide. That is exact for the
# exponential hazard. For the others it ignores a spread of about 1% of the variance that the count has anyway.
ROOT_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Exposure:
    """Rows of lake-years."""

    lake: Ints
    invaded: Flags
    years: Floats  # how many alike years the row stands for
    launches: Floats  # by boats fresh from an invaded lake: the expected arrivals if `pickup` were 1
    linked: Floats  # the weight of links from invaded lakes

    @classmethod
    def of(cls, scenario: Scenario, history: History, years: range) -> "Exposure":
        refuse_size(10 * len(years) * scenario.lake_count, "A fit to that many years and lakes")
        certain, frames = scenario.with_values({"spread.pickup": 1.0}), []
        for year in years:
            before = history.invaded_by(year - 1).astype(float)
            columns = {
                "lake": np.arange(scenario.lake_count),
                "invaded": history.years == year,
                "launches": traffic(certain, 0, no_charges(scenario), before).arrivals,
                "linked": before @ scenario.links,
            }
            frames.append(pd.DataFrame(columns)[before == 0])
        rows = pd.concat(frames)
        rows["step"] = np.sqrt(rows["launches"] * scenario.settings.spread.pickup) // ROOT_STEP
        alike = rows.groupby(["lake", "invaded", "linked", "step"])["launches"]
        merged = alike.agg(launches="mean", years="size").reset_index().astype({"years": float})
        return cls(*(merged[column.name].to_numpy() for column in fields(cls)))

    def only(self, rows: Flags) -> "Exposure":
        return Exposure(*(getattr(self, column.name)[rows] for column in fields(self)))
