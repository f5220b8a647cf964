"""A map of what an import understood, for checking by eye."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from abm.basics.arrays import Floats
from figures import style

MOST_NAMED = 25


def write_check_map(
    path: Path,
    title: str,
    lakes: pd.DataFrame,
    origins: pd.DataFrame,
    unmatched: Floats,
    shapes: Mapping[str, pd.DataFrame],
) -> None:
    """`unmatched` holds the places of reports that found no lake. Those beyond the map are only counted."""
    ax = style.styled_axes(size=(7.5, 7.5))
    ax.grid(False)
    style.label_axes(ax, title, "Longitude", "Latitude")
    if "outlines" in shapes:
        shores = PolyCollection(_rings(shapes["outlines"]), facecolors="#D6EAF6", edgecolors=style.CLEAN, lw=0.3)
        ax.add_collection(shores)
    if "boundaries" in shapes:
        # Borders may cover a whole country, so they do not widen the map.
        borders = LineCollection(_rings(shapes["boundaries"]), colors=style.GREY, lw=0.4, zorder=0.5)
        ax.add_collection(borders, autolim=False)
    area = lakes["area_ha"].to_numpy(float)
    sizes = np.clip(300 / np.sqrt(len(lakes)) * np.sqrt(area / np.median(area)) * 0.4, 0.5, 120)
    invaded, years = lakes["invaded"].to_numpy(float) > 0, lakes["invaded_year"].to_numpy(float, na_value=np.nan)
    dated, edge = np.isfinite(years), {"edgecolors": style.INK, "linewidths": 0.4}
    by_year = len(set(years[dated])) > 1
    look: Any
    for rows, label, look in (
        (~invaded, "Clean lakes", {"color": style.CLEAN, "linewidths": 0}),
        (invaded & ~dated, "Invaded, year unknown", {"color": style.PURPLE, **edge}),
        (dated, "Invaded", edge | ({"c": years[dated], "cmap": "YlOrRd_r"} if by_year else {"color": style.INVADED})),
    ):
        if rows.any():
            size = np.maximum(sizes, 12 * invaded)[rows]
            dots = ax.scatter(lakes["lon"][rows], lakes["lat"][rows], size, label=f"{label} ({rows.sum():,})", **look)
    if by_year:
        bar = ax.figure.colorbar(
            dots, ax=ax, shrink=0.5, label="Year of invasion", ticks=MaxNLocator(integer=True), format="%d"
        )
        bar.ax.tick_params(labelsize=style.SMALL)
    ax.scatter(
        origins["lon"], origins["lat"], 16, style.INK, marker="^", linewidths=0, label=f"Origins ({len(origins):,})"
    )
    for lake in lakes.to_dict("records") if len(lakes) <= MOST_NAMED else []:
        name, place = style.plain(lake["name"] or lake["id"], 30), (lake["lon"], lake["lat"])
        ax.annotate(name, place, (7, 4), textcoords="offset points", fontsize=style.SMALL, color=style.INK)
    ax.margins(0.08)
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    if len(unmatched):
        lat, lon = unmatched.T
        shown = (west < lon) & (lon < east) & (south < lat) & (lat < north)
        label = f"Reports with no lake ({shown.sum():,} here, {(~shown).sum():,} elsewhere)"
        ax.scatter(lon[shown], lat[shown], 14, style.GREY, marker="x", linewidths=0.7, label=label, zorder=0.9)
    ax.set_aspect(1 / np.cos(np.radians(lakes["lat"].median())), adjustable="datalim")
    key: Any = ax.figure.legend(loc="outside lower center", ncols=2, fontsize=style.SMALL, frameon=False)
    for entry in key.legend_handles:
        entry.set(sizes=[30], array=None)
        if entry.get_label().startswith("Invaded ("):
            entry.set_facecolor(style.INVADED)
    style.save_figure(ax, path, dpi=150)


def _rings(shapes: pd.DataFrame) -> list[Floats]:
    """The points of each line, and of each area's outer edge."""
    parts = shapely.get_parts(shapes["outline"].to_numpy().copy())
    edges = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
    points, owners = shapely.get_coordinates(edges, return_index=True)
    return np.split(points, np.flatnonzero(np.diff(owners)) + 1)
