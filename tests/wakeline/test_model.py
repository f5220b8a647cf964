"""Mesa's own tools and habits, on the public model."""

import inspect
from copy import deepcopy

import mesa
import numpy as np
import pytest
from matplotlib.figure import Figure

import wakeline
from abm.welfare import SURPLUS
from tests.builders import build

CROWD = {"id": ["town"], "boaters": [300]}


def boats_out(model, days=5):
    for _ in range(days):
        model.step()
    return model.datacollector.get_model_vars_dataframe()["boats_out"].tolist()[-days:]


def test_batch_run_gives_different_runs_and_their_last_day():
    three = {"rng": [None] * 3} if "rng" in inspect.signature(mesa.batch_run).parameters else {"iterations": 3}
    parameters = {"scenario": build(origins=CROWD)}
    rows = mesa.batch_run(wakeline.LakeModel, parameters, data_collection_period=1, display_progress=False, **three)
    runs = [[(row["season"], row["day"], row["boats_out"]) for row in rows if row["RunId"] == run] for run in range(3)]
    assert len(set(map(tuple, runs))) == 3
    assert [run[-1][:2] for run in runs] == [(2, 6)] * 3
    (last,) = mesa.batch_run(wakeline.LakeModel, {"scenario": "paper-low"}, display_progress=False)
    assert last["day"] == wakeline.load("paper-low").days


def test_batch_run_keeps_seeds_given_as_rng():
    scenario = build(origins=CROWD)
    rows = mesa.batch_run(wakeline.LakeModel, {"scenario": scenario, "rng": [1, 2]}, display_progress=False)
    by_hand = [boats_out(wakeline.LakeModel(scenario, seed=seed), 12)[-1] for seed in (1, 2)]
    assert [row["boats_out"] for row in rows] == by_hand


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")
def test_solara_s_reset_builds_the_model_again():
    solara = pytest.importorskip("solara")
    import ipyvuetify
    from mesa.visualization.solara_viz import ModelController

    settings = {"scenario": "three-lakes", "fees": "none", "seed": 1}
    model = solara.reactive(wakeline.LakeModel(**settings))
    model.value.step()
    _, context = solara.render(ModelController(model, model_parameters=settings), handle_error=False)
    context.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    assert (model.value.day, model.value.luck.seed, model.value.world.lake_count) == (0, 1, 3)
    context.close()


def test_every_way_of_seeding_gives_that_seeds_luck():
    scenario = build(origins=CROWD, lakes={"id": list("abcdef"), "homes": 1, "invaded": 0.5})
    reseeded, restarted = wakeline.LakeModel(scenario, seed=1), wakeline.LakeModel(scenario, seed=7)
    reseeded.reset_rng(7)
    restarted.reset_rng()
    models = [wakeline.LakeModel(scenario, seed=7), wakeline.LakeModel(scenario, rng=7), reseeded, restarted]
    assert len({(*model.invaded, *boats_out(model), model.random.random()) for model in models}) == 1
    assert boats_out(wakeline.LakeModel(scenario, seed=1)) != boats_out(wakeline.LakeModel(scenario, seed=7))


def test_boaters_come_and_go_during_a_run():
    scenario = build({"choice.constant": 30, "spread.pressure_weight": 0, "choice.invasion_aversion": 0})
    model = wakeline.LakeModel(scenario, seed=0)
    assert boats_out(model, 2) == [5, 5]
    for boater in model.boaters[:2]:
        boater.remove()
    assert boats_out(model, 1) == [3]
    wakeline.Boater.create_agents(model, 3, origin="south")
    wakeline.Boater(model, len(model.boaters), "north", 0)
    assert boats_out(model, 3) == [7, 7, 7]
    assert len({boater.number for boater in model.boaters}) == 7
    assert model.trips[0].sum() == 34
    assert model.accounts[0][SURPLUS] == pytest.approx(34 * (30 + np.log(3)) / 0.04)


def test_a_newcomer_leaves_the_others_luck_alone():
    plain, joined = (wakeline.LakeModel(build(origins=CROWD), seed=3) for _ in range(2))
    wakeline.Boater(joined)
    for model in (plain, joined):
        boats_out(model, 3)
    assert [b.lake and b.lake.id for b in plain.boaters] == [b.lake and b.lake.id for b in joined.boaters[:300]]


def test_it_takes_names():
    model = wakeline.LakeModel("three-lakes", "flat")
    model.step()
    assert model.lakes[0].fee == wakeline.optimize("three-lakes", "flat").schedule.fees[0, 0]
    assert model.grid["lake:02"] is model.lakes[1].cell
    with pytest.raises(wakeline.InputError, match="model_params"):
        wakeline.LakeModel()


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")
def test_mesa_draws_it():
    solara = pytest.importorskip("solara")
    from mesa.visualization import SolaraViz, SpaceRenderer, draw_space, make_plot_component, make_space_component
    from mesa.visualization.components import AgentPortrayalStyle

    def portray(agent):
        return AgentPortrayalStyle(color="red" if getattr(agent, "invaded", False) else "blue")

    assert draw_space(wakeline.LakeModel("paper-low").grid, portray, ax=Figure().subplots()).collections
    model = wakeline.LakeModel("region", seed=0)
    model.step()
    ax = draw_space(model.grid, portray, ax=Figure().subplots())
    assert sum(len(dots.get_offsets()) for dots in ax.collections if dots.get_zorder()) == 30 + model.boats_out
    renderer = SpaceRenderer(model, "matplotlib").render(agent_portrayal=portray)
    page = SolaraViz(model, renderer, components=[make_space_component(portray), make_plot_component("boats_out")])
    box, context = solara.render(page, handle_error=False)
    context.close()
    assert box is not None


def test_a_running_model_can_be_copied_and_changed():
    model = wakeline.LakeModel(build(origins=CROWD), seed=0)
    model.step()
    twin, cleaned = deepcopy(model), wakeline.LakeModel(build(origins=CROWD), seed=0)
    cleaned.pickup = 0
    for each in (model, twin, cleaned):
        each.run_model()
    assert np.array_equal(model.accounts, twin.accounts)
    assert (model.lakes_invaded, cleaned.lakes_invaded) == (3, 1)
