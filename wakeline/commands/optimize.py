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
    from wakeline.commands.quick_check import QuickCheck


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
    from abm.replicates.options import RunOptions
    from abm.scenario.fee_file import write_fees
    from wakeline import api
    from wakeline.commands.quick_check import QuickCheck

    opened, limits = open_with_limits(context.params)
    for flag in ("roster", "wage", "least_shift"):
        if context.params[flag] is not None and not limits.inspect:
            raise InputError(f"--{flag.replace('_', '-')} is for inspections. Give --hours or --budget as well.")
    if roster and out and str(roster.resolve()).casefold() == str(out.resolve()).casefold():
        raise InputError("--out and --roster name one file. Give each its own.")
    for file in filter(None, (out, roster)):
        check_file(file)
    with progress_display() as progress:
        result = api.optimize(
            opened,
            method,
            limits,
            max_iterations=max_iterations,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=progress,
        )
        check = QuickCheck.of_optimum(result, RunOptions(seed=seed, workers=workers, progress=progress))
    if out:
        write_fees(result.schedule, result.scenario, out)
    if roster:
        write_table(result.roster().round(2), roster)
    if as_json:
        staffed = {"roster": result.roster().to_dict("records")} if limits.inspect else {}
        simulated = check.to_dict() if check else {}
        print_json(result.to_dict() | {"seasons": result.costs().to_dict("records")} | staffed | simulated)
        if not result.converged:
            typer.echo(f"Warning: {result.message}", err=True)
        return
    introduce(opened)
    _print_seasons(result)
    if result.prices:
        _print_tiers(result)
    if limits.inspect:
        _print_roster(result)
    _print_gains(result, check)
    saved = "inspected shares" if limits.inspect == "alone" else "fees"
    say(f"The {saved} are in {out}." if out else f"Add --out FILE to save the {saved}.")
    if limits.inspect:
        say(f"The roster is in {roster}." if roster else "Add --roster FILE to save every season's roster.")


def _print_seasons(result: "Optimization") -> None:
    import numpy as np

    from abm.basics.wording import dollars

    costs = result.costs()
    fees, inspect = result.schedule.fees, result.schedule.inspect
    when = "year" if "year" in costs else "season"
    columns = {when.capitalize(): [str(number) for number in costs[when]]}
    if result.limits.inspect != "alone":
        paid = [row[(row > 0) & np.isfinite(row)] for row in fees]
        columns["Lakes charging"] = [f"{len(row):,}" for row in paid]
        for title, pick in (("Median fee", np.median), ("Highest fee", np.max)):
            columns[title] = [f"${pick(row):,.2f}" if len(row) else "" for row in paid]
        if np.isinf(fees).any():
            columns["Closed"] = [f"{count:,}" for count in np.isinf(fees).sum(axis=1)]
        columns["Trips lost"] = [f"{trips:z,.0f}" for trips in costs["trips_lost"]]
        columns["Revenue"] = [dollars(amount) for amount in costs["revenue"]]
    if result.limits.inspect:
        columns["Lakes staffed"] = [f"{count:,}" for count in (inspect > 0).sum(axis=1)]
    if spends := costs["spending"].any():
        columns["Spending"] = [dollars(amount) for amount in costs["spending"]]
    rows = list(zip(*columns.values(), strict=True))
    step = max(5, len(rows) // 20 * 5)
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


def _print_tiers(result: "Optimization") -> None:
    import numpy as np

    from abm.welfare import fee_scale
    from policy.optimizers.goal import no_fee

    busiest = np.argsort(-no_fee(result.scenario)[1][0], kind="stable")
    names = result.scenario.lakes["name"].to_numpy()[busiest]
    fees = result.schedule.fees[0, busiest]
    rows = []
    for price in reversed(result.prices or []):
        rows.append([f"${price:,.0f}", ", ".join(names[fees == price][:4]), f"{(fees == price).sum():,}"])
    print_table(["Price", "Busiest lakes", "Lakes in the first season"], rows, text_columns=2)
    if np.exp(-(highest := max(result.prices or [0])) / fee_scale(result.scenario)) < 0.001:
        say(f"Next to nobody would pay ${highest:,.0f}, so that price closes its lakes. --max-fee rules it out.")


def _print_roster(result: "Optimization") -> None:
    roster = result.roster().query("season == 1")
    rows = [
        [row.lake, row.name, f"{row.hours:,.0f}", f"{row.boats_inspected:,.0f}", f"{row.risky_boats_stopped:,.1f}"]
        for row in roster[:MOST_ROWS].itertuples()
    ]
    if rows:
        print_table(["Lake", "Name", "Hours", "Boats inspected", "Risky boats stopped"], rows, text_columns=2)
    say(f"The first season uses {roster['hours'].sum():,.0f} inspector hours, at {len(roster):,} of the lakes.")


def _print_gains(result: "Optimization", check: "QuickCheck | None") -> None:
    from abm.basics.wording import dollars, gains_or_loses
    from abm.replicates.estimates import with_margin

    say(f"Method: {result.method}. {result.ending}")
    if not result.schedule.fees.any() and not result.schedule.inspect.any():
        say("Within these limits, it finds nothing that beats doing nothing.")
    if result.checks:
        shown = {name: with_margin(estimate) for name, estimate in result.checks.items()}
        say(
            f"On {result.checks['gain'].replicates:,} replicates that the search never saw, welfare is "
            f"{shown['welfare']}. The gain is {shown['gain']} over no fee, and {shown['gain_over_horizon']} over "
            "the horizon fees."
        )
    elif check and result.method != "stochastic":
        say(check.beside(result.gain))
    else:
        measure = "The agents' exact mean" if result.method == "stochastic" else "Forecast"
        measure = "The rivals' weighted mean" if result.method == "robust" and result.rival_gains else measure
        say(f"{measure} welfare is {dollars(result.welfare)}, a gain of {dollars(result.gain)} over no fee.")
    for name, gain in (result.rival_gains or {}).items():
        if check:
            simulated = with_margin(check.by_rival[name], signed=True)
            say(f"If {name} is true, the simulated gain is {simulated}, and the forecast {dollars(gain, signed=True)}.")
        else:
            say(f"If {name} is true, it {gains_or_loses(gain)}.")
    if result.limits.no_loss and result.rival_gains and result.limits.own_gain:
        say("Those gains count every lake. With --own-gain it is the place's own gain that never falls below zero.")
    if result.scenario.rival_weights and not result.rival_gains:
        say("This takes no account of the scenario's rivals. --method robust does.")
    if result.gain_inside is not None and result.gain_outside is not None:
        say(
            f"Inside {result.limits.where}, counting the boaters and the plan's costs, it "
            f"{gains_or_loses(result.gain_inside)}. For homes on other lakes it {gains_or_loses(result.gain_outside)}."
        )
        if not result.limits.own_gain and result.gain_inside < 0:
            say("--own-gain finds the plan that is best for the place itself.")
    for remark in result.remarks:
        if remark is not result.ending:
            say(str(remark))
