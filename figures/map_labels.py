"""Names on a map, each on the first side of its marker where it covers nothing."""

from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from abm.basics.arrays import Floats
from figures.style import GREY, INK, plain

LONGEST = 26
SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Label(NamedTuple):
    name: str
    place: Floats
    radius: float  # of the marker, in points
    value: str = ""
    is_lake: bool = True


def place_labels(
    ax: Axes, labels: list[Label], points_per_unit: float, frame: Floats, *, size: float, boxed: bool
) -> None:
    """Earlier labels choose first, and one with no free side is left out. `frame` is the map's corners in points."""
    centres = np.array([label.place for label in labels]) * points_per_unit
    halves = np.array([[0.85 * label.radius] * 2 for label in labels])
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6} if boxed else None
    for label, centre in zip(labels, centres.copy(), strict=True):
        for text, side in product(_wordings(label), np.array(SIDES)):
            half = np.array([0.28 * size * len(text), 0.55 * size])
            offset = side * ((label.radius + 2) / np.hypot(*side) + half)
            spot = centre + offset
            inside = (spot - half >= frame[0]).all() and (spot + half <= frame[1]).all()
            if inside and not (np.abs(centres - spot) < halves + half).all(axis=1).any():
                centres, halves = np.vstack([centres, spot]), np.vstack([halves, half])
                ax.annotate(
                    plain(text),
                    tuple(label.place),
                    (offset[0] - side[0] * half[0], offset[1]),
                    textcoords="offset points",
                    ha=("right", "center", "left")[side[0] + 1],
                    va="center",
                    fontsize=size,
                    color=INK if label.is_lake else GREY,
                    style="normal" if label.is_lake else "italic",
                    bbox=box,
                    zorder=6,
                    in_layout=False,
                )
                break


def _wordings(label: Label) -> list[str]:
    """The whole name and, for a tight spot, the name without "Lake"."""
    name = " ".join(label.name.split())
    names = dict.fromkeys([name, name.removesuffix(" Lake")])
    cut = [name if len(name) <= LONGEST else name[: LONGEST - 1] + "…" for name in names]
    return [f"{name}: {label.value}" if label.value else name for name in cut]
