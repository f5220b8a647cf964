"""A request means the same in every function and command."""

import pandas as pd
import pytest

import wakeline
from abm.replicates.options import RunOptions
from experiments.validation.records import fee_file_names
from policy.kinds import KINDS, Kind
from policy.optimizers.limits import Limits
from policy.request import Request, default_policies, settle_one
from tests.builders import build

RIVALS = {"boats": {"weight": 1}, "drift": {"weight": 3, "changes": {"spread.pickup": 0.04}}}
QUICK = {"engine": "fast", "replicates": 30, "workers": 1}
STAFFED = {"policy.least_shift": 0, "damages.per_home": 5000}


@pytest.fixture(scope="module")
def scenario():
    return build({"rivals": RIVALS})


def labels(scenario, names, **limits):
    return [str(label) for label in Request.settle(scenario, names, limits=Limits(**limits)).labels.values()][1:]


@pytest.mark.parametrize(
    ("name", "shared", "label"),
    [
        ("horizon", {}, "Fees tuned for boats"),
        ("tuned-for-drift:max_fee=5.5", {}, "Fees tuned for drift, up to $5.5"),
        ("tuned-for-drift", {"max_fee": 5}, "Fees tuned for drift"),
        ("flat:max_lakes=1,max_fee=1", {"max_fee": 5}, "One fee everywhere, up to $1, at up to 1 lake"),
        ("robust", {}, "Compromise fees"),
        ("robust:tiers=3", {"no_loss": True}, "No-loss fees, in up to 3 tiers"),
        ("flat:no_loss,where=id=b|c", {}, "One fee everywhere, chosen not to lose, only in id b or c"),
    ],
)
def test_a_label_holds_the_limits_that_are_the_policys_alone(scenario, name, shared, label):
    assert labels(scenario, [name], **shared) == [label]


def test_no_two_labels_are_alike(scenario):
    assert labels(scenario, ["robust-no-loss", "robust:no_loss"]) == ["No-loss fees", "No-loss fees (robust:no_loss)"]


def test_a_run_that_must_not_lose_compares_no_policy_that_may(scenario):
    assert default_policies(scenario, Limits(no_loss=True))[-3:] == ["horizon", "robust", "adaptive"]


@pytest.mark.parametrize("cap", [None, 0.5])
def test_fees_tuned_for_a_rival_are_its_optimum_in_every_function(scenario, cap):
    name = "tuned-for-drift" + (f":max_fee={cap}" if cap else "")
    optimum = wakeline.optimize(scenario.rival("drift"), limits=Limits(max_fee=cap)).schedule
    assert optimum.fees.max() == pytest.approx(cap) if cap else optimum.fees.max() > 0.5
    assert wakeline.forecast(scenario, name).welfare == pytest.approx(wakeline.forecast(scenario, optimum).welfare)
    assert wakeline.validate(scenario, name, **QUICK).schedules[name].fees == pytest.approx(optimum.fees)


def test_a_rivals_name_may_hold_a_colon():
    scenario = build({"rivals": {"a": {"weight": 1}, "a:b": {"weight": 1}}})
    specs = Request.settle(scenario, ["tuned-for-a:b", "tuned-for-a:b:max_fee=2", "tuned-for-a:max_fee=3"]).policies
    assert [(spec.rival, spec.limits.max_fee) for spec in list(specs.values())[1:]] == [
        ("a:b", None),
        ("a:b", 2),
        ("a", 3),
    ]


def test_a_new_named_policy_is_one_entry(scenario, monkeypatch):
    monkeypatch.setitem(KINDS, "token", Kind("A token fee", "One small fee.", method="flat", implies={"max_fee": 0.25}))
    result = wakeline.validate(scenario, "token", **QUICK)
    assert result.standings["token"].title == "A token fee"
    assert set(result.schedules["token"].fees.ravel()) == {0.25}


@pytest.mark.parametrize(
    ("given", "inspect"),
    [
        ({"hours": 200}, "alone"),
        ({"budget": 0}, "alone"),
        ({"max_stations": 2, "where": "id=a"}, "alone"),
        ({"hours": 200, "max_fee": 0}, "with-fees"),
        ({"self_funded": True}, "with-fees"),
        ({"hours": 200, "inspect": "with-fees"}, "with-fees"),
        ({"max_fee": 5}, None),
    ],
)
def test_a_budget_implies_inspections(given, inspect):
    assert Limits(**given).inspect == inspect


def test_a_shared_budget_does_not_turn_fees_into_inspections(scenario):
    with pytest.raises(wakeline.InputError, match="make 'horizon' inspect too"), pytest.warns(wakeline.InputWarning):
        wakeline.run(scenario, ["horizon", "inspect"], limits=Limits(hours=30))


def test_no_loss_takes_the_robust_method_unless_another_is_named(scenario):
    limits = Limits(no_loss=True)
    assert wakeline.optimize(scenario, limits=limits).method == "robust"
    assert wakeline.optimize(scenario, "horizon", limits).method == "horizon"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wakeline.optimize("three-lakes", limits={"max_fee": 5}), "must be a wakeline.Limits"),
        (lambda: wakeline.run("three-lakes", limits={"max_fee": 5}), "must be a wakeline.Limits"),
        (lambda: wakeline.validate("three-lakes", "flat", limits={}), "must be a wakeline.Limits"),
        (lambda: wakeline.optimize("three-lakes", lambda season, invaded: 1), "must be a name"),
        (lambda: wakeline.optimize("three-lakes", Limits(max_fee=5)), "must be a name"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, message):
    with pytest.raises(wakeline.InputError, match=message):
        call()


@pytest.mark.parametrize(
    "scenario_of",
    [
        lambda scenario, name: wakeline.forecast(scenario, name).scenario,
        lambda scenario, name: wakeline.solve_exactly(scenario, name).scenario,
        lambda scenario, name: wakeline.simulate(scenario, name, **QUICK).scenario,
        lambda scenario, name: wakeline.validate(scenario, name, **QUICK).scenario,
        lambda scenario, name: wakeline.optimize(scenario, limits=Limits(hours=5)).scenario,
        lambda scenario, name: wakeline.LakeModel(scenario, name).world,
    ],
)
def test_inspectors_earn_the_usual_wage_in_every_function(scenario_of):
    with pytest.warns(wakeline.InputWarning, match=r"\$16.28 an hour") as warned:
        settled = scenario_of(build(STAFFED), "inspect:hours=5")
    assert (settled.settings.policy.inspector_wage, len(warned)) == (16.28, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wage", [0, 3])
def test_a_plan_remembers_its_wage_unless_the_scenario_has_one(wage, tmp_path):
    plain = build(STAFFED)
    paying = plain.with_values({"policy.inspector_wage": wage})
    plan = wakeline.optimize(paying, limits=Limits(hours=5))
    wakeline.write_fees(plan, plain, tmp_path / "plan.csv")
    for given in (plan, plan.schedule, plan.fees(), tmp_path / "plan.csv"):
        assert wakeline.forecast(plain, given).welfare == pytest.approx(plan.welfare)
    hours = plan.roster().groupby("season")["hours"].sum()
    dearer = wakeline.forecast(plain.with_values({"policy.inspector_wage": wage + 2}), tmp_path / "plan.csv")
    assert plan.welfare - dearer.welfare == pytest.approx(2 * (hours / 1.05**hours.index).sum())


def test_wages_that_disagree_are_refused():
    def plan(*wages):
        return pd.DataFrame({"season": [1, 2], "lake": "a", "fee": 0, "inspect": 0.5, "wage": wages})

    with pytest.raises(wakeline.InputError, match="different wages"):
        wakeline.validate(build(), {"cheap": plan(1, 1), "dear": plan(2, None)}, **QUICK)
    with pytest.raises(wakeline.InputError, match="one wage"):
        wakeline.forecast(build(), plan(1, 2))


def test_policies_may_be_named_by_numbers(scenario):
    tolls = {fee: wakeline.Schedule.of(scenario, fee) for fee in (5, 7.5)}
    result = wakeline.run(scenario, tolls, **QUICK)
    assert list(result.table()["policy"]) == ["none", 5, 7.5]
    assert "\n7.5: " in result.summary()
    assert fee_file_names(result) == {5: "fees-5.csv", 7.5: "fees-7.5.csv"}


def test_a_rival_that_sets_the_only_uncertain_key_runs_with_nothing_drawn(scenario):
    uncertain = scenario.with_values({"ranges": {"spread.pickup": [0.01, 0.9]}})
    drawn = wakeline.validate(uncertain, [], draw_parameters=True, **QUICK)
    plain = wakeline.validate(uncertain, [], **QUICK)
    assert drawn.outcomes["none", "drift"].simulation.welfare == plain.outcomes["none", "drift"].simulation.welfare
    assert drawn.outcomes["none", "boats"].simulation.welfare != plain.outcomes["none", "boats"].simulation.welfare
    with pytest.raises(wakeline.InputError, match="no fit"):
        Request.settle(scenario, [], RunOptions(draw_parameters=True))


def test_a_rivals_lower_cap_is_not_broken_in_silence(recwarn):
    capped = build({"rivals": RIVALS | {"strict": {"weight": 1, "changes": {"policy.max_fee": 3}}}})
    Request.settle(capped, ["tuned-for-strict", "robust:max_fee=3"])
    assert not recwarn
    with pytest.warns(wakeline.InputWarning, match="'strict' has a lower cap"):
        Request.settle(capped, ["robust"])


def test_a_plan_tuned_for_one_rival_keeps_its_hours_under_the_others():
    days = {"short": {"weight": 3, "changes": {"policy.ramp_hours": 6}}, "usual": {"weight": 1}}
    staffed = build({"rivals": days, "policy.inspector_wage": 0, "policy.inspection_efficacy": 0.9} | STAFFED)
    hours = {}
    for name in days:
        plan = settle_one(staffed, f"tuned-for-{name}:hours=10")[1].schedule
        hours[name] = plan.inspect.sum(axis=1).max() * staffed.settings.policy.ramp_hours * staffed.days
    assert hours == pytest.approx({"short": 10, "usual": 10})


def test_a_repeated_limit_is_not_dropped_in_silence(scenario):
    with pytest.warns(wakeline.InputWarning, match="max_fee twice"):
        assert labels(scenario, ["flat:max_fee=5,max-fee=9"]) == ["One fee everywhere, up to $9"]
