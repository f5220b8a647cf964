"""`optimize` and `explain`, as a county's manager uses them."""

import pandas as pd
import pytest

LAKES = "id,name,county,homes,invaded\n1,Gull,Cass,2,1\n2,Long,Cass,60,0\n3,Long,Pope,90,0\n4,St. Olaf,Pope,70,0\n"
SCENARIO = """
seasons = 3
days = 20
discount_rate = 0.05
welfare = "social"
tables = { lakes = "lakes.csv", origins = "origins.csv" }
choice = { income_utility = 0.04, invasion_aversion = 0.1, constant = -3 }
spread = { hazard = "exponential", pickup = 0.1, pressure_weight = 0.02 }
damages = { per_home = 1400, per_trip = 0 }
"""


@pytest.fixture(autouse=True)
def mine(tmp_path):
    (tmp_path / "mine").mkdir()
    for name, text in {"lakes.csv": LAKES, "origins.csv": "id,boaters\ntown,900\n", "scenario.toml": SCENARIO}.items():
        (tmp_path / "mine" / name).write_text(text)


def test_a_county_gets_a_price_list_and_what_it_keeps(cli):
    result = cli("optimize mine --where county=cass --tiers 1 --out fees.csv --json").json
    fees = pd.read_csv("fees.csv")
    assert set(fees["lake"]) <= {1, 2}
    assert [*set(fees["fee"])] == result["prices"]
    assert result["gain_inside"] + result["gain_outside"] == pytest.approx(result["gain"])
    text = cli("optimize mine --where county=cass --tiers 1").out
    assert f"keep {result['share_of_unconstrained']:.1%} of the gain" in text
    assert f"For homes on other lakes it gains ${result['gain_outside']:,.0f}" in text


def test_hours_become_a_roster_at_the_usual_wage(cli):
    ended = cli("optimize mine --hours 100 --roster roster.csv")
    roster = pd.read_csv("roster.csv").query("season == 1")
    assert "$16.28 an hour" in ended.err
    assert roster[["name", "hours", "cost"]].to_numpy().tolist() == [["Gull", 100, 1628]]
    assert "100 inspector hours" in ended.out


def test_hours_that_would_be_wasted_are_left_unless_they_are_free(cli):
    assert "cost more than they save" in cli("optimize mine --hours 900 --wage 200").out
    free = pd.DataFrame(cli("optimize mine --hours 900 --wage 0 --json").json["roster"])
    assert free.query("season == 1")["hours"].sum() == pytest.approx(900)


def test_a_saved_plan_keeps_its_wage_and_one_without_is_not_taken_as_free_in_silence(cli):
    planned = cli("optimize mine --hours 100 --out plan.csv --json").json["gain"]
    again = cli("explain mine --fees plan.csv --json")
    assert (again.json["gain"], again.err) == (pytest.approx(planned), "")
    pd.read_csv("plan.csv").drop(columns="wage").to_csv("plan.csv", index=False)
    assert "count as free" in cli("explain mine --fees plan.csv").err
    priced = cli("explain mine --fees plan.csv --wage 16.28 --json")
    assert (priced.json["gain"], priced.err) == (pytest.approx(planned), "")


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--hours 5", "least shift is 8 hours"), ("--tiers 1 --set spread.pressure_weight=50", "closes its lakes")],
)
def test_a_surprising_plan_is_explained(cli, flags, words):
    assert words in cli(f"optimize mine {flags}").out


def test_explain_finds_a_lake_by_name_and_gives_its_sources(cli):
    result = cli(["explain", "mine", "--lake", "Lake st olaf", "--json"]).json
    assert {row["lake"] for row in result["fees"]} == {"4"}
    assert [(row["source"], row["share"]) for row in result["sources"]] == [("1", pytest.approx(1))]
    assert {row["target"] for row in result["threatens"]} == {"2", "3"}
    assert "most likely come from" in cli("explain mine --lake long --where county=Pope --max-fee 3").out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("optimize mine --where county=Douglas", "values are: Cass, Pope"),
        ("optimize mine --where county=Cass --where name=Long", "only for one column"),
        ("optimize mine --wage 20", "--wage is for inspections"),
        ("optimize mine --hours 100 --out a.csv --roster A.csv", "one file"),
        ("optimize mine --hours 100 --roster mine/lakes.csv", "lakes.csv"),
        ("optimize mine --hours 100 --least-shift 500", "open only 240 hours"),
        ("optimize mine --own-gain", "needs a place"),
        ("optimize mine --method stochastic --no-loss", "Use the robust method"),
        ("optimize mine --hours 100 --budget 5", "one budget"),
        ("run mine --policy horizon --policy inspect --hours 30", "make 'horizon' inspect too"),
        ("explain mine --policy two-tier --hours 30", "make 'two-tier' inspect too"),
        ("explain mine --lake Long", "2 (Cass), 3 (Pope)"),
    ],
)
def test_bad_input_names_its_cause(cli, command, cause):
    ended = cli(command)
    assert ended.status == 2
    assert cause in ended.err
