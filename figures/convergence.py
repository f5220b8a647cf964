"""How an optimizer reached its answer."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from abm.basics.errors import InputError
from experiments.validation.comparison import Comparison
from figures.selection import pick, shown_name
from figures.style import INK, Look, add_legend, dollar_ticks, label_axes, policy_colours, styled_axes
from policy.optimizers.optimization import Optimization


def convergence(result: Comparison | Optimization, policy: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The welfare of each pass of an optimizer and, for a search that climbs, the best so far."""
    if isinstance(result, Optimization):
        optimum = result
        name = result.method
        colour = policy_colours([result.method])[result.method]
    else:
        chosen = pick(result, policy)
        if chosen.policy.optimization is None:
            raise InputError(f"No optimizer's record comes with '{chosen.name}'. Choose a policy such as horizon.")
        optimum = chosen.policy.optimization
        name = shown_name(result, chosen.name)
        colour = policy_colours(result.policies)[chosen.name]
    ax = styled_axes(ax)
    passes = np.arange(1, optimum.iterations + 1)
    welfare = optimum.history
    dots: Look = {"color": colour, "markersize": 4 if optimum.iterations <= 60 else 2.5}
    if optimum.method == "paper" or not optimum.iterations:
        ax.plot(passes, welfare, "o-", linewidth=1, **dots)
    else:
        # A few wild trials would flatten the climb, so they are only marked, at the foot.
        climb = welfare.max() - welfare[0]
        floor = welfare[0] - 0.5 * climb if climb > 1e-6 * abs(welfare[0]) else -np.inf
        wild = welfare < floor
        ax.step(passes, np.fmax.accumulate(welfare), where="post", color=INK, linewidth=1, label="Best so far")
        ax.plot(passes[~wild], welfare[~wild], "o", label="Each pass", **dots)
        if wild.any():
            ax.plot(passes[wild], np.full(wild.sum(), floor), "v", alpha=0.6, label="Off the scale", **dots)
        ax.margins(y=0.16)
        add_legend(ax, loc="upper right", ncols=3, borderaxespad=0, handletextpad=0.3, columnspacing=1)
    ending = "converged in" if optimum.converged else "not converged after"
    label_axes(ax, f"Optimizing {name}", f"Pass ({ending} {optimum.iterations:,})", "Welfare")
    ax.set_xlim(1 - 0.03 * optimum.iterations - 0.3, 1.02 * optimum.iterations + 0.7)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    dollar_ticks(ax.yaxis)
    return ax
