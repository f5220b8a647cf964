"""What every map shares: the ground, lakes sized by area, origins, roads, names, a scale bar and a key."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colorbar import Colorbar
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

from abm.basics.arrays import Flags, Floats, Ints
from abm.scenario import Scenario
from abm.scenario.tables import node
from figures.layout import Layout, layout
from figures.map_labels import NAME_BOX, Label, place_labels
from figures.outlines import outlines
from figures.style import GREY, INK, LAND, SMALL, InlineFigure, Look, add_legend, label_axes, plain, styled_axes
from figures.units import units

MOST_VALUED, MOST_NAMED, MOST_OUTLINED, MOST_ORIGINS = 12, 45, 400, 15
BORDER, BEYOND = "#C9C6BA", "#ECEFF1"
LINE = 17  # points, for a line of a title or a key
DIAMOND = 0.62  # a diamond of this size looks as large as a circle of size 1


def map_size(scenario: Scenario, width: float = 6.4, within: Flags | None = None) -> tuple[float, float]:
    """Inches for one map with its title and key, shaped like the region."""
    east, north = _extent(scenario, within)[1]
    tallest = 0.7 if scenario.lake_count <= MOST_VALUED else 0.9
    return width, float(np.clip((width - 1) * north / east, 0.36 * width, tallest * width)) + 0.8


class BaseMap:
    """An empty map on `ax`, ready for lakes to be drawn on it."""

    def __init__(
        self,
        scenario: Scenario,
        ax: Axes | None,
        title: str,
        *,
        with_roads: bool = True,
        with_bar: bool = True,
        text_lines: tuple[float, float] = (1, 1),
        within: Flags | None = None,
    ) -> None:
        """`with_bar` and `text_lines` tell what must fit beside the map, and above it and below it.

        With `within`, the map closes in on those lakes.
        """
        self.scenario, self.layout = scenario, layout(scenario)
        self.ax = styled_axes(ax, map_size(scenario, within=within))
        self.points, self._origins = self.layout.lakes, shown_origins(self.layout)
        middle, span = _extent(scenario, within)
        above, below = (11 + LINE * lines for lines in text_lines)
        self._margins = np.array([[8, below], [72 if with_bar else 8, above]])
        room = _room(self.ax, self._margins.sum(axis=0))
        self._points_per_unit = float((room / span).min())
        self._frame = np.array([middle * self._points_per_unit + side * room / 2 for side in (-1, 1)])
        self._lay_ground(title, within)
        self.in_view: Flags = (np.abs(self.points - middle) * self._points_per_unit > room / 2).sum(axis=1) == 0
        self.crowded = bool(self.in_view.sum() > MOST_OUTLINED)
        self._edge = 0 if self.crowded else 0.2 if self.in_view.sum() > MOST_NAMED else 0.5
        self.sizes, self._size_key = _sizes(scenario, self.in_view, float(room.prod()))
        self.radii = 0.56 * self.sizes**0.5 + 1  # in points: names keep this far from a lake's centre
        lakes = scenario.inputs.lakes
        self.prominence: Floats = lakes.get("area_ha", lakes["homes"]).fillna(0).to_numpy()  # who is named first
        if self.layout.to_scale:
            self._scale_bar(float(room[0]) / self._points_per_unit)
            if with_roads and len(lines := roads(scenario)):
                self.ax.add_collection(
                    LineCollection(list(lines), colors="#DAD7CD", linewidths=1, zorder=1), autolim=False
                )
        east, north = self.layout.origins[self._origins].T
        self.ax.scatter(east, north, s=34, marker="^", c="white", edgecolors=GREY, zorder=2)

    def lakes(self, chosen: Flags, colours: Any, *, rank: Floats | None = None, **style: Any) -> PathCollection:
        """Draw some lakes in one colour, or by a value for every lake. On a crowded map, high `rank` lies on top."""
        order = np.argsort(rank if rank is not None and self.crowded else -self.sizes, kind="stable")
        order = order[(chosen & self.in_view)[order]]
        outline: Look = {"edgecolors": INK, "linewidths": self._edge, "zorder": 3}
        sizes = self.sizes[order] * style.pop("scale", 1.0)
        return self.mark(order, s=sizes, c=colours if isinstance(colours, str) else colours[order], **outline | style)

    def mark(self, lakes: Flags | Ints, **style: Any) -> PathCollection:
        return self.ax.scatter(self.points[lakes, 0], self.points[lakes, 1], **style)

    def invaded_at_start(self, chosen: Flags) -> list[Artist]:
        """Draw those lakes as dark diamonds, and return their entry for the key."""
        shrink = 0.6 * MOST_OUTLINED / max(chosen.sum(), MOST_OUTLINED) if self.crowded else 1  # or they hide the rest
        self.lakes(chosen, INK, marker="D", scale=DIAMOND * shrink, edgecolors="white", zorder=4)
        return [key_entry("Invaded at the start", INK, "D", 6)] if chosen.any() else []

    def closed(self, chosen: Flags, dark: Flags | None = None) -> PathCollection:
        """Cross those lakes out: in white where they are `dark` and large enough to hold a cross."""
        sizes = np.maximum(self.sizes[chosen] * 0.3, 5 if self.crowded else 30)
        width = 0.5 if self.crowded else 1.6
        white = np.zeros(len(sizes), bool) if dark is None else dark[chosen] & (sizes > 30)
        colours = np.where(white, "white", INK).tolist()
        return self.mark(chosen, s=sizes * np.where(white, 0.5, 1), marker="x", c=colours, linewidths=width, zorder=5)

    def finish(
        self,
        key: Sequence[Artist] | None = (),
        *,
        value: Callable[[int], str] | None = None,
        over_lines: bool = False,
        names: dict[int, str] | None = None,
    ) -> Axes:
        """Name the places, with each lake's `value` where they are few. The key goes below, unless it is None.

        `names` by lake stand in for the usual ones.
        """
        self._name_places(names, value, boxed=over_lines or self.scenario.lake_count > MOST_NAMED)
        if key is not None and (entries := [*key, *self._own_key()]):
            width, needed = np.ptp(self._frame[:, 0]), [34 + 4.8 * len(str(entry.get_label())) for entry in entries]
            columns = len(entries) if sum(needed) <= width + 30 else max(int(width / 110), 1)
            place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "borderaxespad": 0.3, "columnspacing": 1.2}
            add_legend(
                self.ax,
                handles=entries,
                ncols=columns,
                frameon=False,
                handlelength=1.4,
                handletextpad=0.5,
                labelspacing=0.7,
                **place,
            )
            self._margins[0, 1] = max(self._margins[0, 1], 11 + LINE * -(-len(entries) // columns))
        self._note_place()
        return self.ax

    def _note_place(self) -> None:
        figure, cell = self.ax.figure, self.ax.get_subplotspec()
        if isinstance(figure, InlineFigure) and cell is not None:
            rows, columns = cell.get_geometry()[:2]
            corners = np.array(
                [[cell.colspan[0], rows - cell.rowspan.stop], [cell.colspan.stop, rows - cell.rowspan[0]]]
            )
            inset = self._margins * [[1], [-1]] / (72 * figure.get_size_inches())
            figure.places[self.ax] = Bbox(corners / (columns, rows) + inset)

    def _own_key(self) -> list[Artist]:
        origins = [key_entry("Origin", "white", "^", 6)] if len(self._origins) else []
        return [*origins, *(key_entry(text, "white", "o", size**0.5) for text, size in self._size_key)]

    def _lay_ground(self, title: str, within: Flags | None) -> None:
        ax = self.ax
        label_axes(ax, title)
        rings = [ring for outline in outlines(self.scenario) for ring in outline.rings]
        areas = [ring for ring in rings if (ring[0] == ring[-1]).all()]
        ax.set(xticks=[], yticks=[], facecolor=BEYOND if areas else LAND)
        if rings:
            ax.add_collection(PolyCollection(areas, facecolors=LAND, linewidths=0, zorder=0.4), autolim=False)
            ax.add_collection(LineCollection(rings, colors=BORDER, linewidths=0.6, zorder=0.5), autolim=False)
        if within is not None:
            near = [ring for ring in areas if Path(ring).contains_points(self.points[within]).any()]
            ours = [ring for ring in near if within[Path(ring).contains_points(self.points)].mean() > 0.8]
            look: Look = {"facecolors": "white", "edgecolors": GREY, "linewidths": 1.1, "zorder": 0.6}
            ax.add_collection(PolyCollection(ours, **look), autolim=False)
        ax.spines[:].set_visible(False)
        (west, south), (east, north) = self._frame / self._points_per_unit
        ax.set(xlim=(west, east), ylim=(south, north), aspect="equal")
        if note := self.layout.note:
            ax.text(0.985, 0.015, note, transform=ax.transAxes, ha="right", va="bottom", fontsize=8, color=GREY)

    def _scale_bar(self, width_km: float) -> None:
        unit = units(self.scenario)
        length = round_down(width_km * unit.per_km / 5)
        look = {"frameon": False, "color": INK, "sep": 3, "pad": 0.3, "label_top": True}
        font, text = FontProperties(size=8), f"{length:,g} {unit.distance}"
        bar = AnchoredSizeBar(self.ax.transData, length / unit.per_km, text, "lower left", fontproperties=font, **look)
        self.ax.add_artist(bar)

    def _name_places(self, names: dict[int, str] | None, value: Callable[[int], str] | None, *, boxed: bool) -> None:
        inputs, count, scale = self.scenario.inputs, self.scenario.lake_count, self._points_per_unit
        value, size = (value, 10.0) if count <= MOST_VALUED else (None, 7.5)
        weight, size = ("normal", size) if names is None else ("bold", 9.5)
        if names is None:
            first = np.argsort(-self.prominence * self.in_view, kind="stable")[: 8 if count > MOST_NAMED else None]
            names = {lake: inputs.lakes["name"].iloc[lake] for lake in first[self.in_view[first]].tolist()}
        labels = [
            Label(name, self.points[lake] * scale, self.radii[lake], value(lake) if value else "")
            for lake, name in names.items()
        ]
        labels += [Label(inputs.origins["name"].iloc[i], self.layout.origins[i] * scale, 3.5) for i in self._origins]
        for index, spot in place_labels(labels, self._frame, size * (1.3 if weight == "bold" else 1)).items():
            place, is_lake = labels[index].place, index < len(names)
            self.ax.annotate(
                plain(spot.text),
                tuple(place / scale),
                **spot.beside(place),
                va="center",
                fontsize=size,
                color=INK if is_lake else GREY,
                weight=weight if is_lake else "normal",
                style="normal" if is_lake else "italic",
                bbox=NAME_BOX if boxed else None,
                zorder=6,
                in_layout=False,
            )


def roads(scenario: Scenario) -> Floats:
    """By [road, end, east or north]. Junctions have no place, and some of the roads would mislead, so then none."""
    inputs, ground, places = scenario.inputs, layout(scenario), dict[str, Floats]()
    if inputs.roads is None:
        return np.empty((0, 2, 2))
    for kind, frame, points, placed in (
        ("lake", inputs.lakes, ground.lakes, ground.lake_is_placed),
        ("origin", inputs.origins, ground.origins, ground.origin_is_placed),
    ):
        places |= {node(kind, name): point for name, point in zip(frame["id"][placed], points[placed], strict=True)}
    ends = inputs.roads[["from", "to"]].to_numpy()
    return np.reshape([places[end] for end in ends.ravel()] if set(ends.ravel()) <= set(places) else [], (-1, 2, 2))


def key_entry(text: str, colour: str, marker: str = "o", size: float = 7, **style: Any) -> Line2D:
    look: Look = {"linestyle": "", "markerfacecolor": colour, "markeredgecolor": INK, "markeredgewidth": 0.5}
    return Line2D([], [], marker=marker, markersize=size, label=plain(text), **look | style)


def colour_bar(ax: Axes, colours: ScalarMappable, label: str, **options: Any) -> Colorbar:
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.02, 0, 0.03, 1)), **options)
    bar.set_label(plain(label), fontsize=SMALL, color=INK)
    bar.ax.tick_params(labelsize=SMALL, labelcolor=INK, length=2, color=GREY)
    bar.ax.spines[:].set_visible(False)
    return bar


def round_down(value: float) -> float:
    """The largest of 1, 2, 5, 10, 20 and so on that is no more than `value`."""
    power = 10.0 ** np.floor(np.log10(value))
    return float(max(step * power for step in (0.5, 1, 2, 5) if step * power <= value))


def _room(ax: Axes, taken: Floats) -> Floats:
    """The map's width and height in points. A layout engine sizes it later, so this foresees what that will leave."""
    cell, whole = ax.get_subplotspec(), np.array(ax.figure.bbox.size) * 72 / ax.figure.dpi
    if cell is None or ax.figure.figure.get_layout_engine() is None:
        return np.array(ax.get_position(original=True).size * whole)
    rows, columns = cell.get_geometry()[:2]
    size = whole * (len(cell.colspan) / columns, len(cell.rowspan) / rows)
    return np.array(np.maximum(size - taken, size / 2))


def shown_origins(places: Layout) -> Ints:
    """Origins are landmarks, so only a few are drawn, and only where they really lie."""
    return np.flatnonzero(places.origin_is_placed & (len(places.origins) <= MOST_ORIGINS))


def _extent(scenario: Scenario, within: Flags | None = None) -> tuple[Floats, Floats]:
    """The middle and the size of the ground, with room for names and, at the bottom, the scale bar."""
    places = layout(scenario)
    points = np.vstack([places.lakes, places.origins[shown_origins(places)]])
    if within is not None and within.sum() > 1:
        points = places.lakes[within]
    low, high = points.min(axis=0), points.max(axis=0)
    longest = float((high - low).max()) or 2.0
    margin = longest * (0.025 if len(points) > MOST_OUTLINED else 0.07 if len(places.lakes) > MOST_VALUED else 0.17)
    low, high = low - margin - (0, 0.03 * longest), high + margin
    return (low + high) / 2, high - low


def _sizes(scenario: Scenario, in_view: Flags, room: float) -> tuple[Floats, list[tuple[str, float]]]:
    """Marker areas in square points, in proportion to the lakes' areas between a floor and a cap, and their key."""
    count, unit = max(int(in_view.sum()), 1), units(scenario)
    largest = float(np.clip(0.019 * room / count**0.36, 20, 1300))
    areas = scenario.inputs.lakes.reindex(columns=["area_ha"])["area_ha"].to_numpy(float) * unit.per_hectare
    if not (areas[in_view] > 0).any():
        return np.full(len(areas), largest / (1 + count**0.5 / 6)), []
    # One inland sea must not shrink every other lake to a speck.
    known = areas[in_view & (areas > 0)]
    cap = min(float(known.max()), round_down(60 * float(np.median(known))))
    cap = round_down(float(np.quantile(known, 0.995))) if count > MOST_OUTLINED else cap
    floor = min(largest / 36, 40 if count <= MOST_VALUED else 14)
    sizes = np.clip(np.nan_to_num(areas) / cap * largest, floor, largest)
    top = round_down(cap * min(1, 170 / largest))
    shown = [area for area in (top / 5, top) if area / cap * largest >= floor]
    more = {cap: " or more"} if known.max() > cap else {}
    return sizes, [(f"{area:,g} {unit.area}{more.get(area, '')}", area / cap * largest) for area in shown]
