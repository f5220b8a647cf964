"""`wakeline lessons`: the lessons, as notebooks."""

from pathlib import Path
from typing import Annotated

import typer

from wakeline.commands.console import say


def lessons(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write them in.")] = Path("lessons"),
) -> None:
    """Write the lessons as Jupyter notebooks, with a teacher's page of aims, timing and answers."""
    from wakeline.classroom.notebooks import SOURCES, TEACHERS_PAGE, write_lessons

    moved_to = write_lessons(out)
    say(f"Wrote {len(SOURCES)} notebooks to {out}. The answers are in {TEACHERS_PAGE}, so keep that from students.")
    if moved_to:
        say(f"Files of the same names moved to {moved_to}.")
    say("To open them, install Jupyter (pip install jupyterlab) and run 'jupyter lab' in that folder.")
