"""The page. All its state lives in hooks, so each browser tab has a model of its own."""

from pathlib import Path

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update, update_counter

from abm.errors import InputError
from abm.scenario import Scenario
from figures import style
from wakeline.classroom import scores
from wakeline.classroom.atlas import Atlas
from wakeline.classroom.manager import Manager
from wakeline.classroom.menu import Setup
from wakeline.classroom.model import ClassroomModel
from wakeline.classroom.panels import Choices, Desk, Parameters
from wakeline.classroom.scene import scene
from wakeline.classroom.views import Counts, LakeMap, Plot, Scoreboard

COLOURS = ("INK", "GREY", "FAINT", "LAND", "CLEAN", "INVADED", "BLUE", "ORANGE", "YELLOW")
PALETTE = ":root {" + "".join(f"--{name.lower()}: {getattr(style, name)};" for name in COLOURS) + "}"
PLAY_INTERVAL_MS, STEP_GLIDE_MS = 61, 350


@solara.component
def Classroom(menu: dict[str, Scenario]) -> None:
    def first_model() -> ClassroomModel:
        scenario = next(iter(menu.values()))
        return ClassroomModel(Setup(scenario), Manager(scenario))

    # Each setup has a reactive of its own, so a play loop left over from the last one cannot step this model.
    current, set_current = solara.use_state(solara.use_memo(lambda: solara.Reactive(first_model()), []))
    working, problem, chosen = solara.use_reactive(False), solara.use_reactive(""), solara.use_reactive(0)
    model = current.value

    def start(setup: Setup) -> None:
        if setup == current.value.setup:
            return
        old = current.value
        same_lakes = setup.base is old.setup.base
        old.running = False
        working.set(True)
        try:
            new = ClassroomModel(setup, old.manager if same_lakes else Manager(setup.base))
        except InputError as error:
            old.resume()
            problem.set(str(error))
        else:
            problem.set("")
            chosen.set(chosen.value if same_lakes else 0)
            set_current(solara.Reactive(new))
        finally:
            working.set(False)

    solara.Title("wakeline")
    solara.Style(PALETTE + Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    with solara.Sidebar():
        Choices(menu, model.setup, start)
        with solara.Column(classes=["wl-status"]):
            if working.value:
                solara.Text("Working out the fees…")
                solara.ProgressLinear(True)
            elif problem.value:
                solara.Text(problem.value, style={"color": style.VERMILION})
        with solara.Column(classes=["wl-season"]):
            FinishSeason(model)
        if model.managed:
            Desk(model.world, model.manager, chosen)
        Parameters(model.setup, start)
    Controls(current)
    Stage(model, chosen)


@solara.component
def Controls(current: solara.Reactive[ClassroomModel]) -> None:
    """SolaraViz's reset, play and step. It is mounted afresh to stop play, and keeps its two sliders' values."""
    update_counter.get()
    model = current.value
    play_interval, render_interval = solara.use_reactive(PLAY_INTERVAL_MS), solara.use_reactive(1)
    turn = f"{id(current)}-{model.seasons_done if model.managed else 0}"
    solara.use_effect(model.resume, [turn])
    solara.use_effect(lambda: lambda: setattr(model, "running", False), [model])
    SolaraViz(
        current,
        model_params={"setup": model.setup, "manager": model.manager},
        name=f"wakeline · {model.world.name}",
        play_interval=play_interval,
        render_interval=render_interval,
    ).key(turn)


@solara.component
def FinishSeason(model: ClassroomModel) -> None:
    update_counter.get()

    def finish() -> None:
        model.finish_season()
        force_update()

    solara.Button("Step a season", on_click=finish, disabled=model.finished, color="primary", outlined=True)


@solara.component
def Stage(model: ClassroomModel, chosen: solara.Reactive[int]) -> None:
    """The map, the plots and the scores."""
    update_counter.get()
    atlas = solara.use_memo(lambda: Atlas(model.world), [model.setup.base])
    fixed = solara.use_memo(atlas.to_dict, [atlas])
    with model.lock:
        orders = model.manager(model.season, model.invaded).tolist() if model.managed else None
        plots = solara.use_memo(lambda: scores.plots(model), [model, model.seasons_done, orders])
        moving, counts, board = scene(model, atlas), scores.counts(model), scores.scoreboard(model)
        now = model.season - 1 + model.day / model.world.days

    with solara.Div(classes=["wl-stage"]):
        Counts(counts=counts, message=board["message"])
        LakeMap(
            atlas=fixed,
            scene=moving,
            chosen=chosen.value if model.managed and not model.finished else None,
            glide=STEP_GLIDE_MS,
            event_choose=chosen.set,
        ).key(f"map-{id(atlas)}")
        with solara.Div(classes=["wl-side"]):
            for plot in plots:
                Plot(plot=plot, now=now)
            Scoreboard(rows=board["rows"], compared=board["compared"])
