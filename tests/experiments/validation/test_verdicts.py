"""What is decided and said, on results built by hand. At 400 replicates a 95% margin is 1.966 standard errors."""

from dataclasses import replace

import numpy as np
import pytest

from abm.basics.wording import listed, percent, plus_or_minus
from abm.scenario.fees import Schedule
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE, SURPLUS, TRIPS
from experiments.validation import findings
from policy.named import Policy
from tests.builders import build
from tests.experiments.validation.made_up import LAKES, ONE_SEASON, Result, comparison, under_rivals


@pytest.mark.parametrize(
    ("gain", "verdict", "words"),
    [
        (20, "better", "It really beats no fee, by $20 (95% interval $0.34 to $40)."),
        (19.6, "undecided", "Too few replicates to tell whether it beats no fee: the gain is $20"),
        (-19.6, "undecided", "Too few replicates to tell whether it beats no fee: the gain is -$20"),
        (-20, "worse", "It does worse than no fee: the gain is -$20"),
    ],
)
def test_a_verdict_needs_the_whole_interval_on_one_side(gain, verdict, words):
    result = comparison(fees=Result(gain, se=10))
    assert (result.verdicts["fees"].fees, result.best) == (verdict, "fees" if verdict == "better" else "none")
    assert result.verdicts["fees"].sentences[0].startswith(words)
    assert "too few invasions" not in result.summary()
    assert "allowing for" not in result.summary()


def test_several_policies_need_a_wider_margin():
    assert "allowing for 3" in comparison(comparisons=3, a=Result(-22, se=10)).summary()
    result = comparison(a=Result(22, se=10), b=Result(-50, se=1), c=Result(-60, se=1))
    assert (result.verdicts["a"].fees, result.best) == ("undecided", "none")
    assert "allowing for 3 comparisons" in result.summary()
    assert result.headline() == "No policy is shown to beat no fee: 400 replicates cannot tell."
    assert result.title() == "These runs cannot tell whether any policy beats no fee"


@pytest.mark.parametrize(("replicates", "verdicts"), [(1, "undecided"), (29, "undecided"), (30, "better")])
def test_fewer_than_thirty_replicates_decide_nothing(replicates, verdicts):
    result = comparison(replicates, fees=Result(500, se=1, forecast_gain=5))
    assert result.verdicts["fees"].fees == verdicts
    assert result.verdicts["fees"].forecast == ("misleads" if verdicts == "better" else "undecided")


def test_the_best_policy_gains_most_among_those_shown_to_gain():
    results = {"low": Result(100, 1), "high": Result(200, 1, (0.25, 0.25, 0)), "middle": Result(150, 1)}
    result = comparison(**results, wild=Result(205, 100), bad=Result(-300, 1))
    assert (result.best, result.policies["high"].lakes_saved.mean) == ("high", 0.5)
    assert result.difference("low", "high").mean == pytest.approx(-100)
    assert result.differences().iloc[0][["policy", "versus", "mean"]].tolist() == ["low", "none", pytest.approx(100)]
    assert comparison(**results).headline() == (
        "Best policy: “high”. It gains $200 over no fee (95% interval $198 to $202), with 0.5 fewer lakes invaded "
        "after 1 season."
    )
    assert "with 0.02 fewer lakes" in comparison(fees=Result(200, 1, (0.48, 0.5, 0))).headline()
    assert "with 0.5 more lakes invaded" in comparison(fees=Result(200, 1, (1, 0.5, 0))).headline()


def test_no_fee_is_best_when_all_else_loses():
    result = comparison(fees=Result(-50, 1))
    assert (result.title(), result.lead_is_clear) == ("Charging no fee does best", True)
    assert result.headline() == "No fee does best: none of these policies beats it."
    assert not comparison(fees=Result(-1, 1)).lead_is_clear
    assert comparison().title() == "What happens with no fee"


def test_inspections_that_lose_say_nothing_about_fees():
    result = comparison(checks=Result(-50, 1))
    own = result.policies["checks"]
    result.policies["checks"] = replace(own, policy=Policy(Schedule.of(result.scenario, 0, 0.5)))
    assert result.title() == "These inspections do not pay"
    assert result.headline().startswith("Doing nothing does best")


@pytest.mark.parametrize(("second", "is_clear"), [(196.7, True), (197, False), (200, False)])
def test_the_title_and_the_headline_share_one_test(second, is_clear):
    # The lead's standard error is √2, and it must hold against two policies: a margin of 2.25 √2 = 3.18.
    result = comparison(a=Result(200, 1), b=Result(second, 1))
    assert result.lead_is_clear == result.to_dict()["lead_is_clear"] == is_clear
    assert result.title() == f"Fees pay off, and “a” {'does best' if is_clear else 'is among the best'}"
    assert result.headline().startswith("Best policy: “a”." if is_clear else "Among the best: “a”.")
    assert ("cannot tell it from “b”" in result.headline()) != is_clear


@pytest.mark.parametrize("rounding", [1e-9, -1e-9, 0.004])
def test_no_verdict_rests_on_rounding(rounding):
    result = comparison(a=Result(200), b=Result(200 + rounding), nothing=Result(rounding, reacts=True))
    assert (result.best, result.lead_is_clear, result.verdicts["nothing"].fees) == ("a", False, "same")
    assert result.headline().endswith("Its results are the same as those of “b”.")
    assert result.standings["nothing"].chance_of_gain == 0


def test_rounding_grows_with_the_sums_that_make_welfare():
    huge = {SURPLUS: 1e10, COLLECTION: 1e10}
    result = comparison(a=Result(15, accounts=huge), b=Result(25, accounts=huge))
    assert [result.verdicts[name].fees for name in "ab"] == ["same", "better"]


@pytest.mark.parametrize(
    ("given", "verdict", "words"),
    [
        (Result(1080, 5, forecast_gain=1000), "holds", "the gain within 10%"),
        (Result(1080, 15, forecast_gain=1000), "undecided", "gains $1,000, and among the agents it gains $1,080"),
        (Result(1120, 15, forecast_gain=1000), "undecided", "is off, though perhaps not by enough to mislead"),
        (Result(1080, 45, forecast_gain=1000), "undecided", "within sampling error, which is too wide"),
        (Result(1120, 5, forecast_gain=1000), "misleads", "it says that the policy gains $1,000"),
        (Result(-1120, 5, forecast_gain=-1000), "misleads", "it says that the policy loses $1,000"),
        (Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.85, 0.85, 0)), "holds", "new invasions within 10%"),
        (Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.83, 0.83, 0)), "undecided", "2.66 lakes invaded"),
        (
            Result(1000, 1, (0.9, 0.9, 0), forecast_risk=(0.7, 0.7, 0)),
            "misleads",
            "2.40 lakes invaded, and the agents 2.80",
        ),
        (Result(1000, 1, (0, 0, 0), forecast_risk=(0.04, 0, 0)), "holds", "holds"),
        (Result(1000, 1, (0, 0, 0), forecast_risk=(0.052, 0, 0)), "undecided", "is off"),
    ],
)
def test_a_forecast_is_judged_on_the_gain_and_the_lakes_with_their_margins(given, verdict, words):
    found = comparison(fees=given).verdicts["fees"]
    assert found.forecast == verdict
    assert words in found.sentences[1]


@pytest.mark.parametrize(
    ("miss", "se", "verdict"),
    [(450, 20, "holds"), (450, 30, "undecided"), (-550, 30, "undecided"), (-550, 20, "misleads")],
)
def test_a_forecast_is_judged_on_welfare_with_its_margin(miss, se, verdict):
    found = comparison(10_000, none=Result(miss, se, forecast_gain=0)).verdicts["none"]
    assert found.forecast == verdict
    assert ("from random lake states" in " ".join(found.sentences)) == (verdict == "misleads")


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


@pytest.mark.parametrize("reacts", [False, True])
@pytest.mark.parametrize(("chance", "error"), [(1e-3, 100), (0.01, 1000 * np.sqrt(0.99 / 0.01 / 400))])
def test_damage_that_the_forecast_expects_and_no_replicate_met_widens_the_intervals(reacts, chance, error):
    # Lake d costs $100,000. The error is the damage missed, or the standard error of so rare a loss if that is less.
    result = comparison(none=Result(forecast_risk=(0.5, 0.5, chance)), fees=Result(-50, 1, reacts=reacts))
    none, fees = result.policies.values()
    assert (none.welfare.se, none.gain.se, fees.gain.se) == pytest.approx((error, 0, error))
    assert fees.welfare.se == pytest.approx(error if reacts else 1)
    assert result.verdicts["fees"].fees == "undecided"
    assert "too few invasions" in result.summary()


def test_damage_that_two_schedules_both_miss_cancels_in_the_gain():
    unseen = {"forecast_risk": (0.5, 0.5, 1e-3)}
    assert comparison(none=Result(**unseen), fees=Result(-50, 1, **unseen)).verdicts["fees"].fees == "worse"


def test_a_wrong_forecast_for_a_lake_often_invaded_widens_nothing():
    result = comparison(none=Result(se=1, risk=(0.5, 0.5, 0.025), forecast_risk=(0.5, 0.5, 0.5)))
    assert result.policies["none"].welfare.se == pytest.approx(1)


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
    assert findings.cost(fees) == (
        "In an average year from 2027 to 2027 under “fees”, boaters make 50 trips fewer (25%), fees bring in $400 and "
        "inspecting and collecting cost $75."
    )
    # It costs 900 − (500 + 400 − 75) dollars, and spares one home.
    assert [result.standings[name].break_even for name in result.policies] == [None, 75, None, 0]
    assert "more than $75 a season. The scenario takes $100." in findings.break_even(fees)
    assert result.title().startswith("Fees and inspections pay off")
    assert "lakes invaded by 2027" in result.headline()


def test_the_best_under_one_rival_is_not_called_best():
    result = under_rivals((1, 3), bold=(400, -150), hedged=(300, -20), safe=(100, 10), poor=(-30, -40))
    assert [result.rivals[name].best for name in "xy"] == ["bold", "safe"]
    assert (result.best, result.safest, result.own_rival) == ("hedged", "safe", "x")
    assert [found.fees for found in result.verdicts.values()] == ["same", "mixed", "mixed", "better", "worse"]
    assert result.title() == "Fees can pay off whether x or y is true"
    assert result.headline() == (
        "Best policy with no loss shown under any rival: “safe”. It gains $32 over no fee on average (95% interval $31 "
        "to $34), with about as many lakes invaded after 1 season. It gains under every rival: $100 if x is true "
        "and $10 if y is true. “hedged” gains more on average, $60, but loses $20 if y is true."
    )
    assert result.verdicts["poor"].sentences[0].startswith("It loses under every rival: $30 if x is true and $40 if y")

    table = result.table().set_index("policy")
    assert table["weighted_gain"].tolist() == pytest.approx([0, -12.5, 60, 32.5, -37.5])
    assert table["worst_regret"].tolist() == pytest.approx([400, 160, 100, 300, 430])
    assert table.loc["bold", "chance_of_gain"] == 0.25
    assert result.worst_regret("bold")[0] == "y"
    bold = result.rivals_table().query("policy == 'bold'")[["weight", "gain", "regret"]]
    assert bold.to_numpy().ravel() == pytest.approx([0.25, 400, 0, 0.75, -150, 160])
    assert result.to_dict()["rivals"]["y"]["policies"]["bold"]["gain"]["mean"] == pytest.approx(-150)
    assert "-$150" in repr(result)


def test_a_risky_policy_is_said_to_gain_more_only_if_that_is_shown():
    assert "“bold” gains about as much on average, $51," in under_rivals(bold=(122, -20), safe=(90, 10)).headline()


def test_a_safe_policy_that_is_not_shown_to_gain_under_a_rival_is_not_said_to_pay_there():
    result = under_rivals(bold=(400, -20), safe=(90, 1))
    assert result.title() == "Fees pay off on average, and “safe” shows no loss under any rival"
    assert result.headline().startswith("Best policy with no loss shown under any rival: “safe”.")


def test_a_loss_under_a_rival_of_no_weight_is_said_to_count():
    assert under_rivals((1, 0), bold=(400, -20)).headline().endswith("under y counts although its weight is 0.")


def test_where_every_gainer_can_lose_the_mildest_is_named():
    result = under_rivals(bold=(400, -150), mild=(100, -20), timid=(5, -10))
    assert (result.best, result.safest) == ("bold", "none")
    assert result.title() == "Fees pay off on average, but “bold” loses if y is true"
    assert result.headline().startswith("Best policy on average over the rivals: “bold”. It gains $125 over no fee (")
    assert result.headline().endswith("“mild” risks least: it loses at most $20, and gains $40 on average.")
    assert (
        under_rivals(bold=(400, -150)).headline().endswith("No other policy here gains on average with a smaller loss.")
    )


def test_a_gain_that_is_not_shown_under_a_rival_is_not_claimed():
    result = under_rivals(fees=(100, Result(1, 1, forecast_gain=50)), idle=(50, Result()))
    fees = result.verdicts["fees"]
    assert (fees.fees, fees.forecast, result.safest) == ("better", "misleads", "fees")
    assert fees.sentences[0].startswith("It gains $100 if x is true. If y is true, it is not shown to gain or lose")
    assert fees.sentences[1].startswith("If y is true, the forecast misleads")
    assert "It changes nothing if y is true." in result.verdicts["idle"].sentences[0]
    assert "under every rival:" not in result.summary()


def test_the_weights_at_which_the_advice_flips():
    result = under_rivals(
        value=12.0, hedged=(Result(300), Result(-50)), twin=(Result(300 + 1e-9), Result(-50 - 1e-9)), safe=(100, 0.0)
    )
    # 300 (1 − w) − 50 w equals 100 (1 − w) at w = 0.8, and 0 at w = 6/7.
    assert result.to_dict()["value_of_knowing"] == 12
    assert "from “hedged” to “safe” if the weight on y rises from 50% to 80%" in result.worth_knowing.sentences[1]
    assert "“hedged” stops paying on average once the weight on y passes 86%." in result.worth_knowing.sentences
    assert "stops paying" not in " ".join(under_rivals(value=0.0, fees=(30, -50)).worth_knowing.sentences)
    assert "no weights" in under_rivals(value=0.0, fees=(30, 20)).worth_knowing.sentences[1]


def test_wording():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]
    assert [listed(items) for items in ("a", "ab", "abc")] == ["a", "a and b", "a, b and c"]
    assert [plus_or_minus(2e6, margin) for margin in (np.nan, 500, 3e4)] == [
        "$2.000M",
        "$2.000M ± $500",
        "$2.000M ± $0.03M",
    ]
