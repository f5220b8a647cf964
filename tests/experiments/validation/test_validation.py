import numpy as np
import pytest
from scipy.stats import binomtest

import wakeline
from abm.replicates.estimates import chance_interval, differ_from
from abm.scenario.fees import Schedule
from experiments.validation.findings import TooFewReplicates
from tests.builders import build, random_scenario, random_schedule
from tests.experiments.validation.made_up import Result, comparison

FEES = [[30, 0, 10], [wakeline.CLOSED, 0, 0], [15, 5, 0], [0, 0, 0]]


def test_three_lakes_forecast_misleads():
    scenario = wakeline.load("three-lakes")
    result = wakeline.validate(scenario, Schedule.of(scenario, FEES), engine="fast", replicates=50_000)
    fees, verdict = result.policies["fees"], result.verdicts["fees"]
    assert fees.gain.mean == pytest.approx(489.66, abs=4 * fees.gain.se)
    assert (verdict.fees, verdict.forecast, result.best) == ("better", "misleads", "fees")
    assert verdict.about_forecast.predicted == pytest.approx(4941.42 - 5157.10, abs=0.01)
    assert verdict.about_gain[0].exact == pytest.approx(489.66, abs=0.01)
    assert fees.lakes_that_matter()["name"].tolist() == ["Jewel", "Middle"]


def test_the_expected_value_optimum_can_do_worse_than_no_fee():
    result = wakeline.run("paper-low", ["paper", "horizon"], engine="fast", replicates=50_000)
    assert {name: verdict.fees for name, verdict in result.verdicts.items()} == {
        "none": "same",
        "paper": "same",
        "horizon": "worse",
    }
    assert result.advice.advised.name == "none"


@pytest.mark.parametrize("replicates", [1, 10, 29])
def test_too_few_replicates_are_called_too_few(replicates):
    scenario = wakeline.load("three-lakes")
    result = wakeline.validate(scenario, Schedule.of(scenario, 0.01), engine="agents", replicates=replicates)
    assert result.verdicts["fees"].about_gain == (TooFewReplicates(replicates),)
    assert result.verdicts["fees"].forecast != "holds"


def test_a_rare_disaster_that_no_replicate_met_condemns_no_policy():
    scenario = build({"spread.pressure_weight": 1e-5, "damages.per_home": 1e8})
    result = wakeline.validate(scenario, "horizon", engine="fast", replicates=100)
    horizon, verdict = result.policies["horizon"], result.verdicts["horizon"]
    assert horizon.simulation.lakes_invaded.mean == 1
    assert horizon.gain.low < horizon.exact - result.policies["none"].exact < horizon.gain.high
    assert verdict.fees == "better"


def test_a_right_forecast_holds():
    scenario = build({"spread.pickup": 0, "spread.background": 0.5, "choice.invasion_aversion": 0})
    result = wakeline.validate(scenario, Schedule.of(scenario, 20), engine="fast", replicates=100_000)
    assert [verdict.forecast for verdict in result.verdicts.values()] == ["holds", "holds"]
    assert not result.lakes()["differs"].any()


def test_skewed_outcomes_seldom_condemn_a_right_forecast():
    # With no boats and no aversion the forecast is exact, and one costly lake is seldom invaded.
    changes = {"spread.pickup": 0, "spread.background": 0.02, "choice.invasion_aversion": 0, "damages.per_home": 300}
    lakes = {"id": range(12), "homes": [100] + [1] * 11, "invaded": 0}
    scenario = build(changes | {"spread.suitability": 1.0}, lakes)
    runs = (wakeline.run(scenario, [], engine="fast", replicates=60, seed=seed, workers=1) for seed in range(300))
    condemned = sum(run.verdicts["none"].forecast == "misleads" for run in runs)
    assert binomtest(condemned, 300, 0.05, alternative="greater").pvalue > 0.01


def test_gain_intervals_cover_the_exact_gain():
    scenario = random_scenario(8, {"damages.per_trip": 0}, vary_days=False)
    schedule = random_schedule(scenario, 0)
    truth = wakeline.solve_exactly(scenario, schedule).welfare - wakeline.solve_exactly(scenario).welfare
    runs = (
        wakeline.validate(scenario, schedule, engine="fast", replicates=200, seed=seed, workers=1)
        for seed in range(150)
    )
    covered = sum(run.policies["fees"].gain.low <= truth <= run.policies["fees"].gain.high for run in runs)
    assert binomtest(covered, 150, 0.95).pvalue > 1e-3


def test_with_a_sure_start_one_seasons_gap_is_all_from_counts():
    scenario = build({"seasons": 1, "spread.pressure_weight": 3, "damages.per_trip": 9})
    none = wakeline.run(scenario, [], engine="fast", replicates=100).policies["none"]
    assert none.gap.from_counts == pytest.approx(none.exact - none.forecast.welfare)
    assert none.gap.from_counts + none.gap.from_states.mean == pytest.approx(
        none.simulation.welfare.mean - none.forecast.welfare
    )


def test_without_boats_the_gap_is_all_from_states():
    lakes = {"id": ["a", "b"], "homes": [0, 5], "invaded": [0.5, 0]}
    scenario = build(
        {"seasons": 1, "spread.pickup": 0, "spread.link_weight": 6}, lakes, links={"from": ["a"], "to": ["b"]}
    )
    none = wakeline.run(scenario, [], engine="fast", replicates=20_000).policies["none"]
    lake = none.lakes().iloc[1]
    assert none.gap.from_counts == pytest.approx(0, abs=1e-9)
    assert lake["gap_from_states"] == pytest.approx((1 - np.exp(-3)) / 2 - (1 - np.exp(-1.5)), abs=0.015)
    assert lake["differs"]


def test_thousands_of_lakes_raise_few_false_alarms():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0, 0.5, 3000)
    alarms = sum(differ_from(rng.binomial(400, chances), 400, chances).any() for _ in range(100))
    assert binomtest(alarms, 100, 0.05, alternative="greater").pvalue > 1e-3
    hits = rng.binomial(400, np.where(np.arange(3000) == 7, chances + 0.3, chances))
    assert differ_from(hits, 400, chances)[7]


def test_risk_intervals_are_clopper_pearson():
    low, high = chance_interval(np.array([0.0, 3, 20]), 20)
    for index, hits in enumerate([0, 3, 20]):
        assert (low[index], high[index]) == pytest.approx(tuple(binomtest(hits, 20).proportion_ci()))


def test_any_policies_share_one_table():
    def close_invaded(season, invaded):
        return np.where(invaded, wakeline.CLOSED, 0)

    scenario = build({"policy.inspection_cost": 1, "policy.inspection_budget": 5})
    names = ["stochastic", "adaptive", "horizon:max_fee=2", "two-tier", "inspect"]
    result = wakeline.run(scenario, [*names, close_invaded], engine="fast", replicates=200)
    table = result.table().set_index("policy")
    assert table.index.tolist() == ["none", *names, "close_invaded"]
    assert table["forecast_welfare"].isna().tolist() == [name in ("adaptive", "close_invaded") for name in table.index]
    assert table.loc["close_invaded", "lakes_invaded"] == 1
    assert len(result.differences()) == 21
    kept = result.verdicts["horizon:max_fee=2"].about_gain[-1].remark
    capped, free = (wakeline.forecast(scenario, name).welfare for name in ("horizon:max_fee=2", "horizon"))
    no_fee = wakeline.forecast(scenario).welfare
    assert kept.share == pytest.approx((capped - no_fee) / (free - no_fee))


def test_a_lakes_gap_matters_if_it_is_large_or_costly_and_beyond_chance():
    def gaps(replicates, risk):
        lakes = comparison(replicates, none=Result(risk=risk, forecast_risk=(0.5, 0.5, 0.5))).policies["none"].lakes()
        return lakes["differs"].tolist()[1:], lakes["matters"].tolist()[1:]

    # Lake d has nearly all the homes, so a gap of 5 points there is a tenth of the damage.
    assert gaps(50_000, (0.39, 0.58, 0.54)) == ([True, True, True], [True, False, False])
    assert gaps(50_000, (0.5, 0.61, 0.44)) == ([False, True, True], [False, True, True])
    assert gaps(40, (0.39, 0.5, 0.44)) == ([False] * 3, [False] * 3)
