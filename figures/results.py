"""The pictures, the report and the files for other tools that go in a results folder."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.interrupts import reraise_interrupt
from abm.basics.progress import Progress, silent
from experiments.validation.comparison import Comparison
from figures.animation import write_animation
from figures.exports import write_geojson, write_graphml, write_invasions
from figures.outlines import outlines
from figures.report.pictures import Picture, pictures
from figures.report.render import page_content, write_pages
from figures.second_core import Task, run_all
from figures.selection import same_luck
from figures.style import FORMATS, default_settings, finished, save_figure

DPI = 150
DRAWING = "Drawing figures and the report"


def check_formats(formats: Collection[str]) -> None:
    if unknown := sorted(set(formats) - set(FORMATS)):
        raise InputError(f"Unknown figure format '{unknown[0]}'. Use png, svg or pdf.")


def write_figures_and_report(
    comparison: Comparison,
    folder: Path,
    *,
    command: str | None = None,
    formats: Collection[str] = (),
    progress: Progress = silent,
) -> None:
    """Figures are saved as PNG, which the report holds, and in any further `formats`."""
    progress(DRAWING, 0, None)
    luck, content = same_luck(comparison), dict[str, Any]()
    with suppress(Exception):  # each map that needs them says what went wrong
        outlines(comparison.scenario)  # found once, for both processes

    def draw(picture: Picture) -> None:
        figure = finished(picture.draw(), picture.footnote)
        for kind in dict.fromkeys(["png", *formats]):
            save_figure(figure, folder / f"{picture.name}.{kind}", dpi=DPI)

    drawings = {f"{picture.name}.png": partial(draw, picture) for picture in pictures(comparison, luck)}
    # The page's content must stay in this process. The two that need the boats' routes follow, to find them once.
    work: dict[str, Task] = {
        "The report": lambda: content.update(page_content(comparison, luck, command)),
        "traffic.png": drawings.pop("traffic.png"),
        "network.graphml": lambda: write_graphml(comparison, folder / "network.graphml"),
        "invasions.graphml": lambda: write_invasions(luck.runs["none"], folder / "invasions.graphml"),
        "lakes.geojson": lambda: write_geojson(comparison, folder / "lakes.geojson"),
        **drawings,
        "spread.gif": lambda: write_animation(luck, folder / "spread.gif"),
    }
    with default_settings(), closing(run_all([_on_its_own(what)(task) for what, task in work.items()], own=1)) as steps:
        for done in steps:
            progress(DRAWING, done, len(work) + 1)
    if content:
        images = [folder / name for name in work if name.endswith((".png", ".gif"))]
        write_pages(content, {path.stem: path for path in images if path.exists()}, folder)
    progress(DRAWING, 1, 1)


@contextmanager
def _on_its_own(what: str) -> Iterator[None]:
    """One file's failure must not cost the others."""
    try:
        yield
    except Exception as error:
        reraise_interrupt(error)
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
        warnings.warn(f"{what} could not be made ({cause}). The other results are kept.", InputWarning, 4)
