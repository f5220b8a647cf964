"""A user's own model in Monte Carlo: results must follow what it really did."""

from functools import partial

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import COLLECTION, INVADED_HOMES, REVENUE, SURPLUS
from tests.builders import build, random_schedule, with_fleets

CROWD = {"id": ["town"], "boaters": [200]}


def simulate(scenario, fees=None, replicates=20, **options):
    return wakeline.simulate(scenario, fees, replicates=replicates, workers=1, seed=4, **options)


def clear_some(model):
    for lake in model.lakes:
        if lake.invaded and model.luck.draw(lake, "eradication") < 0.6:
            lake.invaded = False
            model.spend(70)


class ClearsInAutumn(wakeline.LakeModel):
    def close_season(self):
        super().close_season()
        clear_some(self)


class ClearsAfterItsStep(wakeline.LakeModel):
    def step(self):
        super().step()
        if self.day == self.world.days:
            clear_some(self)


class ClearsInSpring(wakeline.LakeModel):
    def open_season(self):
        super().open_season()
        clear_some(self)


class HasItsOwnHazard(wakeline.LakeModel):
    def close_season(self):
        for lake in self.lakes:
            lake.invaded = lake.invaded or len(lake.arrivals) > 1


@pytest.mark.parametrize("kind", [ClearsInAutumn, ClearsAfterItsStep, ClearsInSpring, HasItsOwnHazard])
def test_results_are_those_of_the_models_run_by_hand(kind):
    scenario = build({"seasons": 3})
    states, welfare = [], []
    for replicate in range(20):
        model = kind(scenario, seed=4, replicate=replicate)
        for season in range(3):
            model.run_season()
            states.append(model.invaded)
            assert model.accounts[season][INVADED_HOMES] == scenario.homes @ model.invaded
        welfare.append(model.welfare)
    states = np.reshape(states, (20, 3, 3))
    run = simulate(scenario, model=kind)
    assert run.invaded == pytest.approx(states.mean(axis=0))
    assert run.risk == pytest.approx(states.mean(axis=0))
    assert run.invaded_by_replicate.tolist() == states[:, -1].sum(axis=1).tolist()
    assert run.welfare.mean == pytest.approx(np.mean(welfare))
    future = wakeline.realize(scenario, model=kind, seed=4, replicate=7)
    assert [future.invaded_after(season).tolist() for season in (1, 2, 3)] == states[7].tolist()
    assert future.welfare_by_season.sum() == pytest.approx(welfare[7])


def test_eradication_has_its_closed_form():
    """With no spread the first lake lasts a season with chance 0.4, and its clearing is paid for once."""
    scenario = build({"spread.pressure_weight": 0, "days": 1})
    run = simulate(scenario, Schedule.of(scenario, CLOSED), 300, model=ClearsInAutumn)
    expected = -(0.4 * 200 + 0.6 * 70) / 1.05 - 0.4 * (0.4 * 200 + 0.6 * 70) / 1.05**2
    assert run.welfare.mean == pytest.approx(expected, abs=4 * run.welfare.se)
    assert run.lakes_invaded.mean == pytest.approx(0.16, abs=4 * run.lakes_invaded.se)
    assert run.spending.sum() == pytest.approx(70 * (1 - run.lakes_invaded.mean))


def test_a_cleared_lake_forgets_the_arrivals_that_invaded_it():
    model = wakeline.LakeModel(build(origins=CROWD), lambda season, invaded: 0 if season == 1 else CLOSED, seed=0)
    model.run_season()
    model.step()
    assert model.lakes[1].arrivals
    model.lakes[1].invaded = False
    model.run_season()
    assert model.invaded.tolist() == [True, False, True]


def test_fees_status_and_homes_changed_in_mid_season_count_from_the_next_day():
    changes = {"seasons": 1, "spread.pressure_weight": 0, "policy.collection_cost_per_lake": 9}
    scenario = build(changes, origins=CROWD)
    model = wakeline.LakeModel(scenario, Schedule.of(scenario, {"a": 10}), seed=1)
    model.step()
    model.step()
    a, b, c = model.lakes
    early = [lake.trips for lake in model.lakes]
    assert model.revenue == 10 * early[0]
    a.fee, b.fee, b.invaded, b.homes, c.fee = 0, 25, True, 40, CLOSED
    model.run_season()
    before = np.log1p(np.exp([-0.5 - 0.4 - 0.2, -0.5, -0.5]).sum())
    after = np.log1p(np.exp([-0.5 - 0.2, -0.5 - 1 - 0.2]).sum())
    accounts = model.accounts[0]
    assert accounts[SURPLUS] == pytest.approx(200 * (2 * before + 4 * after) / 0.04)
    assert accounts[REVENUE] == 10 * early[0] + 25 * (b.trips - early[1])
    assert (accounts[INVADED_HOMES], accounts[COLLECTION], c.trips, b.invaded_in) == (42, 18, early[2], 1)
    assert model.welfare == pytest.approx((accounts[SURPLUS] + accounts[REVENUE] - 18 - 4200) / 1.05)


def test_the_control_variate_stays_unbiased_when_a_model_changes_the_spread():
    class Sticky(wakeline.LakeModel):
        def __init__(self, *arguments, pickup, **named):
            super().__init__(*arguments, **named)
            self.pickup = pickup

    scenario = build({"spread.pickup": 0.05})
    run = simulate(scenario, None, 300, model=partial(Sticky, pickup=0.5))
    exact = wakeline.solve_exactly(scenario.with_values({"spread.pickup": 0.5}))
    assert run.welfare.mean == pytest.approx(exact.welfare, abs=4 * run.welfare.se)
    assert run.risk == pytest.approx(exact.invaded, abs=4 * 0.5 / 300**0.5)
    assert run.welfare_estimates.std() < run.welfare_by_replicate.std()


def test_a_subclass_that_changes_nothing_gives_the_same_figures():
    class Same(wakeline.LakeModel):
        pass

    scenario = with_fleets(0)
    fees = random_schedule(scenario, 0)
    ours, usual = simulate(scenario, fees, 5, model=Same), simulate(scenario, fees, 5, engine="agents")
    assert ours.welfare == usual.welfare
    assert np.array_equal(ours.risk, usual.risk)


def test_a_recurring_damage_outlasts_the_horizon_as_damage_to_homes_does():
    class SecondSpecies(wakeline.LakeModel):
        def close_season(self):
            super().close_season()
            self.spend(30 * sum(lake.homes for lake in self.lakes if lake.invaded), recurring=True)

    scenario = build({"damages.after_horizon": True})
    same = simulate(scenario.with_values({"damages.per_home": 130}), engine="agents")
    assert simulate(scenario, model=SecondSpecies).welfare_by_replicate == pytest.approx(same.welfare_by_replicate)


def test_measures_are_collected_at_each_season_s_end():
    scenario = build({"seasons": 3}).with_values({"ranges": {"spread.pickup": [0.1, 0.6]}})
    collect = {"invaded": lambda model: model.lakes_invaded, "so far": lambda model: model.trips}
    run = simulate(scenario, None, 6, collect=collect, draw_parameters=True)
    frame = run.collected
    assert list(frame) == ["replicate", "season", "invaded", "so far"]
    assert frame.groupby("season")["invaded"].mean().tolist() == pytest.approx(run.invaded.sum(axis=1))
    assert frame[frame["season"] == 3]["invaded"].tolist() == run.invaded_by_replicate.tolist()
    assert frame["so far"].map(len).tolist() == [1, 2, 3] * 6
    assert frame["replicate"].tolist() == np.repeat(range(6), 3).tolist()


def test_a_comparison_counts_a_model_s_spending():
    class PaysNothing(wakeline.LakeModel):
        dollars = 0

        def close_season(self):
            super().close_season()
            self.spend(self.dollars * sum(lake.fee > 0 for lake in self.lakes))

    class PaysForFeeBoxes(PaysNothing):
        dollars = 20

    def standing(scenario, model):
        fees = {"toll": Schedule.of(scenario, {"a": 30})}
        return wakeline.validate(scenario, fees, model=model, replicates=30, workers=1).standings["toll"]

    ours, same = (
        standing(build(), PaysForFeeBoxes),
        standing(build({"policy.collection_cost_per_lake": 20}), PaysNothing),
    )
    assert ours.first.gain.mean == pytest.approx(same.first.gain.mean)
    assert ours.break_even == pytest.approx(same.break_even)
    assert ours.break_even > 0
    assert ours.years()["spending"].tolist() == [20, 20]


class DropsItsSeed(wakeline.LakeModel):
    def __init__(self, scenario, fees=None, **ignored):
        super().__init__(scenario, fees, seed=1)


class TakesNoSeed(wakeline.LakeModel):
    def __init__(self, scenario, fees=None):
        super().__init__(scenario, fees)


class StopsEarly(wakeline.LakeModel):
    def close_season(self):
        super().close_season()
        self.running = False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": DropsItsSeed}, "pass them on"),
        ({"model": TakesNoSeed}, "pass them on"),
        ({"model": StopsEarly}, "season 2 of 2"),
        ({"model": wakeline.Boater}, "subclass of LakeModel"),
        ({"model": StopsEarly, "engine": "fast"}, "cannot run a custom model"),
        ({"collect": [len]}, "dictionary of functions"),
        ({"collect": {"season": len}}, "already has a column"),
        ({"sample": 0}, "whole number"),
        ({"sample": 2.5}, "whole number"),
    ],
)
def test_what_cannot_be_run_rightly_is_refused(options, message):
    with pytest.raises(wakeline.InputError, match=message):
        simulate(build(), **options)
