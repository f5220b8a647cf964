"""The manual's links lead somewhere, its keys are complete, and its commands and its Python run."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from abm.scenario.settings import Settings, known_keys
from wakeline.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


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
    keys = [key for key in known_keys() if key not in {*sections, "ranges"} and not key.startswith("fit.")]
    keys = [re.sub(r"^(tables|(fleets|rivals)\.NAME)\.", "", key) for key in keys]
    assert len(keys) > len(Settings.model_fields)
    assert [key for key in keys if not re.search(rf"`(choice\.)?{key}`", text)] == []


def test_the_python_page_runs(capsys):
    exec("\n".join(blocks(ROOT / "docs/python.md", "python")), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert "Best policy" in printed


@pytest.mark.filterwarnings("error::abm.basics.errors.InputWarning")
def test_the_page_on_agents_runs(capsys):
    exec("\n".join(blocks(ROOT / "docs/agents.md", "python")), {"__name__": "__main__"})
    assert "replicates=100" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_that_cannot_run_here_have_real_options(page):
    commands = typer.main.get_command(app).commands
    for line in "".join(blocks(page, "(?:bash|text)")).replace("\\\n", " ").splitlines():
        if re.match(r"wakeline [a-z-]+( |$)", line):
            _, name, *words = shlex.split(line, comments=True)
            commands[name].make_context(name, words)


@pytest.mark.manual
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_every_command_runs_as_shown(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script, settings = "".join(blocks(page, "sh")), {"cwd": tmp_path, "env": os.environ | {"PATH": path}}
    ended = subprocess.run(["bash", "-ex", "-c", script], capture_output=True, text=True, **settings)
    assert ended.returncode == 0, ended.stderr
    if page.name in ("tutorial.md", "county.md"):  # they show their real output
        printed = " ".join(ended.stdout.split())
        pages = [page, ROOT / "README.md"] if page.name == "tutorial.md" else [page]  # both open with the demo
        shown = [line for source in pages for line in "".join(blocks(source, "text")).splitlines() if line.strip(". ")]
        assert shown
        assert [line for line in shown if " ".join(line.split()) not in printed] == []


@pytest.mark.manual
def test_the_readmes_python_runs(capsys):
    exec(blocks(ROOT / "README.md", "python")[0], {"__name__": "__main__"})
    assert "among the agents" in capsys.readouterr().out


@pytest.mark.manual
def test_the_pathway_in_the_recipe_is_picked_up_everywhere(tmp_path):
    (tmp_path / "birds.py").write_text(blocks(ROOT / "docs/contributing.md", "python")[0], encoding="utf-8")
    # Pathways are found once, on import, so this needs a process of its own.
    code = f"from abm import pathways; pathways.__path__.append({str(tmp_path)!r}); import tests.abm.pathways.birds"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert ended.returncode == 0, ended.stderr
