"""Filling the templates of the report and the brief."""

import base64
import io
import json
import math
import re
from collections.abc import Mapping
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from abm.basics.wording import counted, dollars, gains_or_loses
from abm.files.output import new_file, warning_on_failure
from experiments.validation import premises, verdicts
from experiments.validation.comparison import Comparison
from experiments.validation.records import versions
from figures.layout import layout
from figures.outlines import has_us_counties
from figures.replay.futures import replay_comparison
from figures.report import answers, assumptions, orders, tables
from figures.report.map_data import describe_place, map_data
from figures.report.pictures import CAPTIONS
from figures.report.rerun import python_call
from figures.selection import SameLuck, inspecting, own_case
from figures.units import season_span, season_word

WIDE_INCHES = 7.5
REPLAY_SECONDS = 0.3  # for futures after the first
# In bytes. A page's pictures are compressed to keep it within the first, and a larger animation is left out.
LARGEST_PAGE = 7_000_000
LARGEST_ANIMATION = 1_000_000


def write_pages(content: Mapping[str, Any], images: Mapping[str, Path], folder: Path) -> None:
    """Write report.html and brief.html. `images` are files by picture name, and go into them."""
    templates = Environment(
        loader=PackageLoader("figures.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters |= {"counted": counted, "dollars": dollars}
    shown = {name: path for name, path in images.items() if name in (*CAPTIONS, "brief-map")}
    size = len(json.dumps(content["data"])) + len(content["replay"])
    size += 4 * sum(path.stat().st_size for path in shown.values()) // 3
    embedded = {name: _image(path, compress=size > LARGEST_PAGE) for name, path in shown.items()}
    gif = None if content["replay"] else images.get("spread")  # the replay shows the same future, with its boats
    if gif and gif.stat().st_size <= min(LARGEST_ANIMATION, 0.75 * (LARGEST_PAGE - size)):
        embedded["spread"] = _image(gif, compress=False)
    for file, template in (("report.html", "report.html"), ("brief.html", "brief_page.html")):
        page = templates.get_template(template).render(content, images=embedded)
        with new_file(folder / file) as draft:
            draft.write_text(page, "utf-8", "replace")


def page_content(comparison: Comparison, luck: SameLuck, command: str | None) -> dict[str, Any]:
    """All that the two pages hold but their pictures."""
    return _brief(comparison, luck.policy) | _report(comparison, luck, command)


def _brief(comparison: Comparison, policy: str) -> dict[str, Any]:
    return {
        "comparison": comparison,
        "scenario": comparison.scenario,
        "featured": comparison.standings[policy],
        "has_policy": policy != "none",
        "place": describe_place(comparison),
        "cards": answers.cards(comparison, policy),
        "actions": orders.actions(comparison, policy),
        "how_tested": premises.how_tested(comparison),
        "rivals_tried": premises.RIVALS_TRIED,
        "rival_meanings": premises.rival_meanings(comparison),
        "versus": comparison.standings["none"].versus,
        "about_fees": not comparison.advice.only_inspections,
        "at_stake": orders.at_stake(comparison, policy),
        "confidence": answers.confidence(comparison.standings[policy]),
        "past_record": answers.past_record(comparison.scenario),
        "assumed": assumptions.assumed(comparison.scenario),
    }


def _report(comparison: Comparison, luck: SameLuck, command: str | None) -> dict[str, Any]:
    scenario = comparison.scenario
    data = map_data(comparison, luck.policy)
    return {
        "data": data,
        "replay": _replay(comparison, luck.policy),
        "leaflet": _leaflet(),
        "area_word": data["texts"][0]["title"].capitalize() if data["grouped"] else "Place",
        "season_word": season_word(scenario),
        "unplaced": layout(scenario).note,
        "has_us_counties": has_us_counties(scenario),
        "noise_points": math.ceil(100 / comparison.replicates**0.5),  # the widest 95% margin of a share
        "own_case": own_case(comparison),
        "all_seasons": season_span(scenario, 1, scenario.seasons),
        "inspecting": [index for index, policy in enumerate(data["policies"]) if "hours" in policy],
        "budget_policy": comparison.standings[inspecting(comparison) or "none"],
        "price_lists": orders.price_lists(comparison),
        "by_policy": [
            {
                "standing": standing,
                "cost": verdicts.yearly_cost(standing),
                "years": tables.years(standing),
                "confidence": answers.confidence(standing),
            }
            for standing in comparison.standings.values()
        ],
        "who_pays": tables.who_pays(comparison, luck.policy),
        "rivals": tables.rivals(comparison),
        "track_record": tables.track_record(scenario),
        "beside_the_headline": answers.beside_the_headline(comparison, luck.policy),
        "table_key": premises.table_key(comparison),
        "policies": tables.policies(comparison),
        "luck": luck,
        "gain_in_it": gains_or_loses(luck.gain_by_season.sum()),
        "captions": CAPTIONS,
        "settings": assumptions.setting_rows(scenario),
        "command": command,
        "python_call": python_call(comparison),
        "versions": versions(),
    }


def _replay(comparison: Comparison, policy: str) -> str:
    """The player, for results that the agents ran."""
    player = ""
    if comparison.engine == "agents":
        with warning_on_failure("The report's replay could not be made"):
            player = replay_comparison(comparison, policy, seconds=REPLAY_SECONDS).to_html(framed=True)
    return player


def _leaflet() -> dict[str, str]:
    """Leaflet's script and styles, from the package that ships them, without their references to other files."""
    folder = Path(str(distribution("XStatic-Leaflet").locate_file("xstatic/pkg/leaflet/data")))
    script, styles = ((folder / f"leaflet.{kind}").read_text(encoding="utf-8") for kind in ("js", "css"))
    return {"js": re.sub(r"//# sourceMappingURL=.*", "", script), "css": re.sub(r"url\([^)]*\)", "none", styles)}


def _image(path: Path, *, compress: bool) -> dict[str, Any]:
    kind = "webp" if compress else path.suffix[1:]
    content = io.BytesIO(b"" if compress else path.read_bytes())
    with Image.open(path) as image:
        width, height = image.size
        dpi = image.info.get("dpi", (100,))[0]
        if compress:
            image.convert("RGB").save(content, "WEBP", quality=80, method=1)
    source = f"data:image/{kind};base64,{base64.b64encode(content.getvalue()).decode()}"
    return {"source": source, "width": width, "height": height, "wide": width / dpi > WIDE_INCHES}
