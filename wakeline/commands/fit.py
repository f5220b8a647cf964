"""`wakeline fit` and `wakeline hindcast`: estimate a scenario's coefficients, and test them on later years."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say

if TYPE_CHECKING:
    from experiments.calibration.hindcast import Hindcast
    from experiments.calibration.result import Fit

Free = Annotated[
    list[str] | None, typer.Option(metavar="KEY", help="Also fit this key, such as background. Repeatable.")
]
Fix = Annotated[list[str] | None, typer.Option(metavar="KEY", help="Hold this key at its value. Repeatable.")]
METHOD_NAMES = {"model": "This model", "regression": "Logistic regression", "area": "Lake area alone"}


def fit(
    scenario: opt.ScenarioName,
    from_year: Annotated[
        int | None,
        typer.Option("--from", metavar="YEAR", help="The first year to fit. By default the record's second."),
    ] = None,
    until: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The last year to fit. By default the record's last.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fitted scenario here.")] = None,
    free: Free = None,
    fix: Fix = None,
    trips_per_boat: Annotated[
        float | None, typer.Option(metavar="N", help="Set choice.constant so that a boat makes N trips a season.")
    ] = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Estimate the spread from the years of invasion.

    It fits the [spread] coefficients that the scenario names, and the choice too if lakes have observed_trips.
    """
    from wakeline import calibration

    with progress_display() as progress:
        found = calibration.fit(
            opt.open_scenario(scenario, changes, rival),
            from_year=from_year,
            until=until,
            free=free or (),
            fix=fix or (),
            trips_per_boat=trips_per_boat,
            out=out,
            progress=progress,
        )
    if as_json:
        print_json(found.to_dict() | {"out": out and str(out)})
        return
    _print_fit(found)
    say(f"\nThe fitted scenario is in {out}." if out else "\nAdd --out FILE to save the fitted scenario.")


def hindcast(
    scenario: opt.ScenarioName,
    cut: Annotated[int, typer.Option(metavar="YEAR", help="The last year that the fit may see.")],
    until: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The last year to forecast. By default the record's last.")
    ] = None,
    from_year: Annotated[
        int | None, typer.Option("--from", metavar="YEAR", help="The first year to fit. By default it fits ten.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the calibration plot and each lake's risk here.")
    ] = None,
    free: Free = None,
    fix: Fix = None,
    top: Annotated[
        int | None,
        typer.Option(metavar="N", help="Count hits in the top N. By default a tenth of the lakes, up to 200."),
    ] = None,
    replicates: Annotated[int | None, typer.Option(metavar="R", help="Futures to draw. By default 400.")] = None,
    seed: opt.Seed = 0,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Fit up to a year, forecast the rest, and score the forecast."""
    from wakeline import calibration

    with progress_display() as progress:
        tested = calibration.hindcast(
            opt.open_scenario(scenario, changes, rival),
            cut,
            until,
            from_year=from_year,
            free=free or (),
            fix=fix or (),
            top=top,
            replicates=replicates,
            seed=seed,
            out=out,
            progress=progress,
        )
    if as_json:
        print_json(tested.to_dict() | {"out": out and str(out)})
        return
    _print_fit(tested.fit)
    _print_hindcast(tested)
    say(f"\nThe plot and tables are in {out}." if out else "\nAdd --out DIR to save the calibration plot.")


def _print_fit(found: "Fit") -> None:
    from abm.basics.wording import counted
    from experiments.calibration.result import interval_in_words

    introduce(found.scenario)
    if found.years:
        say(f"\nFitted to {counted(found.invasions, 'invasion')} from {found.years[0]} to {found.years[-1]}.")
    rows = [[key, f"{value.estimate:.4g}", interval_in_words(value)] for key, value in found.estimates.items()]
    print_table(["Key", "Estimate", "95% interval"], rows)
    if tried := list(found.link_km_tried):
        say(f"spread.link_km is {tried[0]:g}, the likeliest of {', '.join(f'{km:g}' for km in sorted(tried))} km.")
    for key, why in found.held.items():
        say(f"Held {key} at {found.scenario.settings.value(key):g}, as {why}.")
    for note in found.notes:
        say(note)


def _print_hindcast(tested: "Hindcast") -> None:
    last = tested.years().iloc[-1]
    say(
        f"\nOf {len(tested.lakes()):,} lakes clean in {tested.cut}, {tested.observed_new:,} were invaded by "
        f"{tested.until}. The forecast was {tested.predicted_new:,.1f}, and nine in ten of its futures have "
        f"{last['p05']:,.0f} to {last['p95']:,.0f}."
    )
    rows = [
        [METHOD_NAMES[method], *("-" if math.isnan(auc) else f"{auc:.3f}" for auc in aucs), f"{round(hits, 1):g}"]
        for method, *aucs, hits in tested.scores().itertuples()
    ]
    print_table(["Ranking", "AUC, all lakes", "AUC, ramp lakes", f"Hits in the top {tested.top:,}"], rows)
    say("AUC is the chance that an invaded lake outranks one that stayed clean: 0.5 is a guess, and 1 is perfect.")
    for note in tested.notes:
        say(note)
