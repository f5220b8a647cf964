"""The manual's links lead somewhere, its keys are complete, and its Python runs."""

import re
from pathlib import Path

import pytest

from abm.scenario.settings import Settings, known_keys

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_scenario_key_is_documented():
    text = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    sections = {key.partition(".")[0] for key in known_keys() if "." in key}
    keys = [key for key in known_keys() if key not in sections and not key.startswith(("fit.", "tables."))]
    assert len(keys) > len(Settings.model_fields)
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_the_python_page_runs(capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.DOTALL)
    exec("\n".join(blocks), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert "Best policy" in printed
    assert "replicates=100" in printed
