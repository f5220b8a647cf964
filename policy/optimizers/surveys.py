"""Where to survey: at the lakes where knowing the truth would change the plan's orders most."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError, suggestion
from abm.basics.wording import counted
from abm.hazard import slips_through
from abm.scenario.fees import Charges
from policy.optimizers.yearly import Margins, YearlyPlan

PLACEMENTS = {"value": "", "risk": " by risk alone", "random": " at random"}
SLIGHT = 1e-9  # a chance this near to 0 or 1 still shows both what a lake would spread and what it would receive


@dataclass(frozen=True)
class Surveys:
    """So many unlisted lakes a season. Placing them `by` risk or at random gives the two baselines."""

    count: int = 0
    by: str = "value"

    @classmethod
    def read(cls, count: str, by: str) -> "Surveys":
        if not count.isdecimal():
            raise InputError(f"surveys is '{count}', but it must be a whole number of lakes, 0 or more.")
        if by not in PLACEMENTS:
            raise InputError(f"survey_by is '{by}', but it must be value, risk or random. {suggestion(by, PLACEMENTS)}")
        if by != "value" and not int(count):
            raise InputError(f"survey_by={by} needs surveys to place. Add a number, as in surveys=50.")
        return cls(int(count), by)

    def in_words(self) -> list[str]:
        return [f"{counted(self.count, 'survey')} a season{PLACEMENTS[self.by]}"] if self.count else []


NO_SURVEYS = Surveys()


class Revision(NamedTuple):
    """By lake: what the plan would do there if it learned that lake's state, and no other's."""

    harm: Floats  # of its launches in a season, under the present orders
    fees: Floats
    is_staffed: Floats
    saving: Floats  # dollars in a season, over the present orders


class SurveyStakes(NamedTuple):
    if_found: Revision
    if_clean: Revision

    def value(self, chances: Floats) -> Floats:
        """What knowing each lake's state is expected to save in a season."""
        return chances * self.if_found.saving + (1 - chances) * self.if_clean.saving

    def order(self, chances: Floats) -> Ints:
        """Lakes, best first. Where a find would change nothing at the lake itself, its likely harm decides."""
        return np.lexsort((-chances * self.if_found.harm, -self.value(chances)))


def survey_stakes(plan: YearlyPlan, season: int, charges: Charges, states: Floats) -> SurveyStakes:
    """For a season (counted from 0) with these charges, and chances of being invaded by [outlook, lake].

    The harm that a lake's launches spread goes as its chance, and that which they bring as the rest. So one look at
    the margins gives each lake's harm in both cases.
    """
    states = np.clip(states, SLIGHT, 1 - SLIGHT)
    chances = np.average(states, 0, [outlook.weight for outlook in plan.outlooks])
    charges = Charges(np.minimum(charges.fees, plan.highest), charges.inspect)
    margins = plan.margins(season, charges, states)
    return SurveyStakes(
        if_found=_revision(plan, charges, margins, margins.spreads / chances),
        if_clean=_revision(plan, charges, margins, margins.receives / (1 - chances)),
    )


def _revision(plan: YearlyPlan, charges: Charges, margins: Margins, harm: Floats) -> Revision:
    scenario = plan.scenario
    more_harm = harm - margins.spreads - margins.receives
    revised = margins._replace(fees=margins.fees + more_harm * margins.deterred / np.maximum(margins.trips, 1e-100))
    fees = plan.best_fees(revised, charges.fees)
    payoffs = plan.payoffs(revised, charges.fees)
    saving = payoffs.at(fees) - payoffs.at(charges.fees)
    is_staffed = np.zeros(len(harm))
    if plan.staffing:
        slips = np.maximum(slips_through(scenario, charges.inspect), SLIGHT)
        stopped = scenario.settings.policy.inspection_efficacy / slips
        # Inspectors would come from the staffed lake where they do least.
        forgone = max(min(margins.inspect[charges.inspect > 0], default=0.0), 0.0)
        worth = margins.inspect + more_harm * stopped - forgone
        is_staffed[plan.staffing.within & (worth > 0)] = 1
        saving += worth * (is_staffed - charges.inspect)
    return Revision(harm, plan.with_closures(fees), is_staffed, np.maximum(saving, 0))
