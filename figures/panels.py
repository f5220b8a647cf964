"""One kind of figure for several policies, side by side."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.basics.errors import InputError
from experiments.validation.comparison import Comparison
from figures.style import InlineAxes, new_figure

MOST_COLUMNS = 3


def side_by_side(
    plot: Callable[..., Axes],
    comparison: Comparison,
    policies: Sequence[str] | None = None,
    *,
    size: tuple[float, float] = (4.8, 4.0),
    same_x: bool = False,
) -> Figure:
    """A panel of `plot` for each policy, by default all. `size` is one panel's, in inches."""
    names = list(comparison.policies if policies is None else policies)
    if not names:
        raise InputError("There is no policy to draw. Name at least one.")
    columns = 2 if len(names) == 4 else min(len(names), MOST_COLUMNS)
    rows = -(-len(names) // columns)
    figure = new_figure(size[0] * columns, size[1] * rows)
    cells = [figure.add_subplot(rows, columns, n + 1, axes_class=InlineAxes) for n in range(len(names))]
    panels = [plot(comparison, name, ax=ax) for name, ax in zip(names, cells, strict=True)]
    if same_x:
        lows, highs = zip(*(ax.get_xlim() for ax in panels), strict=True)
        for ax in panels:
            ax.set_xlim(min(lows), max(highs))
    return figure
