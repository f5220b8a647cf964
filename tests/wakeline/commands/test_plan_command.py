"""`wakeline plan`: its JSON, its screen and its files."""

from pathlib import Path

import pandas as pd
import pytest

import wakeline
from policy.planner import Planner
from tests.experiments.orders.test_season_plan import lakes
from tests.experiments.orders.untuned import untuned

QUICK = "--replicates 4 --workers 1"


@pytest.fixture
def plan(cli, monkeypatch):
    monkeypatch.setattr(Planner, "yearly_alone", untuned)
    unseen = {"policy.detection": 0.3, "start_year": 2021}
    columns = {"name": ["Long", "=Round<b>", "Pine $1$", "Mud"], "invaded_year": [2015, None, None, None]}
    wakeline.save_scenario(lakes(changes=unseen | {"name": "Mussel"}, **columns), "mussel")
    wakeline.save_scenario(lakes(changes=unseen | {"name": "Milfoil"}, **columns), "milfoil")
    return lambda words: cli(f"plan {words} {QUICK}")


def test_the_roster_keeps_its_limits_and_a_visit_lowers_a_lakes_chance(plan):
    limits = "mussel --hours 23 --block 5 --max-hours-per-lake 12 --surveys 3 --json"
    orders = plan(limits).json
    assert [row["hours"] for row in orders["roster"]] == [10, 10]
    assert all(0 < row["boats_inspected"] <= 3 * row["hours"] + 1e-6 for row in orders["roster"])
    assert all(row["name"] and row["county"] and row["reason"] for row in orders["roster"] + orders["surveys"])
    assert orders["fees"] == []
    assert pd.read_csv("orders/roster.csv", dtype=str)["lake"].tolist() == [row["lake"] for row in orders["roster"]]

    Path("visits.csv").write_text("lake,year,found\n03,2020,no\n")
    before, after = (
        {row["lake"]: row for row in o["surveys"]} for o in (orders, plan(f"{limits} --visits visits.csv").json)
    )
    assert set(before) == {"02", "03", "04"}
    assert after["03"]["chance_invaded"] < before["03"]["chance_invaded"] / 2
    assert (before["03"]["last_survey"], after["03"]["last_survey"]) == (None, 2020)


def test_two_species_with_news_and_fees_fit_a_screen_and_names_stay_text(plan):
    ended = plan("mussel milfoil --hours 20 --with-fees --found 02 --species milfoil --where county=Ash --out spring")
    assert ended.status == 0, ended.err
    assert len(ended.out.splitlines()) <= 40
    assert "simulated apart" in ended.out
    page = Path("spring/plan.html").read_text("utf-8")
    assert "=Round&lt;b&gt;" in page
    assert "data:image/png" in page
    for table in ("roster", "fees", "surveys"):
        assert set(pd.read_csv(f"spring/{table}.csv")["county"]) == {"Ash"}
    assert pd.read_csv("spring/changes.csv")["name"][0] == "'=Round<b>"


def test_with_no_budget_it_staffs_what_pays_and_fees_come_only_if_asked_for(plan):
    assert plan("mussel --json").json["roster"]
    assert plan("mussel --wage 1e6 --json").json["roster"] == []
    fees_alone = plan("mussel --max-fee 7 --json").json
    assert (fees_alone["roster"], max(row["fee"] for row in fees_alone["fees"])) == ([], 7)


def test_the_tuned_plan_staffs_the_one_invaded_lake(cli, monkeypatch):
    monkeypatch.setattr("policy.optimizers.tuning.TUNING_SECONDS", 0.01)
    wakeline.save_scenario(lakes(changes={"seasons": 1}, boaters=10), "mussel")
    roster = cli(f"plan mussel --hours 6 --json {QUICK}").json["roster"]
    assert [(row["lake"], row["hours"]) for row in roster] == [("01", 6)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("mussel milfoil --found 02", "--species Mussel"),
        ("mussel milfoil --found 02 --species carp", "one of the species"),
        ("mussel milfoil --visits finds.csv", "any species"),
        ("mussel --surveys -1", "0 or more"),
        ("mussel --hours 5 --budget 9", "one budget"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(plan, words, cause):
    Path("finds.csv").write_text("lake,year,found\n03,2020,yes\n")
    ended = plan(words)
    assert (ended.status, cause in ended.err, Path("orders").exists()) == (2, True, False), ended.err
