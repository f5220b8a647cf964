"""Filling the report's template."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from abm.basics.wording import counted, dollars, gains_or_loses
from experiments.validation.comparison import Comparison
from experiments.validation.records import versions
from experiments.validation.verdicts import FEWEST_REPLICATES, UNDECIDED, interval
from figures.report import tables
from figures.report.pictures import CAPTIONS
from figures.report.reproduce import full_command, python_call
from figures.selection import SameLuck, acting

WIDE_INCHES = 7.5
LARGEST_PNG = 400_000  # bytes: a larger picture goes into the page compressed


def report_html(comparison: Comparison, luck: SameLuck, images: Mapping[str, Path], command: str | None) -> str:
    """The whole page. `images` are files by picture name, and go into it."""
    scenario = comparison.scenario
    templates = Environment(
        loader=PackageLoader("figures.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters["counted"] = counted
    return templates.get_template("report.html").render(
        comparison=comparison,
        scenario=scenario,
        luck=luck,
        answer=_answer(comparison, luck),
        cards=_cards(comparison, luck.policy),
        featured_is=tables.describe(comparison, luck.policy),
        this_replicate=_this_replicate(luck),
        images={name: _image(path) for name, path in images.items()},
        captions=CAPTIONS,
        policies=tables.policy_rows(comparison),
        who_pays=tables.who_pays(comparison),
        settings=tables.setting_rows(scenario),
        lakes=tables.lake_data(comparison, luck.policy),
        command=command and full_command(comparison, command),
        python_call=None if command else python_call(comparison),
        versions=versions(),
    )


def _answer(comparison: Comparison, luck: SameLuck) -> str:
    best, count = comparison.best, len(comparison.policies)
    if best != "none":
        leads = [comparison.difference(best, name) for name in acting(comparison) if name != best]
        is_clear = all(lead.mean > lead.margin(count) for lead in leads)
        return f"{luck.tools.capitalize()} pay off, and “{best}” {'does best' if is_clear else 'is among the best'}"
    if count == 1:
        return "What happens with no fee"
    if any(verdict.fees == UNDECIDED for verdict in comparison.verdicts.values()):
        return "These runs cannot tell whether any policy beats no fee"
    return "Charging no fee does best"


def _cards(comparison: Comparison, policy: str) -> list[tuple[str, str, str]]:
    """A title, a figure and a note for each thing that a reader most wants to know."""
    scenario, result = comparison.scenario, comparison.policies[policy]
    start = f"{scenario.invaded_at_start.sum():,.1f}".removesuffix(".0")
    invaded = f"Lakes invaded after {counted(scenario.seasons, 'season')}"
    without, mean = comparison.policies["none"].simulation.lakes_invaded.mean, result.simulation.lakes_invaded.mean
    if policy == "none":
        return [(invaded, f"{mean:,.1f}", f"on average, of {scenario.lake_count:,}; {start} at the start")]
    sure = interval(result.gain) if comparison.replicates >= FEWEST_REPLICATES else "too few replicates to be sure"
    ahead, behind = (result.gains > 0).sum(), (result.gains < 0).sum()
    cards = [
        ("Gain over no fee", dollars(result.gain.mean, signed=True), sure),
        (invaded, f"{mean:,.1f}", f"against {without:,.1f} with no fee, and {start} at the start"),
        ("Comes out ahead in", f"{ahead:,} of {len(result.gains):,}", f"replicates, and behind in {behind:,}"),
    ]
    if (schedule := result.policy.schedule) and schedule.fees[0].any():
        fees, trips = schedule.fees[0], result.simulation.trips[0]
        is_open = np.isfinite(fees)
        closed = f"{counted((~is_open).sum(), 'lake')} closed"
        if trips[is_open].sum() and fees[is_open].any():
            note = f"on the average trip; at most {dollars(fees[is_open].max())}"
            average = dollars(np.average(fees[is_open], weights=trips[is_open]))
            cards.append(("Fee in season 1", average, note if is_open.all() else f"{note}; {closed}"))
        elif not is_open.all():
            cards.append(("In season 1", closed, f"of {scenario.lake_count:,}"))
    if schedule and (inspected := int(np.count_nonzero(schedule.inspect[0]))):
        launches = counted(schedule.inspect[0] @ result.simulation.trips[0], "boat")
        cards.append(("Inspected in season 1", launches, f"at {counted(inspected, 'lake')}"))
    return cards


def _this_replicate(luck: SameLuck) -> str:
    if luck.policy == "none":
        return ""
    return f"In it the policy {gains_or_loses(float(luck.gain_by_season.sum()))}."


def _image(path: Path) -> dict[str, Any]:
    with Image.open(path) as image:
        (width, height), dpi = image.size, image.info.get("dpi", (100,))[0]
        kind, content = path.suffix[1:], io.BytesIO(path.read_bytes())
        if kind == "png" and path.stat().st_size > LARGEST_PNG:
            kind, content = "webp", io.BytesIO()
            image.convert("RGB").save(content, "WEBP", quality=90, method=1)
    source = f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
    return {"source": source, "width": width, "height": height, "wide": width / dpi > WIDE_INCHES}
