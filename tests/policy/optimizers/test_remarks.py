import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from policy.optimizers.limits import Limits
from policy.optimizers.remarks import Converged, NoRivalsToWeigh, NotConverged, ShareKept, UnusedHours, unused_hours
from tests.builders import build


@pytest.mark.parametrize(("last_season", "is_short"), [(96, False), (94, True), (0, True)])
def test_hours_are_unused_if_any_season_leaves_over_a_twentieth(last_season, is_short):
    scenario = build({"seasons": 2, "days": 10, "policy.ramp_hours": 10})
    schedule = Schedule.of(scenario, 0, np.array([[60, 40, 0], [0, 0, last_season]]) / 100)
    remark = unused_hours(scenario, Limits(inspect="alone", hours=100), schedule)
    assert (remark is not None) == is_short
    assert not is_short or remark.used == pytest.approx([100, last_season])
    assert unused_hours(scenario, Limits(inspect="alone", budget=100), schedule) is None


def test_a_result_lists_its_facts_and_names_no_flag():
    limits = Limits(inspect="with-fees", hours=5000, max_fee=2)
    found = wakeline.optimize(build({"seasons": 1, "policy.inspector_wage": 1}), "robust", limits)
    assert found.ending == Converged(found.iterations)
    assert [type(remark) for remark in found.remarks] == [NoRivalsToWeigh, UnusedHours, ShareKept]
    assert found.remarks[2].share == found.share_of_unconstrained
    assert not any("--" in str(remark) for remark in found.remarks)


def test_a_search_that_runs_out_of_rounds_says_so(monkeypatch):
    monkeypatch.setattr("policy.optimizers.paper.MOST_ROUNDS", 2)
    found = wakeline.optimize("paper-middle", "paper")
    assert not found.converged
    assert found.remarks == [NotConverged(found.iterations, cycling=True)]
