"""`wakeline app`: the classroom app."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt
from wakeline.commands.console import say

EXTRA_MODULES = ("solara", "solara_assets", "altair", "uvicorn")


def classroom(
    scenario: opt.ScenarioName = "region",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8765,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    changes: opt.Changes = None,
) -> None:
    """Watch the boats in a browser, and play the manager.

    The app serves this machine only, and needs no internet.
    """
    if not all(map(find_spec, EXTRA_MODULES)):
        raise InputError("The app needs the 'app' extra. In your clone of wakeline, run: pip install \".[app]\"")
    from wakeline.classroom.menu import check_size
    from wakeline.classroom.server import listen, serve

    def announce(url: str) -> None:
        say(f"The app is at {url} (Ctrl+C stops it).")

    first = opt.open_scenario(scenario, changes)
    check_size(first)
    with listen(port) as listener, suppress(KeyboardInterrupt):
        serve(first, listener, announce, open_browser=not no_browser)
