"""The Vue templates. The browser draws them as SVG, so boats slide and a day costs the server no picture.

Templates show text only through `{{ }}`, which never reads it as markup.
"""

from collections.abc import Callable
from typing import Any

import solara


@solara.component_vue("lake_map.vue")
def LakeMap(
    atlas: dict[str, Any],
    scene: dict[str, Any],
    frame: int,
    chosen: int | None,
    event_choose: Callable[[int], None],
    event_drawn: Callable[[int], None],
) -> None:
    """It reports each `frame` once it is drawn. Lakes can be chosen unless `chosen` is None."""


@solara.component_vue("plot.vue")
def Plot(plot: dict[str, Any], now: float) -> None:
    """`now` is the time, in seasons."""


@solara.component_vue("counts.vue")
def Counts(counts: list[dict[str, str]], message: str) -> None: ...


@solara.component_vue("scoreboard.vue")
def Scoreboard(rows: list[dict[str, Any]]) -> None: ...


@solara.component_vue("dial.vue")
def Dial(
    label: str, unit: str, value: float, limits: tuple[float, float, float], event_settle: Callable[[float], None]
) -> None:
    """A slider over (lowest, highest, step) that reports when it is let go, since each change starts an optimizer."""
