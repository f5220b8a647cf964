"""What is found, on results built by hand. At 400 replicates a 95% margin is 1.966 standard errors."""

import numpy as np
import pytest

from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE, SURPLUS, TRIPS
from experiments.validation import findings, verdicts
from experiments.validation.findings import AdviceFlips, AdviceIsFirm, ForecastHolds
from experiments.validation.standing import distinct
from tests.builders import build
from tests.experiments.validation.made_up import LAKES, ONE_SEASON, Result, comparison, under_rivals


@pytest.mark.parametrize(
    ("gain", "verdict"), [(20, "better"), (19.6, "undecided"), (-19.6, "undecided"), (-20, "worse")]
)
def test_a_verdict_needs_the_whole_interval_on_one_side(gain, verdict):
    result = comparison(fees=Result(gain, se=10))
    assert (result.verdicts["fees"].fees, result.best) == (verdict, "fees" if verdict == "better" else "none")
    fact = result.verdicts["fees"].about_gain[0]
    assert (fact.verdict, fact.estimate.mean, fact.estimate.se) == (verdict, pytest.approx(gain), pytest.approx(10))
    assert not fact.invasions_unseen


def test_several_policies_need_a_wider_margin():
    result = comparison(a=Result(22, se=10), b=Result(-50, se=1), c=Result(-60, se=1))
    assert (result.verdicts["a"].fees, result.best) == ("undecided", "none")
    assert result.verdicts["a"].about_gain[0].comparisons == 3
    assert (result.advice.advised.name, result.advice.some_undecided) == ("none", True)


@pytest.mark.parametrize(("replicates", "verdict"), [(1, "undecided"), (29, "undecided"), (30, "better")])
def test_fewer_than_thirty_replicates_decide_nothing(replicates, verdict):
    result = comparison(replicates, fees=Result(500, se=1, forecast_gain=5))
    assert result.verdicts["fees"].fees == verdict
    assert result.verdicts["fees"].forecast == ("misleads" if verdict == "better" else "undecided")


def test_the_best_policy_gains_most_among_those_shown_to_gain():
    results = {"low": Result(100, 1), "high": Result(200, 1, (0.25, 0.25, 0)), "middle": Result(150, 1)}
    result = comparison(**results, wild=Result(205, 100), bad=Result(-300, 1))
    assert (result.best, result.policies["high"].lakes_saved.mean) == ("high", 0.5)
    assert result.difference("low", "high").mean == pytest.approx(-100)
    assert result.differences().iloc[0][["policy", "versus", "mean"]].tolist() == ["low", "none", pytest.approx(100)]
    assert [standing.name for standing in result.advice.tied] == ["wild"]
    assert comparison(**results).advice.tied == {}


def test_no_fee_is_best_when_all_else_loses():
    result = comparison(fees=Result(-50, 1))
    assert (result.advice.advised.name, result.advice.some_undecided, result.lead_is_clear) == ("none", False, True)
    assert not comparison(fees=Result(-1, 1)).lead_is_clear


def test_inspections_that_lose_say_nothing_about_fees():
    checks = Result(-50, 1, inspects=True, charges=False)
    assert comparison(checks=checks).advice.only_inspections
    assert not comparison(checks=checks, fees=Result(-50, 1)).advice.only_inspections


@pytest.mark.parametrize(("second", "is_clear"), [(196.7, True), (197, False), (200, False)])
def test_a_lead_is_clear_if_it_holds_against_every_other_policy(second, is_clear):
    # The lead's standard error is √2, and it must hold against two policies: a margin of 2.25 √2 = 3.18.
    result = comparison(a=Result(200, 1), b=Result(second, 1))
    assert result.lead_is_clear == result.to_dict()["lead_is_clear"] == is_clear
    assert result.advice.tied == ({} if is_clear else {result.standings["b"]: "undecided"})


@pytest.mark.parametrize("rounding", [1e-9, -1e-9, 0.004])
def test_no_verdict_rests_on_rounding(rounding):
    result = comparison(a=Result(200), b=Result(200 + rounding), nothing=Result(rounding, reacts=True))
    assert (result.best, result.lead_is_clear, result.verdicts["nothing"].fees) == ("a", False, "same")
    assert result.advice.tied == {result.standings["b"]: "same"}
    assert distinct(result.standings) == {"none": ["nothing"], "a": ["b"]}
    assert result.standings["nothing"].chance_of_gain == 0


def test_rounding_grows_with_the_sums_that_make_welfare():
    huge = {SURPLUS: 1e10, COLLECTION: 1e10}
    result = comparison(a=Result(15, accounts=huge), b=Result(25, accounts=huge))
    assert [result.verdicts[name].fees for name in "ab"] == ["same", "better"]


@pytest.mark.parametrize(
    ("given", "verdict", "miss"),
    [
        (Result(1080, 5, forecast_gain=1000), "holds", None),
        (Result(1080, 15, forecast_gain=1000), "undecided", ("borderline", "gain", 1000, 1080)),
        (Result(1120, 15, forecast_gain=1000), "undecided", ("borderline", "gain", 1000, 1120)),
        (Result(1080, 45, forecast_gain=1000), "undecided", ("noisy", "gain", 1000, 1080)),
        (Result(1120, 5, forecast_gain=1000), "misleads", ("beyond", "gain", 1000, 1120)),
        (Result(-1120, 5, forecast_gain=-1000), "misleads", ("beyond", "gain", -1000, -1120)),
        (Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.85, 0.85, 0)), "holds", None),
        (
            Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.83, 0.83, 0)),
            "undecided",
            ("borderline", "invasions", 2.66, 2.8),
        ),
        (Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.7, 0.7, 0)), "misleads", ("beyond", "invasions", 2.4, 2.8)),
        (Result(1000, 1, (0, 0, 0), forecast_risk=(0.04, 0, 0)), "holds", None),
        (Result(1000, 1, (0, 0, 0), forecast_risk=(0.052, 0, 0)), "undecided", ("borderline", "invasions", 1.052, 1)),
    ],
)
def test_a_forecast_is_judged_on_the_gain_and_the_lakes_with_their_margins(given, verdict, miss):
    judged = comparison(fees=given).verdicts["fees"]
    fact = judged.about_forecast
    assert judged.forecast == verdict
    if miss is None:
        assert fact == ForecastHolds({"gain": 0.1, "welfare": 0.05, "invasions": 0.1}, under_rivals=False)
    else:
        assert (fact.size, fact.measure, fact.predicted, fact.realized) == pytest.approx(miss)


@pytest.mark.parametrize(
    ("miss", "se", "verdict"),
    [(450, 20, "holds"), (450, 30, "undecided"), (-550, 30, "undecided"), (-550, 20, "misleads")],
)
def test_a_forecast_is_judged_on_welfare_with_its_margin(miss, se, verdict):
    found = comparison(10_000, none=Result(miss, se, forecast_gain=0)).verdicts["none"]
    assert found.forecast == verdict
    assert bool(found.about_gap) == (verdict == "misleads")


def test_a_forecast_among_several_needs_a_wider_margin():
    given = Result(1080, 9, forecast_gain=1000)
    assert [comparison(comparisons=count, fees=given).verdicts["fees"].forecast for count in (1, 3)] == [
        "holds",
        "undecided",
    ]


def test_means_use_the_estimates_and_percentiles_the_draws():
    result = comparison(fees=Result(50, se=0.01, coins=100))
    row, details = result.table().iloc[1], result.to_dict()["policies"]["fees"]
    assert (row["gain"], row["gain_se"], row["welfare_se"]) == pytest.approx((50, 0.01, 0.01))
    assert (row["gain_low"], row["gain_high"]) == pytest.approx((49.98, 50.02), abs=1e-3)
    # The drawn gain is a wave of amplitude 100 √2 about 50.
    swing = 100 * np.sqrt(2) * np.cos(0.05 * np.pi)
    assert (row["gain_p05"], row["gain_p95"]) == pytest.approx((50 - swing, 50 + swing), abs=1)
    assert row["chance_of_gain"] == pytest.approx(0.5 + np.arcsin(0.5 / np.sqrt(2)) / np.pi, abs=0.01)
    assert (details["realized"]["p05"], details["realized"]["p95"]) == (row["welfare_p05"], row["welfare_p95"])


def test_what_a_policy_costs_and_the_damage_at_which_it_breaks_even():
    prices = {"start_year": 2027, "policy.inspection_cost": 2, "policy.inspector_wage": 10}
    accounts = {TRIPS: 150, SURPLUS: 500, REVENUE: 400, INSPECTED: 20, INSPECTOR_HOURS: 3, COLLECTION: 5}
    result = comparison(
        scenario=build(ONE_SEASON | prices, LAKES),
        none=Result(accounts={TRIPS: 200, SURPLUS: 900}),
        fees=Result(25, 1, (0.5, 0, 0), accounts=accounts, inspects=True),
        harmful=Result(-9, 1, (0.5, 0.75, 0)),
        free=Result(-9, 1, (0, 0, 0), accounts={SURPLUS: 950}),
    )
    fees = result.standings["fees"]
    assert result.costs().iloc[1].tolist() == ["fees", 1, 2027, 150, 50, 400, 75]
    assert verdicts.yearly_cost(fees) == findings.YearlyCost((2027, 2027), 50, 0.25, 400, 75)
    # It costs 900 − (500 + 400 − 75) dollars, and spares one home.
    assert [result.standings[name].break_even for name in result.policies] == [None, 75, None, 0]
    assert verdicts.break_even(fees) == findings.BreakEven(75, (100,), averaged=False)
    assert fees.tools == "inspections and fees"


def test_the_best_under_one_rival_is_not_called_best():
    result = under_rivals((1, 3), bold=(400, -150), hedged=(300, -20), safe=(100, 10), poor=(-30, -40))
    assert [result.rivals[name].best for name in "xy"] == ["bold", "safe"]
    assert (result.best, result.safest, result.own_rival) == ("hedged", "safe", "x")
    assert [found.fees for found in result.verdicts.values()] == ["same", "mixed", "mixed", "better", "worse"]
    assert (result.advice.advised.name, result.advice.matches_best) == ("safe", False)
    assert result.verdicts["poor"].about_gain[0].where("worse") == pytest.approx({"x": -30, "y": -40})

    table = result.table().set_index("policy")
    assert table["weighted_gain"].tolist() == pytest.approx([0, -12.5, 60, 32.5, -37.5])
    assert table["worst_regret"].tolist() == pytest.approx([400, 160, 100, 300, 430])
    bold = table.loc["bold"]
    assert (bold["gain"], bold["versus_no_fee"], bold["chance_of_gain"]) == (pytest.approx(400), "better", 1)
    assert (bold["weighted_versus_no_fee"], bold["weighted_chance_of_gain"]) == ("mixed", 0.25)
    assert result.worst_regret("bold")[0] == "y"
    bold = result.rivals_table().query("policy == 'bold'")[["weight", "gain", "regret"]]
    assert bold.to_numpy().ravel() == pytest.approx([0.25, 400, 0, 0.75, -150, 160])
    assert result.to_dict()["rivals"]["y"]["policies"]["bold"]["gain"]["mean"] == pytest.approx(-150)
    assert "-$150" in repr(result)


def test_a_risky_policy_gains_more_only_if_that_is_shown():
    advice = under_rivals(bold=(122, -20), safe=(90, 10)).advice
    assert (advice.best.name, advice.advised.name, advice.matches_best) == ("bold", "safe", True)


def test_where_every_gainer_can_lose_the_mildest_is_named():
    result = under_rivals(bold=(400, -150), mild=(100, -20), timid=(5, -10))
    assert (result.best, result.safest) == ("bold", "none")
    assert (result.advice.advised.name, result.advice.mildest.name) == ("bold", "mild")


def test_a_gain_that_is_not_shown_under_a_rival_is_not_claimed():
    result = under_rivals(fees=(100, Result(1, 1, forecast_gain=50)), idle=(50, Result()))
    fees = result.verdicts["fees"]
    assert (fees.fees, fees.forecast, fees.about_forecast.rival, result.safest) == ("better", "misleads", "y", "fees")
    assert [gain.verdict for gain in fees.about_gain[0].gains.values()] == ["better", "undecided"]
    assert [gain.verdict for gain in result.verdicts["idle"].about_gain[0].gains.values()] == ["better", "same"]


def test_the_weights_at_which_the_advice_flips():
    def turns(result):
        return [fact for fact in result.worth_knowing.findings if isinstance(fact, AdviceFlips | AdviceIsFirm)]

    result = under_rivals(
        value=12.0, hedged=(Result(300), Result(-50)), twin=(Result(300 + 1e-9), Result(-50 - 1e-9)), safe=(100, 0.0)
    )
    # 300 (1 − w) − 50 w equals 100 (1 − w) at w = 0.8, and 0 at w = 6/7.
    assert result.to_dict()["value_of_knowing"] == 12
    assert turns(result) == [
        AdviceFlips("y", 0.5, pytest.approx(0.8), "“hedged”", "“safe”"),
        AdviceFlips("y", 0.5, pytest.approx(6 / 7), "“hedged”", None),
    ]
    assert turns(under_rivals(value=0.0, fees=(30, -50))) == [
        AdviceFlips("x", 0.5, pytest.approx(5 / 8), "no fee", "“fees”")
    ]
    assert turns(under_rivals(value=0.0, fees=(30, 20))) == [AdviceIsFirm()]
