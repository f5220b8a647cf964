"""The page. All its state lives in hooks, so each browser tab has a model of its own."""

import threading
from dataclasses import replace
from pathlib import Path

import solara
import solara.lab
from solara.util import CancelledError

from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from figures import style
from wakeline.classroom.controls import Controls
from wakeline.classroom.manager import Manager
from wakeline.classroom.menu import Setup
from wakeline.classroom.model import ClassroomModel
from wakeline.classroom.panels import Choices, Desk, Parameters
from wakeline.classroom.stage import Stage

COLOURS = ("INK", "GREY", "FAINT", "LAND", "CLEAN", "INVADED", "BLUE", "ORANGE", "YELLOW")
PALETTE = ":root {" + "".join(f"--{name.lower()}: {getattr(style, name)};" for name in COLOURS) + "}"
STYLE = PALETTE + Path(__file__).with_name("style.css").read_text(encoding="utf-8")
PLAY_INTERVAL_MS = 61  # SolaraViz's slider stops at 1, 11, 21 and so on


@solara.component
def Classroom(menu: dict[str, Scenario]) -> None:
    def first_model() -> ClassroomModel:
        scenario = next(iter(menu.values()))
        return ClassroomModel(Setup(scenario), Schedule.of(scenario), Manager(scenario))

    model, set_model = solara.use_state(solara.use_memo(first_model, []))
    wanted, set_wanted = solara.use_state(model.setup)
    problem, chosen = solara.use_reactive(""), solara.use_reactive(0)
    play_interval = solara.use_reactive(PLAY_INTERVAL_MS)

    def start(setup: Setup) -> None:
        if setup != wanted:
            problem.set("")
            set_wanted(setup)

    def stop_if_unwanted(*progress: object) -> None:
        if not (task.is_current() and threading.main_thread().is_alive()):  # another choice, or Ctrl+C
            raise CancelledError

    def build() -> None:
        """Make the model that is wanted. An optimizer may take a while, so this has a thread of its own."""
        if wanted == model.setup:
            return
        same_lakes = wanted.base is model.setup.base
        try:
            only_luck_differs = replace(wanted, seed=model.setup.seed) == model.setup
            rule = model.rule if only_luck_differs else wanted.work_out_rule(stop_if_unwanted)
            new = ClassroomModel(wanted, rule, model.manager if same_lakes else Manager(wanted.base))
        except InputError as error:
            if task.is_current():
                problem.set(str(error))
                set_wanted(model.setup)
            return
        if task.is_current():
            chosen.set(chosen.value if same_lakes else 0)
            set_model(new)

    task = solara.lab.use_task(build, dependencies=[wanted], prefer_threaded=True)

    with solara.Div():
        solara.Title(f"wakeline · {model.world.name}")
        solara.Style(STYLE)
        with solara.Sidebar(), solara.Div(classes=["wl-sidebar"]):
            Choices(menu, wanted, start)
            if wanted != model.setup:
                with solara.Div(classes=["wl-working"]):
                    solara.Text("Working out the fees…")
                    solara.ProgressLinear(True)
            else:
                if problem.value:
                    solara.Text(problem.value, classes=["wl-problem"])
                Controls(model, set_model, play_interval).key("controls")
                if model.managed:
                    Desk(model.world, model.manager, chosen)
            Parameters(wanted, start).key("parameters")
        Stage(model, chosen)
