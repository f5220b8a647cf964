"""`wakeline paper-table`: the paper's table beside ours."""

import math
from typing import TYPE_CHECKING

from wakeline.commands import options as opt
from wakeline.commands.console import print_json, print_table, say

if TYPE_CHECKING:
    from experiments.validation.paper_table import Column


def paper_table(as_json: opt.AsJson = False) -> None:
    """Rebuild the paper's table, and explain where it differs from the published one."""
    import textwrap

    from abm.basics.wording import dollars
    from experiments.validation.paper_table import PUBLISHED, rebuild_table

    table = rebuild_table()
    if as_json:
        print_json(table.to_dict())
        return
    say("Table 1 of Zipp, Wu, Wu and Zikatanov (arXiv 1809.05621). Pairs are for lakes A and B.")
    published, rebuilt = ([_cells(column) for column in side.values()] for side in (PUBLISHED, table.rebuilt))
    rows = []
    for label in published[0]:
        rows.append([label, "published", *(cells[label] for cells in published)])
        rows.append(["", "rebuilt", *(cells[label] for cells in rebuilt)])
    rows.append(["", "agents", *map(dollars, table.agents_welfare.values())])
    print_table(["", "", *(f"paper-{name}" for name in PUBLISHED)], rows, text_columns=2)
    say("'agents' is the agent model's exact mean under the rebuilt fees. The paper has no such row.")
    for topic, explanation in table.differences.items():
        say("\n" + textwrap.fill(f"{topic}. {explanation}", 80))


def _cells(column: "Column") -> dict[str, str]:
    from abm.basics.wording import dollars

    def pair(values: tuple[float, ...]) -> str:
        return ", ".join("closed" if math.isinf(value) else f"{value:.2f}" for value in values)

    return {
        "α": f"{column.income_utility:g}",
        "Most trips (U)": pair(column.most_trips),
        "Fewest trips (L)": pair(column.fewest_trips),
        "Optimal trips": pair(column.trips),
        "Optimal fee, $": pair(column.fees),
        "Chance invaded": pair(column.invaded),
        "F, both closed": dollars(column.welfare_closed),
        "F, no fee": dollars(column.welfare_open),
        "F, optimal": dollars(column.welfare),
    }
