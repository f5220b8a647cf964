"""The report's map shows each rival's own sources and threats."""

import base64
import json
import re
import zlib

import numpy as np

import wakeline
from tests.builders import build


def first_rank(data, position):
    """By lake, the first row of a packed array of small whole numbers."""
    packed = data["arrays"][position]
    codes = np.frombuffer(zlib.decompress(base64.b64decode(packed["bytes"])), np.uint8)[: packed["width"]].astype(int)
    return ((codes >> 1) ^ -(codes & 1)).tolist()


def test_each_rival_has_its_own_likeliest_source(tmp_path):
    # Boats favour `busy`, and only `upstream` drains into the clean lake.
    rivals = {
        "boats": {"weight": 1},
        "stream": {"weight": 2, "changes": {"spread.pickup": 0.001, "spread.link_weight": 1}},
    }
    scenario = build(
        {"seasons": 1, "rivals": rivals},
        {"id": ["clean", "busy", "upstream"], "homes": 5, "invaded": [0, 1, 1]},
        utilities={"lake": ["busy"], "utility": [1.5]},
        links={"from": ["upstream"], "to": ["clean"]},
    )
    wakeline.validate(scenario, wakeline.Schedule.of(scenario, 5), engine="fast", replicates=2, workers=1, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="report-data">(.*?)</script>', page, re.DOTALL)[1])

    sources = {}
    for rival in data["rivals"]:
        source = first_rank(data, rival["sources"]["lakes"])[0]
        sources[rival["name"]] = data["lakes"]["id"][source]
    assert sources == {"boats": "busy", "stream": "upstream"}
