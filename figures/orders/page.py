"""One page to print: the headline, a map, and the first rows of each table."""

import base64
import io
from pathlib import Path

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from abm.basics.arrays import Ints
from abm.files.output import new_file
from experiments.orders import wording
from experiments.orders.season_plan import SeasonPlan
from figures.basemap import BaseMap, key_entry, map_size
from figures.style import BLUE, GREEN, INK, ORANGE, VERMILION, default_settings, finished, rendering, styled_axes

PAGE_LINES = 30  # for the tables of lakes, with their headings
MOST_NAMED = 6
MAP_INCHES = 4.4
CAVEAT = (
    "The figures assume that the plan, like the usual ranking, is redone each season. That ranking staffs the lakes "
    "with the most boats going from invaded to clean water for each inspector. "
    "Costs are inspections and, with fees, their collection and "
    "what boaters lose beyond the fees. Surveys are not counted. Dollars are not discounted."
)


def write_page(orders: SeasonPlan, path: Path) -> None:
    templates = Environment(loader=PackageLoader("figures.orders", ""), autoescape=True, undefined=StrictUndefined)
    with default_settings(), io.BytesIO() as picture:
        figure = orders_map(orders)
        with rendering(figure):
            figure.savefig(picture, format="png", dpi=170)
        image = base64.b64encode(picture.getvalue()).decode()
    page = templates.get_template("plan.html").render(
        orders=orders,
        headline=wording.headline(orders.five_years),
        comparison=wording.comparison(orders.five_years),
        how_sure=wording.how_sure(orders.five_years),
        listings=wording.listings(orders.tables(), PAGE_LINES),
        image=image,
        caveat=CAVEAT,
    )
    with new_file(path) as draft:
        draft.write_text(page, "utf-8", "replace")


def orders_map(orders: SeasonPlan) -> Figure:
    scenario = orders.scenario
    within = orders.limits.within(scenario) if orders.limits.where else None
    ax = styled_axes(None, map_size(scenario, MAP_INCHES, within))
    chart = BaseMap(scenario, ax, "", with_bar=False, text_lines=(0, 2), within=within)

    def positions(table: pd.DataFrame) -> Ints:
        return np.asarray(pd.Index(scenario.lake_ids).get_indexer(table["lake"]))

    listed = np.any([species.on_record == 1 for species in orders.scenarios.values()], axis=0)
    charging = np.isin(np.arange(scenario.lake_count), positions(orders.fees))
    chart.lakes(~listed, "#C5D3DC")
    chart.lakes(listed, VERMILION)
    key = [key_entry("Listed as invaded", VERMILION)]
    if charging.any():
        chart.mark(charging & chart.in_view, s=chart.sizes[charging & chart.in_view] / 5, c=INK, lw=0, zorder=3.5)
        key.append(key_entry("Fee", INK, size=3))
    staffed = positions(orders.roster)
    if len(staffed):
        largest = min(200, 6000 / len(staffed))
        sizes = chart.sizes[staffed] + 10 + largest * orders.roster["hours"] / orders.roster["hours"].max()
        chart.mark(staffed, s=sizes, c="none", edgecolors=BLUE, linewidths=1.4, zorder=4)
        key.append(key_entry("Inspectors, by hours", "none", size=9, markeredgecolor=BLUE, markeredgewidth=1.4))
    marks = {"Survey": (orders.surveys, "s", GREEN, 22)}
    if orders.changes is not None:
        marks["New find"] = (orders.changes[orders.changes["risk"].isna()], "*", ORANGE, 130)
    for label, (table, marker, colour, size) in marks.items():
        if len(table):
            chart.mark(positions(table), s=size, marker=marker, c=colour, edgecolors=INK, linewidths=0.4, zorder=5)
            key.append(key_entry(label, colour, marker, size**0.5))
    named = (staffed if len(staffed) else positions(orders.fees))[:MOST_NAMED].tolist()
    return finished(chart.finish(key, names={lake: scenario.inputs.lakes["name"].iloc[lake] for lake in named}))
