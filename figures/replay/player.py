"""The player as one HTML page that needs no other file."""

import base64
import gzip
import json
import re
from html import escape
from pathlib import Path
from typing import Any

from jinja2 import Template

PAGE = Path(__file__).with_name("page")
SCRIPTS = ("dom", "boats", "map", "timeline", "chart", "side", "player", "standalone")  # each needs only earlier ones
STYLES = ("map", "player")


def player_page(replay: dict[str, Any]) -> str:
    """`replay` is what `Replay.for_page` gives."""
    text = json.dumps(replay, separators=(",", ":"), allow_nan=False)
    record = base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
    # A page that is opened from a file may load no modules, so they are joined into one.
    modules = "\n".join(_read(f"{name}.js") for name in SCRIPTS)
    scripts = re.sub(r"^import .*\n|^export ", "", modules, flags=re.MULTILINE)
    styles = "\n".join(_read(f"{name}.css") for name in STYLES)
    template = Template(_read("replay.html"), autoescape=True)
    page: str = template.render(title=replay["title"], record=record, scripts=scripts, styles=styles)
    return page


def in_a_frame(page: str) -> str:
    """The page as a part of another, whose styles and scripts it then cannot touch. It sets its own height."""
    look = "display:block;width:100%;height:860px;border:0"
    return f'<iframe class="replay" title="The boats, day by day" style="{look}" srcdoc="{escape(page)}"></iframe>'


def page_colours() -> dict[str, str]:
    """The map's colours by name."""
    return dict(re.findall(r"--([\w-]+): (#\w+);", _read("map.css")))


def _read(name: str) -> str:
    return (PAGE / name).read_text(encoding="utf-8")
