"""A season's orders, against the exact solver and against scenarios whose answer is known."""

import numpy as np
import pytest

import wakeline
from abm.replicates.options import RunOptions
from abm.scenario.fees import Schedule
from abm.welfare import INSPECTOR_HOURS, INVADED_HOMES
from experiments.orders.five_years import FiveYears
from experiments.orders.species import Species
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.forecast.response import over_counts
from policy.optimizers.adaptive import Ranking
from policy.optimizers.limits import Limits
from policy.optimizers.staffing import Staffing
from policy.planner import Planner
from tests.builders import build
from tests.experiments.orders.untuned import untuned

QUICK = {"replicates": 4, "workers": 1}
SETTINGS = {
    **{"days": 6, "spread.pressure_weight": 0.03, "damages.per_home": 400},
    **{"policy.ramp_hours": 2, "policy.least_shift": 1, "policy.inspector_wage": 2, "policy.boats_per_hour": 3},
}


@pytest.fixture(autouse=True)
def _untuned(monkeypatch):
    monkeypatch.setattr(Planner, "yearly_alone", untuned)


def lakes(invaded=(1, 0, 0, 0), changes=None, boaters=35, **columns):
    """Ramps are open 12 hours a season, and the busiest lake takes more than that to inspect."""
    table = {"id": ["01", "02", "03", "04"], "homes": [2, 30, 50, 9], "invaded": invaded}
    table |= {"name": ["Long", "Round", "Pine", "Mud"], "county": ["Ash", "Ash", "Elm", "Elm"]} | columns
    utilities = {"lake": table["id"], "utility": [0.6, 0.4, -0.3, 0.1]}
    return build(SETTINGS | (changes or {}), table, {"id": ["town"], "boaters": [boaters]}, utilities=utilities)


def hours(orders):
    return dict(zip(orders.roster["lake"], orders.roster["hours"], strict=True))


def test_five_years_match_the_exact_solver_under_unequal_rivals():
    rivals = {"rivals.boats.weight": 3, "rivals.slow": {"weight": 1, "changes": {"spread.pickup": 0.02}}}
    scenario = lakes(changes=rivals | {"seasons": 6, "spread.pressure_weight": 0.02}, invaded=(1, 0, 0, 1))
    limits = Limits(hours=20)
    species = Species.tuned("mussel", scenario, limits, RunOptions(workers=1))
    results = FiveYears.simulate([species], limits, RunOptions(replicates=600, workers=1))

    idle = {name: solve_exactly(scenario.rival(name)) for name in scenario.rival_weights}
    for averted, rule in (
        (results.plan, species.plan),
        (results.ranking, Ranking(scenario, Staffing.of(scenario, limits))),
    ):
        exact = np.zeros(3)
        for name, weight in scenario.rival_weights.items():
            free, acting = idle[name], solve_exactly(scenario.rival(name), rule)
            homes = (free.accounts - acting.accounts)[:5, INVADED_HOMES].sum()
            spent = 2 * acting.accounts[:5, INSPECTOR_HOURS].sum()
            exact += weight * np.array([(free.invaded - acting.invaded)[4].sum(), spent, 400 * homes])
        assert exact[0] > 6 * averted.invasions.se
        assert averted.invasions.mean == pytest.approx(exact[0], abs=4 * averted.invasions.se)
        assert averted.cost == pytest.approx(exact[1], abs=4 * 100 / 600**0.5)  # it lies between $0 and $200
        assert averted.damage_avoided == pytest.approx(exact[2], abs=4 * 80_000 / 600**0.5)
    assert results.plan.by_rival["boats"] > 3 * results.plan.by_rival["slow"]


def test_a_limit_costs_what_the_forecast_says():
    scenario = lakes(changes={"seasons": 1})
    free, capped = (wakeline.plan(scenario, hours=12, max_hours_per_lake=cap, **QUICK) for cap in (None, 4))
    assert (hours(free), list(hours(capped).values())) == ({"01": 12}, [4, 4, 4])

    def gain(orders):
        trips = forecast(scenario).trips[0]
        shares = np.array([hours(orders).get(lake, 0) for lake in scenario.lake_ids]) / np.maximum(12, trips / 3)
        acting, idle = (forecast(scenario, Schedule.of(scenario, 0, c), over_counts) for c in (shares, 0))
        return acting.welfare - idle.welfare

    assert capped.limit_costs["max_hours_per_lake"] == pytest.approx(1 - gain(capped) / gain(free))
    assert free.limit_costs["boats_per_hour"] > 0.1


def test_harms_add_up_and_wages_and_boaters_count_once():
    """Two species that each do half the damage are one species."""
    whole, half = (lakes(changes={"seasons": 1, "damages.per_home": dollars}) for dollars in (400, 200))
    one = wakeline.plan(whole, hours=12, with_fees=True, **QUICK)
    two = wakeline.plan([half, half], hours=12, with_fees=True, **QUICK)
    assert hours(two) == pytest.approx(hours(one))
    assert two.fees["fee"].to_numpy() == pytest.approx(one.fees["fee"])
    assert two.species["share_of_gain"].tolist() == pytest.approx([0.5, 0.5])
    assert (two.species["missed_if_alone"] > 0.01).all()


def test_one_roster_serves_two_species_in_different_lakes():
    mussel = lakes(changes={"name": "Mussel", "damages.per_home": 800})
    milfoil = lakes((0, 0, 0, 1), {"name": "Milfoil"})
    orders = wakeline.plan(mussel, milfoil, hours=28, **QUICK)
    reasons = dict(zip(orders.roster["lake"], orders.roster["reason"], strict=True))
    assert reasons["01"].startswith("Mussel: Invaded")
    assert orders.species["share_of_gain"][0] > 0.5
    assert orders.five_years.plan.cost == pytest.approx(2 * 2 * 28)
    assert sum(orders.five_years.plan.by_species.values()) == pytest.approx(orders.five_years.plan.invasions.mean)


def test_news_moves_hours_from_the_roster_that_stood():
    scenario = lakes((0, 0, 1, 0))
    before = wakeline.plan(scenario, hours=24, **QUICK)
    after = wakeline.plan(scenario, hours=24, found="long", **QUICK)
    moves = after.changes.set_index("lake")
    assert moves.index[0] == "01"
    assert moves["hours"]["01"] == hours(after)["01"] > hours(before).get("01", 0)
    assert moves["hours_before"].tolist() == [hours(before).get(lake, 0) for lake in moves.index]
    assert (moves["risk"] > moves["risk_before"])[["02", "04"]].all()
    assert after.scenario.on_record.tolist() == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"id": ["01", "02", "03", "05"]}, "only one has lake '04'"),
        ({"id": ["02", "01", "03", "04"]}, "different orders"),
        ({"boaters": 36}, "origin 'town'"),
        ({"changes": {"days": 7}}, "'days' is 6 in one and 7"),
        ({"changes": {"choice.constant": -2.0}}, "different trips"),
        ({"changes": {"policy.inspection_budget": 9}}, "inspection_budget"),
        ({"changes": {"policy.max_fee": 9}}, "max_fee"),
        ({"can_charge": [1, 0, 1, 1]}, "'can_charge', as at lake '02'"),
        ({"ramps": [1, 1, 3, 1]}, "'ramps', as at lake '03'"),
    ],
)
def test_species_whose_lakes_or_boats_differ_are_refused(other, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        wakeline.plan([lakes(), lakes(**other)], hours=10)


def test_futures_that_all_agree_prove_no_lead():
    results = wakeline.plan(lakes(changes={"spread.pressure_weight": 1e-5}), hours=10, **QUICK).five_years
    assert not results.ranking.by_future.any()
    assert results.lead.se == results.ranking.invasions.se == 1 / 4


def test_parameters_are_drawn_under_the_rivals_that_have_any_to_draw():
    rivals = {"rivals.boats.weight": 1, "rivals.slow": {"weight": 1, "changes": {"spread.pickup": 0.02}}}
    scenario = lakes(changes=rivals | {"ranges": {"spread.pickup": [0.8, 0.9]}})
    drawn, fixed = (wakeline.plan(scenario, hours=20, draw_parameters=draw, **QUICK) for draw in (True, False))
    assert drawn.five_years.plan.by_rival["slow"] == fixed.five_years.plan.by_rival["slow"]
    assert drawn.five_years.new_invasions > fixed.five_years.new_invasions
    with pytest.raises(wakeline.InputError, match="to draw parameters from"):
        wakeline.plan(lakes(), hours=20, draw_parameters=True)


def test_news_of_another_species_than_the_only_one_warns():
    scenario = lakes(changes={"name": "Zebra mussel in 4 lakes"})
    with pytest.warns(wakeline.InputWarning, match="only scenario is about Zebra mussel"):
        wakeline.plan(scenario, hours=20, found="Pine", species="milfoil", **QUICK)
    for same in ("Dreissena polymorpha", "mussel"):
        wakeline.plan(scenario, hours=20, found=3, species=same, **QUICK)


UNSEEN = {"policy.detection": 0.3, "start_year": 2022}


@pytest.mark.parametrize("others", [[], [(0, 1, 0, 0)]], ids=["one species", "two"])
def test_a_find_would_move_the_fee_that_the_orders_give(others):
    scenario = lakes(changes=UNSEEN, invaded_year=[2018, None, None, None])
    orders = wakeline.plan([scenario, *(lakes(invaded, UNSEEN) for invaded in others)], with_fees=True, **QUICK)
    moves = orders.surveys.set_index("lake")["reason"].str.extract(r"from \$(\d+) to").dropna()[0].astype(int)
    assert len(moves) >= 2
    assert moves.tolist() == orders.fees.set_index("lake")["fee"].reindex(moves.index, fill_value=0).round().tolist()


def test_the_list_of_surveys_can_come_back_with_its_results(tmp_path):
    scenario = lakes(changes=UNSEEN, invaded_year=[2018, None, None, None])
    listed = wakeline.plan(scenario, hours=10, **QUICK).surveys.sort_values("lake")
    listed.assign(date="2022-07-01", result=["negative", "positive", "negative"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    with pytest.warns(wakeline.InputWarning, match="such as 03"):
        again = wakeline.plan(scenario, hours=10, visits=tmp_path / "a.csv", **QUICK).surveys
    assert dict(zip(again["lake"], again["last_survey"], strict=True)) == {"02": 2022, "04": 2022}
