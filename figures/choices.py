"""Charts for choosing: between policies when the model may be wrong, and between budgets."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from abm.basics.errors import InputError
from abm.basics.wording import dollars
from experiments.validation.comparison import Comparison
from figures.selection import acting, check_kind, inspecting, pick, search_behind, short_label
from figures.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    SMALL,
    Look,
    add_legend,
    dollar_ticks,
    key_below,
    label_axes,
    plain,
    styled_axes,
)
from policy.optimizers import inspection_plans
from policy.optimizers.optimization import Optimization

RIVAL_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, GREY)


def gain_by_rival(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Each policy's gain over no fee under each rival, with its 95% interval and the policy's worst regret."""
    check_kind(comparison, Comparison, "run")
    if not comparison.rivals:
        raise InputError("These results have no rivals. List some under [rivals] in the scenario, and run it again.")
    names, weights = [*acting(comparison), "none"], comparison.scenario.rival_weights
    ax = styled_axes(ax, (7.2, 1.7 + len(names) * (0.2 + 0.22 * len(weights))))
    rows, height, bars = np.arange(len(names)), 0.76 / len(weights), []
    for index, (rival, weight) in enumerate(weights.items()):
        gains = [comparison.standings[name].under[rival].gain for name in names]
        means, margins = np.array([(gain.mean, np.nan_to_num(gain.margin())) for gain in gains]).T
        look: Look = {"color": RIVAL_COLOURS[index % len(RIVAL_COLOURS)], "error_kw": {"ecolor": INK, "linewidth": 0.8}}
        label = plain(f"If {rival} is true (weight {weight:.0%})", 45)
        bars.append(
            ax.barh(rows - 0.38 + height * (index + 0.5), means, 0.92 * height, xerr=margins, label=label, **look)
        )
        amounts = [plain(dollars(mean, signed=True)) for mean in means[:-1]]
        ax.bar_label(bars[-1], [*amounts, ""], padding=3, fontsize=8, color=INK)
    beside: Look = {"xycoords": ("axes fraction", "data"), "va": "center", "fontsize": SMALL, "color": INK}
    for row, name in enumerate(names):
        ax.annotate(plain(dollars(comparison.worst_regret(name)[1].mean)), (1.03, row), **beside)
    ax.text(1.03, 1, "Worst\nregret", transform=ax.transAxes, va="bottom", fontsize=SMALL, color=GREY)
    labels = [textwrap.fill(short_label(comparison, name), 26, max_lines=2, placeholder="…") for name in names]
    ax.set_yticks(rows, map(plain, labels))
    ax.axvline(0, color=INK, linewidth=0.8)
    low, high = ax.dataLim.intervalx
    room = 0.22 * (high - low) or 1
    ax.set(xlim=(low - room * (low < 0), high + room), ylim=(len(names) - 0.5, -0.5))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(False)
    ax.grid(axis="x", color=FAINT, linewidth=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    dollar_ticks(ax.xaxis)
    label_axes(ax, "Gain under each rival", "Gain over no fee")
    key_below(ax, bars)
    return ax


def gain_by_budget(result: Comparison | Optimization, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The forecast gain of inspections against their budget: optimized, and placed by the usual ranking."""
    if isinstance(result, Comparison):
        optimum = search_behind(result, pick(result, policy or inspecting(result)).name)
    else:
        check_kind(optimum := result, Optimization, "run")
    if optimum is None or not optimum.limits.inspect:
        raise InputError("No optimizer placed inspections here. Choose a policy such as inspect.")
    gains, ax = inspection_plans.gain_by_budget(optimum.scenario, optimum.limits), styled_axes(ax, (6.4, 4.0))
    ax.plot(gains["budget"], gains["optimized"], "o-", color=BLUE, linewidth=2, label="Optimized")
    ax.plot(gains["budget"], gains["ranked"], "s--", color=ORANGE, linewidth=1.6, label="The usual ranking")
    if np.isfinite(budget := optimum.limits.season_budget(optimum.scenario)):
        ax.axvline(budget, color=GREY, linewidth=0.8, linestyle=":", label="This budget")
    in_hours = optimum.limits.hours is not None
    label_axes(ax, "Gain against budget", f"{'Hours' if in_hours else 'Dollars'} a season", "Forecast gain over no fee")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}")) if in_hours else dollar_ticks(ax.xaxis)
    dollar_ticks(ax.yaxis)
    add_legend(ax)
    return ax
