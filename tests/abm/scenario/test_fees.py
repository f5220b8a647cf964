"""Labelled fees go to the lakes that they name, and a rule's memory stays within its replicate."""

import functools
import random
import threading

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
        (pd.Series([1, 2, 3], ["c", "z", "a"]), "unknown lake 'z'"),
        (pd.Series([1, 2], ["a", "a"]), "named twice"),
        (WIDE.assign(z=1), "unknown lake 'z'"),
        (WIDE.reindex([1, 2, 3], fill_value=0), "seasons from 1 to 2"),
    ],
)
def test_unknown_labels_are_refused(given, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        Schedule.of(build(), given)


NAMED = {"id": ["7", "8", "9"], "name": ["Long", "Round", "Long"], "homes": [2, 3, 5], "invaded": [1, 0, 0]}
ROWS = [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("start_year", "given", "fees"),
    [
        (None, pd.Series([1, 2, 3], ["Long", "Round", "Long"]), [[1, 2, 3]] * 2),
        (None, {"Round": 4, "9": 1}, [[0, 4, 1]] * 2),
        (None, pd.Series([1, 2, 3], [9, 7, 8]), [[2, 3, 1]] * 2),
        (None, pd.DataFrame(ROWS, [2026, 2025], ["7", "8", "9"]), ROWS[::-1]),
        (None, pd.DataFrame(ROWS, pd.to_datetime(["2025-05-01", "2026-05-01"]), NAMED["name"]), ROWS),
        (None, pd.DataFrame({2025: {"Round": 1}, 2026: {"Round": 2}}), [[0, 1, 0], [0, 2, 0]]),
        (2025, pd.DataFrame(ROWS[:1], [2026], ["7", "8", "9"]), [[0, 0, 0], ROWS[0]]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_names_numbers_and_years_are_labels(start_year, given, fees):
    assert Schedule.of(build({"start_year": start_year}, NAMED), given).fees.tolist() == fees


def test_a_name_that_two_lakes_share_is_refused():
    with pytest.raises(wakeline.InputError, match="several lakes"):
        Schedule.of(build(lakes=NAMED), {"Long": 5})


@pytest.mark.parametrize(
    ("given", "fees"),
    [
        (pd.Series([1, 2, 3], ["x", "y", "z"]), [[1, 2, 3]] * 2),
        (pd.DataFrame(ROWS, ["now", "later"], list("abc")), ROWS),
        (pd.DataFrame(ROWS, [2030, 2031], list("abc")), ROWS),
        (pd.DataFrame({"fee": [1, 2]}), [[1, 1, 1], [2, 2, 2]]),
    ],
)
def test_a_whole_table_with_other_labels_goes_by_order_with_a_warning(given, fees):
    with pytest.warns(wakeline.InputWarning):
        assert Schedule.of(build({"start_year": 2025}), given).fees.tolist() == fees


def test_labels_need_a_scenario():
    with pytest.warns(wakeline.InputWarning, match=r"Schedule\.of"):
        assert Schedule(WIDE, WIDE * 0).fees.tolist() == [[1, 3], [2, 4]]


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


@pytest.mark.parametrize(
    ("rule", "engine"),
    [
        (forgetful, "agents"),
        (tidy, "fast"),
        (gambler(), "agents"),
        (gambler(), "fast"),
        (lambda season, invaded: 10.0 * (random.random() < 1e-9), "fast"),
        (lambda season, invaded: 10.0 * (np.random.rand() < 1e-9), "fast"),  # noqa: NPY002
        (lambda season, invaded: np.random.default_rng().random(), "fast"),
    ],
)
def test_luck_or_memory_from_outside_the_replicate_gets_one_warning(rule, engine):
    with pytest.warns(wakeline.InputWarning, match="replicates may affect each other") as caught:
        wakeline.simulate(build(), rule, engine=engine, replicates=30, workers=1)
    assert len(caught) == 1


@pytest.mark.filterwarnings("ignore:The fee rule draws")
def test_replicates_do_not_share_a_draw_from_another_generator():
    rng = np.random.default_rng(0)
    scenario = build({"seasons": 1, "spread.pickup": 0})
    run = wakeline.simulate(scenario, lambda season, invaded: rng.uniform(0, 50), engine="fast", replicates=20)
    assert len(set(run.welfare_by_replicate)) == 20


class Lottery:
    """It keeps the first season's generator, and goes on drawing from it."""

    kept = None

    def __call__(self, season, invaded, rng):
        self.kept = self.kept or rng
        return self.kept.uniform(0, 50, 3) + rng.random()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", [lambda season, invaded, rng: rng.uniform(0, 50, 3), Lottery()])
def test_a_rule_draws_from_its_replicates_own_stream(rule):
    scenario = build({"seasons": 3, "spread.pickup": 0, "welfare": "logsum"})  # welfare then follows from the fees
    agents, fast, other_seed = (
        wakeline.simulate(scenario, rule, engine=engine, replicates=6, seed=seed, workers=1).welfare_by_replicate
        for engine, seed in [("agents", 3), ("fast", 3), ("fast", 4)]
    )
    assert agents == pytest.approx(fast, rel=1e-12)
    assert len({*fast, *other_seed}) == 12
    alone = wakeline.realize(scenario, rule, engine="fast", seed=3, replicate=4)
    assert wakeline.forecast(scenario, Schedule.of(scenario, alone.fees)).welfare == pytest.approx(fast[4])
    assert len(set(alone.fees[:, 0])) == 3


def test_the_exact_solver_leaves_a_random_rule_to_the_engines():
    with pytest.raises(wakeline.InputError, match="random numbers"):
        wakeline.solve_exactly(build(), Lottery())
    assert wakeline.validate(build(), {"lottery": Lottery()}, replicates=4, workers=1).policies["lottery"].exact is None


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_rule_sees_only_states_that_the_run_reaches(engine):
    def rule(season, invaded):
        assert invaded.tolist() == [True, True, False]
        return 1

    lakes = {"id": list("abc"), "homes": [2, 3, 5], "invaded": [1, 1 - 1e-12, 0]}
    assert wakeline.simulate(build({"spread.pickup": 0}, lakes), rule, engine=engine, replicates=3).replicates == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_memory_is_copied_beside_things_that_have_no_copy(engine, tmp_path):
    seen, lock = set(), threading.Lock()

    @functools.lru_cache
    def price(count):
        return 20.0 * count

    def rule(season, invaded):
        with lock:
            seen.update(np.flatnonzero(invaded))
            log.write(".")
        return price(len(seen))

    with (tmp_path / "log").open("w") as log:
        runs = [
            wakeline.simulate(build({"seasons": 3}), given, engine=engine, replicates=20, workers=1)
            for given in (rule, lambda season, invaded: 20.0 * invaded.sum())
        ]
    assert runs[0].welfare_by_replicate == pytest.approx(runs[1].welfare_by_replicate, rel=1e-12)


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
    assert Schedule.of(scenario, scenario.lakes["homes"].sort_values(ascending=False)).fees[0].tolist() == [2, 3, 5]


def test_optimized_fees_follow_their_lakes():
    found = wakeline.optimize(build())
    backwards = build(lakes=build().lakes[::-1].to_dict("list"))
    assert np.ptp(found.schedule.fees[0]) > 1
    assert wakeline.forecast(backwards, found).welfare == pytest.approx(found.welfare)
