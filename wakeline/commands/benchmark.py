"""`wakeline benchmark`: measure speed, scaling and the optimizers' quality on this machine."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from abm.basics.errors import InputError, suggestion
from wakeline.commands import options as opt
from wakeline.commands.console import print_json, print_table, progress_display, say

PARTS = ("engines", "variants", "workers", "optimizers", "scaling", "stochastic", "agents", "adaptive")


def benchmark(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help="By default, a made-up state of Minnesota's size.")
    ] = None,
    part: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"{', '.join(PARTS)}. Repeatable. By default the first four."),
    ] = None,
    fitted: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="A fitted scenario, whose rivals join the variants.")
    ] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Another copy of wakeline's source, to time its agents too.")
    ] = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Time the engines beside a plain NumPy model, and the optimizers beside independent answers."""
    from abm.replicates.workers import one_blas_thread
    from experiments.benchmarks import agents, engines, optimizers, scaling

    parts = part or list(PARTS[:4])
    if unknown := [name for name in parts if name not in PARTS]:
        raise InputError(f"Unknown part '{unknown[0]}'. {suggestion(unknown[0], PARTS)}")
    world = opt.open_scenario(scenario or "state", changes, rival)
    measure: dict[str, Callable[[], Any]] = {
        "engines": lambda: engines.time_engines(world),
        "variants": lambda: engines.time_variants(world, opt.open_scenario(fitted, None) if fitted else None),
        "workers": lambda: engines.time_workers(world),
        "optimizers": lambda: optimizers.time_optimizers(world),
        "agents": lambda: agents.time_agents(world, against),
        "adaptive": lambda: engines.time_adaptive(world),
        "scaling": scaling.time_scaling,
        "stochastic": optimizers.share_of_best_gain,
    }
    frames: dict[str, Any] = {}
    with progress_display() as progress, one_blas_thread():
        for name in parts:
            progress(f"Measuring {name}", len(frames), len(parts))
            frames[name] = measure[name]()
    if as_json:
        print_json({"scenario": world.name} | {name: frame.to_dict("records") for name, frame in frames.items()})
        return
    say(f"{world.name}: {world.size_in_words}.")
    for frame in frames.values():
        print_table(
            [name.replace("_", " ") for name in frame],
            [[_cell(value) for value in row] for row in frame.itertuples(False)],
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return str(value)
