"""Charts of runs that a user has put side by side, such as one for each of several models."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from abm.basics.errors import InputError, suggestion
from abm.replicates.estimates import Estimate, with_margin
from abm.replicates.simulation import Simulation
from figures.style import (
    BLUE,
    INK,
    SMALL,
    add_legend,
    dollar_ticks,
    label_axes,
    plain,
    policy_colours,
    season_ticks,
    styled_axes,
)


def gain_bars(gains: Mapping[str, Estimate], title: str = "", ax: Axes | None = None) -> Axes:
    """A bar for each named gain, such as `run.less(no_fee)`, with its 95% interval."""
    _check_named(gains, Estimate, "gains")
    ax = styled_axes(ax, (7.0, 1.3 + 0.45 * len(gains)))
    means = [gain.mean for gain in gains.values()]
    margins = np.nan_to_num([gain.margin() for gain in gains.values()])
    bars = ax.barh(range(len(gains)), means, 0.6, xerr=margins, color=BLUE, ecolor=INK)
    labels = [plain(with_margin(gain, signed=True)) for gain in gains.values()]
    ax.bar_label(bars, labels, padding=4, fontsize=SMALL)
    ax.set_yticks(range(len(gains)), [plain(name) for name in gains])
    ax.invert_yaxis()
    ax.grid(False, axis="y")
    ax.margins(x=0.35)
    dollar_ticks(ax.xaxis)
    label_axes(ax, plain(title), "Gain over no fee, with its 95% interval")
    return ax


def measure_over_time(runs: Mapping[str, Simulation], measure: str, title: str = "", ax: Axes | None = None) -> Axes:
    """A line for each named run: the mean of a measure from `collect` by season, in its 95% interval."""
    _check_named(runs, Simulation, "results of wakeline.simulate")
    ax = styled_axes(ax, (7.0, 3.6))
    colours = policy_colours(runs)
    lines = []
    for name, run in runs.items():
        if measure not in run.collected:
            raise InputError(f"'{name}' did not collect '{measure}'. {suggestion(measure, run.collected.columns)}")
        by_season = run.collected.groupby("season")[measure]
        estimates = [Estimate.of(values.to_numpy(float)) for _, values in by_season]
        seasons = range(1, len(estimates) + 1)
        lines += ax.plot(seasons, [mean.mean for mean in estimates], color=colours[name], label=plain(name))
        lows = [mean.low for mean in estimates]
        highs = [mean.high for mean in estimates]
        ax.fill_between(seasons, lows, highs, color=colours[name], alpha=0.2, linewidth=0)
    season_ticks(ax, 1, max(run.scenario.seasons for run in runs.values()), margin=0.1)
    add_legend(ax, lines, [line.get_label() for line in lines])
    label_axes(ax, plain(title or measure), "End of season", "Mean, with its 95% interval")
    return ax


def _check_named(given: object, kind: type, wanted: str) -> None:
    for value in given.values() if isinstance(given, Mapping) else [given]:
        if not isinstance(given, Mapping) or not isinstance(value, kind):
            raise InputError(f"This figure cannot draw a {type(value).__name__}. Give a dictionary of {wanted}.")
