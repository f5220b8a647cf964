"""Each lesson's one source, in lessons/, becomes a student's notebook and a part of the teacher's page.

A source is a script whose cells start with `# %%`. A cell is code unless it is marked `[markdown]`, `[teacher]` (text
for the teacher's page) or `[solution]` (code for that page, where the notebook has an empty cell).
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from abm.files.output import new_folder, next_backup

SOURCES = sorted(Path(__file__).with_name("lessons").glob("*.py"))
TEACHERS_PAGE = "for-teachers.md"
INTRODUCTION = """# For teachers

This page gives each notebook's aims, timing and answers. The notebooks stand alone, so take them in any order.
Students need to read a little Python. Ask them to write down a guess before they run each cell.

Each lesson names a challenge of the game (`wakeline app`) to go with it, which takes about 15 minutes and needs no
Python. It works best before the notebook. To run a solution, paste it into the notebook's empty cell."""


class Cell(NamedTuple):
    kind: str
    text: str


def cells(source: Path) -> list[Cell]:
    _, *parts = re.split(r"^# %%(?: \[(\w+)\])?\n", source.read_text(encoding="utf-8"), flags=re.MULTILINE)
    found = [Cell(kind or "code", text.strip()) for kind, text in zip(parts[::2], parts[1::2], strict=True)]
    return [Cell(kind, text if kind in ("code", "solution") else re.sub(r"(?m)^# ?", "", text)) for kind, text in found]


def notebook(lesson: list[Cell]) -> dict[str, Any]:
    def as_json(number: int, cell: Cell) -> dict[str, Any]:
        source = "# Your turn" if cell.kind == "solution" else cell.text
        code: dict[str, Any] = {"cell_type": "code", "execution_count": None, "outputs": []}
        kind = {"cell_type": "markdown"} if cell.kind == "markdown" else code
        return kind | {"id": f"cell-{number}", "metadata": {}, "source": source}

    return {
        "cells": [as_json(number, cell) for number, cell in enumerate(lesson) if cell.kind != "teacher"],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }


def teachers_part(lesson: list[Cell]) -> str:
    shown = {"teacher": "{}", "solution": "```python\n{}\n```"}
    title = "#" + lesson[0].text.partition("\n")[0]
    return "\n\n".join([title, *(shown[kind].format(text) for kind, text in lesson if kind in shown)])


def write_lessons(out: Path) -> Path | None:
    """Returns the subfolder that took any earlier files of the same names, which may hold a student's work."""
    lessons, backup = {source.stem: cells(source) for source in SOURCES}, next_backup(out)
    with new_folder(out) as folder:
        for name, lesson in lessons.items():
            (folder / f"{name}.ipynb").write_text(json.dumps(notebook(lesson), indent=1) + "\n", encoding="utf-8")
        page = "\n\n".join([INTRODUCTION, *map(teachers_part, lessons.values())])
        (folder / TEACHERS_PAGE).write_text(page + "\n", encoding="utf-8")
    return backup if backup.exists() else None
