"""The pictures, the report and the files for other tools that go in a results folder."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from abm.basics.errors import InputError, InputWarning
from abm.basics.interrupts import reraise_interrupt
from abm.basics.progress import Progress, silent
from experiments.validation.comparison import Comparison
from figures.animation import write_animation
from figures.exports import write_geojson, write_graphml, write_invasions
from figures.report.pictures import pictures
from figures.report.render import write_pages
from figures.selection import same_luck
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
    luck = same_luck(comparison)
    chosen, images = pictures(comparison, luck), {}
    with default_settings():
        for done, picture in enumerate(chosen, start=1):
            with _on_its_own(f"{picture.name}.png"):
                figure = picture.draw()
                for kind in dict.fromkeys(["png", *formats]):
                    save_figure(figure, folder / f"{picture.name}.{kind}", dpi=DPI)
                    images[picture.name] = folder / f"{picture.name}.png"
            progress(DRAWING, done, len(chosen) + 1)
        with _on_its_own("spread.gif"):
            write_animation(luck, folder / "spread.gif")
            images["spread"] = folder / "spread.gif"
    with _on_its_own("lakes.geojson"):
        write_geojson(comparison, folder / "lakes.geojson")
    with _on_its_own("The GraphML files"):
        write_graphml(comparison, folder / "network.graphml")
        write_invasions(luck.runs["none"], folder / "invasions.graphml")
    write_pages(comparison, luck, images, command, folder)
    progress(DRAWING, len(chosen) + 1, len(chosen) + 1)


@contextmanager
def _on_its_own(what: str) -> Iterator[None]:
    """One file's failure must not cost the others."""
    try:
        yield
    except Exception as error:
        reraise_interrupt(error)
        cause = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0].rstrip('.')}"
        warnings.warn(f"{what} could not be made ({cause}). The other results are kept.", InputWarning, 4)
