"""How many of the finds after a hindcast's cut were on the list of lakes to survey that it would have given."""

import warnings
from typing import NamedTuple

import pandas as pd

from abm.basics.errors import InputWarning
from abm.scenario import Scenario
from policy.survey_list import survey_list

LONGEST_LIST = 50
SEASONS = 20  # over which the list counts a find's harm; the hindcast's own may be only one


class SurveyHits(NamedTuple):
    """Later finds on three lists of so many `lakes`."""

    lakes: int
    hits: int  # on the plan's list, which also weighs what a find would change
    hits_by_chance: int  # on that of the lakes most likely to be invaded already
    hits_by_regression: int | None  # None if the lakes have neither areas nor places

    @classmethod
    def of(cls, at_cut: Scenario, cut: int, scored: pd.DataFrame, top: int) -> "SurveyHits":
        """`scored` has a row for each lake that was clean at the cut, riskiest first."""
        count = min(top, LONGEST_LIST)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the scenario has given them once
            listed = survey_list(at_cut.with_values({"seasons": SEASONS, "start_year": cut + 1 if cut > 999 else None}))
        lakes = scored.set_index("lake").join(listed.set_index("lake")["chance_invaded"])

        def hits_by(column: str) -> int:
            return int(lakes.nlargest(count, column)["invaded"].sum())

        hits = int(lakes.loc[listed["lake"][:count], "invaded"].sum())
        return cls(count, hits, hits_by("chance_invaded"), hits_by("regression") if "regression" in lakes else None)
