"""`wakeline optimize`: find fees and inspections."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abm.basics.errors import InputError
from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say
from wakeline.commands.limits import open_with_limits, with_limit_flags

if TYPE_CHECKING:
    from policy.optimizers.optimization import Optimization


MOST_ROWS = 12


@with_limit_flags
def optimize(
    context: typer.Context,
    scenario: opt.ScenarioName,
    method: Annotated[
        str | None,
        typer.Option(metavar="M", help="horizon (the default), robust (with --no-loss), stochastic, flat or paper."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fees to this CSV file.")] = None,
    roster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the inspectors' hours by lake to this CSV file.")
    ] = None,
    max_iterations: Annotated[int | None, typer.Option(metavar="N", help="Stop early after N passes.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop early after this long.")] = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Find the best fees, inspections or both, within limits."""
    from abm.files.output import check_file, write_table
    from abm.scenario.fee_file import write_fees
    from policy.optimizers import optimization

    opened, limits = open_with_limits(context.params)
    for flag in ("roster", "wage", "least_shift"):
        if context.params[flag] is not None and not limits.inspect:
            raise InputError(f"--{flag.replace('_', '-')} is for inspections. Give --hours or --budget as well.")
    if roster and out and str(roster.resolve()).casefold() == str(out.resolve()).casefold():
        raise InputError("--out and --roster name one file. Give each its own.")
    for file in filter(None, (out, roster)):
        check_file(file)
    with progress_display() as progress:
        found = optimization.optimize(
            opened,
            method or ("robust" if limits.no_loss else "horizon"),
            limits,
            max_iterations=max_iterations,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    if out:
        write_fees(found.schedule, opened, out)
    if roster:
        write_table(found.roster().round(2), roster)
    if as_json:
        staffed = {"roster": found.roster().to_dict("records")} if limits.inspect else {}
        print_json(found.to_dict() | {"seasons": found.costs().to_dict("records")} | staffed)
        if not found.converged:
            typer.echo(f"Warning: {found.message}", err=True)
        return
    introduce(opened)
    _print_seasons(found)
    if found.prices:
        _print_tiers(found)
    if limits.inspect:
        _print_roster(found)
    _print_gains(found)
    saved = "inspected shares" if limits.inspect == "alone" else "fees"
    say(f"The {saved} are in {out}." if out else f"Add --out FILE to save the {saved}.")
    if limits.inspect:
        say(f"The roster is in {roster}." if roster else "Add --roster FILE to save every season's roster.")


def _print_seasons(found: "Optimization") -> None:
    import numpy as np

    from abm.basics.wording import dollars

    costs, fees, inspect = found.costs(), found.schedule.fees, found.schedule.inspect
    when = "year" if "year" in costs else "season"
    columns = {when.capitalize(): [str(number) for number in costs[when]]}
    if found.limits.inspect != "alone":
        paid = [row[(row > 0) & np.isfinite(row)] for row in fees]
        columns["Lakes charging"] = [f"{len(row):,}" for row in paid]
        for title, pick in (("Median fee", np.median), ("Highest fee", np.max)):
            columns[title] = [f"${pick(row):,.2f}" if len(row) else "" for row in paid]
        if np.isinf(fees).any():
            columns["Closed"] = [f"{count:,}" for count in np.isinf(fees).sum(axis=1)]
        columns["Trips lost"] = [f"{trips:z,.0f}" for trips in costs["trips_lost"]]
        columns["Revenue"] = [dollars(amount) for amount in costs["revenue"]]
    if found.limits.inspect:
        columns["Lakes staffed"] = [f"{count:,}" for count in (inspect > 0).sum(axis=1)]
    if spends := costs["spending"].any():
        columns["Spending"] = [dollars(amount) for amount in costs["spending"]]
    rows, step = list(zip(*columns.values(), strict=True)), max(5, len(costs) // 20 * 5)
    shown = [row for number, row in enumerate(rows, 1) if number <= 5 or number % step == 0 or number == len(rows)]
    print_table(list(columns), rows if len(rows) <= MOST_ROWS else shown)
    if len(rows) > MOST_ROWS:
        say("The table skips some seasons. --json has them all.")
    if fees.any():
        lost, trips = costs["trips_lost"].sum(), costs["trips"].sum()
        say(
            f"Boaters make {abs(lost) / max(lost + trips, 1e-300):.1%} {'fewer' if lost >= 0 else 'more'} trips, "
            f"counting every lake. In an average season fees bring in {dollars(costs['revenue'].mean())}"
            + (f", and the plan costs {dollars(costs['spending'].mean())} to run." if spends else ".")
        )


def _print_tiers(found: "Optimization") -> None:
    import numpy as np

    from abm.welfare import fee_scale
    from policy.optimizers.goal import no_fee

    busiest = np.argsort(-no_fee(found.scenario)[1][0], kind="stable")
    names, fees, rows = found.scenario.lakes["name"].to_numpy()[busiest], found.schedule.fees[0, busiest], []
    for price in reversed(found.prices or []):
        rows.append([f"${price:,.0f}", ", ".join(names[fees == price][:4]), f"{(fees == price).sum():,}"])
    print_table(["Price", "Busiest lakes", "Lakes in the first season"], rows, text_columns=2)
    if np.exp(-(highest := max(found.prices or [0])) / fee_scale(found.scenario)) < 0.001:
        say(f"Next to nobody would pay ${highest:,.0f}, so that price closes its lakes. --max-fee rules it out.")


def _print_roster(found: "Optimization") -> None:
    roster = found.roster().query("season == 1")
    rows = [
        [row.lake, row.name, f"{row.hours:,.0f}", f"{row.boats_inspected:,.0f}", f"{row.risky_boats_stopped:,.1f}"]
        for row in roster[:MOST_ROWS].itertuples()
    ]
    if rows:
        print_table(["Lake", "Name", "Hours", "Boats inspected", "Risky boats stopped"], rows, text_columns=2)
    hours, offered = roster["hours"].sum(), found.limits.hours
    say(f"The first season uses {hours:,.0f} inspector hours, at {len(roster):,} of the lakes.")
    if offered is not None and offered < (shift := found.scenario.settings.policy.least_shift):
        say(f"The least shift is {shift:g} hours, which is more than there are. --least-shift shortens it.")
    elif offered is not None and hours < 0.99 * offered:
        say(
            f"The rest of the {offered:,.0f} hours would cost more than they save, or the limits leave no place for "
            "them."
            + " If the hours are already paid for, add --wage 0."
            * bool(found.scenario.settings.policy.inspector_wage)
        )


def _print_gains(found: "Optimization") -> None:
    from abm.basics.wording import dollars, gains_or_loses
    from abm.replicates.estimates import with_margin

    say(f"Method: {found.method}. {found.message}")
    if not found.schedule.fees.any() and not found.schedule.inspect.any():
        say("Within these limits, it finds nothing that beats doing nothing.")
    if found.checks:
        shown = {name: with_margin(estimate) for name, estimate in found.checks.items()}
        say(
            f"On {found.checks['gain'].replicates:,} replicates that the search never saw, welfare is "
            f"{shown['welfare']}. The gain is {shown['gain']} over no fee, and {shown['gain_over_horizon']} over "
            "the horizon fees."
        )
    else:
        measure = "The agents' exact mean" if found.method == "stochastic" else "Forecast"
        measure = "The rivals' weighted mean" if found.method == "robust" and found.rival_gains else measure
        say(f"{measure} welfare is {dollars(found.welfare)}, a gain of {dollars(found.gain)} over no fee.")
    for name, gain in (found.rival_gains or {}).items():
        say(f"If {name} is true, it {gains_or_loses(gain)}.")
    if found.limits.no_loss and found.rival_gains:
        if found.limits.own_gain:
            say("Those gains count every lake. With --own-gain it is the place's own gain that never falls below zero.")
        say("No loss is a promise about the forecast. 'wakeline run --no-loss' tests it on simulated boaters.")
    if found.scenario.rival_weights and not found.rival_gains:
        say("This takes no account of the scenario's rivals. --method robust does.")
    if found.gain_inside is not None and found.gain_outside is not None:
        say(
            f"Inside {found.limits.where}, counting the boaters and the plan's costs, it "
            f"{gains_or_loses(found.gain_inside)}. For homes on other lakes it {gains_or_loses(found.gain_outside)}."
        )
        if not found.limits.own_gain and found.gain_inside < 0:
            say("--own-gain finds the plan that is best for the place itself.")
    if found.share_of_unconstrained is not None:
        there = " there" * bool(found.limits.where)
        say(f"These fees keep {found.share_of_unconstrained:.1%} of the gain from any fee at any lake{there}.")
