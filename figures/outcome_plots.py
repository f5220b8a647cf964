"""What the replicates did, beside what the forecast said."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.basics.wording import counted, dollars
from abm.replicates.estimates import with_margin
from experiments.validation.comparison import Comparison
from experiments.validation.validation import Validation
from figures.basemap import MOST_VALUED
from figures.map_labels import NAME_BOX, Label, place_labels
from figures.selection import pick, shown_name
from figures.style import (
    BLUE,
    FAINT,
    GREY,
    INK,
    VERMILION,
    Look,
    add_legend,
    dollar_ticks,
    label_axes,
    percent,
    plain,
    policy_colours,
    say_why_empty,
    season_ticks,
    styled_axes,
)
from figures.units import season_word

DASHES = (0, (4, 2))
SIDE_POINTS = 270  # about the side of a square plot


def lakes_over_time(comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Lakes invaded by season: the forecast over the fan of replicates, for one policy or by default for all."""
    alone = pick(comparison, policy or "none")
    results = [alone] if policy else list(comparison.policies.values())
    ax, colours = styled_axes(ax), policy_colours(comparison.policies)
    for result in reversed(results):
        _fan(ax, result, colours[result.name], inner=len(results) == 1)
    colour = colours[alone.name] if len(results) == 1 else GREY
    key: list[Artist] = [
        Line2D(
            [],
            [],
            color=colours[result.name],
            linewidth=2.2,
            label=plain(f"Mean, {shown_name(comparison, result.name)}"),
        )
        for result in results
    ]
    if len(results) == 1:
        ending = alone.simulation.lakes_invaded.mean
        key = [Line2D([], [], color=colour, linewidth=2.2, label=f"Realized mean, ending at {ending:,.1f}")]
        key.append(Patch(facecolor=colour, alpha=0.36, label="Half of replicates"))
    key.append(Patch(facecolor=colour, alpha=0.16, label="9 in 10 replicates"))
    if any(result.forecast for result in results):
        key.append(Line2D([], [], color=INK, linewidth=1.3, linestyle=DASHES, label="Forecast"))
    add_legend(ax, handles=key, loc="upper left", ncols=1 if len(key) <= 4 else 2)
    title = f"With {shown_name(comparison, alone.name)}" if policy else "Lakes invaded over time"
    label_axes(ax, title, f"End of {season_word(comparison.scenario)}", "Lakes invaded")
    season_ticks(ax, 0, comparison.scenario.seasons, start_year=comparison.scenario.settings.start_year)
    ax.set_ylim(0, 1.35 * max(1, *(_highest_count(result) for result in comparison.policies.values())))
    ticks = MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]).tick_values(0, ax.get_ylim()[1])
    ax.set_yticks([tick for tick in ticks if tick <= min(comparison.scenario.lake_count, ax.get_ylim()[1])])
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return ax


def forecast_against_realized(comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each lake's risk at the end: forecast, and realized with its 95% interval."""
    result = pick(comparison, policy)
    if result.forecast is None:
        raise InputError(f"'{result.name}' reacts to what happens, so it has no forecast. Choose another policy.")
    lakes = result.lakes().query("invaded_at_start < 1")
    ax, many = styled_axes(ax, (5.2, 5.2)), len(lakes) > 400
    every_policy = comparison.lakes().query("invaded_at_start < 1")[["forecast", "high"]]
    top = float(np.clip(1.1 * every_policy.fillna(0).to_numpy().max(initial=0), 0.05, 1))
    ax.plot([0, top], [0, top], color=INK, linewidth=0.8, zorder=4 if many else 1)
    for matters, colour, marker, text in ((False, BLUE, "o", "Close"), (True, VERMILION, "D", "Far off")):
        part = lakes[lakes["matters"] == matters]
        bars: Look = {"linewidth": 0.4 if many else 1.1, "alpha": 0.25 if many else 0.6, "rasterized": many}
        ends = part[["forecast", "low", "forecast", "high"]].to_numpy().reshape(-1, 2, 2)
        ax.add_collection(LineCollection(list(ends), color=colour, zorder=2 + matters, **bars), autolim=False)
        dots: Look = {"s": 4 if many else 20, "linewidths": 0, "label": f"{text}: {counted(len(part), 'lake')}"}
        ax.scatter(part["forecast"], part["realized"], c=colour, marker=marker, zorder=2 + matters, **dots)
    _name_points(ax, lakes if len(lakes) <= MOST_VALUED else result.lakes_that_matter(3), top)
    if lakes.empty:
        say_why_empty(ax, "Every lake is invaded at the start")
    realized = (
        "Realized risk, solved exactly" if comparison.engine == "exact" else "Realized risk, with its 95% interval"
    )
    label_axes(ax, f"With {shown_name(comparison, result.name)}", "Forecast risk", realized)
    ax.set(xlim=(-0.02 * top, 1.02 * top), ylim=(-0.02 * top, 1.02 * top))
    ax.grid(axis="x", color=FAINT, linewidth=0.7)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    in_the_corner = ((lakes["forecast"] < 0.6 * top) & (lakes["high"] > 0.82 * top)).any()
    add_legend(
        ax, loc="lower right" if in_the_corner else "upper left", markerscale=2.2 if many else 1, handletextpad=0.2
    )
    return ax


def gain_distribution(comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A policy's gain over no fee in each replicate, with its mean and its forecast."""
    result, ax = pick(comparison, policy), styled_axes(ax)
    gain, colour = result.gain, policy_colours(comparison.policies)[result.name]
    gains = np.where(np.abs(result.gains) > result.resolution, result.gains, 0)
    low, high = min(gains.min(), 0), max(gains.max(), 0)
    width = (high - low) / np.clip(1.5 * len(gains) ** 0.5, 12, 45) or 1.0
    # An edge at zero keeps losses and gains in different bars.
    edges = width * np.arange(np.floor(low / width), np.floor(high / width) + 2)
    shares = np.histogram(np.clip(gains[gains != 0], edges[0], edges[-1]), edges)[0] / len(gains)
    ties = float((gains == 0).mean())
    tallest = max(shares.max(), ties)
    ax.bar(edges[:-1], shares, width, align="edge", color=colour, alpha=0.6, edgecolor="white", linewidth=0.5)
    if ties:
        ax.bar(0, ties, 0.4 * width, color=GREY, label="No difference")
    height: Look = {"ymax": 1 / 1.32, "color": INK}
    ax.axvline(0, ymax=height["ymax"], color=GREY, linewidth=0.8)
    ax.axvline(gain.mean, linewidth=1.8, label=plain(f"Realized mean {with_margin(gain, signed=True)}"), **height)
    if result.forecast_gain is not None:
        label = plain(f"Forecast {dollars(result.forecast_gain, signed=True)}")
        ax.axvline(result.forecast_gain, linewidth=1.3, linestyle=DASHES, label=label, **height)
    tally = f"ahead in {percent((gains > 0).mean())}, behind in {percent((gains < 0).mean())}"
    label_axes(
        ax, f"Gain with {shown_name(comparison, result.name)}", f"Welfare over no fee ({tally})", "Share of replicates"
    )
    ax.set_ylim(0, 1.38 * tallest)
    ax.set_yticks(
        [tick for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, tallest) if tick <= min(1, 1.38 * tallest)]
    )
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    dollar_ticks(ax.xaxis)
    add_legend(ax, loc="upper right", framealpha=1)
    return ax


def _fan(ax: Axes, result: Validation, colour: str, *, inner: bool) -> None:
    run, start = result.simulation, result.simulation.scenario.invaded_at_start.sum()
    seasons = np.arange(run.scenario.seasons + 1)
    for shares in ([0.05, 0.95], [0.25, 0.75])[: 1 + inner]:
        low, high = np.column_stack(
            [_start_quantiles(run.scenario.invaded_at_start, shares), run.count_quantiles(shares)]
        )
        ax.fill_between(seasons, low, high, color=colour, alpha=0.16 if shares[0] < 0.1 else 0.24, linewidth=0)
    ax.plot(seasons, [start, *run.invaded.sum(axis=1)], color=colour, linewidth=2.2)
    if result.forecast:
        ax.plot(seasons, [start, *result.forecast.invaded.sum(axis=1)], color=INK, linewidth=1.3, linestyle=DASHES)


def _start_quantiles(chances: Floats, shares: list[float]) -> Ints:
    """Quantiles of the number of lakes invaded at the start, which is random where their chances are fractions."""
    law = np.ones(1)
    for chance in chances[(chances > 0) & (chances < 1)]:
        law = np.convolve(law, [1 - chance, chance])
    return np.asarray(np.count_nonzero(chances == 1) + np.searchsorted(law.cumsum(), shares))


def _name_points(ax: Axes, lakes: pd.DataFrame, top: float) -> None:
    scale = SIDE_POINTS / top
    labels = [Label(lake.name, scale * np.array([lake.forecast, lake.realized]), 5) for lake in lakes.itertuples()]
    look: Look = {"va": "center", "fontsize": 8, "color": INK, "in_layout": False, "zorder": 5, "bbox": NAME_BOX}
    for index, spot in place_labels(labels, np.array([[0, 0], [SIDE_POINTS] * 2]), 8).items():
        place = labels[index].place
        ax.annotate(plain(spot.text), tuple(place / scale), **spot.beside(place), **look)


def _highest_count(result: Validation) -> float:
    forecast = result.forecast.invaded[-1].sum() if result.forecast else 0
    run = result.simulation
    return float(max(run.count_quantiles([0.95]).max(), run.lakes_invaded.mean, forecast))
