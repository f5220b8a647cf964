"""One policy's map as a still picture. It draws what page/map.js and page/boats.js draw, from the same atlas."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont

from abm.basics.arrays import Floats
from figures.replay.atlas import FEW_LAKES
from figures.replay.player import page_colours

COLOURS = page_colours() | {"white": "#ffffff"}
NOON, CARRIER_SIZE = 0.5, 1.85
HULL = np.array([0.55, 0.3 - 0.17j, -0.22j, -0.45 - 0.2j, -0.45 + 0.2j, 0.22j, 0.3 + 0.17j])
TOWN = np.array([-1 + 0.7j, -1 - 0.1j, -0.55 - 0.55j, -0.1 - 0.1j, -0.1 - 0.45j, 0.45 - 1j, 1 - 0.45j, 1 + 0.7j])
FONTS = {"plain": "DejaVuSans.ttf", "bold": "DejaVuSans-Bold.ttf", "italic": "DejaVuSans-Oblique.ttf"}
Points = Any  # complex numbers, x + iy, as they make turning and shifting a shape one product and one sum


def as_points(pairs: Sequence[Sequence[float]] | Floats) -> Points:
    return np.array(pairs, float).reshape(-1, 2) @ (1, 1j)


class Pen:
    """Draws on a picture in units of its own, from an `origin` in pixels."""

    def __init__(self, picture: Image.Image, scale: float, origin: complex = 0) -> None:
        self.draw = ImageDraw.Draw(picture, "RGBA")
        self.scale = scale
        self.origin = origin

    def line(self, points: Points, colour: str, width: float, opacity: float = 1) -> None:
        joint = "curve" if opacity == 1 else None  # a joint overlaps its lines, which shows if they are see-through
        self.draw.line(self._pixels(points), _ink(colour, opacity), self._thickness(width), joint)

    def shape(self, points: Points, colour: str, opacity: float = 1, edge: str = "", width: float = 0) -> None:
        if edge:
            self.line([*points, *points[:2]], edge, width)
        self.draw.polygon(self._pixels(points), _ink(colour, opacity))

    def disc(self, centre: complex, radius: float, colour: str, opacity: float = 1) -> None:
        self.draw.ellipse(self._box(centre, radius * (1 + 1j)), _ink(colour, opacity))

    def ring(self, centre: complex, radius: float, colour: str, width: float, share: float = 1) -> None:
        box = self._box(centre, (radius + width / 2) * (1 + 1j))
        self.draw.arc(box, -90, 360 * share - 90, _ink(colour), self._thickness(width))

    def box(self, centre: complex, half: complex, colour: str, rounding: float = 0) -> None:
        self.draw.rounded_rectangle(self._box(centre, half), rounding * self.scale, _ink(colour))

    def text(
        self,
        place: complex,
        text: str,
        size: float,
        colour: str,
        style: str = "plain",
        anchor: str = "lm",
        halo: str = "",
    ) -> None:
        outline: dict[str, Any] = (
            {"stroke_width": self._thickness(size / 10), "stroke_fill": _ink(halo)} if halo else {}
        )
        font = _font(style, round(size * self.scale))
        self.draw.text(self._pixels([place])[0], " ".join(text.split()), _ink(colour), font, anchor, **outline)

    def width(self, text: str, size: float, style: str = "plain") -> float:
        return _font(style, round(size * self.scale)).getlength(text) / self.scale

    def cut(self, text: str, room: float, size: float, style: str = "plain") -> str:
        """The text, shortened if it must be to fit."""
        text = text[:200]
        while len(text) > 1 and self.width(text, size, style) > room:
            text = text[:-2] + "…"
        return text

    def boat(self, place: complex, heading: complex, size: float, *, carrying: bool) -> None:
        size *= CARRIER_SIZE if carrying else 1
        hull = place + size * heading * HULL
        self.shape(hull, "carrier" if carrying else "boat", edge="white", width=0.15 * size)

    def arrow(self, shaft: Points, tip: complex, opacity: float = 1) -> None:
        neck = shaft[-1]
        self.line(shaft, "arrow", abs(tip - neck) / 4, opacity)
        self.shape([neck + 0.45j * (tip - neck), tip, neck - 0.45j * (tip - neck)], "arrow", opacity)

    def tag(self, place: complex, text: str, font: float) -> None:
        half = complex(font * (0.47 * len(text) + 0.6), font) / 2
        self.box(place, half, "ink" if text == "closed" else "fee", font / 3)
        self.text(place, text, 0.72 * font, "white", "bold", "mm")

    def _pixels(self, points: Points) -> list[tuple[float, float]]:
        pixels = self.origin + self.scale * np.asarray(points, complex)
        return list(zip(pixels.real.tolist(), pixels.imag.tolist(), strict=True))

    def _box(self, centre: complex, half: complex) -> list[tuple[float, float]]:
        return self._pixels([centre - half, centre + half])

    def _thickness(self, width: float) -> int:
        return max(round(width * self.scale), 1)


class MapPainter:
    """The map has three layers: `ground`, then `boats`, then `marks`."""

    def __init__(self, atlas: dict[str, Any]) -> None:
        self.atlas = atlas
        self.lakes = atlas["lakes"]
        self.font = atlas["font"]
        self.roads = [as_points(road) for road in atlas["roads"]]

    def ground(self, pen: Pen, invaded: dict[int, int | None], season: dict[str, Any], fresh: list[int]) -> None:
        half = complex(*self.atlas["size"]) / 2
        pen.box(half, half, "land")
        for colour, width in [("verge", 4)] if self.atlas["sketched"] else [("verge", 13), ("road", 9)]:
            for road in self.roads:
                pen.line(road, colour, width)
        for stream in self.atlas["streams"]:
            pen.line(as_points(stream), "clean", 8)
        for index, lake in enumerate(self.lakes):
            water = "invaded" if index in invaded else "clean"
            if lake["shore"]:
                pen.shape(as_points(lake["shore"]), water, edge=f"{water}-shore", width=5)
            else:
                pen.disc(_centre(lake), lake["r"], "invaded-shore" if index in invaded else "clean")
            if index in fresh:
                pen.ring(_centre(lake), 1.2 * lake["r"], "invaded-shore", 3)
            if (share := season["inspected"][index]) >= 0.005:
                pen.ring(_centre(lake), 1.12 * lake["r"] + 4, "purple", min(8, lake["r"] / 3), share)
        if bar := self.atlas["scale"]:
            start = complex(16, self.atlas["size"][1] - 16)
            pen.line(start + np.array([-6j, 0, bar["length"], bar["length"] - 6j]), "grey", 2)
            pen.text(start + bar["length"] + 8 - 3j, bar["text"], 0.75 * self.font, "grey")

    def marks(self, pen: Pen, invaded: dict[int, int | None], season: dict[str, Any], fresh: list[int]) -> None:
        for town in self.atlas["towns"]:
            pen.shape(_centre(town) + town["r"] * TOWN, "grey", edge="white", width=0.2 * town["r"])
        for index, source in invaded.items():
            if source is not None and (index in fresh or self.lakes[index]["shore"]):
                self._arrow(pen, self.lakes[source], self.lakes[index], fresh=index in fresh)
        self._fees(pen, season["fees"])
        for places, colour, style in ((self.atlas["towns"], "ink", "bold"), (self.lakes, "boat", "italic")):
            for label in (place["label"] for place in places if place["label"]):
                pen.text(_centre(label), label["text"], 0.9 * self.font, colour, style, "mm", halo="land")

    def old_trails(self, pen: Pen, days: Sequence[dict[str, Any]]) -> None:
        for boat, town, source, lake, _ in (landing for day in days for landing in day["landings"]):
            way = self._way(boat, town, lake)
            pen.line([*self._way(boat, town, source)[::-1], *way], "carrier", 4, 0.3)
            pen.disc(way[-1], self.atlas["boat"] / 3.6, "carrier")

    def boats(self, pen: Pen, day: dict[str, Any], hour: float) -> None:
        """`hour` runs from 0 at dawn to 1 at night."""
        homeward = hour > NOON
        size = self.atlas["boat"]
        afloat, glows = [], []
        landers = {landing.boat for landing in day["landings"]}
        for boat, town, lake in zip(day["boats"], day["towns"], day["lakes"], strict=True):
            way = self._way(boat, town, lake)
            progress, place, heading, passed = _on_the_way(way, boat, hour)
            carrying = boat in day["taking" if homeward else "bringing"]
            from_source = self._way(boat, town, day["bringing"][boat])[::-1] if boat in day["bringing"] else []
            if carrying:
                trail = [place, *way[passed:]] if homeward else [*from_source, *way[:passed], place]
                pen.line(trail, "carrier", size / 3, 0.75)
                glows.append(place)
            elif boat in landers:
                pen.line([*from_source, *way], "carrier", size / 3, 0.75)
                pen.disc(way[-1], size / 3.6, "carrier")
            if progress > 0:
                afloat.append((carrying, place, -heading if homeward and progress < 1 else heading))
        for place in glows:
            pen.disc(place, 1.3 * size, "glow", 0.8)
        for carrying, place, heading in sorted(afloat, key=lambda boat: boat[0]):
            pen.boat(place, heading, size, carrying=carrying)

    def _fees(self, pen: Pen, fees: list[Any]) -> None:
        highest = max((fee for fee in fees if fee != "closed"), default=0)
        least_tagged = highest / 5 if len(fees) > FEW_LAKES else 0
        for lake, fee in zip(self.lakes, fees, strict=True):
            if not (text := rough_fee(fee)):
                continue
            if lake["shore"] and (fee == "closed" or fee >= least_tagged):
                pen.tag(complex(*lake["ramp"]), text, self.font)
            else:
                pen.disc(complex(*lake["ramp"]), min(lake["r"] / 2.5, 5), "ink" if fee == "closed" else "fee")

    def _way(self, boat: int, town: int | None, index: int) -> Points:
        """From the town, over the roads and down the ramp to the boat's mooring."""
        lake, routes = self.lakes[index], self.atlas["routes"]
        reach = 0.76 * lake["r"] * np.sqrt(_scatter(boat, 0.414))
        mooring = _centre(lake) + reach * np.exp(2j * np.pi * _scatter(boat, 0.382))
        start = [] if town is None else [_centre(self.atlas["towns"][town])]
        route = routes[town][index] if routes and town is not None else []
        roads = [self.roads[road - 1][1:] if road > 0 else self.roads[-road - 1][-2::-1] for road in route]
        return np.concatenate([start, *(roads or [[complex(*lake["ramp"])]]), [mooring]])

    def _arrow(self, pen: Pen, source: dict[str, Any], lake: dict[str, Any], *, fresh: bool) -> None:
        start, end = _centre(source), _centre(lake)
        bow = (start + end) / 2 - 0.18j * (end - start)
        head = min(self.font, lake["r"] + 6) * (0.95 if fresh else 0.6)
        outwards, inwards = _heading(bow - start), _heading(bow - end)
        tip = end + 0.6 * lake["r"] * inwards
        along = np.linspace(0, 1, 20)
        tail, neck = start + 0.6 * source["r"] * outwards, tip + head * inwards
        shaft = (1 - along) ** 2 * tail + 2 * along * (1 - along) * bow + along**2 * neck
        pen.arrow(shaft, tip, 1 if fresh else 0.4)


def rough_fee(fee: float | str) -> str:
    if isinstance(fee, str):
        return fee
    return f"${int(fee + 0.5):,}" if fee >= 0.5 else ""


def _on_the_way(way: Points, boat: int, hour: float) -> tuple[float, complex, complex, int]:
    """A boat's share of the way from its town, its place and heading, and the count of points that it has passed."""
    distances = np.append(0, np.abs(np.diff(way)).cumsum())
    drive = 0.07 + 0.23 * min(distances[-1] / 700, 1)
    leaves = (0.48 - drive) * _scatter(boat, 0.618)
    returns = 0.54 + (0.46 - drive) * _scatter(boat, 0.755)
    progress = 1 - (hour - returns) / drive if hour > NOON else (hour - leaves) / drive
    progress = min(max(progress, 0), 1)
    passed = max(int(np.searchsorted(distances, progress * distances[-1])), 1)
    place = complex(np.interp(progress * distances[-1], distances, way))
    return progress, place, _heading(way[passed] - way[passed - 1]), passed


def _scatter(boat: int, step: float) -> float:
    return ((boat + 1) ** 2 * step / 7 + boat * step) % 1


def _heading(step: complex) -> complex:
    return step / abs(step) if step else 1


def _centre(place: dict[str, Any]) -> complex:
    return complex(place["x"], place["y"])


@cache
def _ink(colour: str, opacity: float = 1) -> tuple[int, ...]:
    return (*ImageColor.getrgb(COLOURS.get(colour, colour)), round(255 * opacity))


@cache
def _font(style: str, pixels: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts", "ttf", FONTS[style]), max(pixels, 1))
