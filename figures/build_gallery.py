"""Rebuild the pictures that the docs show, from the built-in examples: `python -m figures.build_gallery`."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from abm.replicates.options import RunOptions
from experiments.examples import load
from experiments.validation.comparison import Comparison
from experiments.validation.judging import compare
from figures.choices import gain_by_budget
from figures.fee_plots import fees_over_time, inspection_map
from figures.outcome_plots import lakes_over_time
from figures.replay.futures import Stage, replay_scenario
from figures.report.pictures import Picture, pictures
from figures.report.render import page_content, write_pages
from figures.selection import same_luck
from figures.style import finished, save_figure
from policy.request import Request, default_policies

GALLERY = Path(__file__).parent / "gallery"
SCREENSHOT, FILM = "report.png", "replay.gif"
DPI = 120
INSPECTIONS = {"policy.inspection_cost": 5.0, "policy.inspection_budget": 3000.0}


def build_gallery(
    folder: Path = GALLERY, replicates: int = 10_000, changes: dict[str, Any] | None = None
) -> Comparison:
    """Nothing is picked by eye: the seed is the default, and a single future is the most typical replicate."""
    run = RunOptions(engine="fast", replicates=replicates)
    county = load("region", changes)
    region = compare(Request.settle(county, default_policies(county), run, advise=True))
    inspected = compare(Request.settle(load("region", INSPECTIONS | (changes or {})), ["inspect"], run))
    three_lakes = load("three-lakes")
    fee_file = Path(str(three_lakes.path)).with_name("fees.csv")
    closing = compare(Request.settle(three_lakes, {"a schedule from a file": fee_file}, run))
    demo = compare(Request.settle(load("demo"), ["paper"], run))
    luck = same_luck(region, "horizon")
    chosen = [
        *(picture for picture in pictures(region, luck) if picture.name != "brief-map"),
        Picture("inspections", lambda: inspection_map(inspected)),
        Picture("paper-fees", lambda: lakes_over_time(demo)),
        Picture("budget", lambda: gain_by_budget(inspected)),
        Picture("closures", lambda: fees_over_time(closing)),
    ]
    for picture in chosen:
        save_figure(finished(picture.draw(), picture.footnote), folder / f"{picture.name}.png", dpi=DPI)
    return region


def film_the_demo(path: Path) -> None:
    """The README's picture, which is what `wakeline watch demo` shows."""
    request = Request.settle(load("demo"), ["paper"])
    replay_scenario(Stage.of(request), seed=None, futures=1).save(path)


def photograph_report(comparison: Comparison, path: Path) -> None:
    """The report's map, with the card of the lake most at risk. It needs Playwright, and Chromium on the PATH."""
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_pages(page_content(comparison, same_luck(comparison), None), {}, Path(folder))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1240, "height": 1000}, device_scale_factor=1.25)
        page.goto((Path(folder) / "report.html").as_uri())
        page.locator("#panel .lake").first.click()
        page.mouse.move(0, 0)
        page.locator("#explorer").screenshot(path=path)


if __name__ == "__main__":
    photograph_report(build_gallery(), GALLERY / SCREENSHOT)
    film_the_demo(GALLERY / FILM)
    print(f"Rebuilt {GALLERY}")
