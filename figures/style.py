"""The one style of every figure. It is set on each `Axes`, so matplotlib's global settings stay as they are."""

import io
import threading
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.container import Container
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox, ScaledTranslation

from abm.basics.errors import InputError
from abm.files.inputs import protecting_inputs
from abm.files.output import new_file

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW = "#CC79A7", "#56B4E9", "#F0E442"
INK, GREY, FAINT, LAND = "#1F2933", "#66707A", "#E3E7EB", "#F6F5F1"
CLEAN, INVADED = SKY, VERMILION
# Both scales darken steadily, so they also read in greyscale.
RISK_SCALE = LinearSegmentedColormap.from_list("risk", ["#BFDFF2", "#F2C95C", "#EA8A28", "#C8421B", "#7A1022"])
FEE_SCALE = LinearSegmentedColormap.from_list("fee", ["#D5E9D2", "#8CCDB5", "#2F97AE", "#22549B", "#241A5E"])

POLICY_COLOURS = {"none": GREY, "paper": ORANGE, "horizon": BLUE, "flat": GREEN, "stochastic": PURPLE}
SPARE_COLOURS = (BLUE, GREEN, PURPLE, VERMILION, SKY, ORANGE, INK)
FORMATS = ("png", "svg", "pdf")
WIDE_FONTS = ("Noto Sans", "Noto Sans CJK JP", "Arial Unicode MS", "Segoe UI", "Microsoft YaHei", "Gadugi")
PAD = 0.1  # inches around each panel
SMALL = 9  # points: ticks, legends and notes
Look = dict[str, Any]  # keyword arguments for matplotlib
_rendering = threading.RLock()


def policy_colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each policy. The built-in policies keep theirs in every figure."""
    names = list(names)
    taken = {POLICY_COLOURS[name] for name in names if name in POLICY_COLOURS}
    spare = [colour for colour in SPARE_COLOURS if colour not in taken]
    others = [name for name in names if name not in POLICY_COLOURS]
    return {name: POLICY_COLOURS.get(name) or spare[others.index(name) % len(spare)] for name in names}


class InlineFigure(Figure):
    """A figure that a notebook shows as a picture, with no pyplot."""

    @cached_property
    def places(self) -> dict[Axes, Bbox]:
        """Where maps would stand if nothing more were added to the figure."""
        return {}

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as picture, rendering(self):
            self.savefig(picture, format="png", dpi=100)
            return picture.getvalue()


class InlineAxes(Axes):
    def _repr_png_(self) -> bytes | None:
        return self.figure._repr_png_() if isinstance(self.figure, InlineFigure) else None


def new_figure(width: float = 7.0, height: float = 4.4) -> Figure:
    """A figure, in inches, that needs neither pyplot nor a display."""
    layout = ConstrainedLayoutEngine(h_pad=PAD, w_pad=PAD)
    return InlineFigure(figsize=(width, height), layout=layout, facecolor="white")


def styled_axes(ax: Axes | None = None, size: tuple[float, float] = (7.0, 4.4)) -> Axes:
    """Style `ax`, or make a new figure of that size and style its axes."""
    ax = new_figure(*size).add_subplot(axes_class=InlineAxes) if ax is None else ax
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, labelsize=SMALL, length=3)
    ax.grid(axis="y", color=FAINT, linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def label_axes(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Set the title and the axis labels, as plain text."""
    ax.set_title(plain(title), loc="left", y=1, fontsize=11, fontweight="bold", color=INK)
    ax.set_xlabel(plain(x), fontsize=10, color=INK)
    ax.set_ylabel(plain(y), fontsize=10, color=INK)


def add_legend(ax: Axes, *entries: Any, **options: Any) -> Legend:
    look = {"edgecolor": "none", "framealpha": 0.85, "fancybox": False, "fontsize": SMALL, "labelcolor": INK}
    legend: Legend = ax.legend(*entries, **look | options)
    return legend


def finished(drawn: Figure | Axes, footnote: str = "") -> Figure:
    """A figure that nobody will add to. Its maps take their places, which spares the slow layout engine."""
    figure = drawn.figure.figure if isinstance(drawn, Axes) else drawn
    figure.text(0.995, 0.004, plain(footnote, 60), ha="right", va="bottom", fontsize=7.5, color=GREY)
    for ax, place in getattr(figure, "places", {}).items():
        ax.set(position=place, anchor="NW")
    return figure


def say_why_empty(ax: Axes, reason: str) -> None:
    box = {"facecolor": "white", "linewidth": 0}
    ax.text(0.5, 0.5, reason, transform=ax.transAxes, ha="center", va="center", color=GREY, bbox=box, zorder=6)


def key_below(ax: Axes, entries: Sequence[Artist | Container]) -> None:
    """A legend in two columns, under the x axis's label."""
    if entries:
        below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        add_legend(ax, handles=entries, ncols=2, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below)


def season_ticks(ax: Axes, first: int, last: int, margin: float = 0.0, start_year: int | None = None) -> None:
    """Make the x axis run over those seasons, with whole numbers for ticks, or years if season 1 has one."""
    shift = 0 if start_year is None else start_year - 1
    round_numbers = MaxNLocator(6 if shift else 10, integer=True, steps=[1, 2, 5, 10]).tick_values(shift, shift + last)
    ticks = [int(tick) for tick in round_numbers if first <= tick - shift <= last]
    ax.set_xticks([tick - shift for tick in ticks], map(str, ticks))
    ax.set_xlim(first - margin, last + margin)


def plain(text: object, longest: int | None = None) -> str:
    """Text that matplotlib shows as written, never as mathematics. It is cut to `longest` characters."""
    shown = "".join(" " if c != "\n" and unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in str(text))
    if longest is not None and len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return shown.replace("$", r"\$")


def percent(share: float) -> str:
    """A whole percentage, which says 0% and 100% only of never and always."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 - 1e-12 else f"{share:.0%}"


def dollar_ticks(axis: Axis) -> None:
    """Label an axis $0, $2.5k, $1.2M and so on, with as many digits as tell its ticks apart."""

    def tick(amount: float, _position: int | None) -> str:
        low, high = axis.get_view_interval()
        largest = max(abs(low), abs(high))
        units = ((1e9, "B"), (1e6, "M"), (1e3, "k"))
        unit, suffix = next(((unit, suffix) for unit, suffix in units if largest >= 2 * unit), (1.0, ""))
        if abs(amount) <= 1e-9 * abs(high - low):
            return plain("$0")
        digits = f"{abs(amount) / unit:,.10g}"
        if not suffix and len(digits.partition(".")[2]) == 1:
            digits += "0"
        return plain(f"{'−' if amount < 0 else ''}${digits}{suffix}")

    axis.set_major_formatter(FuncFormatter(tick))


@contextmanager
def default_settings() -> Iterator[None]:
    """Set the user's matplotlibrc aside, since a setting such as text.usetex would break every picture."""
    with _rendering, matplotlib.style.context("default"):
        yield


@contextmanager
def rendering(figure: Figure) -> Iterator[None]:
    """Draw or save `figure` inside this block: text stays editable, and a letter that no font has is not an error."""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *_installed_wide_fonts()])))
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "wakeline", "pdf.fonttype": 42}
    with _rendering, mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        if not isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
            yield
            return
        # One round of layout can leave a map's key over the figure's edge, as maps keep their proportions.
        placed = [ax for ax in figure.axes if ax.get_in_layout()]
        for _ in range(bool(placed) + any(ax.get_aspect() != "auto" for ax in placed)):
            engine.execute(figure)
        figure.set_layout_engine(None)  # or saving would lay it out twice more
        try:
            yield
        finally:
            figure.set_layout_engine(engine)


@protecting_inputs()
def save_figure(figure: Figure | Axes, path: str | Path, *, dpi: int = 200) -> None:
    """Save a figure, or the figure that holds an `Axes`, as PNG, SVG or PDF according to the file's name."""
    path = Path(path)
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot save a figure as '{path.name}'. End the name with .png, .svg or .pdf.")
    whole = figure.figure.figure if isinstance(figure, Axes) else figure
    options: dict[str, Look] = {
        "png": {"pil_kwargs": {"compress_level": 3}},  # twice as quick as the default, and a tenth larger
        "svg": {"metadata": {"Date": None}},
        "pdf": {"metadata": {"CreationDate": None}},
    }
    with new_file(path) as scratch, rendering(whole):
        whole.savefig(scratch, format=kind, dpi=dpi, **options[kind])


@cache
def _installed_wide_fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [name for name in WIDE_FONTS if name in installed]
