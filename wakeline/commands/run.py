"""`wakeline run` and `wakeline validate`: compare policies with no fee and with their forecasts."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt
from wakeline.commands.console import print_json, progress_display, say_wrapped
from wakeline.commands.limits import open_with_limits, with_limit_flags

if TYPE_CHECKING:
    from experiments.validation.comparison import Comparison

FigureFormats = Annotated[
    list[str] | None,
    typer.Option("--figure-format", metavar="svg|pdf", help="Write figures in this format beside PNG. Repeatable."),
]
Details = Annotated[bool, typer.Option("--details", help="Also print costs, ranges and every policy's verdict.")]


@with_limit_flags
def run(
    context: typer.Context,
    scenario: opt.ScenarioName = "region",
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path("results"),
    policy: opt.PolicyNames = None,
    fees: opt.FeeFiles = None,
    engine: opt.Engine = None,
    replicates: opt.Replicates = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    scheduler: opt.Scheduler = None,
    boater: opt.BoaterName = None,
    model: opt.ModelName = None,
    sample: opt.Sample = None,
    like_for_like: opt.LikeForLike = False,
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    figure_formats: FigureFormats = None,
    details: Details = False,
    as_json: opt.AsJson = False,
) -> None:
    """Optimize fees, test them on boaters, and write a report.

    It compares no fee, the paper's fees, the horizon fees and the adaptive plan, unless --policy names others.
    With rivals it adds the robust fees, and judges every policy under each rival.
    """
    _compare(context, [*(policy or []), *(fees or [])], advise=True)


@with_limit_flags
def validate(
    context: typer.Context,
    scenario: opt.ScenarioName,
    fees: opt.FeeFiles = None,
    policy: opt.PolicyNames = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also write results and a report here.")] = None,
    engine: opt.Engine = None,
    replicates: opt.Replicates = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    scheduler: opt.Scheduler = None,
    boater: opt.BoaterName = None,
    model: opt.ModelName = None,
    sample: opt.Sample = None,
    like_for_like: opt.LikeForLike = False,
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    figure_formats: FigureFormats = None,
    details: Details = False,
    as_json: opt.AsJson = False,
) -> None:
    """Say whether fees really beat no fee, and whether their forecast holds."""
    if not fees and not policy:
        raise InputError("There is nothing to validate. Give --fees FILE or --policy NAME.")
    _compare(context, [*(fees or []), *(policy or [])], advise=False)


def _compare(context: typer.Context, policies: list[str | Path], *, advise: bool) -> None:
    """Settle the request, compare its policies, print the result, and then save it, which takes a while."""
    # Imported here, so that --help is quick.
    from abm.files.output import check_folder, next_backup
    from abm.replicates.options import RunOptions
    from experiments.validation.judging import compare
    from policy.request import Request, default_policies
    from wakeline.commands.comparison_text import print_details
    from wakeline.commands.summary_text import print_summary
    from wakeline.saving import save_results

    given: dict[str, Any] = context.params
    scenario, limits = open_with_limits(given)
    if advise and not given["policy"]:
        policies = [*default_policies(scenario, limits), *policies]
    out = Path(given["out"]) if given["out"] else None
    formats = given["figure_formats"] or ()
    if formats:
        from figures.results import check_formats

        check_formats(formats)
    backup = next_backup(check_folder(out)) if out else None

    with opt.open_workers(given["workers"], given["scheduler"]) as pool:
        with progress_display() as progress:
            match = opt.scenario_to_match(given)
            options = RunOptions.among(given, workers=pool, progress=progress, like_for_like=match)
            comparison = compare(Request.settle(scenario, policies, options, limits, advise=advise))
        try:
            if not given["as_json"]:
                print_summary(comparison)
                if given["details"]:
                    print_details(comparison)
        finally:  # a closed pipe must not cost the results
            if out:
                command = opt.command_line(context)
                with progress_display() as progress:
                    out = save_results(comparison, out, command=command, figure_formats=formats, progress=progress)

    if given["as_json"]:  # it names the folder, which is known only now
        print_json(comparison.to_dict() | {"out": out and str(out)})
        return
    if out and backup:
        say_wrapped(_where_saved(out, backup))
    if not given["details"]:
        say_wrapped(f"Add --details for costs and every verdict.{_watching(given, comparison)}")


def _where_saved(out: Path, backup: Path) -> str:
    report = out / "report.html"
    place = (
        f"Open {report} for the full report. Its folder also holds the tables and figures."
        if report.exists()
        else f"See {out}."
    )
    return f"{place} The earlier results moved to {backup}." if backup.exists() else place


def _watching(given: dict[str, Any], comparison: "Comparison") -> str:
    """Offer the replay where the plain command would show these same boaters."""
    is_plain = not (given["changes"] or given["rival"] or comparison.options or comparison.limits.given())
    if comparison.engine != "agents" or not is_plain or given["policy"] or given["fees"]:
        return ""
    return f" To see the boats, run: {shlex.join(['wakeline', 'watch', given['scenario']])}"
