"""The words for each finding. The other tests assert the facts, so that a sentence can change in one place."""

import numpy as np
import pytest

from abm.basics.wording import dollars, listed, percent, plus_or_minus
from experiments.validation import findings
from tests.experiments.validation.made_up import Result, comparison, under_rivals

CHECKS = {"inspects": True, "charges": False}


@pytest.mark.parametrize(
    ("result", "title"),
    [
        (comparison(), "What happens with no fee"),
        (comparison(a=Result(-50, 1)), "Charging no fee does best"),
        (comparison(a=Result(-1, 1)), "These runs cannot tell whether any policy beats no fee"),
        (comparison(a=Result(-50, 1, **CHECKS)), "These inspections do not pay"),
        (comparison(a=Result(50, 1, **CHECKS)), "Inspections pay off"),
        (comparison(a=Result(200, 1), b=Result(199, 1)), "Fees pay off, and “a” is among the best"),
        (
            comparison(b=Result(9, 1), **{"Toll, if voted": Result(90, 1)}),
            "Fees pay off, and “Toll, if voted” does best",
        ),
        (under_rivals(bold=(400, -20), safe=(90, 10)), "Fees can pay off whichever explanation is true"),
        (
            under_rivals(bold=(400, -20), safe=(90, 1)),
            "Fees pay off on average, and “safe” shows no loss under any rival",
        ),
        (under_rivals(bold=(400, -20)), "Fees pay off on average, but “bold” loses if y is true"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_titles(result, title):
    assert result.title() == title


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (comparison(a=Result(200, 1, (0.25, 0.25, 0))), "$200 over no fee (95% interval $198 to $202), with 0.5 fewer"),
        (comparison(a=Result(200, 1, (1, 0.5, 0))), "with 0.5 more lakes invaded after 1 season"),
        (comparison(a=Result(200, 1, (0.48, 0.5, 0))), "with 0.02 fewer lakes"),
        (comparison(a=Result(20, 10)), "It really beats no fee, by $20 (95% interval $0.34 to $40)."),
        (comparison(a=Result(-20, 10)), "It does worse than no fee: the gain is -$20"),
        (comparison(comparisons=3, a=Result(-22, 10)), "whether it beats no fee, allowing for 3 comparisons"),
        (comparison(a=Result(-90, 1, forecast_gain=50)), "the policy gains $50, and in the simulation it loses $90"),
        (under_rivals((1, 3), a=(300, -20), b=(100, 10)), "“a” gains more on average, $60, but loses $20 if y is true"),
        (under_rivals(a=(122, -20), b=(90, 10)), "“a” gains about as much on average, $51,"),
        (under_rivals(a=(400, -150), b=(100, -20)), "“b” risks least: it loses at most $20, and gains $40 on average"),
        (under_rivals((1, 0), a=(400, -20)), "under y counts although its weight is 0"),
        (under_rivals(a=(-30, -40)), "It loses under every rival: $30 if x is true and $40 if y is true."),
        (under_rivals(a=(100, 1)), "It gains $100 if x is true. If y is true, it is not shown to gain or lose"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_figure_stands_in_its_place(result, words):
    assert words in result.summary()


def test_a_plan_that_charges_nothing_does_not_speak_of_fees():
    assert "fee" not in str(findings.YearlyCost(None, 0, 0, revenue=0, spending=75))
    assert "50 trips fewer (25%), fees bring in $400 and" in str(findings.YearlyCost(None, 50, 0.25, 400, 75))


def test_numbers():
    amounts = [-215.67, 0.001, 6.814, 1_996_682_095, 172_207_564, float("nan")]
    assert [dollars(amount) for amount in amounts] == ["-$216", "$0", "$6.81", "$1.997B", "$172.2M", "unknown"]
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "under 1%", "50%", "over 99%", "100%"]
    assert [listed(items) for items in ("a", "ab", "abc")] == ["a", "a and b", "a, b and c"]
    margins = [plus_or_minus(2e6, margin) for margin in (np.nan, 500, 3e4)]
    assert margins == ["$2.00M", "$2.00M ± $500", "$2.00M ± $0.03M"]
