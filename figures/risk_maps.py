"""Maps of each lake's chance of being invaded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import PercentFormatter

from abm.replicates.simulation import Simulation
from experiments.validation.comparison import Comparison
from figures.basemap import BaseMap, colour_bar
from figures.selection import pick, season_index, shown_name
from figures.style import RISK_SCALE, SKY, percent
from figures.units import season_name
from policy.forecast.expected import Forecast

CHANGE_SCALE = LinearSegmentedColormap.from_list("change", ["#005C96", SKY, "#DFE0DE", "#F0A066", "#B04400"])


def risk_map(
    result: Comparison | Simulation | Forecast,
    policy: str | None = None,
    *,
    season: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each lake's chance of being invaded by the end of a season, by default the last."""
    if isinstance(result, Simulation | Forecast):
        outcome, title = result, "Forecast risk" if isinstance(result, Forecast) else "Risk of invasion"
    else:
        chosen = pick(result, policy)
        outcome, title = chosen.simulation, f"Risk with {shown_name(chosen.name)}"
    scenario = outcome.scenario
    index = season_index(scenario, scenario.seasons if season is None else season)
    risk, at_start = outcome.invaded[index], scenario.invaded_at_start == 1
    ground = BaseMap(scenario, ax, title)
    lakes = ground.lakes(~at_start, risk, rank=risk, cmap=RISK_SCALE, vmin=0, vmax=1)
    colour_bar(ground.ax, lakes, f"Chance invaded after {season_name(scenario, index + 1)}", format=PercentFormatter(1))
    key = ground.invaded_at_start(at_start)
    return ground.finish(key, value=lambda lake: "" if at_start[lake] else percent(risk[lake]))


def risk_change_map(comparison: Comparison, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Where a policy lowers the risk at the end of the last season, and where it raises it."""
    result, scenario = pick(comparison, policy), comparison.scenario
    change = 100 * (result.simulation.invaded[-1] - comparison.policies["none"].simulation.invaded[-1])
    at_start, reach = scenario.invaded_at_start == 1, max(float(np.abs(change).max()), 5)
    ground = BaseMap(scenario, ax, f"Change in risk with {shown_name(result.name)}")
    lakes = ground.lakes(~at_start, change, rank=np.abs(change), cmap=CHANGE_SCALE, vmin=-reach, vmax=reach)
    colour_bar(ground.ax, lakes, "Percentage points, against no fee")
    key = ground.invaded_at_start(at_start)
    return ground.finish(key, value=lambda lake: "" if at_start[lake] else f"{change[lake]:+.1f}".replace("-", "−"))
