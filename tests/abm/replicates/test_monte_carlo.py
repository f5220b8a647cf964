import random

import numpy as np
import pytest

import wakeline
from abm.basics.luck import PARAMETERS, stream
from abm.replicates.engine_choice import choose_engine
from abm.replicates.estimates import differ_from
from abm.replicates.options import RunOptions
from abm.replicates.realization import realize
from abm.scenario.fees import Schedule
from abm.scenario.uncertainty import ParameterDraws
from experiments.examples.generated import made_up_state
from policy.forecast.expected import forecast
from policy.forecast.response import over_counts
from tests.builders import build

ENGINES = [("agents", 60), ("fast", 5000)]


def same(a, b):
    names = ("welfare_by_replicate", "invaded_by_replicate", "invaded", "trips", "accounts")
    return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in names)


@pytest.mark.parametrize(("engine", "replicates"), ENGINES)
@pytest.mark.slow
def test_one_seed_gives_one_result_whatever_the_workers(engine, replicates):
    scenario = wakeline.load("region", {"seasons": 8})
    one, three, other = (
        wakeline.simulate(scenario, engine=engine, replicates=replicates, seed=seed, workers=workers)
        for seed, workers in ((5, 1), (5, 3), (6, 2))
    )
    assert same(one, three)
    assert np.isin(one.welfare_by_replicate, other.welfare_by_replicate).mean() < 0.05
    assert len(np.unique(one.welfare_by_replicate)) > 0.95 * replicates
    lone = wakeline.realize(scenario, engine=engine, seed=5, replicate=replicates - 1)
    assert lone.welfare_by_season.sum() == pytest.approx(one.welfare_by_replicate[-1], rel=1e-12)


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_global_random_state_is_neither_used_nor_changed(engine):
    def after_seeding(seed):
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        run = wakeline.simulate(build(), engine=engine, replicates=20, workers=1)
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()  # noqa: NPY002
        return run

    assert same(after_seeding(1), after_seeding(2))


@pytest.mark.parametrize(("engine", "per_trip"), [("agents", 0), ("fast", 0), ("fast", 1)])
def test_two_policies_meet_the_same_luck(engine, per_trip):
    scenario = build({"damages.per_trip": per_trip})
    result = wakeline.validate(scenario, Schedule.of(scenario, 0.5), engine=engine, replicates=500).policies["fees"]
    assert result.gain.se < 0.35 * np.hypot(result.simulation.welfare.se, result.baseline.simulation.welfare.se)


def test_the_last_season_is_in_every_output():
    scenario = build(
        {"spread.hazard": "ramp", "spread.suitability": -50},
        suitability={"lake": ["c"], "season": [2], "suitability": [99]},
    )
    for engine in ("agents", "fast"):
        run = wakeline.simulate(scenario, engine=engine, replicates=10)
        assert run.invaded.tolist() == [[1, 0, 0], [1, 0, 1]]
        assert run.seasons()["p50"].tolist() == [1, 2]
        assert run.lakes().iloc[-1][["season", "lake", "invaded", "high"]].tolist() == [2, "c", 1, 1]
        assert run.outcomes()["lakes_invaded"].tolist() == [2] * 10


def test_a_subclassed_boater_runs_in_worker_processes():
    class Cleaner(wakeline.Boater):
        def pick_up(self, lake):
            super().pick_up(lake)
            self.carrying = None

    run = wakeline.simulate("region", boater=Cleaner, replicates=40, workers=2)
    assert (run.engine, run.lakes_invaded.mean) == ("agents", 2)
    with pytest.raises(wakeline.InputError, match="cannot run a custom boater"):
        wakeline.simulate("region", boater=Cleaner, engine="fast")


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize(
    ("answer", "cause"),
    [(-1, "negative"), ([1, 2], "each of the 3"), ({"z": 1}, "unknown lake 'z'"), (None, "missing")],
)
def test_a_bad_fee_rule_is_named(engine, answer, cause):
    with pytest.raises(wakeline.InputError, match=f"season 1.*{cause}"):
        wakeline.simulate(build(), lambda season, invaded: answer, engine=engine, replicates=2)


def test_replicates_are_added_until_the_precision_is_met():
    run = wakeline.simulate("three-lakes", precision=60)
    assert 30 < run.welfare.margin() <= 60
    with pytest.warns(wakeline.InputWarning, match="Stopped at 300 replicates"):
        assert wakeline.simulate("three-lakes", precision=1, replicates=300).replicates == 300


def test_replicates_that_all_agree_are_not_taken_for_precision():
    scenario = build({"spread.pressure_weight": 0})
    assert wakeline.simulate(scenario, replicates=200, engine="fast").welfare.se == 0
    assert wakeline.simulate(scenario, precision=1).replicates > 200


@pytest.mark.parametrize("engine", ["agents", "fast"])
@pytest.mark.parametrize("rare_by", ["suitability", "utility"])
def test_an_invasion_that_no_replicate_draws_is_still_charged(engine, rare_by):
    """The costly lake is rarely invaded, either because arrivals fail there or because boats seldom go."""
    lakes = {"id": list("abcd"), "homes": [0, 1, 1, 20_000], "invaded": [1, 0, 0, 0], "own": [0, 0, 0, -8]}
    scenario = build({f"{'spread' if rare_by == 'suitability' else 'choice'}.weights.own": 1}, lakes)
    run, exact = wakeline.simulate(scenario, engine=engine, replicates=200), wakeline.solve_exactly(scenario)
    assert run.invaded[-1, 3] == 0
    assert run.welfare.mean == pytest.approx(exact.welfare, abs=4 * run.welfare.se)
    assert run.welfare_by_replicate.mean() > exact.welfare + 20 * run.welfare.se


def test_a_range_is_drawn_for_each_replicate():
    ranges = {"damages.per_home": [0, 400], "spread.pickup": [0.1, 0.9], "spread.pressure_weight": [0.1, 2]}
    scenario = build(
        {"ranges": ranges | {"spread.background": [0.01, 0.3], "damages.per_trip": [0, 9]}, "spread.background": 0.1}
    )
    run = wakeline.simulate(scenario, engine="fast", replicates=400, draw_parameters=True)
    drawn = [ParameterDraws(scenario).scenario(stream(0, replicate, PARAMETERS)) for replicate in range(400)]
    exact = np.array([wakeline.solve_exactly(own).welfare for own in drawn])
    miss = run.welfare_estimates - exact
    assert abs(miss.mean()) < 4 * miss.std() / 20
    assert miss.std() < 0.35 * exact.std()


@pytest.mark.parametrize(
    "ranges",
    [
        {"choice.income_utility": [0.01, 0.1], "choice.invasion_aversion": [-1, 3]},
        {"choice.invasion_aversion": [5, 15]},
        {"choice.constant": [-2, 1], "policy.collection_cost_per_launch": [0, 3]},
    ],
)
@pytest.mark.parametrize("as_rule", [False, True])
def test_each_replicate_has_the_welfare_and_trips_of_its_own_draw(ranges, as_rule):
    scenario = build({"ranges": ranges, "spread.pressure_weight": 0, "damages.per_trip": 2})
    fees = Schedule.of(scenario, [20, 0, 5])
    rule = (lambda season, invaded: fees(season, invaded)) if as_rule else fees
    run = wakeline.simulate(scenario, rule, engine="fast", replicates=40, draw_parameters=True)
    drawn = [wakeline.forecast(ParameterDraws(scenario).scenario(stream(0, r, PARAMETERS)), fees) for r in range(40)]
    assert run.welfare_by_replicate == pytest.approx([own.welfare for own in drawn])
    assert run.trips == pytest.approx(np.mean([own.trips for own in drawn], axis=0))


@pytest.mark.parametrize(
    "changes",
    [
        {"ranges.spread.pressure_weight": [0.02, 0.2]},
        {"ranges": {"spread.pickup": [0.01, 0.5], "spread.background": [0, 0.05]}},  # turns a pathway on
        {"ranges": {"spread.pickup": [0.01, 0.5], "days": [38, 43]}},  # sometimes the scenario's own 40
    ],
)
def test_a_replicate_with_drawn_parameters_is_the_same_alone_as_among_others(changes):
    scenario = wakeline.load("region", {"rivals": {}}).with_values(changes)
    run = wakeline.simulate(scenario, engine="fast", replicates=20, draw_parameters=True)
    options = RunOptions(engine="fast", draw_parameters=True)
    again = [realize(scenario, Schedule.of(scenario), options, r) for r in range(20)]
    assert [one.welfare_by_season.sum() for one in again] == pytest.approx(run.welfare_by_replicate)


def test_a_copy_shares_its_scenarios_utilities_however_many_other_copies_were_made():
    scenario = build()
    for days in range(7, 20):
        assert scenario.with_values({"days": days}).utility is not scenario.utility
    assert scenario.with_values({"spread.pickup": 0.1}).utility is scenario.utility


@pytest.mark.parametrize(
    ("suitability", "first_season", "drawn"), [(0, -999, [-1e-6, 1e-6]), (0, 999, [-1e-6, 1e-6]), (-999, 0, [0, 1e-6])]
)
def test_drawn_parameters_hold_where_a_rate_is_beyond_floating_point(suitability, first_season, drawn):
    table = {"lake": ["b"], "season": [1], "suitability": [first_season]}
    exact = wakeline.solve_exactly(build(suitability=table)).invaded[-1]
    scenario = build({"spread.suitability": suitability, "ranges": {"spread.suitability": drawn}}, suitability=table)
    run = wakeline.simulate(scenario, engine="fast", replicates=300, draw_parameters=True)
    assert (abs(run.invaded[-1] - exact) <= 4 * np.sqrt(abs(exact * (1 - exact)) / 300) + 1e-9).all()


def test_a_lake_that_is_seldom_invaded_at_the_start_is_still_charged():
    scenario = build(lakes={"id": ["a", "b"], "homes": [1, 20_000], "invaded": [0, 1e-4], "suitability": [0, -30]})
    for engine in ("agents", "fast"):
        run = wakeline.simulate(scenario, engine=engine, replicates=20)
        assert run.welfare.mean == pytest.approx(wakeline.solve_exactly(scenario).welfare, abs=1)


def test_agents_run_by_default_only_where_they_are_quick():
    for scenario, replicates, engine in [
        (wakeline.load("region"), None, "agents"),
        (wakeline.load("region"), 10_000, "fast"),
        (made_up_state(500, 10, 50_000), None, "fast"),
    ]:
        assert choose_engine(scenario, [Schedule.of(scenario)] * 3, None, replicates)[0] == engine


def test_a_state_sized_run_agrees_with_the_mean_field_where_it_should():
    """In a first season from a sure start, with many boaters, each lake's risk is the Poisson average."""
    for changes in ({}, {"spread.hazard": "logistic", "spread.suitability": -5, "spread.pressure_weight": 0.2}):
        scenario = made_up_state(800, 12, 70_000, 1).with_values(changes | {"spread.survival_days": 3})
        schedule = Schedule.of(scenario, np.linspace(0, 40, 800), np.linspace(1, 0, 800))
        run, truth = wakeline.simulate(scenario, schedule, replicates=8000), forecast(scenario, schedule, over_counts)
        assert run.lakes_invaded.mean == pytest.approx(truth.invaded.sum(), abs=4.5 * run.lakes_invaded.se)
        assert not differ_from(run.times_invaded[0], 8000, truth.invaded[0], 1e-4).any()
        assert run.trips == pytest.approx(truth.trips)
