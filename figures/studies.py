"""Plots of sweeps and sensitivity studies."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from abm.errors import InputError
from experiments.studies.grid import WHOLE_KEYS, grid_points, in_words, value_in_words
from experiments.studies.sensitivity import Sensitivity
from experiments.studies.sweep import Sweep
from figures import style

# Each measure's title and axis label.
MEASURES = {
    "gain": ("What the fees gain", "Gain over no fee"),
    "loss": ("The cost of being wrong", "Loss against fees optimized for the truth"),
    "welfare": ("Welfare", "Welfare"),
    "lakes_invaded": ("Lakes invaded", "Lakes invaded at the end"),
}
MARKERS, DASHES = "osD^vPX*", ("-", "--", "-.", ":")
MOST_IN_LEGEND = 12


def plot_sweep(sweep: Sweep, ax: Axes | None = None, *, measure: str = "gain", x: str | None = None) -> Axes:
    """A measure against the key `x`, with 95% intervals: a line for each policy and setting of the other keys.

    By default `x` is the key with the most values, and a numeric one if there is a tie.
    """
    grid, table = sweep.grid, sweep.table()
    if measure not in MEASURES or measure not in table:
        raise InputError(f"Cannot plot '{measure}'. Use one of: {', '.join(m for m in MEASURES if m in table)}.")
    x = x or max(grid, key=lambda key: (len(grid[key]), _numeric(grid[key])))
    if x not in grid:
        raise InputError(f"The sweep does not vary '{x}'. Use one of: {', '.join(grid)}.")
    shown = {"gain": sweep.policies[1:] or sweep.policies, "loss": list(sweep.rivals)}.get(measure, sweep.policies)
    settings = grid_points({key: values for key, values in grid.items() if key != x and len(values) > 1})
    ax, numeric = style.styled_axes(ax, (8.5, 4.6)), _numeric(grid[x])
    places = np.array(grid[x], float) if numeric else np.arange(len(grid[x]), dtype=float)
    order = np.argsort(places)

    def by_setting(policy: str, column: str) -> Any:
        cube = table[column][table["policy"] == policy].to_numpy().reshape([len(values) for values in grid.values()])
        return np.moveaxis(cube, list(grid).index(x), -1).reshape(-1, len(places))[:, order]

    policy_looks, setting_looks = _looks(sweep, shown, len(settings))
    for rank, policy in enumerate(shown):
        mean, low, high = (by_setting(policy, measure + part) for part in ("", "_low", "_high"))
        for row, setting_look in enumerate(setting_looks):
            look, at = policy_looks[policy] | setting_look, places[order]
            if not numeric:  # words have no order to draw a line along, so their marks stand side by side
                look["linestyle"] = "none"
                at = at + 0.5 * ((rank * len(settings) + row + 0.5) / (len(shown) * len(settings)) - 0.5)
            ax.plot(
                at, mean[row], label=style.plain(", ".join(filter(None, [policy, in_words(settings[row])]))), **look
            )
            ax.vlines(at, low[row], high[row], color=look["color"], linewidth=1)

    _scale(ax, x, grid[x])
    if measure != "lakes_invaded":
        style.dollar_ticks(ax.yaxis)
    if measure in ("gain", "loss"):
        ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    title, label = MEASURES[measure]
    failed = f"; {count:,} failed points are left out" if (count := len(sweep.failures())) else ""
    style.label_axes(ax, f"{title}: {sweep.scenario.name[:50]}", f"{x} (bars are 95% intervals{failed})", label)
    _legend(ax, policy_looks, settings, setting_looks)
    return ax


def plot_sensitivity(result: Sensitivity, ax: Axes | None = None) -> Axes:
    """Each key's Sobol indices with their 95% intervals, the largest at the top."""
    table = result.table().sort_values("total", kind="stable")
    ax, places = style.styled_axes(ax, (8.0, 1.9 + 0.55 * len(table))), np.arange(len(table))
    bars = (("total", "With the other keys (total)", style.BLUE, 0.19), ("first_order", "Alone", style.ORANGE, -0.19))
    for column, label, colour, shift in bars:
        ax.barh(places + shift, table[column].fillna(0), 0.36, color=colour, label=label)
        ax.hlines(places + shift, table[f"{column}_low"], table[f"{column}_high"], color=style.INK, linewidth=1)
    spans = [result.ranges[key] for key in table["key"]]
    labels = [
        f"{key}\n{span.low:g} to {span.high:g}{', log' * span.log}"
        for key, span in zip(table["key"], spans, strict=True)
    ]
    ax.set_yticks(places, [style.plain(label) for label in labels])
    ax.grid(axis="y", visible=False)
    ax.grid(axis="x", color=style.FAINT, linewidth=0.7)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    title = f"What the gain of {result.policy[:40]} depends on"
    style.label_axes(ax, title, "Share of the gain's variance (lines are 95% intervals)")
    if table["total"].isna().all():
        why = "some points failed" if len(result.failures()) else "the gain does not vary"
        ax.set_xlim(0, 1)
        ax.text(0.5, 0.5, f"No indices: {why}", transform=ax.transAxes, ha="center", color=style.INK)
    else:
        style.add_legend(ax, loc="best")
    return ax


def _numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _looks(sweep: Sweep, shown: list[str], settings: int) -> tuple[dict[str, dict[str, Any]], list[dict[str, Any]]]:
    """Colour tells settings apart where there are several, and otherwise policies."""
    colours = style.policy_colours(sweep.policies)
    policies = {
        name: {"color": colours[name], "marker": marker, "linestyle": dash, "markersize": 4.5, "linewidth": 1.5}
        for name, marker, dash in zip(shown, cycle(MARKERS), cycle(DASHES))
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
    elif key in WHOLE_KEYS:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def _evener_in_logs(values: list[float]) -> bool:
    plain, logged = np.diff(np.sort(values)), np.diff(np.log(np.sort(values)))
    return bool(logged.max() / logged.sum() < plain.max() / plain.sum())


def _legend(
    ax: Axes, policies: dict[str, dict[str, Any]], settings: list[dict[str, Any]], looks: list[dict[str, Any]]
) -> None:
    entries = [(Line2D([], [], **look), style.plain(name, 40)) for name, look in policies.items()]
    title = None
    if len(settings) > 1:
        rows = np.unique(np.linspace(0, len(settings) - 1, MOST_IN_LEGEND).round().astype(int))
        for row in rows:
            entries.append((Line2D([], [], linewidth=4, **looks[row]), style.plain(in_words(settings[row]), 60)))
        title = f"{len(rows)} of {len(settings):,} settings are named" if len(rows) < len(settings) else None
    handles, labels = zip(*entries, strict=True)
    style.add_legend(
        ax, handles, labels, loc="upper left", bbox_to_anchor=(1, 1), title=title, title_fontsize=style.SMALL
    )
