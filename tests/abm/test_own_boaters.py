"""A boater's own α, fees and habits, against scenarios whose answers are known, and the warnings for their misuse."""

import warnings

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import COLLECTION, REVENUE, SURPLUS
from tests.builders import build, random_schedule, with_fleets

pytestmark = pytest.mark.filterwarnings("error::abm.basics.errors.InputWarning")
CROWD = {"id": ["town"], "boaters": [200]}
CALM = {"spread.pressure_weight": 0, "discount_rate": 0, "damages.per_home": 0}


def finished(scenario, fees=None, **options):
    model = wakeline.LakeModel(scenario, fees, seed=5, **options)
    model.run_model()
    return model


def assert_same(ours, same):
    assert np.array_equal(ours.trips, same.trips)
    assert np.array(ours.accounts) == pytest.approx(np.array(same.accounts))
    assert ours.welfare == pytest.approx(same.welfare)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("nesting", [1, 0.5])
def test_its_own_income_utility_is_as_though_its_fleet_had_it(seed, nesting):
    class Rich(wakeline.Boater):
        income_utility = 0.013

    scenario = with_fleets(seed, {"choice.nesting": nesting}, vary_days=seed == 1)
    keys = ("choice", "fleets.anglers", "fleets.cabins")
    rich = scenario.with_values({f"{key}.income_utility": 0.013 for key in keys})
    fees = random_schedule(scenario, seed)
    assert_same(finished(scenario, fees, boater=Rich), finished(rich, fees))


class Declares(wakeline.Boater):
    income_utility = 0.04

    def utilities(self, usual):
        return usual

    def taste(self):
        return "all alike"


@pytest.mark.parametrize("boater", [wakeline.Boater, Declares])
def test_one_boater_may_change_its_income_utility_in_mid_season(boater):
    scenario = build(CALM | {"seasons": 1, "choice.invasion_aversion": 0})
    model = wakeline.LakeModel(scenario, Schedule.of(scenario, 10), seed=0, boater=boater)
    model.step()
    assert model.boaters[3].income_utility == 0.04
    model.boaters[3].income_utility = 0.01
    model.run_model()
    usual, rich = (np.log(1 + 3 * np.exp(-0.5 - 10 * alpha)) / alpha for alpha in (0.04, 0.01))
    assert model.accounts[0][SURPLUS] == pytest.approx(25 * usual + 5 * rich)


@pytest.mark.parametrize("seed", range(3))
def test_its_own_fees_are_as_though_they_were_posted(seed):
    class Surcharged(wakeline.Boater):
        def fees_faced(self, posted):
            return np.array([7, 0, 3, 0]) + posted * [1, 0, 2, 1]

    scenario = with_fleets(seed, {"policy.collection_cost_per_lake": 0})
    posted, faced = (Schedule.of(scenario, fees) for fees in ([0, 5, 2, CLOSED], [7, 0, 7, CLOSED]))
    ours = finished(scenario, posted, boater=Surcharged)
    assert_same(ours, finished(scenario, faced))
    assert ours.accounts[0][REVENUE] == 7 * (ours.trips[0][0] + ours.trips[0][2]) > 0


def test_only_those_who_face_a_charge_pay_it():
    class LastLakeInvaded(wakeline.Boater):
        liable = False
        paid = 0

        def fees_faced(self, posted):
            return 20.0 * self.liable

        def taste(self):
            return self.liable

        def pick_up(self, lake):
            self.paid += 20 * self.liable
            self.liable = lake.invaded

    costs = {"policy.collection_cost_per_launch": 2, "policy.collection_cost_per_lake": 100, "seasons": 1}
    model = finished(build(costs, origins=CROWD), boater=LastLakeInvaded)
    paid = sum(boater.paid for boater in model.boaters)
    assert model.revenue == model.accounts[0][REVENUE] == paid > 0
    assert model.accounts[0][COLLECTION] == 2 * paid / 20 + 3 * 100


def test_a_habit_written_as_a_preference_is_worth_its_logsum():
    """The chain of a boater who likes to stay a second day: its mean surplus, worked out state by state."""

    class Lingers(wakeline.Boater):
        def utilities(self, usual):
            if self.lake is not None:
                usual[self.lake.index] += 3
            return usual

        def taste(self):
            return self.lake or "at home"

    scenario = build(CALM | {"seasons": 1, "choice.invasion_aversion": 0}, origins=CROWD)
    total = {"home": 3 * np.exp(-0.5), "out": np.exp(-0.5) * (2 + np.exp(3))}
    out, expected = 0.0, 0.0
    for _ in range(scenario.days):
        expected += 200 * ((1 - out) * np.log1p(total["home"]) + out * np.log1p(total["out"])) / 0.04
        out = (1 - out) * total["home"] / (1 + total["home"]) + out * total["out"] / (1 + total["out"])
    welfare = wakeline.simulate(scenario, boater=Lingers, replicates=20, workers=1).welfare
    assert welfare.mean == pytest.approx(expected, abs=4 * welfare.se)
    assert welfare.se < 0.01 * expected


class HalfAsPutOff(wakeline.Boater):
    def utilities(self, usual):
        return usual + 0.02 * np.array([lake.fee for lake in self.model.lakes])


class ReadsTheCharges(wakeline.Boater):
    def utilities(self, usual):
        return usual + 0.02 * self.model.charges[-1].paid


class Indifferent(wakeline.Boater):
    def utilities(self, usual):
        return usual / 2


@pytest.mark.parametrize("boater", [HalfAsPutOff, ReadsTheCharges, Indifferent])
def test_utilities_that_change_the_response_to_a_fee_are_warned_of_once(boater):
    scenario = build()
    with pytest.warns(wakeline.InputWarning, match="set income_utility") as caught:
        wakeline.simulate(scenario, Schedule.of(scenario, {"b": 10}), boater=boater, replicates=5, workers=1)
    assert len(caught) == 1
    finished(scenario, boater=boater)  # with no fee nothing is wrong


@pytest.mark.parametrize(
    "left_out",
    [lambda self: self.number % 2, lambda self: self.model.day > 3, lambda self: self.carrying is not None],
    ids=["the boater", "the day", "a rare state"],
)
def test_a_taste_that_leaves_something_out_is_warned_of(left_out):
    class Forgetful(wakeline.Boater):
        def utilities(self, usual):
            return usual - left_out(self)

        def taste(self):
            return "all alike"

    class Complete(Forgetful):
        taste = left_out

    scenario = build({"spread.pickup": 0.05}, origins=CROWD)
    with pytest.warns(wakeline.InputWarning, match=r"Forgetful\.taste leaves out"):
        finished(scenario, boater=Forgetful)
    finished(scenario, boater=Complete)


@pytest.mark.parametrize("boater", ["loyal", "weekend", "evading", "mixed"])
def test_the_ready_made_habits_raise_no_warning(boater):
    scenario = with_fleets(0, {"days": 9})
    with warnings.catch_warnings(action="error"):
        assert finished(scenario, random_schedule(scenario, 0), boater=boater).accounts[0][REVENUE] > 0


def test_the_checks_change_nothing_in_a_run(monkeypatch):
    class Moody(wakeline.Boater):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.moods = []

        def utilities(self, usual):
            self.moods.append(self.random.random() + self.model.rng.random())
            return usual + np.mean(self.moods) - 1

    scenario = build({"policy.inspection_cost": 1})
    checked = finished(scenario, random_schedule(scenario, 0), boater=Moody)
    monkeypatch.setattr("abm.bookkeeping.checks.CHECKED_REPLICATES", 0)
    assert_same(checked, finished(scenario, random_schedule(scenario, 0), boater=Moody))
    assert {len(boater.moods) for boater in checked.boaters} == {12}


@pytest.mark.parametrize("seed", range(3))
def test_skipping_steps_changes_nothing(seed, monkeypatch):
    monkeypatch.setattr("abm.bookkeeping.turns.FEW_BOATERS", 0)

    class StepsOnTrips(wakeline.Boater):
        def pick_up(self, lake):
            super().pick_up(lake)

    class StepsEveryDay(wakeline.Boater):
        def step(self):
            super().step()

    scenario = with_fleets(seed, {"days": 15, "spread.survival_days": 3}, vary_days=True)
    fees = random_schedule(scenario, seed)
    kinds = (wakeline.Boater, StepsOnTrips, StepsEveryDay)
    models = [wakeline.LakeModel(scenario, fees, seed=seed, boater=kind) for kind in kinds]

    def state(model):
        boats = [
            (b.lake and b.lake.id, b.cell and b.cell.coordinate, b.carrying and b.carrying.id) for b in model.boaters
        ]
        return boats, [{agent.unique_id for agent in lake.cell.agents} for lake in model.lakes], model.boats_out

    for day in range(30):
        for model in models:
            model.boaters[day % 5].carrying = model.lakes[0]  # by hand, perhaps on a boat at home
            model.step()
        assert state(models[0]) == state(models[1]) == state(models[2])
    assert_same(models[0], models[2])
    assert_same(models[1], models[2])


def test_a_subclass_s_own_draws_are_the_same_under_any_policy():
    def draws(fees):
        model = wakeline.LakeModel(build(origins=CROWD), Schedule.of(build(), fees), seed=2)
        model.step()
        first = [[model.luck.draw(boater, decision) for boater in model.boaters] for decision in ("wash", "tell")]
        model.step()
        return np.array([*first, [model.luck.draw(boater, "wash") for boater in model.boaters]])

    assert np.array_equal(draws(0), draws(30))
    assert np.abs(np.corrcoef(draws(0)) - np.eye(3)).max() < 4 / 200**0.5


def county_welfare(**options):
    county = wakeline.load("demo", {"seasons": 1, "days": 6})
    return wakeline.simulate(county, wakeline.Schedule.of(county, 10), replicates=2, workers=1, **options)


def test_a_parents_taste_does_not_speak_for_a_childs_fees():
    class Parent(wakeline.Boater):
        def fees_faced(self, posted):
            return posted

        def taste(self):
            return "all alike"

    class SomeExempt(Parent):
        def fees_faced(self, posted):
            return 0 if self.number % 7 == 3 else posted

    class Spelt(SomeExempt):
        def taste(self):
            return self.number % 7 == 3

    assert (county_welfare(boater=SomeExempt).accounts == county_welfare(boater=Spelt).accounts).all()
    assert (county_welfare(boater=Parent).accounts != county_welfare(boater=Spelt).accounts).any()


def test_a_hook_on_one_boater_is_not_ignored_in_silence():
    class Exempting(wakeline.LakeModel):
        def open_season(self):
            super().open_season()
            self.boaters[5].fees_faced = lambda posted: 0

    with pytest.warns(wakeline.InputWarning, match="fees_faced that is set on one boater"):
        county_welfare(model=Exempting)


def test_a_fee_that_is_paid_to_nobody_is_named():
    class Private(wakeline.Boater):
        private_ramp = True

    with pytest.warns(wakeline.InputWarning, match="nobody receives"):
        county_welfare(boater=Private)


@pytest.mark.parametrize(("nesting", "constant"), [(1.0, -9.0), (0.4, -15.5)])
def test_weekend_boaters_keep_their_share_under_any_nesting(nesting, constant):
    county = wakeline.load("demo", {"seasons": 1, "days": 7, "choice.nesting": nesting, "choice.constant": constant})
    model = wakeline.LakeModel(county, boater="weekend", seed=0)
    chances = []
    for _ in range(7):
        model.step()
        chances.append(model.boaters[0].menu.going_out)
    assert sum(chances[5:]) / sum(chances) == pytest.approx(0.7, abs=0.02)
