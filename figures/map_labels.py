"""Names on a map, each on the first side of its marker where it covers nothing. The figures and the game share this."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from abm.basics.arrays import Floats

LONGEST = 26
LETTER_WIDTH, LINE_HEIGHT = 0.57, 1.1  # in units of the font's size
NAME_BOX = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}  # behind a name on a busy ground
SIDES = ((0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1))


class Label(NamedTuple):
    name: str
    place: Floats
    radius: float  # of the marker
    value: str = ""


class Spot(NamedTuple):
    text: str
    middle: Floats
    width: float
    side: int  # −1 left of the marker, 0 above or below it, 1 right of it

    def beside(self, place: Floats) -> dict[str, Any]:
        """Arguments for matplotlib's `annotate`, if the unit is the point. The end nearest the marker stays put."""
        offset = tuple(self.middle - place - (self.side * self.width / 2, 0))
        return {"xytext": offset, "textcoords": "offset points", "ha": ("right", "center", "left")[self.side + 1]}


def place_labels(
    labels: Sequence[Label],
    frame: Floats,
    size: float,
    *,
    y_down: bool = False,
    obstacles: Sequence[tuple[Floats, float]] = (),
    better_clear: Sequence[tuple[Floats, float]] = (),
) -> dict[int, Spot]:
    """A spot for each label that has room, by its position in the list. Earlier labels choose first.

    `frame` is the map's lowest and highest corner. It, the labels and the font's `size` share one unit. No name covers
    the `obstacles`, each a place and a radius, and one covers the `better_clear` only if it has no other room.
    """
    markers = [*better_clear, *obstacles, *((label.place, label.radius) for label in labels)]
    centres = np.array([place for place, _ in markers])
    halves = np.array([[0.85 * radius] * 2 for _, radius in markers])
    sides = np.array(SIDES) * (1, -1 if y_down else 1)
    spots = {}
    for index, label in enumerate(labels):
        for ignored, text, side in product(sorted({0, len(better_clear)}), _wordings(label), sides):
            half = np.array([LETTER_WIDTH * len(text), LINE_HEIGHT]) * size / 2
            middle = label.place + side * ((label.radius + size / 4) / np.hypot(*side) + half)
            inside = (middle - half >= frame[0]).all() and (middle + half <= frame[1]).all()
            if inside and not (np.abs(centres - middle) < halves + half)[ignored:].all(axis=1).any():
                centres, halves = np.vstack([centres, middle]), np.vstack([halves, half])
                spots[index] = Spot(text, middle, 2 * float(half[0]), int(side[0]))
                break
    return spots


def _wordings(label: Label) -> list[str]:
    """The whole name and, for a tight spot, the name without "Lake"."""
    name = " ".join(label.name.split())
    names = dict.fromkeys([name, name.removesuffix(" Lake")])
    cut = [name if len(name) <= LONGEST else name[: LONGEST - 1] + "…" for name in names]
    return [f"{name}: {label.value}" if label.value else name for name in cut]
