"""What a policy charges, where and when."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize, PowerNorm, to_hex
from matplotlib.ticker import PercentFormatter

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.basics.wording import counted, dollars
from abm.replicates.realization import Realization
from abm.scenario import Scenario
from experiments.validation.comparison import Comparison
from figures.basemap import DIAMOND, MOST_NAMED, BaseMap, colour_bar, key_entry, round_down
from figures.map_labels import LONGEST
from figures.selection import HALF_A_CENT, focus, one_realization, pick, season_index, shown_name
from figures.style import (
    BLUE,
    FEE_SCALE,
    GREY,
    INK,
    INVADED,
    LAND,
    Look,
    dollar_ticks,
    key_below,
    label_axes,
    percent,
    plain,
    season_ticks,
    styled_axes,
)
from figures.units import season_name, season_word
from policy.optimizers.optimization import Optimization

HasFees = Comparison | Optimization | Realization


def fee_map(result: HasFees, policy: str | None = None, *, season: int | None = None, ax: Axes | None = None) -> Axes:
    """A season's fees, by default the first that has any. Closed lakes are crossed out."""
    scenario, fees, whose = _fees(result, policy)
    index = _season(scenario, fees, season)
    charged = fees[index]
    closed, is_free = np.isinf(charged), _is_free(charged)
    ground = BaseMap(
        scenario, ax, f"Fees in {season_name(scenario, index + 1)}{whose}", with_bar=not is_free, within=focus(result)
    )
    lakes, key = _shade(ground, charged, _fee_norm(charged))
    ground.closed(closed)
    key += _fee_scale(ground.ax, lakes, charged, "o")
    return ground.finish(
        [*key, *_closure_key(charged)], value=lambda lake: "closed" if closed[lake] else dollars(charged[lake])
    )


def inspection_map(
    result: Comparison | Optimization, policy: str | None = None, *, season: int | None = None, ax: Axes | None = None
) -> Axes:
    """The share of launches inspected in a season, by default the first that has any."""
    if isinstance(result, Optimization):
        schedule, name = result.schedule, result.method
    elif (chosen := pick(result, policy)).policy.schedule:
        schedule, name = chosen.policy.schedule, shown_name(result, chosen.name)
    else:
        raise InputError(f"'{chosen.name}' reacts to what happens, so it has no fixed inspections. Choose another.")
    index = _season(result.scenario, schedule.inspect, season)
    shares = schedule.inspect[index]
    title = f"Inspections in {season_name(result.scenario, index + 1)}: {name}".removesuffix(": inspections")
    ground = BaseMap(result.scenario, ax, title, within=focus(result))
    lakes, key = _shade(ground, shares, Normalize(0, 1))
    colour_bar(ground.ax, lakes, "Launches inspected", format=PercentFormatter(1))
    return ground.finish(key, value=lambda lake: percent(shares[lake]))


def fees_over_time(result: HasFees, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Every lake's fee in every season, or for many lakes their median and range. Crosses mark closures."""
    scenario, fees, whose = _fees(result, policy)
    few = scenario.lake_count <= MOST_NAMED
    ax = styled_axes(ax, (6.4, max(3.2, 1.25 + 0.135 * scenario.lake_count) if few else 4.4))
    key = _fee_grid(ax, scenario, fees) if few else _fee_bands(ax, scenario, fees, focus(result))
    label_axes(ax, f"Fees over time{whose}", season_word(scenario).capitalize(), "" if few else "Fee for each launch")
    season_ticks(ax, 1, scenario.seasons, 0.5, scenario.settings.start_year)
    key_below(ax, [*key, *_closure_key(fees)])
    return ax


def _fees(result: HasFees, policy: str | None) -> tuple[Scenario, Floats, str]:
    """Fees by [season, lake], and the end of a title. A policy that reacts shows what one replicate was charged."""
    if isinstance(result, Optimization):
        return result.scenario, result.schedule.fees, f": {result.method}"
    if isinstance(result, Realization):
        return result.scenario, result.fees, ", in one replicate"
    chosen = pick(result, policy)
    if chosen.policy.schedule is None:
        return _fees(one_realization(result, policy), None)
    return result.scenario, chosen.policy.schedule.fees, f": {shown_name(result, chosen.name)}"


def _season(scenario: Scenario, values: Floats, season: int | None) -> int:
    return int(values.any(axis=1).argmax()) if season is None else season_index(scenario, season)


def _highest(fees: Floats) -> float:
    """The top of a scale: the highest fee, rounded up to two digits."""
    highest = max(float(fees[np.isfinite(fees)].max(initial=0)), 1.0)
    step = 10.0 ** (np.floor(np.log10(highest)) - 1)
    return float(np.ceil(highest / step) * step)


def _fee_norm(fees: Floats) -> PowerNorm:
    """A few lakes often charge ten times the rest, so the colours follow the fee's square root."""
    return PowerNorm(0.5, 0, _highest(fees))


def _is_free(fees: Floats) -> bool:
    """Whether no open lake charges as much as a cent."""
    return bool(fees[np.isfinite(fees)].max(initial=0) < HALF_A_CENT)


def _shade(ground: BaseMap, values: Floats, norm: Normalize) -> tuple[PathCollection, list[Artist]]:
    """Colour the lakes by value, or white where it is infinite. Those invaded at the start are diamonds."""
    at_start, finite = ground.scenario.invaded_at_start == 1, np.isfinite(values)
    scale: Look = {"rank": values, "cmap": FEE_SCALE, "norm": norm}
    lakes = ground.lakes(finite & ~at_start, values, **scale)
    ground.lakes(finite & at_start, values, marker="D", scale=DIAMOND, **scale)
    ground.lakes(~finite & ~at_start, "white")
    ground.lakes(~finite & at_start, "white", marker="D", scale=DIAMOND)
    return lakes, [key_entry("Invaded at the start", "white", "D", 6)] if at_start.any() else []


def _fee_scale(ax: Axes, colours: ScalarMappable, fees: Floats, marker: str) -> list[Artist]:
    """Add a colour bar or, where every open lake is free, return an entry for the key."""
    if _is_free(fees):
        return [key_entry("Open, with no fee", to_hex(FEE_SCALE(0.0)), marker)] if np.isfinite(fees).any() else []
    top = _highest(fees)
    ticks = sorted({0.0, top, *(round_down(top / part) for part in (1.4, 3, 7, 16))})
    dollar_ticks(colour_bar(ax, colours, "Fee for each launch", ticks=ticks).ax.yaxis)
    return []


def _closure_key(fees: Floats) -> list[Artist]:
    return [key_entry("Closed", INK, "x", markeredgewidth=1.6)] if np.isinf(fees).any() else []


def _fee_grid(ax: Axes, scenario: Scenario, fees: Floats) -> list[Artist]:
    order = np.argsort(-np.minimum(fees, 2 * _highest(fees)).mean(axis=0), kind="stable")
    grid, rows = fees[:, order].T, np.arange(scenario.lake_count)
    edges = np.arange(scenario.seasons + 1) + 0.5, np.arange(len(rows) + 1) - 0.5
    ax.set_facecolor(LAND)
    look: Look = {"edgecolors": "white", "linewidth": 0.5 if scenario.seasons <= 40 else 0}
    cells = ax.pcolormesh(*edges, np.ma.masked_invalid(grid), cmap=FEE_SCALE, norm=_fee_norm(fees), **look)
    row, season = np.nonzero(np.isinf(grid))
    ax.scatter(season + 1, row, marker="x", c=INK, s=60 if len(rows) <= 12 else 16, linewidths=1.4)
    ax.set_yticks(rows, [plain(name, LONGEST) for name in scenario.inputs.lakes["name"].iloc[order]])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelsize=9 if len(rows) <= 12 else 7)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    return _fee_scale(ax, cells, fees, "s")


def _fee_bands(ax: Axes, scenario: Scenario, fees: Floats, within: Flags | None) -> list[Artist]:
    seasons, at_start, key = np.arange(1, scenario.seasons + 1), scenario.invaded_at_start == 1, list[Artist]()
    if within is not None and not fees[:, ~within].any():
        fees, at_start = fees[:, within], at_start[within]
    for lakes, state, colour, marker in ((at_start, "Invaded", INVADED, "D"), (~at_start, "Clean", BLUE, "o")):
        if lakes.any():
            charged = [row[np.isfinite(row)] for row in fees[:, lakes]]
            shares = [0.05, 0.5, 0.95, 1]
            low, median, high, most = np.array(
                [np.quantile(row, shares) if len(row) else np.full(4, np.nan) for row in charged]
            ).T
            ax.fill_between(
                seasons if len(seasons) > 1 else [0.8, 1.2], low, high, color=colour, alpha=0.18, linewidth=0
            )
            ax.plot(seasons, most, ":" if len(seasons) > 1 else "_", color=colour, linewidth=1)
            label = f"{state} at the start ({counted(lakes.sum(), 'lake')})"
            key += ax.plot(seasons, median, marker=marker, markersize=3.5, color=colour, label=label)
    closures, top = np.isinf(fees).sum(axis=1), 1.08 * _highest(fees)
    ax.plot(seasons[closures > 0], np.full(np.count_nonzero(closures), top), "x", color=INK, markeredgewidth=1.6)
    for season in seasons[closures > 0][:: 1 + np.count_nonzero(closures) // 11]:
        ax.text(season, 1.04 * top, f"{closures[season - 1]:,}", ha="center", fontsize=7, color=INK)
    ax.set_ylim(0, top * (1.12 if closures.any() else 1))
    dollar_ticks(ax.yaxis)
    band = key_entry("Median, and 9 in 10 open lakes", "#D9DCDF", "s", 9, markeredgewidth=0, linestyle="-", color=GREY)
    return [*key, band, key_entry("Highest fee", GREY, "", linestyle=":", color=GREY)]
