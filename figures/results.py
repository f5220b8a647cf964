"""The pictures, the report and the files for other tools that go in a results folder."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from abm.basics.errors import InputError
from abm.basics.progress import Progress, silent
from abm.files.output import warning_on_failure
from abm.scenario.scenario_file import save_scenario
from experiments.validation.comparison import Comparison
from figures.animation import write_animation
from figures.exports import write_geojson, write_graphml, write_invasions
from figures.report.pictures import Picture, pictures
from figures.report.render import page_content, write_pages
from figures.report.rerun import AS_RUN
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
    luck = same_luck(comparison)

    def draw(picture: Picture) -> None:
        figure = finished(picture.draw(), picture.footnote)
        for kind in dict.fromkeys(["png", *formats]):
            save_figure(figure, folder / f"{picture.name}.{kind}", dpi=DPI)

    def write_report() -> None:
        images = [folder / name for name in work if name.endswith((".png", ".gif"))]
        content = page_content(comparison, luck, command)
        write_pages(content, {path.stem: path for path in images if path.exists()}, folder)

    work: dict[str, Callable[[], object]] = {
        "network.graphml": lambda: write_graphml(comparison, folder / "network.graphml"),
        "invasions.graphml": lambda: write_invasions(luck.runs["none"], folder / "invasions.graphml"),
        "lakes.geojson": lambda: write_geojson(comparison, folder / "lakes.geojson"),
        **{f"{picture.name}.png": partial(draw, picture) for picture in pictures(comparison, luck)},
        "spread.gif": lambda: write_animation(luck, folder / "spread.gif"),
        "The report": write_report,
    }
    if not callable(comparison.scenario.settings.spread.hazard):  # no file can hold a function
        work[AS_RUN] = lambda: save_scenario(comparison.scenario, folder / AS_RUN)
    for done, (name, write) in enumerate(work.items(), 1):
        with warning_on_failure(f"{name} could not be made"), default_settings():
            write()
        progress(DRAWING, done, len(work))
