"""One replicate, season by season: without and with a policy, on the same luck."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.patches import FancyArrowPatch
from PIL import Image

from abm.errors import InputError
from abm.files.output import check_file, new_file
from experiments.comparison import Comparison
from experiments.realization import NO_SOURCE, Realization
from experiments.wording import counted, dollars
from figures.basemap import BaseMap, key_entry, map_size
from figures.selection import SameLuck, same_luck, shown_name
from figures.style import BLUE, CLEAN, GREY, INK, INVADED, LAND, SMALL, YELLOW, new_figure, plain, rendering

MOST_SEASONS, MOST_ARROWS, DPI = 25, 60, 110
FIRST_MS, EACH_MS, LAST_MS = 1200, 700, 3500


def save_animation(
    comparison: Comparison, path: str | Path, policy: str | None = None, *, replicate: int | None = None
) -> None:
    """Write a GIF of one replicate, by default the most typical, without and with a policy."""
    path = Path(path)
    if path.suffix.lower() != ".gif":
        raise InputError(f"Cannot save an animation as '{path.name}'. End the name with .gif.")
    check_file(path)
    write_animation(same_luck(comparison, policy, replicate), path)


def write_animation(luck: SameLuck, path: Path) -> None:
    frames = list(_frames(luck))
    # One palette for all frames: colours hold still, and a frame stores only what changed.
    palette = _palette([frames[0], frames[len(frames) // 2], frames[-1]])
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FIRST_MS, *[EACH_MS] * (len(rest) - 1), LAST_MS]
    with new_file(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations, loop=0, optimize=False)


class Panel:
    """One realization's map. Its ground is drawn once, and `draw` gives what changes."""

    def __init__(self, name: str, run: Realization, ax: Axes, highest_fee: float) -> None:
        self.run, self.highest_fee = run, highest_fee
        self.ground = BaseMap(run.scenario, ax, f"With {shown_name(name)}\n", with_bar=False)
        self.ground.lakes(run.invaded_in > 0, "#A9D5EE" if self.ground.crowded else CLEAN)
        self.ground.invaded_at_start(run.invaded_in == 0)
        self.ground.finish(key=None)

    def draw(self, previous: int, season: int) -> list[Artist]:
        run, ground, ax = self.run, self.ground, self.ground.ax
        fees, invaded = run.fees[max(season - 1, 0)], run.invaded_after(season)
        new, charged = invaded & (run.invaded_in > previous), np.isfinite(fees) & (fees >= 0.005)
        shown: list[Artist] = []
        if not ground.crowded:
            widths = 4 * fees[charged] / self.highest_fee
            rings = (ground.sizes[charged] ** 0.5 * np.where(run.invaded_in[charged], 1, 1.12) + 2.5 + widths) ** 2
            shown.append(ax.scatter(*ground.points[charged].T, s=rings, fc="none", ec=BLUE, linewidths=widths))
        shown.append(ground.lakes(invaded & ~new & (run.invaded_in > 0), INVADED, scale=1.3 if ground.crowded else 1))
        shown.append(ground.lakes(new, YELLOW, linewidths=0.7, scale=2 if ground.crowded else 1))
        shown += [self._arrow(int(lake)) for lake in np.flatnonzero(new & (run.source != NO_SOURCE))[:MOST_ARROWS]]
        shown.append(ground.closed(np.isinf(fees)))
        count = f"{invaded.sum():,} of {counted(len(invaded), 'lake')} invaded"
        charges = [f"fees up to {dollars(fees[charged].max())}"] if charged.any() else []
        charges += [f"{np.isinf(fees).sum():,} closed"] if np.isinf(fees).any() else []
        place = {"xycoords": "axes fraction", "textcoords": "offset points"}
        shown.append(ax.annotate(count, (0, 1), (0, 5), fontsize=11, color=INK, **place))
        shown.append(ax.annotate(plain(", ".join(charges)), (1, 1), (0, 5), ha="right", size=SMALL, c=BLUE, **place))
        return shown

    def _arrow(self, lake: int) -> Artist:
        ground, source = self.ground, self.run.source[lake]
        arrow = FancyArrowPatch(
            tuple(ground.points[source]),
            tuple(ground.points[lake]),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.15",
            shrinkA=ground.sizes[source] ** 0.5 / 2,
            shrinkB=ground.sizes[lake] ** 0.5 / 2 + 1,
            mutation_scale=5 if ground.crowded else 11,
            linewidth=0.5 if ground.crowded else 1.3,
            color=INK,
        )
        return ground.ax.add_artist(arrow)


def _frames(luck: SameLuck) -> Iterator[Image.Image]:
    scenario, fees = luck.runs["none"].scenario, luck.runs[luck.policy].fees
    highest_fee = float(fees[np.isfinite(fees)].max(initial=0))
    figure = new_figure(max(5.2 * len(luck.runs), 6.4), map_size(scenario, 6.0)[1] + 0.35)
    figure.set_dpi(DPI)
    canvas, axes = FigureCanvasAgg(figure), figure.subplots(1, len(luck.runs), squeeze=False)[0]
    panels = [Panel(name, run, ax, highest_fee or 1) for (name, run), ax in zip(luck.runs.items(), axes, strict=True)]
    figure.suptitle(plain(scenario.name, 34 * len(panels)), x=0.006, ha="left", fontsize=12, color=GREY)
    key = [key_entry("Clean", CLEAN), key_entry("Invaded at the start", INK, "D", 6)]
    key += [key_entry("Newly invaded", YELLOW), key_entry("Invaded", INVADED)]
    if highest_fee and not panels[0].ground.crowded:
        key.append(key_entry("Fee (thicker is higher)", "none", size=8, markeredgecolor=BLUE, markeredgewidth=2))
    if np.isinf(fees).any():
        key.append(key_entry("Closed", INK, "x", markeredgewidth=1.6))
    look = {"frameon": False, "fontsize": SMALL, "handletextpad": 0.2, "labelcolor": INK}
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), **look)

    with rendering(figure):
        canvas.draw()
    ground = canvas.copy_from_bbox(figure.bbox)
    seasons = np.unique(np.linspace(0, scenario.seasons, MOST_SEASONS + 1).round().astype(int)).tolist()
    for previous, season in zip([0, *seasons], seasons, strict=False):
        canvas.restore_region(ground)
        moment = f"Season {season} of {scenario.seasons}" if season else "At the start"
        clock = figure.text(0.994, 0.99, moment, ha="right", va="top", fontsize=12, fontweight="bold", color=INK)
        for artist in [clock, *(artist for panel in panels for artist in panel.draw(previous, season))]:
            figure.draw_artist(artist)
            artist.remove()
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _palette(samples: list[Image.Image]) -> Image.Image:
    """The samples' commonest colours, and the style's own exactly."""
    strip = Image.fromarray(np.vstack([np.asarray(sample) for sample in samples]))
    common = strip.quantize(120, Image.Quantize.FASTOCTREE).getpalette() or []
    own = [
        round(255 * part) for colour in ("white", LAND, INK, BLUE, CLEAN, INVADED, YELLOW) for part in to_rgb(colour)
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(own + common[: 3 * 120])
    return palette
