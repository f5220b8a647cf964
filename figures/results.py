"""The pictures, the report and the files for other tools that go in a results folder."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from multiprocessing.pool import ThreadPool
from pathlib import Path

from abm.basics.errors import InputError, InputWarning
from abm.basics.interrupts import reraise_interrupt
from abm.basics.progress import Progress, silent
from experiments.validation.comparison import Comparison
from figures.animation import write_animation
from figures.exports import write_geojson, write_graphml, write_invasions
from figures.report.pictures import pictures
from figures.report.render import page_content, write_pages
from figures.routes import boat_routes
from figures.selection import SameLuck, same_luck
from figures.style import FORMATS, default_settings, save_figure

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
    # Drawing keeps one core busy in Python, so the array work, which frees the interpreter, runs beside it.
    with ThreadPool(1) as beside:
        beside.apply_async(boat_routes, [comparison.scenario])
        luck = same_luck(comparison)
        content = beside.apply_async(page_content, [comparison, luck, command])
        with default_settings():
            images = _draw(comparison, luck, folder, formats, progress)
        with _on_its_own("lakes.geojson"):
            write_geojson(comparison, folder / "lakes.geojson")
        with _on_its_own("The GraphML files"):
            write_graphml(comparison, folder / "network.graphml")
            write_invasions(luck.runs["none"], folder / "invasions.graphml")
        write_pages(content.get(), images, folder)
    progress(DRAWING, 1, 1)


def _draw(
    comparison: Comparison, luck: SameLuck, folder: Path, formats: Collection[str], progress: Progress
) -> dict[str, Path]:
    chosen, images = pictures(comparison, luck), {}
    for done, picture in enumerate(chosen, start=1):
        with _on_its_own(f"{picture.name}.png"):
            figure = picture.draw()
            for kind in dict.fromkeys(["png", *formats]):
                save_figure(figure, folder / f"{picture.name}.{kind}", dpi=DPI)
                images[picture.name] = folder / f"{picture.name}.png"
        progress(DRAWING, done, len(chosen) + 2)
    with _on_its_own("spread.gif"):
        write_animation(luck, folder / "spread.gif")
        images["spread"] = folder / "spread.gif"
    return images


@contextmanager
def _on_its_own(what: str) -> Iterator[None]:
    """One file's failure must not cost the others."""
    try:
        yield
    except Exception as error:
        reraise_interrupt(error)
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
        warnings.warn(f"{what} could not be made ({cause}). The other results are kept.", InputWarning, 4)
