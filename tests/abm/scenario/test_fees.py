"""Labelled fees go to the lakes that they name, and a rule's memory stays within its replicate."""

import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.scenario.fees import Schedule
from tests.builders import build

WIDE = pd.DataFrame({"c": [1.0, 2], "a": [3.0, 4]}, index=[2, 1])


@pytest.mark.parametrize(
    ("given", "fees"),
    [
        (pd.Series({"c": 0, "b": 0, "a": 30}), [[30, 0, 0]] * 2),
        (pd.Series({"b": 5}), [[0, 5, 0]] * 2),
        (WIDE, [[4, 0, 2], [3, 0, 1]]),
        (WIDE.T, [[4, 0, 2], [3, 0, 1]]),
        (WIDE.reset_index(drop=True), [[3, 0, 1], [4, 0, 2]]),
        (WIDE[:1], [[0, 0, 0], [3, 0, 1]]),
        (pd.DataFrame({"fee": {"c": 7, "a": 1}}), [[1, 0, 7]] * 2),
    ],
)
def test_labels_decide(given, fees):
    assert Schedule.of(build(), given).fees.tolist() == fees
    assert (Schedule.of(build(), inspect=given / 100).inspect * 100).round(9).tolist() == fees


def test_a_rule_may_answer_with_a_series():
    by_label = wakeline.solve_exactly(build(), lambda season, invaded: pd.Series({"c": 0, "b": 0, "a": 30}))
    assert by_label.welfare == wakeline.solve_exactly(build(), Schedule.of(build(), [30, 0, 0])).welfare


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (pd.Series({"z": 1}), "unknown lake 'z'"),
        (pd.Series([1, 2, 3], [2, 0, 1]), "unknown lake 0"),
        (pd.Series([1, 2], ["a", "a"]), "named twice"),
        (WIDE.assign(z=1), "unknown lake 'z'"),
        (WIDE.set_axis([1, 3]), "seasons from 1 to 2"),
    ],
)
def test_unknown_labels_are_refused(given, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        Schedule.of(build(), given)


def test_labels_need_a_scenario():
    with pytest.raises(wakeline.InputError, match=r"Schedule\.of"):
        Schedule(WIDE, WIDE * 0)


class Ratchet:
    """Charges at every lake that it has ever seen invaded, which is just the lakes that are invaded now."""

    seen = False

    def __call__(self, season, invaded):
        self.seen = self.seen | invaded
        return np.where(self.seen, 60.0, 0)


def closure():
    seen = np.zeros(3, bool)

    def rule(season, invaded):
        seen[:] |= invaded
        return np.where(seen, 60.0, 0)

    return rule


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize("make", [Ratchet, closure])
def test_each_replicate_has_its_own_copy_of_a_rule(engine, make):
    runs = [
        wakeline.simulate(build({"seasons": 3}), rule, engine=engine, replicates=40, workers=1)
        for rule in (make(), lambda season, invaded: np.where(invaded, 60.0, 0))
    ]
    assert runs[0].welfare_by_replicate == pytest.approx(runs[1].welfare_by_replicate, rel=1e-12)


def test_the_exact_solver_and_the_fast_engine_follow_a_memory():
    """The rule's third fee depends on the state in season 2, which the state in season 3 does not show."""

    class Grudge:
        early = 0

        def __call__(self, season, invaded):
            self.early = invaded.sum() if season == 2 else self.early
            return wakeline.CLOSED if season == 3 and self.early > 1 else 0

    scenario = build({"seasons": 3})
    exact, calm = wakeline.solve_exactly(scenario, Grudge()), wakeline.solve_exactly(scenario)
    run = wakeline.simulate(scenario, Grudge(), engine="fast", replicates=4000, workers=1)
    assert 0.5 < exact.trips[2].sum() / calm.trips[2].sum() < 0.9
    assert run.welfare.mean == pytest.approx(exact.welfare, abs=4.5 * run.welfare.se)


def forgetful(season, invaded, seen=[False]):  # noqa: B006
    seen[0] = seen[0] | invaded
    return np.where(seen[0], 60.0, 0)


def tidy(season, invaded, seen=[False]):  # noqa: B006
    """It forgets in season 1, which serves only if replicates run one after another."""
    seen[0] = invaded | (seen[0] & (season > 1))
    return np.where(seen[0], 60.0, 0)


def gambler():
    rng = np.random.default_rng(0)
    return lambda season, invaded: 10.0 * (rng.random() < 1e-9)


@pytest.mark.parametrize("rule", [forgetful, tidy, gambler()])
def test_a_memory_that_no_copy_holds_is_refused(rule):
    with pytest.raises(wakeline.InputError, match="two answers to one question"):
        wakeline.simulate(build(), rule, replicates=2, workers=1)


def test_a_second_model_warns_of_a_used_memory(recwarn):
    calls = []

    def rule(season, invaded):
        calls.append(season)
        return len(calls)

    wakeline.LakeModel(build(), rule).run_model()
    assert (calls, len(recwarn)) == ([1, 2], 0)
    with pytest.warns(wakeline.InputWarning, match="may remember that run"):
        wakeline.LakeModel(build(), rule)


def test_pandas_own_numbering_is_no_label():
    scenario = build()
    assert Schedule.of(scenario, scenario.lakes["homes"]).fees[0].tolist() == [2, 3, 5]
    assert Schedule.of(scenario, pd.DataFrame([[1, 2, 3], [4, 5, 6]])).fees.tolist() == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(wakeline.InputError, match="unknown lake 0"):
        Schedule.of(scenario, scenario.lakes["homes"].sort_values(ascending=False))


def test_optimized_fees_follow_their_lakes():
    found = wakeline.optimize(build())
    backwards = build(lakes=build().lakes[::-1].to_dict("list"))
    assert np.ptp(found.schedule.fees[0]) > 1
    assert wakeline.forecast(backwards, found).welfare == pytest.approx(found.welfare)
