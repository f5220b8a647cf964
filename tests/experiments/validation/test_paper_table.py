"""The paper's table, rebuilt: its known answers, and the evidence behind each explanation."""

import json

import pytest

from abm.scenario.fees import CLOSED, Schedule
from experiments.examples import load
from experiments.validation.paper_table import PUBLISHED, rebuild_table, trips_over_draws, welfare_by_formula
from policy.forecast.expected import forecast
from wakeline.cli import main


@pytest.fixture(scope="module")
def table():
    return rebuild_table()


@pytest.mark.parametrize(
    ("name", "fees", "trips", "welfare_open", "welfare", "agents"),
    [
        ("low", (0, 0), (36.691, 34.943), -967.27, -967.27, -577.12),
        ("middle", (0, CLOSED), (53.754, 0), -2660.02, -1989.69, -1958.38),
        ("high", (CLOSED, CLOSED), (0, 0), -3241.36, -1999.76, -1999.76),
    ],
)
def test_each_column_has_its_known_answers(table, name, fees, trips, welfare_open, welfare, agents):
    column = table.rebuilt[name]
    assert column.fees == pytest.approx(fees, abs=1e-3)
    assert column.trips == pytest.approx(trips, abs=1e-3)
    found = (column.welfare_closed, column.welfare_open, column.welfare, table.agents_welfare[name])
    assert found == pytest.approx((-1999.76, welfare_open, welfare, agents), abs=0.01)


def test_the_published_trips_need_a_drawn_home_utility():
    drawn, undrawn = (trips_over_draws(load("paper-low"), draw_home=flag) for flag in (True, False))
    assert all(undrawn.max() < drawn.min() < trips < drawn.max() for trips in PUBLISHED["low"].trips)


def test_the_published_middle_column_is_no_fixed_point(table):
    scenario, published = load("paper-middle"), PUBLISHED["middle"]
    trips = forecast(scenario, Schedule.of(scenario, published.fees)).trips[0]
    assert trips == pytest.approx((27, 24), abs=0.5)
    assert f"{trips[0]:.2f} and {trips[1]:.2f} trips, not 34.74 and 33.02" in table.differences["The middle column"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_formula_gives_our_welfare_but_not_the_published(table, name):
    scenario, published = load(f"paper-{name}"), PUBLISHED[name]
    by_hand = sum(
        trips / scenario.settings.choice.income_utility - 1400 * risk - 100 * trips * risk
        for trips, risk in zip(published.trips, published.invaded, strict=True)
    )
    assert welfare_by_formula(scenario, published) == pytest.approx(by_hand / 1.05)
    assert abs(by_hand / 1.05 - published.welfare) > 200
    assert welfare_by_formula(scenario, table.rebuilt[name]) == pytest.approx(table.rebuilt[name].welfare)


def printed_by(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["paper-table", *arguments])
    assert stop.value.code == 0
    return capsys.readouterr().out


def test_the_command_sets_the_tables_side_by_side(capsys, table):
    words = " ".join(printed_by(capsys).split())
    assert "F, optimal published -$1,522 -$1,669 -$1,115 rebuilt -$967 -$1,990 -$2,000 agents -$577" in words
    assert "375.04, 374.71 rebuilt 0.00, 0.00 0.00, closed closed, closed" in words
    assert all(topic in words for topic in table.differences)


def test_json_writes_a_closure_as_a_word(capsys):
    high = json.loads(printed_by(capsys, "--json"))["columns"]["high"]
    assert (high["published"]["fees"], high["rebuilt"]["fees"]) == ([375.04, 374.71], ["closed", "closed"])
