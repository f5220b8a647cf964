"""How lakes are joined: by the boats that go between them, and by which infected which."""

import networkx as nx
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import NEVER
from abm.replicates.realization import NO_SOURCE, Realization
from abm.scenario import Scenario
from experiments.validation.comparison import Comparison
from figures.basemap import MOST_NAMED, BaseMap, key_entry, round_down
from figures.map_labels import LONGEST
from figures.routes import boat_routes
from figures.selection import one_realization, pick, shown_name
from figures.style import (
    CLEAN,
    FAINT,
    GREY,
    INK,
    INVADED,
    YELLOW,
    Look,
    key_below,
    label_axes,
    plain,
    say_why_empty,
    season_ticks,
    styled_axes,
)
from figures.units import season_word

MOST_ROUTES, MOST_JOINED, MOST_ROWS = 250, 900, 150


def traffic_network(result: Scenario | Comparison, *, ax: Axes | None = None) -> Axes:
    """The busiest routes between lakes in the first season, with no fee. A line's width shows its boats."""
    scenario = result if isinstance(result, Scenario) else pick(result, "none").simulation.scenario
    ends, boats, is_all = _routes_to_draw(scenario)
    at_start, title = scenario.invaded_at_start == 1, "Boat traffic" if is_all else "Boat traffic on the main routes"
    ground = BaseMap(scenario, ax, title, with_roads=False, with_bar=False, text_lines=(1, 2))
    key: list[Artist] = []
    if len(boats):
        widest, risky = 4.0 if ground.crowded else 5.0, at_start[ends].sum(axis=1) == 1
        others = "Other routes" if risky.any() else "Routes"
        for chosen, colour, text in ((~risky, GREY, others), (risky, INVADED, "Invaded to clean")):
            widths = np.maximum(widest * boats[chosen] / boats.max(), 0.25 if ground.crowded else 0.4)
            look: Look = {
                "colors": colour,
                "alpha": 0.6 if colour == INVADED else 0.35,
                "capstyle": "round",
                "zorder": 3.5 if ground.crowded else 2,
            }
            ground.ax.add_collection(LineCollection(list(ground.points[ends[chosen]]), linewidths=widths, **look))
            key = [key_entry(text, colour, "", linestyle="-", color=colour), *key] if chosen.any() else key
        sample = round_down(boats.max())
        width = widest * sample / boats.max()
        key.append(key_entry(f"{sample:,g} boats a season", GREY, "", linestyle="-", color=GREY, linewidth=width))
        ground.prominence = np.bincount(ends.ravel(), boats.repeat(2), scenario.lake_count).astype(float)
    clean, alpha = scenario.on_record == 0, 0.5 if ground.crowded else 1
    ground.lakes(clean, CLEAN, alpha=alpha)
    if (doubtful := ~clean & ~at_start).any():
        ground.lakes(doubtful, YELLOW, alpha=alpha)
        key.append(key_entry("Perhaps invaded", YELLOW))
    return ground.finish([*key, *ground.invaded_at_start(at_start)], over_lines=True)


def _routes_to_draw(scenario: Scenario) -> tuple[Ints, Floats, bool]:
    """Pairs of lakes, the boats going the busier way, and whether no route is left out.

    The busiest routes all lie near the largest town, so each of the busier lakes also gets its own busiest.
    """
    routes = boat_routes(scenario)
    pairs = np.sort(np.column_stack([routes.start, routes.end]), axis=1)
    distinct = np.sort(np.unique(pairs, axis=0, return_index=True)[1])
    pairs, boats = pairs[distinct], routes.boats[distinct]
    first_of_a_lake = np.sort(np.unique(pairs.ravel(), return_index=True)[1] // 2)[:MOST_JOINED]
    busiest = np.arange(min(len(pairs), 10 + scenario.lake_count, MOST_ROUTES))
    shown = np.union1d(busiest, first_of_a_lake)
    return pairs[shown], boats[shown], len(shown) == len(pairs)


def invasion_graph(run: Realization) -> nx.DiGraph:
    """The invaded lakes, by position, with an edge from each source."""
    graph = nx.DiGraph()
    graph.add_nodes_from(np.flatnonzero(run.invaded_in != NEVER).tolist())
    graph.add_edges_from((int(run.source[lake]), lake) for lake in list(graph) if run.source[lake] != NO_SOURCE)
    return graph


def invasion_tree(result: Comparison | Realization, policy: str | None = "none", *, ax: Axes | None = None) -> Axes:
    """Which lake infected which, and when, in one replicate. Of many lakes, it shows the largest families."""
    run = one_realization(result, policy)
    graph, when, names = invasion_graph(run), run.invaded_in, run.scenario.inputs.lakes["name"].to_numpy()
    families = _families(graph, run)
    families = families[: max(int(np.searchsorted(np.cumsum([len(f) for f in families]), MOST_ROWS, "right")), 1)]
    order = np.array([lake for family in families for lake in family], int)
    row, few = dict(zip(order.tolist(), range(len(order)), strict=True)), len(order) <= MOST_NAMED
    ax = styled_axes(ax, (6.4, float(np.clip(1.75 + 0.2 * len(order), 3.2, 6.6))))

    elbows = [[(when[a], row[a]), (when[a], row[b]), (when[b], row[b])] for a, b in graph.edges if b in row]
    ax.add_collection(LineCollection(elbows, colors=GREY, linewidths=0.9 if few else 0.4))
    key, sourced = list[Artist](), run.source[order] != NO_SOURCE
    for chosen, colour, marker, text in (
        (when[order] == 0, INK, "D", "Invaded at the start"),
        (sourced, INVADED, "o", "Invaded from the lake it hangs from"),
        ((when[order] > 0) & ~sourced, CLEAN, "s", "Invaded from no known lake"),
    ):
        dots: Look = {"c": colour, "marker": marker, "s": 30 if few else 8, "linewidths": 0, "zorder": 3}
        ax.scatter(when[order][chosen], np.flatnonzero(chosen), **dots)
        key += [key_entry(text, colour, marker, 6, markeredgewidth=0)] if chosen.any() else []
    if few:
        for lake in order:
            look: Look = {"textcoords": "offset points", "va": "center", "fontsize": 8, "color": INK}
            ax.annotate(plain(names[lake], LONGEST), (when[lake], row[lake]), (6, 0), **look)
    large = [] if few else [family for family in families if len(family) >= len(order) / 45]
    labels = [f"{plain(names[first], 18)} and {len(others):,} more" for first, *others in large]
    ax.set_yticks([row[family[0]] for family in large], labels)
    if not len(order):
        say_why_empty(ax, "No lake is invaded")

    whose = f", with {shown_name(result, policy)}" if policy and isinstance(result, Comparison) else ""
    part = f" (the largest families: {len(order):,} of {len(graph):,} lakes)" if len(order) < len(graph) else ""
    label_axes(ax, f"Which lake infected which{whose}", f"{season_word(run.scenario).capitalize()} of invasion{part}")
    seasons, margin = run.scenario.seasons, 0.7 + 0.01 * len(order)
    season_ticks(ax, 0, seasons, start_year=run.scenario.settings.start_year)
    ax.set(xlim=(-0.03 * seasons, (1.22 if few else 1.02) * seasons), ylim=(max(len(order), 1) - 1 + margin, -margin))
    ax.tick_params(axis="y", length=0, labelsize=7)
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    ax.grid(axis="x", color=FAINT, linewidth=0.7)
    key_below(ax, key)
    return ax


def _families(graph: nx.DiGraph, run: Realization) -> list[list[int]]:
    """Each first lake with all that descend from it, depth first, and the largest family first."""

    def earliest_first(lakes: list[int]) -> list[int]:
        return sorted(lakes, key=lambda lake: run.invaded_in[lake])

    roots = [lake for lake in graph if not graph.in_degree(lake)]
    families = [list(nx.dfs_preorder_nodes(graph, root, sort_neighbors=earliest_first)) for root in roots]
    return sorted(families, key=len, reverse=True)
