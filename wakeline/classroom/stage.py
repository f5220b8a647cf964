"""What the class watches: the counts, the map, the plots and the scores."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from wakeline.classroom import scores
from wakeline.classroom.atlas import Atlas
from wakeline.classroom.model import ClassroomModel
from wakeline.classroom.scene import scene
from wakeline.classroom.views import Counts, LakeMap, Plot, Scoreboard

PATIENCE_SECONDS = 3.0  # after this, a frame's receipt counts as lost


@dataclass
class Frame:
    number: int
    view: dict[str, Any]
    sent_at: float


@solara.component
def Stage(model: ClassroomModel, chosen: solara.Reactive[int]) -> None:
    update_counter.get()
    atlas = solara.use_memo(lambda: Atlas(model.world), [model.setup.base])
    fixed = solara.use_memo(atlas.to_dict, [atlas])
    with model.lock:
        orders = model.manager(model.season, model.invaded).tolist() if model.managed else None
        plots = solara.use_memo(lambda: scores.plots(model), [model, len(model.charges), model.seasons_done, orders])

    def look() -> dict[str, Any]:
        with model.lock:
            return {
                "atlas": fixed,
                "scene": scene(model, atlas),
                "counts": scores.counts(model),
                "message": scores.message(model),
                "plots": plots,
                "now": model.season - 1 + model.day / model.world.days,
                "rows": scores.scoreboard(model),
            }

    frame, on_drawn = use_frame(look)
    view = frame.view
    with solara.Div(classes=["wl-stage"]):
        Counts(counts=view["counts"], message=view["message"])
        LakeMap(
            atlas=view["atlas"],
            scene=view["scene"],
            frame=frame.number,
            chosen=chosen.value if model.managed and not model.finished else None,
            event_choose=chosen.set,
            event_drawn=on_drawn,
        )
        with solara.Div(classes=["wl-side"]):
            for plot in view["plots"]:
                Plot(plot=plot, now=view["now"])
            Scoreboard(rows=view["rows"])


def use_frame(look: Callable[[], dict[str, Any]]) -> tuple[Frame, Callable[[int], None]]:
    """The frame to show, and what the browser calls with its number once it is drawn.

    No frame is sent until the last is drawn. So a slow browser skips days, where a queue would leave it far behind
    the model and deaf to the pause button.
    """
    drawn, set_drawn = solara.use_state(-1)
    frame = solara.use_memo(lambda: Frame(0, look(), time.monotonic()), [])
    ready = drawn == frame.number or time.monotonic() > frame.sent_at + PATIENCE_SECONDS
    if ready and (view := look()) != frame.view:
        frame.number, frame.view, frame.sent_at = frame.number + 1, view, time.monotonic()
    return frame, set_drawn
