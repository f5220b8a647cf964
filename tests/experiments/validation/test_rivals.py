"""Policies under rivals, doubts and other boaters, on cases that the exact solver can check."""

from dataclasses import replace

import numpy as np
import pytest

import wakeline
from abm.basics.errors import InputError, InputWarning
from abm.scenario.fees import Schedule
from experiments.validation.comparison import best_for_place
from experiments.validation.findings import BrokenPromise, KeyToMeasure, LakesToSurvey, SearchRemark, SharesByBoat
from experiments.validation.worth_knowing import evidence, share_by_boat
from policy.optimizers.limits import Limits
from tests.builders import build

DRIFT = {"spread.pickup": 0.04, "spread.link_weight": 0.6}
RIVALS = {"seasons": 3, "rivals": {"boats": {"weight": 1}, "drift": {"weight": 3, "changes": DRIFT}}}
LINKS = {"from": ["a", "b"], "to": ["b", "c"]}


@pytest.fixture(scope="module")
def scenario():
    return build(RIVALS, links=LINKS)


@pytest.fixture(scope="module")
def result(scenario):
    return wakeline.run(scenario, engine="fast", replicates=20_000, workers=1)


def exact_gain(scenario, rival, fees):
    world = scenario.rival(rival)
    return wakeline.solve_exactly(world, fees).welfare - wakeline.solve_exactly(world).welfare


def test_each_policy_is_judged_under_each_rival(scenario, result):
    assert list(result.policies) == [
        "none",
        "paper",
        "horizon",
        "tuned-for-drift",
        "robust",
        "robust-no-loss",
        "adaptive",
    ]
    for name, fees in result.schedules.items():
        truth = {rival: exact_gain(scenario, rival, fees) for rival in ("boats", "drift")}
        for rival, own in result.standings[name].under.items():
            assert own.gain.mean == pytest.approx(truth[rival], abs=4 * own.gain.se + 1e-9)
            assert own.comparisons == 2 * sum(not outcome.does_nothing for outcome in result.policies.values())
        gain = result.standings[name].gain
        assert gain.mean == pytest.approx((truth["boats"] + 3 * truth["drift"]) / 4, abs=4 * gain.se + 1e-9)


def test_no_loss_fees_really_lose_under_no_rival(scenario, result):
    assert exact_gain(scenario, "drift", result.schedules["robust"]) < 0
    assert exact_gain(scenario, "drift", result.schedules["robust-no-loss"]) >= 0
    assert exact_gain(scenario, "boats", result.schedules["robust-no-loss"]) > 0


def test_a_promise_of_no_loss_that_a_run_breaks_is_told(scenario, result):
    bold = result.policies["robust"].policy.optimization
    promising = replace(bold, limits=replace(bold.limits, no_loss=True))
    broken = wakeline.validate(scenario, {"bold": promising}, engine="exact", workers=1)
    assert BrokenPromise({"drift": broken.outcomes["bold", "drift"].gain.mean}) in broken.verdicts["bold"].about_gain
    assert not any(isinstance(fact, BrokenPromise) for fact in result.verdicts["robust"].about_gain)


def test_the_value_of_knowing_and_the_evidence(scenario, result):
    said = {
        name: {key: rival.policies[key].forecast_gain for key in ("none", *result.schedules)}
        for name, rival in result.rivals.items()
    }
    boats, drift = (max(said[name].values()) - said[name]["robust"] for name in ("boats", "drift"))
    assert result.value_of_knowing == pytest.approx((boats + 3 * drift) / 4)
    # With no boats only b is at risk, by its link from a.
    risk = wakeline.forecast(scenario.rival("drift")).invaded[0, 1:].sum()
    share = 1 - (1 - np.exp(-0.5 * 0.6)) / risk
    assert share_by_boat(scenario.rival("drift")) == pytest.approx(share)
    facts = {type(fact): fact for fact in result.worth_knowing.findings}
    assert facts[SharesByBoat].shares == pytest.approx({"boats": 1, "drift": share})
    risks = [wakeline.forecast(scenario.rival(name)).invaded[-1, 1] for name in ("boats", "drift")]
    assert facts[LakesToSurvey].risks["b"] == pytest.approx(risks)
    assert KeyToMeasure not in facts


def test_rivals_that_differ_in_damage_alone_are_told_apart_by_prices():
    scenario = build({"rivals": {"dear": {"weight": 1}, "cheap": {"weight": 1, "changes": {"damages.per_home": 9}}}})
    result = wakeline.validate(scenario, [], engine="fast", replicates=1)
    assert list(evidence(result.standings["none"].under)) == [KeyToMeasure("damages")]


def test_good_and_bad_years_are_named_as_a_cause_of_the_gap():
    result = wakeline.validate(build({"spread.year_sd": 2}), [], engine="fast", replicates=2000, workers=1)
    verdict = result.verdicts["none"]
    assert verdict.about_forecast.left_out == ("good and bad years",)
    assert verdict.about_gap[0].leaves_out_more


def test_results_with_rivals_are_saved_and_read_back(result, tmp_path, monkeypatch):
    monkeypatch.setattr("figures.results.write_figures_and_report", lambda *given, **named: None)
    saved = wakeline.load_results(wakeline.save_results(result, tmp_path / "out"))
    assert saved.record["value_of_knowing"] == result.value_of_knowing
    assert {name: own["weight"] for name, own in saved.record["rivals"].items()} == {"boats": 0.25, "drift": 0.75}
    for name, rival in result.rivals.items():
        found, own = saved.record["rivals"][name]["policies"]["robust"], rival.policies["robust"]
        assert (found["forecast"], found["realized"]["mean"]) == (own.forecast.welfare, own.welfare.mean)
    assert saved.tables["rivals"]["gain"].tolist() == pytest.approx(result.rivals_table()["gain"].tolist())
    assert "fees-robust-no-loss" in saved.tables


def test_a_precision_is_met_under_every_rival_on_one_number_of_replicates(scenario):
    result = wakeline.validate(scenario, Schedule.of(scenario, 10), precision=8, workers=1)
    under = result.standings["fees"].under.values()
    assert {own.simulation.replicates for own in under} == {result.replicates}
    assert 6 < max(own.gain.margin() for own in under) <= 8


def test_the_exact_gain_is_zero_at_the_break_even_damage(scenario, result):
    priced = scenario.with_values({"damages.per_home": result.standings["robust"].break_even})
    boats, drift = (exact_gain(priced, rival, result.schedules["robust"]) for rival in ("boats", "drift"))
    assert (boats + 3 * drift) / 4 == pytest.approx(0, abs=4 * result.standings["robust"].gain.se)


def test_doubt_in_the_damage_lowers_the_chance_of_a_gain():
    # An open lake is surely invaded, and a closed one surely is not. So only the damage is in doubt.
    lakes = {"id": ["a", "b"], "homes": [0, 100], "invaded": [1, 0]}
    changes = {"seasons": 1, "spread.pressure_weight": 50, "ranges": {"damages.per_home": [0, 400]}}
    scenario = build(changes, lakes, {"id": ["town"], "boaters": [200]})
    closed = Schedule.of(scenario, [[0, wakeline.CLOSED]])
    result = wakeline.validate(scenario, closed, engine="fast", replicates=600, draw_parameters=True, workers=1)
    at_zero, at_one = (
        wakeline.forecast(own, closed).welfare - wakeline.forecast(own).welfare
        for own in (scenario.with_values({"damages.per_home": damage}) for damage in (0, 1))
    )
    even, standing = at_zero / (at_zero - at_one), result.standings["fees"]
    assert standing.break_even == pytest.approx(even, rel=0.01)
    assert standing.chance_of_gain == pytest.approx(1 - even / 400, abs=4 * 0.5 / np.sqrt(600))
    assert standing.gain.mean == pytest.approx(at_zero + 200 * (at_one - at_zero), abs=4 * standing.gain.se)
    assert (standing.first.exact, standing.first.left_out) == (None, ("the drawn parameters",))


def test_boaters_who_evade_a_fee_bring_in_less():
    scenario = build({"seasons": 1}, origins={"id": ["town"], "boaters": [40]})
    result = wakeline.validate(scenario, Schedule.of(scenario, 0.01), boater="evading", replicates=40, workers=1)
    year = result.standings["fees"].a_year()
    assert (result.engine, result.policies["fees"].exact) == ("agents", None)
    assert year["revenue"] / (0.01 * year["trips"]) == pytest.approx(0.7, abs=4 * np.sqrt(0.21 / (40 * year["trips"])))


def test_a_policy_with_its_own_place_has_its_gain_split():
    result = wakeline.validate(build(), ["horizon:where=id=b", "flat"], engine="fast", replicates=30, workers=1)
    own, none = result.policies["horizon:where=id=b"], result.policies["none"]
    outside = 100 * 5 * (none.forecast.invaded - own.forecast.invaded)[:, 2] @ [1 / 1.05, 1 / 1.05**2]
    assert result.split(own.name) == pytest.approx((own.forecast_gain - outside, outside))
    assert result.split("flat") is None


def test_a_schedule_that_acts_elsewhere_is_pointed_out_and_not_split():
    with pytest.warns(InputWarning, match="'fees' also acts outside id b"):
        result = wakeline.validate(
            build(), Schedule.of(build(), 5), limits=Limits(where="id=b"), engine="fast", replicates=1
        )
    assert result.split("fees") is None


def test_a_place_that_asks_for_its_own_gain_is_told_what_is_best_for_it():
    scenario, limits = (
        build(lakes={"id": list("abc"), "homes": [0, 1, 50], "invaded": [1, 0, 0]}),
        Limits(where="id=a|b", own_gain=True),
    )
    policies = {"whole": wakeline.optimize(scenario, limits=Limits(where="id=a|b")).schedule, "own": "horizon"}
    result = wakeline.validate(scenario, policies, limits=limits, engine="fast", replicates=200, workers=1)
    assert result.best == "whole"
    fact = best_for_place(result)
    assert (fact.policy, fact.gain.inside) == ("“own”", result.split("own")[0])
    assert str(fact) in result.headline()


@pytest.mark.parametrize(("hours", "is_said"), [(1, False), (5000, True)])
def test_hours_that_go_unused_are_pointed_out(hours, is_said):
    scenario = build({"policy.inspector_wage": 0.01, "policy.inspection_efficacy": 0.9, "policy.least_shift": 0})
    result = wakeline.validate(scenario, f"inspect:hours={hours}", engine="fast", replicates=30, workers=1)
    first = result.roster().query("season == 1")["hours"].sum()
    facts = result.verdicts[f"inspect:hours={hours}"].about_gain
    unused = [fact.remark for fact in facts if isinstance(fact, SearchRemark) and fact.weighty]
    assert [(remark.offered, remark.used[0]) for remark in unused] == [(hours, pytest.approx(first))] * is_said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rivals": {"x": {"weight": -1}}}, "weight"),
        ({"rivals": {"x": {"weight": 0}, "y": {"weight": 0}}}, "every rival's weight is 0"),
        ({"rivals": {"x": {"weight": 1, "changes": {"spread.pikcup": 0}}}}, "rival 'x'.*Did you mean 'spread.pickup'"),
        ({"ranges": {"spread.pickup": [0.5, 1.5]}}, "the range of 'spread.pickup'"),
    ],
)
def test_bad_rivals_and_ranges_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        wakeline.run(build(changes), [], replicates=1)
