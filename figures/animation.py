"""One replicate, season by season: without and with a policy, on the same luck."""

from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from PIL import Image

from abm.basics.arrays import Ints
from abm.basics.errors import InputError
from abm.basics.wording import counted, dollars
from abm.files.inputs import protecting_inputs
from abm.files.output import check_file, new_file
from abm.replicates.realization import NO_SOURCE
from experiments.validation.comparison import Comparison
from figures.basemap import MOST_NAMED, BaseMap, key_entry, map_size
from figures.selection import HALF_A_CENT, SameLuck, same_luck
from figures.style import (
    BLUE,
    CLEAN,
    GREEN,
    GREY,
    INK,
    INVADED,
    LAND,
    PAD,
    SMALL,
    YELLOW,
    Look,
    default_settings,
    finished,
    new_figure,
    plain,
    rendering,
)
from figures.units import season_name

MOST_SEASONS, MOST_ARROWS, DPI = 25, 60, 110
WIDEST_RING = 4  # points
FIRST_MS, EACH_MS, LAST_MS = 1200, 700, 3500


@dataclass(frozen=True, repr=False)
class SavedAnimation:
    """The path of a GIF, which a notebook plays."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)

    __repr__ = __fspath__

    def _repr_html_(self) -> str:
        content = b64encode(self.path.read_bytes()).decode()
        return f'<img alt="The spread, season by season" src="data:image/gif;base64,{content}">'


@protecting_inputs()
def save_animation(
    comparison: Comparison, path: str | Path, policy: str | None = None, *, replicate: int | None = None
) -> SavedAnimation:
    """Write a GIF of one replicate, by default the most typical, without and with a policy."""
    path = Path(path)
    if path.suffix.lower() != ".gif":
        raise InputError(f"Cannot save an animation as '{path.name}'. End the name with .gif.")
    check_file(path)
    with default_settings():
        write_animation(same_luck(comparison, policy, replicate), path)
    return SavedAnimation(path)


def write_animation(luck: SameLuck, path: Path) -> None:
    frames = _frames(luck)
    # One palette for all frames: colours hold still, and a frame stores only what changed.
    palette = _palette([frames[0], frames[len(frames) // 2], frames[-1]])
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FIRST_MS, *[EACH_MS] * (len(rest) - 1), LAST_MS]
    with new_file(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)


class Panel:
    """One realization's map. Its ground is drawn once, and `draw` gives what changes."""

    def __init__(self, luck: SameLuck, name: str, ax: Axes) -> None:
        self.run = run = luck.runs[name]
        self.inspect = luck.inspect * (name != "none")
        self.paid = np.where(np.isfinite(run.fees) & (run.fees >= HALF_A_CENT), run.fees, 0)
        title = f"With {'no fee' if name == 'none' else luck.name}"
        self.ground = ground = BaseMap(
            run.scenario, ax, f"{title}\n", with_bar=False, text_lines=(3.3, 1.4), within=luck.within
        )
        widest = WIDEST_RING / (1 if ground.in_view.sum() <= MOST_NAMED else 3)
        self.rings = widest * self.paid / (self.paid.max() or 1)
        ground.lakes(run.invaded_in > 0, "#A9D5EE" if ground.crowded else CLEAN)
        ground.invaded_at_start(run.invaded_in == 0)
        ground.radii = ground.radii + 0.6 * self.rings.max(axis=0) * (not ground.crowded)
        ground.finish(key=None)
        self.names = list(ax.texts)
        for text in self.names:
            text.set_animated(True)  # left off the ground, to lie on top of every frame

    def draw(self, previous: int, season: int) -> list[Artist]:
        """The artists for a season's end. They belong to the axes until the caller removes them."""
        run, ground, index = self.run, self.ground, max(season - 1, 0)
        invaded, closed = run.invaded_after(season), np.isinf(run.fees[index])
        new = invaded & (run.invaded_in > previous)
        shown = [] if ground.crowded else self._charges(index)
        shown.append(ground.lakes(invaded & ~new & (run.invaded_in > 0), INVADED, scale=1.3 if ground.crowded else 1))
        shown.append(ground.lakes(new, YELLOW, linewidths=0.7, scale=2 if ground.crowded else 1))
        reached = np.flatnonzero(new & (run.source != NO_SOURCE) & ground.in_view)[:MOST_ARROWS]
        shown += self._straight_arrows(reached) if ground.crowded else map(self._arrow, reached.tolist())
        shown.append(ground.closed(closed, dark=run.invaded_in == 0))
        count = f"{invaded.sum():,} of {counted(len(invaded), 'lake')} invaded"
        notes = {
            f"fees up to {dollars(self.paid[index].max())}": self.paid[index].any(),
            f"{closed.sum():,} closed": closed.any(),
            f"{np.count_nonzero(self.inspect[index]):,} inspected": self.inspect[index].any(),
        }
        charges = plain(", ".join(note for note, applies in notes.items() if applies))
        place: Look = {"xycoords": "axes fraction", "textcoords": "offset points"}
        shown.append(ground.ax.annotate(count, (0, 1), (0, 5), fontsize=11, color=INK, **place))
        shown.append(ground.ax.annotate(charges, (1, 1), (0, 5), ha="right", size=SMALL, c=BLUE, **place))
        return shown

    def _charges(self, index: int) -> list[Artist]:
        """A ring for a fee and a square for inspections, each thicker for more."""
        across = self.ground.sizes**0.5 * np.where(self.run.invaded_in == 0, 1.12, 1) + 2.5
        marks: list[Artist] = []
        for widths, colour, marker in ((self.rings[index], BLUE, "o"), (2 * self.inspect[index], GREEN, "s")):
            some, look = widths > 0, {"facecolors": "none", "edgecolors": colour, "marker": marker}
            marks.append(self.ground.mark(some, s=(across + widths)[some] ** 2, linewidths=widths[some], **look))
        return marks

    def _straight_arrows(self, lakes: Ints) -> list[Artist]:
        """All in one artist, which is far quicker to draw."""
        start, end = self.ground.points[self.run.source[lakes]], self.ground.points[lakes]
        look: Look = {"angles": "xy", "scale_units": "xy", "scale": 1, "width": 0.0014, "headwidth": 6, "color": INK}
        return [self.ground.ax.quiver(*start.T, *(end - start).T, **look)] if len(lakes) else []

    def _arrow(self, lake: int) -> Artist:
        ground, source = self.ground, self.run.source[lake]
        arrow = FancyArrowPatch(
            tuple(ground.points[source]),
            tuple(ground.points[lake]),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            shrinkA=ground.sizes[source] ** 0.5 / 2,
            shrinkB=ground.sizes[lake] ** 0.5 / 2 + 1,
            mutation_scale=11,
            linewidth=1.3,
            color=INK,
        )
        return ground.ax.add_artist(arrow)


def _frames(luck: SameLuck) -> list[Image.Image]:
    scenario = luck.runs["none"].scenario
    figure = new_figure(max(5.4 * len(luck.runs), 7.2), map_size(scenario, 6.2, luck.within)[1] + 0.65)
    figure.set_dpi(DPI)
    axes = figure.subplots(1, len(luck.runs), squeeze=False)[0]
    panels = [Panel(luck, name, ax) for name, ax in zip(luck.runs, axes, strict=True)]
    margin = PAD / figure.get_figwidth()
    top, title = 1 - PAD / figure.get_figheight(), f"{scenario.name}{luck.rival and f', if {luck.rival} is true'}"
    figure.text(margin, top, plain(title, 50 * len(panels) - 8), va="top", fontsize=12, color=GREY)
    key = _key(panels[-1])
    look: Look = {"frameon": False, "fontsize": SMALL, "handletextpad": 0.2, "labelcolor": INK, "columnspacing": 1.4}
    figure.legend(handles=key, loc="lower center", ncols=len(key), **look)

    with rendering(finished(figure)):
        return _play(figure, panels, corner=(1 - margin, top))


def _play(figure: Figure, panels: list[Panel], corner: tuple[float, float]) -> list[Image.Image]:
    """Draw the ground once, and each season on a copy of it. The season's number goes in `corner`."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    scenario, frames = panels[0].run.scenario, []
    ground = canvas.copy_from_bbox(figure.bbox)
    canvas.get_renderer().clear()
    for name in (name for panel in panels for name in panel.names):
        figure.draw_artist(name)
    names = _snapshot(canvas).copy()
    seasons = np.unique(np.linspace(0, scenario.seasons, MOST_SEASONS + 1).round().astype(int)).tolist()
    for previous, season in zip([0, *seasons], seasons, strict=False):
        canvas.restore_region(ground)
        of = "" if scenario.settings.start_year else f" of {scenario.seasons}"
        moment = f"{season_name(scenario, season).capitalize()}{of}" if season else "At the start"
        clock = figure.text(*corner, moment, ha="right", va="top", fontsize=12, fontweight="bold", color=INK)
        for artist in [clock, *(artist for panel in panels for artist in panel.draw(previous, season))]:
            figure.draw_artist(artist)
            artist.remove()
        frames.append(_snapshot(canvas).convert("RGB"))
        frames[-1].paste(names, mask=names)
    return frames


def _snapshot(canvas: Any) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba()))


def _key(panel: Panel) -> list[Artist]:
    key: list[Artist] = [key_entry("Clean", CLEAN), key_entry("Invaded at the start", INK, "D", 6)]
    key += [key_entry("Newly invaded", YELLOW), key_entry("Invaded", INVADED)]
    if panel.paid.any() and not panel.ground.crowded:
        key.append(key_entry("Fee (thicker is higher)", "none", size=8, markeredgecolor=BLUE, markeredgewidth=2))
    if panel.inspect.any() and not panel.ground.crowded:
        key.append(key_entry("Inspected", "none", "s", 8, markeredgecolor=GREEN, markeredgewidth=2))
    if np.isinf(panel.run.fees).any():
        key.append(key_entry("Closed", INK, "x", markeredgewidth=1.6))
    return key


def _palette(samples: list[Image.Image]) -> Image.Image:
    """The samples' commonest colours, and the style's own exactly."""
    strip = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    common = strip.quantize(120, Image.Quantize.FASTOCTREE).getpalette() or []
    exact = ("white", LAND, INK, BLUE, GREEN, CLEAN, INVADED, YELLOW)
    reserved = [round(255 * part) for colour in exact for part in to_rgb(colour)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(reserved + common[: 3 * 120])
    return palette
