import numpy as np
import pytest

from abm.scenario.fees import Schedule
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.subsets import best_subset

WORTH = np.array([1.0, 9, 2, 50, 7, 3, 8, 4])


@pytest.mark.parametrize("most_sets", [0, 35])
def test_a_bad_first_guess_still_ends_at_the_best_allowed_lakes(most_sets):
    """With no sets to spare it exchanges lakes, and with 35 it tries them all. The worthiest lake is not allowed."""

    def solve(lakes, near):
        return Candidate(Schedule(1.0 * lakes[None], 0.0 * lakes[None]), WORTH @ lakes)

    def appraise(plan):
        return plan.schedule.fees[0] > 0, WORTH

    best = best_subset(WORTH < 50, 3, Effort(), solve, [-WORTH], appraise, most_sets, most_exchanges=5)
    assert np.flatnonzero(best.schedule.fees).tolist() == [1, 4, 6]
