"""`wakeline sweep` and `wakeline sensitivity`: studies over many settings of a scenario's keys."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt
from wakeline.commands.console import print_json, progress_display, say

if TYPE_CHECKING:
    from experiments.studies.study import StudyResult

Values = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help="A scenario key and its values: a list such as 0.1,0.2 or ramp,logistic, or LOW:HIGH:COUNT, or "
        "LOW:HIGH:COUNT:log. Repeat it for a grid.",
    ),
]
Ranges = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=LOW:HIGH",
        help="A scenario key and its range; add :log if wanted. Repeatable. By default, the scenario's [ranges].",
    ),
]
Folder = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for the results. The same command resumes there.")
]
Refit = Annotated[
    bool, typer.Option(help="In a fitted scenario, keep each point true to the data. --no-refit only sets the keys.")
]
Replicates = Annotated[int | None, typer.Option(metavar="R", help="Replicates for each point and policy: 1000.")]


def sweep(
    context: typer.Context,
    scenario: opt.ScenarioName,
    vary: Values = None,
    out: Folder = Path("sweep"),
    policy: opt.PolicyNames = None,
    fees: opt.FeeFiles = None,
    hold_fees: Annotated[
        bool, typer.Option("--hold-fees", help="Also keep the fees optimized for SCENARIO, and show what they lose.")
    ] = False,
    engine: Annotated[str | None, typer.Option(metavar="E", help="fast (the default), agents or exact.")] = None,
    replicates: Replicates = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    scheduler: opt.Scheduler = None,
    model: opt.ModelName = None,
    boater: opt.BoaterName = None,
    sample: opt.Sample = None,
    like_for_like: opt.LikeForLike = False,
    refit: Refit = True,
    rival: opt.Rival = None,
    changes: opt.Changes = None,
    as_json: opt.AsJson = False,
) -> None:
    """Optimize and validate fees over a grid of scenario keys.

    It compares no fee and the horizon fees, unless --policy names others. A fee file stays fixed at every point.
    The exit status is 1 if any point fails.
    """
    from wakeline import studies
    from wakeline.commands.study_tables import print_sweep

    if not vary:
        raise InputError("There is nothing to vary. Add an option such as --vary spread.pickup=0.05,0.1.")
    grid = {key: _values(key, text) for key, text in _assignments(vary).items()}
    _study(context, studies.sweep, print_sweep, grid, [*(policy or ["horizon"]), *(fees or [])])


def sensitivity(
    context: typer.Context,
    scenario: opt.ScenarioName,
    vary: Ranges = None,
    out: Folder = Path("sensitivity"),
    policy: opt.PolicyName = None,
    fees: opt.FeeFile = None,
    hold_fees: Annotated[
        bool, typer.Option("--hold-fees", help="Optimize once, for SCENARIO, instead of at each point.")
    ] = False,
    samples: Annotated[int, typer.Option(metavar="N", help="A power of two. It runs N x (keys + 2) points.")] = 256,
    engine: Annotated[
        str | None, typer.Option(metavar="E", help="expected (the default), fast, agents or exact.")
    ] = None,
    replicates: Replicates = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    scheduler: opt.Scheduler = None,
    model: opt.ModelName = None,
    boater: opt.BoaterName = None,
    sample: opt.Sample = None,
    refit: Refit = True,
    rival: opt.Rival = None,
    changes: opt.Changes = None,
    as_json: opt.AsJson = False,
) -> None:
    """Find which scenario keys the fees' gain depends on, by Sobol indices.

    The fees are the horizon fees, unless --policy or --fees gives others. The exit status is 1 if any point fails.
    """
    from wakeline import studies
    from wakeline.commands.study_tables import print_sensitivity

    ranges = {key: _parts(text) for key, text in _assignments(vary).items()} if vary else None
    chosen = opt.one_policy(fees, policy) or "horizon"
    _study(context, studies.sensitivity, print_sensitivity, ranges, chosen, samples=samples)


def _study(
    context: typer.Context,
    study: Callable[..., "StudyResult"],
    show: Callable[[Any], None],
    varied: dict[str, Any] | None,
    policies: Any,
    **options: Any,
) -> None:
    from abm.replicates.options import RunOptions

    given: dict[str, Any] = context.params
    scenario = opt.open_scenario(given["scenario"], given["changes"], given["rival"])
    out = Path(given["out"])
    passed_on = {"hold_fees", "refit", *(option.name for option in fields(RunOptions))} - {"workers"}
    options |= {name: given[name] for name in passed_on & given.keys()}
    if options.get("like_for_like"):
        options["like_for_like"] = opt.scenario_to_match(given)
    options |= {"out": out, "command": opt.command_line(context)}
    with opt.open_workers(given["workers"], given["scheduler"]) as pool, progress_display() as progress:
        result = study(scenario, varied, policies, workers=pool, progress=progress, **options)
    if given["as_json"]:
        print_json(result.to_dict() | {"out": str(out)})
    else:
        show(result)
        say(f"Results are in {out}; see {context.command.name}.csv and {context.command.name}.png.")
    if len(result.failures()):
        raise typer.Exit(1)


def _assignments(given: list[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for key, text in map(opt.split_assignment, given):
        if key in texts:
            raise InputError(f"--vary names '{key}' twice. Give all its values at once.")
        texts[key] = text
    return texts


def _values(key: str, text: str) -> list[Any]:
    """The values in a list whose entries are numbers, words or ranges."""
    from abm.scenario.ranges import Range
    from experiments.studies.grid import is_table, steps

    values: list[Any] = []
    for entry in filter(None, map(str.strip, text.split(","))):
        if entry == "none" and key != "name":
            values.append(None)
        elif is_table(key) or key in ("name", "fit.free", "fit.fixed"):
            values.append(entry)
        elif len(parts := _parts(entry)) == 1:
            values += parts
        elif len(parts) == 2 or parts[2] == "log":
            raise InputError(f"--vary {key}={entry} has no count. Write LOW:HIGH:COUNT, or LOW:HIGH:COUNT:log.")
        else:
            values += steps(key, Range.of(key, parts[:2] + parts[3:]), parts[2])
    return values


def _parts(text: str) -> list[Any]:
    """The numbers and words between colons."""
    parts: list[Any] = []
    for part in text.split(":"):
        try:
            parts.append(float(part))
        except ValueError:
            parts.append(opt.parse_value(part.strip()))
    return parts
