"""`wakeline watch`: the Mesa boaters, day by day, as a player or a film."""

from pathlib import Path
from typing import Annotated

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import print_json, progress_display, say


def watch(
    scenario: opt.ScenarioName = "demo",
    policy: opt.PolicyNames = None,
    fees: opt.FeeFiles = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="A player (.html), or a film (.gif or .mp4).")] = Path(
        "replay.html"
    ),
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Show this seed's future. By default a typical one is chosen.")
    ] = None,
    futures: Annotated[
        int | None, typer.Option(metavar="K", help="Futures in the player. By default as many as are quick, up to 6.")
    ] = None,
    boater: opt.BoaterName = None,
    model: opt.ModelName = None,
    sample: opt.Sample = None,
    workers: opt.WorkerCount = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Watch the boats carry the species, with no fee and with a policy side by side.

    It shows the paper's fees, or the horizon fees where the paper's method sets none, unless --policy names others.
    """
    from wakeline import watching

    opened = opt.open_scenario(scenario, changes, rival)
    policies = [*(policy or []), *(fees or [])] or None
    with progress_display() as progress:
        replay = watching.watch(
            opened,
            policies,
            out=out,
            seed=seed,
            futures=futures,
            boater=boater,
            model=model,
            sample=sample,
            workers=workers,
            progress=progress,
        )
    if as_json:
        print_json(replay.to_dict() | {"out": str(out)})
    else:
        say(f"{replay}\nOpen {out} to watch it.")
