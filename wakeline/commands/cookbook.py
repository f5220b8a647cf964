"""`wakeline cookbook`: the recipes, as files to run and change."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from wakeline.commands.console import say

RECIPES = sorted((Path(__file__).parent.parent / "cookbook").glob("[a-z]*.py"))


def cookbook(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write them in.")] = Path("cookbook"),
) -> None:
    """Write five short examples of changing the agents, to run and edit."""
    from abm.files.output import new_folder, next_backup

    backup = next_backup(out)
    with new_folder(out) as folder:
        for recipe in RECIPES:
            shutil.copyfile(recipe, folder / recipe.name)
    say(f"Wrote {', '.join(recipe.name for recipe in RECIPES)} to {out}.")
    if backup.exists():
        say(f"Files of the same names moved to {backup}.")
    say(f"Run one with: python {out / RECIPES[0].name}")
