"""`wakeline fit` and `wakeline hindcast`: estimate a scenario's coefficients, and test them on later years."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say

if TYPE_CHECKING:
    from abm.scenario.fit_settings import Window
    from experiments.calibration.hindcast import Hindcast
    from experiments.calibration.result import Fit

Free = Annotated[
    list[str] | None, typer.Option(metavar="KEY", help="Also fit this key, such as background. Repeatable.")
]
Fix = Annotated[list[str] | None, typer.Option(metavar="KEY", help="Hold this key at its value. Repeatable.")]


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
    cut: Annotated[
        list[int] | None,
        typer.Option(metavar="YEAR", help="A cut for the track record. Repeatable. By default every fifth year back."),
    ] = None,
    track_record: Annotated[bool, typer.Option(help="Store hindcasts in the fitted scenario.")] = True,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Estimate the spread from the years of invasion.

    It fits each rival too, and uses any observed_trips and moves table.
    """
    from experiments.calibration.result import check_target
    from wakeline import calibration
    from wakeline.arguments import as_flags

    opened = opt.open_scenario(scenario, changes, rival)
    if out:
        check_target(out)
    with progress_display() as progress, as_flags():
        fitted = calibration.fit(
            opened,
            from_year=from_year,
            until=until,
            free=free or (),
            fix=fix or (),
            trips_per_boat=trips_per_boat,
            cuts=(cut or None) if track_record else (),
            progress=progress,
        )
    if out:
        once = {"--from": from_year, "--until": until, "--trips-per-boat": trips_per_boat, "--rival": rival}
        repeated: dict[str, Sequence[object] | None] = {"--free": free, "--fix": fix, "--cut": cut, "--set": changes}
        options = [f"{flag}={value}" for flag, value in once.items() if value is not None]
        options += [f"{flag}={value}" for flag, values in repeated.items() for value in values or ()]
        fitted.save(out, options if track_record else [*options, "--no-track-record"])
    if as_json:
        print_json(fitted.to_dict() | {"out": out and str(out)})
        return
    _print_fit(fitted)
    _print_track_record(fitted.track_record)
    say(f"\nThe fitted scenario is in {out}." if out else "\nAdd --out FILE to save the fitted scenario.")
    if out and fitted.scenario.path is None:
        say("It has its own copy of the tables. After you change the original ones, fit the original scenario again.")


def hindcast(
    scenario: opt.ScenarioName,
    cut: Annotated[
        list[int], typer.Option(metavar="YEAR", help="The last year that the fit may see. Repeat it to score several.")
    ],
    until: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The last year to forecast. By default the record's last.")
    ] = None,
    from_year: Annotated[
        int | None,
        typer.Option(
            "--from", metavar="YEAR", help="The first year to fit. By default it fits ten, or all if the pace wanders."
        ),
    ] = None,
    years: Annotated[
        int | None, typer.Option(metavar="N", help="Forecast at most N years ahead. With several cuts, 5 by default.")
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
    replicates: Annotated[
        int | None, typer.Option(metavar="R", help="Futures to draw. By default 2,000, or 400 if slow.")
    ] = None,
    seed: opt.Seed = 0,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Fit up to a year, forecast the rest, and score the forecast."""
    from wakeline import calibration
    from wakeline.arguments import as_flags

    with progress_display() as progress, as_flags():
        tested = calibration.hindcast(
            opt.open_scenario(scenario, changes, rival),
            cut if len(cut) > 1 else cut[0],
            until,
            from_year=from_year,
            years=years,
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
    if len(cut) > 1:
        introduce(tested.hindcasts[0].fit.scenario)
        _print_track_record(tested.windows())
        for note in dict.fromkeys(note for single in tested.hindcasts for note in single.notes):
            say(note)
    else:
        _print_fit(tested.fit)
        _print_hindcast(tested)
    _print_survey_hits(tested.hindcasts if len(cut) > 1 else [tested])
    say("AUC is the chance that an invaded lake outranks one that stayed clean: 0.5 is a guess, and 1 is perfect.")
    say("The log score also judges the chances themselves. Nearer to 0 is better.")
    say(f"\nThe plot and tables are in {out}." if out else "\nAdd --out DIR to save the calibration plot.")


def _print_fit(fitted: "Fit") -> None:
    from abm.basics.wording import counted

    introduce(fitted.scenario)
    if fitted.years:
        say(f"\nFitted to {counted(fitted.invasions, 'invasion')} from {fitted.years[0]} to {fitted.years[-1]}.")
    rivals = fitted.scenario.settings.rivals
    said: set[str] = set()
    if all(rival.changes for rival in rivals.values()):
        _print_estimates(fitted, said)
    for name, rival in fitted.rivals.items():
        keys = "" if rivals[name].changes else " (top-level keys)"
        score = "" if rival.held_out_log_score is None else f", held-out log score {rival.held_out_log_score:,.1f}"
        say(f"\nRival {name}{keys}: weight {fitted.scenario.rival_weights[name]:.2f}{score}")
        _print_estimates(rival, said)
    if notes := [note for note in fitted.notes if note not in said]:
        say("\n" + "\n".join(notes))


def _print_estimates(fitted: "Fit", said: set[str]) -> None:
    from experiments.calibration.result import interval_in_words

    rows = [[key, f"{value.estimate:.4g}", interval_in_words(value)] for key, value in fitted.estimates.items()]
    print_table(["Key", "Estimate", "95% interval"], rows)
    if len(bands := fitted.distances()):
        rows = [[f"up to {km:g} km", f"{seen:.1%}", f"{share:.1%}"] for km, seen, share in bands.to_numpy()]
        print_table(["Moves", "Observed", "Fitted"], rows)
    if tried := list(fitted.link_km_tried):
        say(f"spread.link_km is {tried[0]:g}, the likeliest of {', '.join(f'{km:g}' for km in sorted(tried))} km.")
    held = [f"Held {key} at {fitted.scenario.settings.value(key):g}, as {why}." for key, why in fitted.held.items()]
    for note in (note for note in held + fitted.notes if note not in said):
        said.add(note)
        say(note)


def _print_track_record(windows: Sequence["Window"]) -> None:
    from experiments.calibration.scores import track_sentence, track_table

    if windows:
        say("\nTrack record: forecasts of new invasions, by fits that had not seen those years.")
        print_table(*track_table(windows), text_columns=2)
        say(track_sentence(windows))


def _print_survey_hits(hindcasts: Sequence["Hindcast"]) -> None:
    for tested in hindcasts:
        hits = tested.survey_hits
        beside = "" if hits.hits_by_regression is None else f", and the regression's {hits.hits_by_regression}"
        say(
            f"Of {tested.observed_new:,} finds after {tested.cut}, the {hits.lakes} lakes to survey held {hits.hits}, "
            f"the {hits.lakes} likeliest {hits.hits_by_chance}{beside}."
        )


def _print_hindcast(tested: "Hindcast") -> None:
    from experiments.calibration.scores import METHOD_NAMES, in_words

    window = tested.window()
    say(
        f"\nOf {window.lakes:,} lakes clean in {tested.cut}, {tested.observed_new:,} were invaded by "
        f"{tested.until}. The forecast was {tested.predicted_new:,.1f}, and nine in ten of its futures have "
        f"{window.p05[-1]:,.0f} to {window.p95[-1]:,.0f}, so its range {'held' if window.held else 'missed'}."
    )
    rows = [[METHOD_NAMES[method], *in_words(scores)] for method, scores in window.scores.items()]
    rows[1:1] = [
        [f"Rival {name} alone", *in_words(rival.window().scores["model"])] for name, rival in tested.rivals.items()
    ]
    print_table(["Ranking", "AUC, all lakes", "AUC, ramp lakes", "Log score", f"Hits in the top {tested.top:,}"], rows)
    for note in tested.notes:
        say(note)
