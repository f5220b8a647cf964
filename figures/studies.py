"""Plots of sweeps and sensitivity studies."""

import math
import textwrap
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from abm.basics.errors import InputError
from abm.basics.wording import counted
from experiments.studies.grid import WHOLE_KEYS, Point, grid_points, in_words, value_in_words
from experiments.studies.sensitivity import Sensitivity
from experiments.studies.sweep import Sweep
from figures import style
from figures.selection import check_kind

# Each measure's title and axis label.
MEASURES = {
    "gain": ("What the fees gain", "Gain over no fee"),
    "forecast_gain": ("What the fees are forecast to gain", "Forecast gain over no fee"),
    "loss": ("The cost of being wrong", "Loss against fees optimized for the truth"),
    "welfare": ("Welfare", "Welfare"),
    "lakes_invaded": ("Lakes invaded", "Lakes invaded at the end"),
}
REALIZED = {
    "agents": "Realized on the Mesa agents, with its 95% band",
    "fast": "Realized on the fast engine, with its 95% band",
    "exact": "Realized, solved exactly",
}
MARKERS = "osD^vPX*"
MOST_IN_LEGEND = 12
MOST_PANELS = 12
FORECAST: style.Look = {"linestyle": "--", "linewidth": 1.1, "markerfacecolor": "white", "zorder": 1.9}
RING: style.Look = {
    "linestyle": "none",
    "markerfacecolor": "none",
    "markeredgewidth": 1.3,
    "zorder": 4,
    "clip_on": False,
}
# Where the forecast and the simulation disagree: by the table's column, the mark's meaning and its look.
DISAGREEMENTS: dict[str, tuple[str, style.Look]] = {
    "wrong_sign": ("Forecast has the wrong sign", {"marker": "o", "markersize": 11, "color": style.VERMILION}),
    "beaten_by": ("Forecast's best, but beaten", {"marker": "s", "markersize": 14, "color": style.INK}),
}


def sweep_curves(sweep: Sweep, ax: Axes | None = None, *, measure: str = "gain", x: str | None = None) -> Axes:
    """A measure against the key `x`, with its 95% band and its forecast, for each policy and setting of the other keys.

    By default `x` is the key with the most values, and a numeric one if there is a tie.
    """
    check_kind(sweep, Sweep, "sweep")
    x = x or _keys_by_size(sweep)[0]
    if x not in sweep.grid:
        raise InputError(f"The sweep does not vary '{x}'. Use one of: {', '.join(sweep.grid)}.")
    ax = style.styled_axes(ax, (8.5, 4.8))
    key = _draw_lines(ax, sweep, measure, x, {})
    style.label_axes(ax, _title(sweep, measure, 60), x + _note(sweep), MEASURES[measure][1])
    style.add_legend(ax, loc="upper left", bbox_to_anchor=(1, 1), **key)
    return ax


def sweep_figure(sweep: Sweep, measure: str = "gain") -> Figure | Axes:
    """`sweep_curves`, but with a panel for each setting of any keys after the first two."""
    x, *others = _keys_by_size(sweep)
    panels = grid_points({key: sweep.grid[key] for key in others[1:] if len(sweep.grid[key]) > 1})
    if not 1 < len(panels) <= MOST_PANELS:
        return sweep_curves(sweep, measure=measure)
    rows = math.ceil(len(panels) / 3)
    columns = math.ceil(len(panels) / rows)
    figure = style.new_figure(2.6 + 3.4 * columns, 1.2 + 2.9 * rows)
    for position, panel in enumerate(panels):
        ax = style.styled_axes(figure.add_subplot(rows, columns, position + 1, sharey=next(iter(figure.axes), None)))
        key = _draw_lines(ax, sweep, measure, x, panel)
        style.label_axes(ax, x=x, y="" if position % columns else MEASURES[measure][1])
        ax.set_title(
            style.plain("\n".join(_wrapped(in_words({name: panel[name]}), 40) for name in panel)),
            fontsize=10,
            color=style.INK,
        )
        if position == columns - 1:
            style.add_legend(ax, loc="upper left", bbox_to_anchor=(1, 1), **key)
    title = style.plain(_title(sweep, measure, 90) + _note(sweep))
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, fontweight="bold", color=style.INK)
    return figure


def sensitivity_bars(result: Sensitivity, ax: Axes | None = None) -> Axes:
    """Each key's Sobol indices with their 95% intervals, the largest at the top."""
    check_kind(result, Sensitivity, "sensitivity")
    table = result.table().sort_values("total", kind="stable")
    ax = style.styled_axes(ax, (8.0, 2.1 + 0.55 * len(table)))
    places = np.arange(len(table))
    bars = (("total", "With the other keys (total)", style.BLUE, 0.19), ("first_order", "Alone", style.ORANGE, -0.19))
    for column, label, colour, shift in bars:
        ax.barh(places + shift, table[column].fillna(0), 0.36, color=colour, label=label)
        ax.hlines(places + shift, table[f"{column}_low"], table[f"{column}_high"], color=style.INK, linewidth=1)
    spans = [result.ranges[key] for key in table["key"]]
    labels = []
    for key, span in zip(table["key"], spans, strict=True):
        shape = "" if span.distribution == "uniform" else f", {span.distribution}"
        labels.append(f"{key}\n{span.low:g} to {span.high:g}{shape}")
    ax.set_yticks(places, [style.plain(label) for label in labels])
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color=style.FAINT, linewidth=0.7)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    title = _wrapped(f"What the gain of {result.policy} depends on", 55)
    style.label_axes(ax, title, "Share of the gain's variance (lines are 95% intervals)")
    if table["total"].isna().all():
        why = "some points failed" if len(result.failures()) else "the gain does not vary"
        ax.set_xlim(0, 1)
        ax.text(0.5, 0.5, f"No indices: {why}", transform=ax.transAxes, ha="center", color=style.INK)
    else:
        style.key_below(ax, ax.get_legend_handles_labels()[0])
    return ax


def _draw_lines(ax: Axes, sweep: Sweep, measure: str, x: str, only: Point) -> dict[str, Any]:
    """Draw the points at which the keys in `only` have those values, and return the legend's arguments."""
    table = sweep.table()
    if measure not in MEASURES or measure not in table:
        raise InputError(f"Cannot plot '{measure}'. Use one of: {', '.join(m for m in MEASURES if m in table)}.")
    disagreements = [column for column in DISAGREEMENTS if table[column].astype(bool).any()]
    table = table[table["point"].isin([n for n, point in enumerate(sweep.points, 1) if only.items() <= point.items()])]
    grid = sweep.grid | {key: [value] for key, value in only.items()}
    is_gain = measure.endswith("gain")
    acting = sweep.policies[1:] or sweep.policies
    shown = list(sweep.loss_versus) if measure == "loss" else acting if is_gain else sweep.policies
    settings = grid_points({key: values for key, values in grid.items() if key != x and len(values) > 1})
    numeric = _numeric(grid[x])
    places = np.array(grid[x], float) if numeric else np.arange(len(grid[x]), dtype=float)
    order = np.argsort(places)

    def by_setting(policy: str, column: str) -> Any:
        cube = table[column][table["policy"] == policy].to_numpy().reshape([len(values) for values in grid.values()])
        return np.moveaxis(cube, list(grid).index(x), -1).reshape(-1, len(places))[:, order]

    policy_looks, setting_looks = _looks(sweep, shown, len(settings))
    # Words have no order to draw a line along, so their marks stand side by side.
    joined: style.Look = {} if numeric else {"linestyle": "none"}
    for row, setting_look in enumerate(setting_looks):
        for policy in sweep.policies:
            rank = shown.index(policy) + 0.5 if policy in shown else len(shown) / 2
            aside = 0 if numeric else 0.5 * ((row * len(shown) + rank) / (len(shown) * len(settings)) - 0.5)
            xs = places[order] + aside
            mean = by_setting(policy, measure)[row]
            if is_gain:  # no fee has no line, but it can be the forecast's best
                for column, (meaning, mark) in DISAGREEMENTS.items():
                    if (marked := by_setting(policy, column)[row].astype(bool)).any():
                        ax.plot(xs[marked], mean[marked], label=meaning, **RING | mark)
            if policy not in shown:
                continue
            look = policy_looks[policy] | setting_look
            label = style.plain(f"{policy}, {in_words(settings[row])}".strip(", "))
            if measure == "forecast_gain":
                ax.plot(xs, mean, label=label, **look | FORECAST | joined)
                continue
            ax.plot(xs, mean, label=label, **look | joined)
            forecast = by_setting(policy, f"forecast_{measure}")[row]
            ax.plot(xs, forecast, label=f"{label}, forecast", **look | FORECAST | joined)
            low, high = (by_setting(policy, measure + end)[row] for end in ("_low", "_high"))
            ax.vlines(xs, low, high, color=look["color"], linewidth=1)
            if numeric:
                ax.fill_between(xs, low, high, color=look["color"], alpha=0.18, linewidth=0)

    _scale(ax, x, grid[x])
    if measure != "lakes_invaded":
        style.dollar_ticks(ax.yaxis)
    if table[measure].isna().all():
        ax.text(0.5, 0.6, "Every point failed", transform=ax.transAxes, ha="center", color=style.INK)
    if is_gain or measure == "loss":
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    entries = dict(policy_looks)
    if measure != "forecast_gain":
        neutral = {"color": style.GREY, "marker": "o", "markersize": 4.5}
        entries |= {REALIZED[sweep.engine]: neutral, "Forecast": neutral | FORECAST}
    if is_gain:
        entries |= {DISAGREEMENTS[column][0]: RING | DISAGREEMENTS[column][1] for column in disagreements}
    return _legend(entries, settings, setting_looks)


def _keys_by_size(sweep: Sweep) -> list[str]:
    return sorted(sweep.grid, key=lambda key: (len(sweep.grid[key]), _numeric(sweep.grid[key])), reverse=True)


def _title(sweep: Sweep, measure: str, width: int) -> str:
    return _wrapped(f"{MEASURES[measure][0]}: {sweep.scenario.name}", width)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def _note(sweep: Sweep) -> str:
    failed = len(sweep.failures())
    return f" ({counted(failed, 'failed point')} left out)" if failed else ""


def _numeric(values: list[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _looks(sweep: Sweep, shown: list[str], settings: int) -> tuple[dict[str, dict[str, Any]], list[dict[str, Any]]]:
    """Colour tells settings apart where there are several, and otherwise policies."""
    colours = style.policy_colours(sweep.policies)
    policies = {
        name: {"color": colours[name], "marker": marker, "markersize": 4.5, "linewidth": 1.5}
        for name, marker in zip(shown, cycle(MARKERS))
    }
    if settings == 1:
        return policies, [{}]
    few = settings <= len(style.SPARE_COLOURS)
    shades = style.SPARE_COLOURS[:settings] if few else style.FEE_SCALE(np.linspace(0.2, 1, settings))
    return {name: look | {"color": style.INK} for name, look in policies.items()}, [{"color": c} for c in shades]


def _scale(ax: Axes, key: str, values: list[Any]) -> None:
    if not _numeric(values):
        ax.set_xticks(range(len(values)), [style.plain(value_in_words(value), 30) for value in values])
        ax.set_xlim(-0.5, len(values) - 0.5)
    elif len(values) > 2 and min(values) > 0 and max(values) >= 10 * min(values) and _evener_in_logs(values):
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) <= 40 * min(values) else (1,)))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: value_in_words(float(value))))
        ax.xaxis.set_minor_formatter(NullFormatter())
    elif key in WHOLE_KEYS:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _evener_in_logs(values: list[float]) -> bool:
    plain, logged = np.diff(np.sort(values)), np.diff(np.log(np.sort(values)))
    return bool(logged.max() / logged.sum() < plain.max() / plain.sum())


def _legend(named: dict[str, dict[str, Any]], settings: list[Point], looks: list[dict[str, Any]]) -> dict[str, Any]:
    entries = [(Line2D([], [], **look), style.plain(_wrapped(name, 32))) for name, look in named.items()]
    title = None
    if len(settings) > 1:
        rows = np.unique(np.linspace(0, len(settings) - 1, MOST_IN_LEGEND).round().astype(int))
        for row in rows:
            entries.append(
                (Line2D([], [], linewidth=4, **looks[row]), style.plain(_wrapped(in_words(settings[row]), 40)))
            )
        title = f"{len(rows)} of {len(settings):,} settings are named" if len(rows) < len(settings) else None
    handles, labels = zip(*entries, strict=True)
    return {"handles": handles, "labels": labels, "title": title, "title_fontsize": style.SMALL, "labelspacing": 0.8}
