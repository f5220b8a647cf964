"""The buttons that run the model: SolaraViz's reset, play and step, and a step of a whole season."""

from collections.abc import Callable

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update, update_counter
from solara.components.applayout import appbar_portal, apptitle_portal, sidebar_portal

from wakeline.classroom.model import ClassroomModel


class _Stopped:
    """What a spent SolaraViz holds in the model's place. It may yet check the constructor, or take one last step."""

    running, steps, time = False, 0, 0

    def __init__(self, setup: object = None, rule: object = None, manager: object = None) -> None: ...

    def step(self) -> None: ...


@solara.component
def Controls(
    model: ClassroomModel, on_reset: Callable[[ClassroomModel], None], play_interval: solara.Reactive[int]
) -> None:
    update_counter.get()

    def finish_season() -> None:
        model.finish_season()
        force_update()

    # SolaraViz reads its parameters once, and cannot play on after a stop. So each turn gets a new one.
    stops = min(model.seasons_done, model.world.seasons - 1) if model.managed else 0
    turn = f"{id(model)}-{stops}"
    with solara.Div(classes=["wl-controls"]):
        _Turn(turn, model, on_reset, play_interval).key(turn)  # Solara overlooks a change of key alone
        solara.Button("Step a season", on_click=finish_season, disabled=model.finished, color="primary", outlined=True)


@solara.component
def _Turn(
    turn: str, model: ClassroomModel, on_reset: Callable[[ClassroomModel], None], play_interval: solara.Reactive[int]
) -> None:
    def on_change(new: object) -> None:
        if isinstance(new, ClassroomModel):
            held.set(_Stopped())  # or a play loop that wakes now would take the new model's first step
            on_reset(new)

    def begin() -> Callable[[], None]:
        model.resume()
        return lambda: held.set(_Stopped())  # a play loop outlives its buttons, and must not go on stepping the model

    held: solara.Reactive[object] = solara.use_reactive(model, on_change)
    solara.use_effect(begin, [turn])

    # Catch what SolaraViz sends to the page's frame: its buttons belong here, and its title and dark theme nowhere.
    buttons = sidebar_portal.use_portal()
    appbar_portal.use_portal()
    apptitle_portal.use_portal()
    parameters = {"setup": model.setup, "rule": model.rule, "manager": model.manager}
    viz = SolaraViz(held, model_params=parameters, play_interval=play_interval)
    solara.Div(children=[viz, *buttons])
