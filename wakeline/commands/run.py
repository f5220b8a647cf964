"""`wakeline run` and `wakeline validate`: compare policies with no fee and with their forecasts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt
from wakeline.commands.console import ENGINE_NAMES, introduce, print_json, print_table, progress_display, say

if TYPE_CHECKING:
    from experiments.validation.comparison import Comparison

FigureFormats = Annotated[
    list[str] | None,
    typer.Option("--figure-format", metavar="svg|pdf", help="Write figures in this format beside PNG. Repeatable."),
]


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
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    figure_formats: FigureFormats = None,
    as_json: opt.AsJson = False,
) -> None:
    """Optimize fees, test them on boaters, and write a report.

    It compares no fee, the paper's fees and the horizon fees, unless --policy names others.
    """
    _compare(context, [*(policy or ["paper", "horizon"]), *(fees or [])])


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
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    figure_formats: FigureFormats = None,
    as_json: opt.AsJson = False,
) -> None:
    """Say whether fees really beat no fee, and whether their forecast holds."""
    if not fees and not policy:
        raise InputError("There is nothing to validate. Give --fees FILE or --policy NAME.")
    _compare(context, [*(fees or []), *(policy or [])])


def _compare(context: typer.Context, policies: list[str | Path]) -> None:
    from abm.files.output import check_folder, next_backup
    from experiments.validation.comparison import compare
    from wakeline.saving import save_results

    given: dict[str, Any] = context.params
    scenario = opt.open_scenario(given["scenario"], given["changes"], given["rival"])
    out = given["out"] and Path(given["out"])
    formats = given["figure_formats"] or ()
    if formats:
        from figures.results import check_formats

        check_formats(formats)
    backup = out and next_backup(check_folder(out))
    with opt.open_workers(given["workers"], given["scheduler"]) as pool, progress_display() as progress:
        options = {key: given[key] for key in ("engine", "replicates", "precision", "seed", "draw_parameters")}
        comparison = compare(scenario, policies, workers=pool, progress=progress, **options)
        if out:
            command = opt.command_line(context)
            out = save_results(comparison, out, command=command, figure_formats=formats, progress=progress)
    if given["as_json"]:
        print_json(comparison.to_dict() | {"out": out and str(out)})
        return
    _print_comparison(comparison)
    if out:
        earlier = f" The earlier ones moved to {out / backup.name}." if backup.exists() else ""
        report = f"; open {out / 'report.html'} first" if (out / "report.html").exists() else ""
        say(f"\nResults are in {out}{report}.{earlier}")


def _print_comparison(comparison: "Comparison") -> None:
    from abm.basics.wording import counted, dollars
    from abm.replicates.estimates import count_with_margin, with_margin

    introduce(comparison.scenario)
    replicates = counted(comparison.replicates, "replicate")
    say(f"Ran {replicates} a policy on {ENGINE_NAMES[comparison.engine]}, with seed {comparison.seed}.")
    rows = []
    for row, result in zip(comparison.table().itertuples(), comparison.policies.values(), strict=True):
        run, baseline = result.simulation, result.baseline is None
        if result.forecast:
            gain = "" if baseline else dollars(row.forecast_gain, signed=True)
            rows.append(
                [row.policy, "forecast", dollars(row.forecast_welfare), gain, f"{row.forecast_lakes_invaded:,.2f}"]
            )
        gain = "" if baseline else with_margin(result.gain, signed=True)
        lakes = count_with_margin(run.lakes_invaded)
        rows.append(["" if result.forecast else row.policy, "realized", with_margin(run.welfare), gain, lakes])
        gain = "" if baseline else f"{dollars(row.gain_p05)} to {dollars(row.gain_p95)}"
        welfare = f"{dollars(row.welfare_p05)} to {dollars(row.welfare_p95)}"
        rows.append(["", "5-95%", welfare, gain, f"{row.lakes_invaded_p05:,.0f} to {row.lakes_invaded_p95:,.0f}"])
    print_table(["Policy", "", "Welfare", "Gain over no fee", "Lakes invaded"], rows, text_columns=2)
    say("± is a mean's 95% margin. Nine in ten replicates fall in the 5-95% range.\n")
    for name, verdict in comparison.verdicts.items():
        say(f"{name}: {' '.join(verdict.sentences)}\n")
    say(comparison.headline())
