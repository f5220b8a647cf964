"""Maps of each lake's chance of being invaded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.ticker import PercentFormatter

from abm.replicates.simulation import Simulation
from experiments.validation.comparison import Comparison
from figures.basemap import BaseMap, colour_bar, map_size
from figures.selection import focus, lakes_at_stake, near_future, pick, season_index, shown_name, weighted_risk
from figures.style import INK, RISK_SCALE, SKY, percent, styled_axes
from figures.units import season_name
from policy.forecast.expected import Forecast

CHANGE_SCALE = LinearSegmentedColormap.from_list("change", ["#005C96", SKY, "#DFE0DE", "#F0A066", "#B04400"])


def risk_map(
    result: Comparison | Simulation | Forecast,
    policy: str | None = None,
    *,
    season: int | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each lake's chance of being invaded by the end of a season, by default the last."""
    if isinstance(result, Simulation | Forecast):
        outcome, usual = result, "Forecast risk" if isinstance(result, Forecast) else "Risk of invasion"
    else:
        chosen = pick(result, policy)
        outcome, usual = chosen.simulation, f"Risk with {shown_name(result, chosen.name)}"
    scenario = outcome.scenario
    index = season_index(scenario, scenario.seasons if season is None else season)
    risk, at_start = outcome.invaded[index], scenario.invaded_at_start == 1
    ground = BaseMap(scenario, ax, title or usual, within=focus(result))
    lakes = ground.lakes(~at_start, risk, rank=risk, cmap=RISK_SCALE, vmin=0, vmax=1)
    colour_bar(ground.ax, lakes, f"Chance invaded after {season_name(scenario, index + 1)}", format=PercentFormatter(1))
    key = ground.invaded_at_start(at_start)
    return ground.finish(key, value=lambda lake: "" if at_start[lake] else percent(risk[lake]))


def at_stake_map(comparison: Comparison) -> Axes:
    """The brief's map: risk in the near future with no fee, and the ten lakes with the most at stake, numbered."""
    scenario, within, season = comparison.scenario, focus(comparison), near_future(comparison.scenario)
    risk, at_start = weighted_risk(comparison, "none")[season - 1], scenario.invaded_at_start == 1
    ax = styled_axes(None, np.add(map_size(scenario, 4.6, within), (0, 0.25)).tolist())
    ground = BaseMap(
        scenario, ax, f"Risk by {season_name(scenario, season)}, with no fee", text_lines=(1, 2), within=within
    )
    lakes = ground.lakes(~at_start, risk, rank=risk, cmap=RISK_SCALE, norm=PowerNorm(0.5, 0, 1))
    colour_bar(ground.ax, lakes, "", format=PercentFormatter(1), ticks=[0, 0.05, 0.2, 0.5, 1])
    numbers = {lake: str(rank) for rank, lake in enumerate(lakes_at_stake(comparison).tolist(), start=1)}
    ringed = np.array(list(numbers), int)
    ground.radii[ringed] += 1.5
    ground.mark(ringed, s=(ground.sizes[ringed] ** 0.5 + 3) ** 2, c="none", edgecolors=INK, linewidths=0.9, zorder=5)
    return ground.finish(ground.invaded_at_start(at_start), names=numbers, over_lines=True)


def risk_change_map(comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Where a policy lowers the risk at the end of the last season, and where it raises it."""
    result, scenario = pick(comparison, policy), comparison.scenario
    change = 100 * (result.simulation.invaded[-1] - comparison.policies["none"].simulation.invaded[-1])
    at_start, reach = scenario.invaded_at_start == 1, max(float(np.abs(change).max()), 5)
    ground = BaseMap(
        scenario, ax, f"Change in risk with {shown_name(comparison, result.name)}", within=focus(comparison)
    )
    lakes = ground.lakes(~at_start, change, rank=np.abs(change), cmap=CHANGE_SCALE, vmin=-reach, vmax=reach)
    colour_bar(ground.ax, lakes, "Percentage points, against no fee")
    key = ground.invaded_at_start(at_start)
    return ground.finish(key, value=lambda lake: "" if at_start[lake] else f"{change[lake]:+.1f}".replace("-", "−"))
