"""A hindcast's pictures: do the forecast chances come true, and does the count?"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from experiments.calibration.hindcast import Hindcast
from figures.selection import check_kind
from figures.style import BLUE, GREY, INK, INVADED, SMALL, add_legend, label_axes, new_figure, styled_axes

# The scale is straight below this chance and logarithmic above it, so that 0 has a place.
STRAIGHT_BELOW = 0.001


def hindcast_figure(tested: Hindcast) -> Figure:
    figure = new_figure(10.5, 4.8)
    left, right = figure.subplots(1, 2)
    hindcast_calibration(tested, left)
    hindcast_counts(tested, right)
    return figure


def hindcast_calibration(tested: Hindcast, ax: Axes | None = None) -> Axes:
    """The share of lakes invaded against their forecast risk, in bands of risk."""
    check_kind(tested, Hindcast, "hindcast")
    ax, bands = styled_axes(ax, (5.2, 4.8)), tested.calibration()
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=1, linestyle="--", label="A perfect forecast")
    ax.vlines(bands["predicted"], bands["low"], bands["high"], color=BLUE, linewidth=1.2)
    label = "Lakes of like risk: how many, and 95% interval"
    ax.plot(bands["predicted"], bands["observed"], "o", color=BLUE, clip_on=False, label=label)
    for band in bands.itertuples():
        place = (band.predicted, band.high)
        count = ax.annotate(f"{band.lakes:,}", place, (0, 3), textcoords="offset points", ha="center")
        count.set(size=SMALL, color=INK, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5})
    ax.set_xscale("symlog", linthresh=STRAIGHT_BELOW, linscale=0.5)
    ax.set_yscale("symlog", linthresh=STRAIGHT_BELOW, linscale=0.5)
    ax.set(xlim=(0, 1.2), ylim=(0, 1.6))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
        axis.set_minor_locator(NullLocator())
    label_axes(ax, "Did the chances come true?", f"Forecast risk, {tested.cut + 1} to {tested.until}", "Share invaded")
    add_legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14))
    return ax


def hindcast_counts(tested: Hindcast, ax: Axes | None = None) -> Axes:
    """The count of lakes invaded since the cut, forecast and observed."""
    check_kind(tested, Hindcast, "hindcast")
    ax, counts = styled_axes(ax, (5.2, 4.8)), tested.years()
    years = [tested.cut, *counts["year"]]
    low, high, predicted, observed = ([0, *counts[column]] for column in ("p05", "p95", "predicted", "observed"))
    ax.plot(years, predicted, color=BLUE, linewidth=2, label="Forecast")
    ax.fill_between(years, low, high, color=BLUE, alpha=0.15, linewidth=0, label="Nine in ten futures")
    ax.plot(years, observed, "o-", color=INVADED, markersize=4, clip_on=False, label="Observed")
    ax.set_ylim(0, max(1, *high, *predicted, *observed) * 1.05)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(8, integer=True))
    ax.ticklabel_format(useOffset=False)
    label_axes(ax, "Did the count?", "Year", f"Lakes invaded since {tested.cut}")
    add_legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14), ncols=2)
    return ax
