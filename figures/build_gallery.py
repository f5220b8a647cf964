"""Rebuild the pictures that the docs show, from the built-in examples: `python -m figures.build_gallery`."""

from pathlib import Path
from typing import Any

from experiments.examples import load
from experiments.validation.comparison import compare
from figures.animation import write_animation
from figures.fee_plots import fees_over_time, inspection_map
from figures.report.pictures import Picture, pictures
from figures.selection import same_luck
from figures.style import save_figure

GALLERY = Path(__file__).parent / "gallery"
DPI = 120
INSPECTIONS = {"policy.inspection_cost": 5.0, "policy.inspection_budget": 6000.0}


def build_gallery(folder: Path = GALLERY, replicates: int = 2000) -> None:
    """Nothing is picked by eye: the seed is the default, and the animation shows the most typical replicate."""
    run: dict[str, Any] = {"engine": "fast", "replicates": replicates, "seed": 0}
    region = compare(load("region"), ["horizon"], **run)
    inspected = compare(load("region", INSPECTIONS), ["inspect"], **run)
    three_lakes = load("three-lakes")
    closing = compare(three_lakes, [Path(str(three_lakes.path)).with_name("fees.csv")], **run)
    luck = same_luck(region)
    chosen = [
        *pictures(region, luck),
        Picture("inspections", lambda: inspection_map(inspected)),
        Picture("closures", lambda: fees_over_time(closing)),
    ]
    for picture in chosen:
        save_figure(picture.draw(), folder / f"{picture.name}.png", dpi=DPI)
    write_animation(luck, folder / "spread.gif")


if __name__ == "__main__":
    build_gallery()
    print(f"Rebuilt {GALLERY}")
