"""The pictures, the report and the files for other tools that go in a results folder."""

from collections.abc import Collection
from pathlib import Path

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from experiments.validation.comparison import Comparison
from figures.animation import write_animation
from figures.exports import write_geojson, write_graphml, write_invasions
from figures.report.page import report_html
from figures.report.pictures import pictures
from figures.selection import same_luck
from figures.style import FORMATS, save_figure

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
    chosen, images = pictures(comparison, luck), {"spread": folder / "spread.gif"}
    for done, picture in enumerate(chosen, start=1):
        figure, images[picture.name] = picture.draw(), folder / f"{picture.name}.png"
        for kind in dict.fromkeys(["png", *formats]):
            save_figure(figure, folder / f"{picture.name}.{kind}", dpi=DPI)
        progress(DRAWING, done, len(chosen) + 1)
    write_animation(luck, images["spread"])
    write_geojson(comparison, folder / "lakes.geojson")
    write_graphml(comparison, folder / "network.graphml")
    write_invasions(luck.runs["none"], folder / "invasions.graphml")
    page = report_html(comparison, luck, images, command)
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
    progress(DRAWING, len(chosen) + 1, len(chosen) + 1)
