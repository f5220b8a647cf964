import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.fast.engine import FastEngine
from abm.scenario.fees import Schedule
from abm.scenario.uncertainty import ParameterDraws
from abm.unseen.belief import chances_today
from tests.builders import build
from tests.experiments.calibration.planted import START, history, quick_fit, with_lakes, world

FITTED = {"fit.result": {"format_version": 1, "keys": {}}}


def chain(changes=None, **tables):
    """No boats. A was found in 2001 and flows to B, which flows to C. D is on its own, with a stated chance."""
    keys = {"spread.pressure_weight": 1.0, "spread.link_weight": 0.5, "start_year": 2004}
    keys |= {"policy.detection": 0.4, "policy.survey_detection": 0.9}
    lakes = {"id": list("ABCD"), "homes": 1, "invaded": [1, 0, 0, 0.3], "invaded_year": [2001, None, None, None]}
    links = {"from": ["A", "B"], "to": ["B", "C"]}
    return build(keys | (changes or {}), lakes, {"id": ["town"], "boaters": [0]}, links=links, **tables)


def missed(chance, found):
    return chance * (1 - found) / (1 - found * chance)


def test_two_years_by_hand():
    falls = 1 - np.exp(-0.5)
    b_2002 = missed(falls, 1 - 0.6 * 0.1)
    b_2003 = missed(b_2002 + (1 - b_2002) * falls, 0.4)
    c_2003 = missed(1 - np.exp(-0.5 * b_2002), 0.4)
    scenario = chain(visits={"lake": ["B", "B", "C"], "year": [2002, 2002, 2004]})
    assert chances_today(scenario) == pytest.approx([1, b_2003, missed(c_2003, 0.9), 0.3])


def test_only_a_fitted_scenario_with_imperfect_detection_starts_from_them():
    assert chain().invaded_at_start.tolist() == [1, 0, 0, 0.3]
    fitted = chain(FITTED)
    assert np.array_equal(fitted.invaded_at_start, chances_today(chain()))
    assert fitted.with_values({"policy.detection": 0.1}).invaded_at_start[1] > fitted.invaded_at_start[1] > 0
    assert fitted.with_values({"spread.link_weight": 0.1}).invaded_at_start[1] < fitted.invaded_at_start[1]
    assert fitted.with_values({"policy.detection": 1.0}).invaded_at_start.tolist() == [1, 0, 0, 0.3]


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_futures_start_with_unseen_invasions_that_no_rule_sees(engine):
    scenario = chain(FITTED | {"seasons": 1, "days": 1, "ranges": {"policy.detection": {"low": 0.05, "high": 0.3}}})

    def rule(season, listed):
        assert not listed[1:3].any()
        return 0

    draws = ParameterDraws(scenario)
    starts = np.array([draws.of_replicate(0, replicate).invaded_at_start[1] for replicate in range(300)])
    assert draws.of_replicate(0, 0).with_values({"days": 2}).invaded_at_start[1] == starts[0]
    assert starts.min() > scenario.invaded_at_start[1]
    expected = 1 - (1 - starts.mean()) * np.exp(-0.5)
    run = wakeline.simulate(scenario, rule, engine=engine, replicates=300, draw_parameters=True, workers=1)
    assert abs(run.invaded[0, 1] - expected) < 4 * np.sqrt(expected * (1 - expected) / 300)
    assert abs(run.risk[0, 1] - expected) < 0.045  # 4 standard errors


def test_each_row_of_a_batch_has_its_own_start():
    fitted = chain(FITTED)
    variants = [fitted.with_values({"policy.detection": detection}) for detection in (0.01, 0.99)] * 200
    batch = FastEngine(fitted, Schedule.of(fitted)).run(0, range(400), variants)
    for half in (0, 1):
        chance = variants[half].invaded_at_start[1]
        assert abs((batch.invaded_in[half::2, 1] == 0).mean() - chance) < 4 * np.sqrt(chance * (1 - chance) / 200)


@pytest.mark.filterwarnings("ignore:.*no boaters")
def test_visits_are_saved_with_the_scenario(tmp_path):
    scenario = chain(visits={"lake": ["C", "B"], "year": [2003, 2002]})
    loaded = wakeline.load(wakeline.save_scenario(scenario, tmp_path / "saved"))
    assert loaded.fingerprint == scenario.fingerprint != chain().fingerprint
    assert np.array_equal(chances_today(loaded), chances_today(scenario))


def test_fit_and_hindcast_take_the_record_as_the_truth():
    record = history(world(lakes=80, changes={"seasons": 8}))
    doubted = record.with_values({"policy.detection": 0.3})
    fitted = quick_fit(doubted)
    assert fitted.scenario.invaded_at_start.sum() > record.on_record.sum()
    assert fitted.estimates == quick_fit(record).estimates
    assert quick_fit(fitted.scenario).estimates == quick_fit(quick_fit(record).scenario).estimates
    plain, unseen = (wakeline.hindcast(one, START + 5, replicates=40) for one in (record, doubted))
    assert unseen.years().equals(plain.years())


def planted_records(truth, count, rng):
    """Records as an agency would have them, each with the truth. A third of the lakes are surveyed each year."""
    policy = truth.settings.policy
    for invaded_in in FastEngine(truth, Schedule.of(truth)).run(0, range(count)).invaded_in:
        listed_in = np.where(invaded_in == 0, START, np.nan)
        visits = []
        for season in range(1, truth.seasons + 1):
            surveyed = rng.random(len(invaded_in)) < 1 / 3
            noticed, sampled = rng.random((2, len(invaded_in)))
            spotted = (noticed < policy.detection) | (surveyed & (sampled < policy.survey_detection))
            listed_in[(invaded_in <= season) & np.isnan(listed_in) & spotted] = START + season
            visits += [(f"L{lake}", START + season) for lake in np.flatnonzero(surveyed & np.isnan(listed_in))]
        tables = {"visits": pd.DataFrame(visits, columns=["lake", "year"])}
        record = with_lakes(truth, tables, invaded=1.0 * np.isfinite(listed_in), invaded_year=listed_in)
        yield record, invaded_in <= truth.seasons


@pytest.mark.parametrize("kind", ["pathways", "hidden", "logistic"])
def test_chances_are_calibrated_on_planted_hidden_invasions(kind):
    truth = world(kind, {"seasons": 8, "start_year": START + 9, "policy.detection": 0.25})
    bands = [0, 0.02, 0.05, 0.1, 0.2, 1]
    surplus, expected = [], 0
    for record, invaded in planted_records(truth, 40, np.random.default_rng(2)):
        unlisted = record.on_record == 0
        chances = chances_today(record)[unlisted]
        surplus.append(np.histogram(chances, bands, weights=invaded[unlisted] - chances)[0])
        expected += np.histogram(chances, bands, weights=chances)[0]
    # Lakes of one record share their luck, so the error is that among records, and at least that of a count.
    error = np.maximum(np.std(surplus, axis=0) * np.sqrt(len(surplus)), np.sqrt(expected))
    assert expected.sum() > 100
    assert (np.abs(np.sum(surplus, axis=0)) <= 3.5 * error).all()
