"""`wakeline example`: a built-in scenario as files to edit."""

from pathlib import Path
from typing import Annotated

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import say


def example(
    scenario: opt.ScenarioName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")],
    changes: opt.Changes = None,
    rival: opt.Rival = None,
) -> None:
    """Write a built-in example as files to edit."""
    from abm.scenario.scenario_file import save_scenario

    say(f"Wrote {save_scenario(opt.open_scenario(scenario, changes, rival), out)} and its tables.")
