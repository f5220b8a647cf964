import gc
import weakref

import mesa
import numpy as np
import pytest
from scipy.stats import binom, chisquare

import wakeline
from abm.fast import draws
from abm.replicates.agent_engine import AgentEngine
from abm.scenario.fees import CLOSED, Schedule
from tests.builders import build


def test_it_is_a_mesa_model_that_steps_by_the_day():
    model = wakeline.LakeModel(build({"choice.constant": 3}), seed=np.int64(4))
    assert isinstance(model.grid, mesa.discrete_space.Network)
    assert len(model.agents_by_type[wakeline.Boater]) == 5
    model.step()
    assert (model.season, model.day) == (1, 1)
    afloat = [boater for boater in model.boaters if boater.lake]
    assert len(afloat) == model.boats_out > 0
    assert all(boater in boater.lake.cell.agents for boater in afloat)
    model.run_season()
    assert (model.season, model.day, model.running) == (1, 6, True)
    model.run_model()
    data = model.datacollector.get_model_vars_dataframe()
    assert len(data) == 13
    assert data.iloc[-1][["season", "day", "lakes_invaded"]].tolist() == [2, 6, model.lakes_invaded]
    assert data["boats_out"].sum() == np.sum(model.trips)


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_invasions_come_from_lakes_invaded_earlier(engine):
    run = wakeline.realize("region", engine=engine, seed=2).invasions()
    seasons, spread = dict(zip(run["lake"], run["season"], strict=True)), run[run["season"] > 0]
    assert len(spread) > 2
    assert (spread["source"].map(seasons) < spread["season"]).all()


@pytest.mark.parametrize("engine", ["agents", "fast"])
def test_a_link_or_the_background_is_named_as_the_source(engine):
    scenario = build({"spread.link_weight": 100}, links={"from": ["a", "c"], "to": ["c", "b"]})
    closed = Schedule.of(scenario, CLOSED)
    assert wakeline.realize(scenario, closed, engine=engine).source.tolist() == [-1, 2, 0]
    unlinked = scenario.with_values({"spread.link_weight": 0, "spread.background": 100})
    assert wakeline.realize(unlinked, closed, engine=engine).source.tolist() == [-1, -1, -1]


def test_a_finished_model_is_freed():
    scenario = build()
    reference = weakref.ref(AgentEngine(scenario, Schedule.of(scenario)).run_one(0, 0))
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(("trials", "chance"), [(1, 0.3), (12, 0.9), (10**6, 2e-6), (5000, 0.31)])
def test_binomial_draws_have_the_binomial_law(trials, chance):
    counts = np.array([draws.binomial(np.uint64(key), trials, chance) for key in range(20_000)])
    edges = np.unique(binom.ppf(np.linspace(0.05, 0.65, 7), trials, chance))
    observed = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    assert chisquare(observed, np.diff([0, *binom.cdf(edges, trials, chance), 1]) * len(counts)).pvalue > 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_alias_tables_hold_exactly_their_weights(seed):
    rng = np.random.default_rng(seed)
    weights, factor = rng.lognormal(0, 3, (2, 50)), rng.integers(0, 3, 50) * 1.0
    keep, alias = draws.alias_tables(np.array([0, 50, 100]), (weights * factor).ravel()).T
    kept = np.minimum(keep, 1)
    shares = (kept + np.bincount(alias.astype(int), 1 - kept, 100)).reshape(2, 50) / 50
    assert shares == pytest.approx(weights * factor / (weights @ factor)[:, None], abs=1e-14)
