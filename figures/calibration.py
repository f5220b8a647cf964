"""Pictures of a fit: do the forecast chances come true, does the count, and do boats move as far as recorded?"""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from abm.scenario.fit_settings import DistanceBand, Window
from experiments.calibration.hindcast import Hindcast, RollingHindcast
from figures.selection import check_kind
from figures.style import BLUE, GREY, INK, INVADED, SMALL, add_legend, label_axes, new_figure, styled_axes

# The scale is straight below this chance and logarithmic above it, so that 0 has a place.
STRAIGHT_BELOW = 0.001


def hindcast_figure(tested: Hindcast | RollingHindcast) -> Figure:
    figure = new_figure(10.5, 4.8)
    if isinstance(tested, RollingHindcast):
        hindcast_counts(tested, figure.subplots())
        return figure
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
        count = ax.annotate(f"{band.lakes:,}", place, (0, 5), textcoords="offset points", ha="center")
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


def hindcast_counts(tested: Hindcast | RollingHindcast, ax: Axes | None = None) -> Axes:
    """The count of lakes invaded since each cut, forecast and observed."""
    if isinstance(tested, RollingHindcast):
        return track_record_counts(tested.windows(), ax)
    check_kind(tested, Hindcast, "hindcast")
    return track_record_counts([tested.window()], ax)


def track_record_counts(windows: Sequence[Window], ax: Axes | None = None) -> Axes:
    """The same for a fitted scenario's track record. Each window starts again from 0."""
    ax = styled_axes(ax, (5.2 if len(windows) == 1 else 7.5, 4.8))
    for window in windows:
        years = range(window.cut, window.until + 1)
        low, high, predicted, observed = ([0, *c] for c in (window.p05, window.p95, window.predicted, window.observed))
        (line,) = ax.plot(years, predicted, color=BLUE, linewidth=2, label="Forecast")
        band = ax.fill_between(years, low, high, color=BLUE, alpha=0.15, linewidth=0, label="Nine in ten futures")
        (dots,) = ax.plot(years, observed, "o-", color=INVADED, markersize=4, clip_on=False, label="Observed")
        # Windows may overlap, so a stroke joins each forecast to its own outcome.
        ax.plot([window.until] * 2, [predicted[-1], observed[-1]], color=INK, linewidth=1, linestyle=":")
        for repeated in (line, band, dots) if window is not windows[0] else ():
            repeated.set_label("")
    ax.set_ylim(0, max(1, ax.dataLim.ymax) * 1.05)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(8, integer=True))
    ax.ticklabel_format(useOffset=False)
    since = windows[0].cut if len(windows) == 1 else "each forecast began"
    label_axes(ax, "Did the count come true?", "Year", f"Lakes invaded since {since}")
    add_legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14), ncols=2 if len(windows) == 1 else 3)
    return ax


def move_distances(bands: Sequence[DistanceBand], ax: Axes | None = None) -> Axes:
    """How far inspected boats had come from their previous lake, as recorded and as fitted."""
    ax = styled_axes(ax)
    names = [f"{band.up_to_km:g}" for band in bands]
    ax.bar(names, [band.observed for band in bands], color=GREY, alpha=0.5, label="Observed")
    ax.plot(names, [band.fitted for band in bands], "o-", color=BLUE, clip_on=False, label="Fitted")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    label_axes(ax, "How far had inspected boats come?", "Band of distance: up to this many km", "Share of moves")
    add_legend(ax, loc="upper left", bbox_to_anchor=(0, -0.14), ncols=2)
    return ax
