"""Subclasses and habits from earlier releases, which knew none of the names that came later."""

from copy import deepcopy

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from abm.welfare import REVENUE, SURPLUS
from tests.builders import build, random_schedule

LATER_ON_BOATER = ["utilities", "taste", "menu", "private_ramp", "fees_faced", "income_utility"]
LATER_ON_MODEL = ["welfare", "revenue", "spend", "boats_per_agent", "groups", "hazard", "surplus", "scenario", "sample"]


def finished(kind=wakeline.LakeModel, scenario=None, **options):
    scenario = (scenario or build()).with_values({"policy.inspection_cost": 1})
    model = kind(scenario, random_schedule(scenario, 0), seed=3, **options)
    model.run_model()
    return np.array(model.accounts)


def naming(base, name, value):
    """One subclass with the name in its class, and one that sets it on each instance."""

    def __init__(self, *arguments, **named):
        base.__init__(self, *arguments, **named)
        setattr(self, name, value)

    return type("Older", (base,), {name: value}), type("Older", (base,), {"__init__": __init__})


@pytest.mark.filterwarnings("ignore:The model does not use")
@pytest.mark.parametrize("value", [(1, 2, 3), "high", None, np.ones(3), lambda self: 1 / 0])
def test_a_later_name_may_mean_something_else(value):
    usual = finished()
    for name in LATER_ON_BOATER:
        for boater in naming(wakeline.Boater, name, value):
            assert finished(boater=boater) == pytest.approx(usual), name
    for name in LATER_ON_MODEL:
        for model in naming(wakeline.LakeModel, name, value):
            assert finished(model) == pytest.approx(usual), name


def test_the_season_s_surplus_and_hazard_may_still_be_changed():
    class Changes(wakeline.LakeModel):
        def open_season(self):
            super().open_season()
            self.hazard = self.hazard.times(0)
            self.surplus -= 11

    class KeepsItsOwn(wakeline.LakeModel):
        def __init__(self, *arguments, **named):
            super().__init__(*arguments, **named)
            self.surplus = 0

        def go_boating(self):
            super().go_boating()
            self.surplus += 1

    expected = finished(scenario=build({"spread.pressure_weight": 0}))
    expected[:, SURPLUS] -= 11
    assert finished(Changes) == pytest.approx(expected)
    assert finished(KeepsItsOwn) == pytest.approx(finished())


def test_a_helper_called_utilities_is_left_alone():
    class Picky(wakeline.Boater):
        def utilities(self, lake):
            return lake.homes

        def choose(self):
            return max(self.model.lakes, key=self.utilities)

    with pytest.warns(wakeline.InputWarning, match=r"does not use Picky\.utilities"):
        assert wakeline.simulate(build(), boater=Picky, replicates=1).trips[0].tolist() == [0, 0, 30]


def test_a_class_default_for_its_state_hides_nothing(monkeypatch):
    monkeypatch.setattr("abm.bookkeeping.turns.FEW_BOATERS", 0)

    class Declared(wakeline.Boater):
        lake = None
        carrying = None

    scenario = build({"spread.survival_days": 2, "days": 20, "spread.pressure_weight": 0.1})
    assert finished(scenario=scenario, boater=Declared) == pytest.approx(finished(scenario=scenario))


class FirstReleaseStep(wakeline.Boater):
    def step(self):
        lake = self.choose()
        if lake is not self.lake:
            self.lake = lake
            self.cell = None if lake is None else lake.cell
        if lake is not None:
            lake.trips += 1
            self.deliver(lake)
            self.pick_up(lake)
        elif self.carrying is not None:
            self.dry_out()


@pytest.mark.parametrize("welfare", ["social", "linear"])
@pytest.mark.parametrize("sample", [None, 20])
def test_a_step_written_out_by_hand_is_the_ordinary_one(welfare, sample):
    changes = {"welfare": welfare, "spread.survival_days": 2, "spread.pressure_weight": 0.01}
    scenario = build(changes, origins={"id": ["town"], "boaters": [60]})
    ours = finished(scenario=scenario, boater=FirstReleaseStep, sample=sample)
    assert ours == pytest.approx(finished(scenario=scenario, sample=sample))


def test_a_step_that_goes_its_own_way_is_worth_the_same_choice():
    class Steps(wakeline.Boater):
        def step(self):
            lake = self.model.lakes[(self.number + self.model.day) % 3]
            lake.trips += 1
            self.deliver(lake)
            self.pick_up(lake)

    class Chooses(wakeline.Boater):
        def choose(self):
            return self.model.lakes[(self.number + self.model.day) % 3]

    scenario = build()
    steps, chooses = (
        wakeline.simulate(scenario, Schedule.of(scenario, [1, 2, 4]), boater=kind, replicates=10, workers=1)
        for kind in (Steps, Chooses)
    )
    assert steps.accounts[0, REVENUE] == 70
    assert steps.accounts[:, SURPLUS] == pytest.approx(chooses.accounts[:, SURPLUS])
    assert np.array_equal(steps.invaded, chooses.invaded)
    assert steps.invaded[-1].sum() > 2


def test_one_boater_may_be_given_a_choice_of_its_own(monkeypatch):
    monkeypatch.setattr("abm.bookkeeping.turns.FEW_BOATERS", 0)
    model = wakeline.LakeModel(build({"choice.constant": -30}), seed=0)
    model.boaters[2].choose = lambda: model.lakes[1]
    model.run_season()
    assert model.trips[0].tolist() == [0, 6, 0]


def test_the_list_of_boaters_may_be_kept_by_hand():
    model = wakeline.LakeModel(build({"choice.constant": 30, "days": 9}), seed=0)

    def trips_in_a_day():
        before = sum(lake.trips for lake in model.lakes)
        model.step()
        assert model.boats_out == len(model.boaters)
        return sum(lake.trips for lake in model.lakes) - before

    model.boaters.append(wakeline.Boater(model, 0, "north", 0))
    model.boaters += [wakeline.Boater(model, 0, "north", 0) for _ in range(2)]
    assert len(model.boaters) == trips_in_a_day() == 8
    model.boaters.pop().remove()
    leaver = model.boaters[0]
    leaver.remove()
    model.boaters.remove(leaver)
    assert trips_in_a_day() == 6
    model.boaters = model.boaters[:4]
    assert trips_in_a_day() == 4
    model.boaters.append(wakeline.Boater(model))
    assert trips_in_a_day() == 5


def test_a_copy_of_a_model_goes_on_alone_and_numbers_its_newcomers():
    model = wakeline.LakeModel(build(), seed=1)
    model.step()
    branch = deepcopy(model)
    wakeline.Boater(branch)
    branch.lakes[0].fee = 50
    branch.step()
    assert (model.day, branch.day, len(model.boaters), model.lakes[0].fee) == (1, 2, 5, 0)
    assert sorted(agent.unique_id for agent in branch.agents) == list(range(1, 10))
