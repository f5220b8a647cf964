"""`wakeline optimize`: find fees and inspections."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say

if TYPE_CHECKING:
    from policy.optimizers.optimization import Optimization


def optimize(
    scenario: opt.ScenarioName,
    method: Annotated[str, typer.Option(metavar="M", help="paper, horizon, stochastic or flat.")] = "horizon",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the fees to this CSV file.")] = None,
    max_fee: Annotated[float | None, typer.Option(metavar="DOLLARS", help="A cap, which rules out closures.")] = None,
    max_lakes: Annotated[int | None, typer.Option(metavar="K", help="Charge at no more than K lakes.")] = None,
    two_tier: Annotated[
        bool, typer.Option("--two-tier", help="One fee for lakes invaded at the start, and one for the rest.")
    ] = False,
    inspect: Annotated[
        str | None, typer.Option(metavar="alone|with-fees", help="Also choose where to inspect.")
    ] = None,
    budget: Annotated[float | None, typer.Option(metavar="DOLLARS", help="For a season's inspections.")] = None,
    self_funded: Annotated[
        bool, typer.Option("--self-funded", help="Spend no more on inspections than the season's fees bring in.")
    ] = False,
    max_iterations: Annotated[int | None, typer.Option(metavar="N", help="Stop early after N passes.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop early after this long.")] = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Find the best fees, inspections or both, within limits."""
    from abm.files.output import check_file
    from abm.scenario.fee_file import write_fees
    from policy.optimizers import optimization
    from policy.optimizers.limits import Limits

    lever: Any = inspect or ("with-fees" if self_funded else None)
    limits, world = (
        Limits(max_fee, max_lakes, two_tier, lever, budget, self_funded),
        opt.open_scenario(scenario, changes, rival),
    )
    if out:
        check_file(out)
    with progress_display() as progress:
        found = optimization.optimize(
            world,
            method,
            limits,
            max_iterations=max_iterations,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    if out:
        write_fees(found.schedule, world, out)
    if as_json:
        print_json(found.to_dict())
        if not found.converged:
            typer.echo(f"Warning: {found.message}", err=True)
    else:
        _print_result(found)
        say(f"The fees are in {out}." if out else "Add --out FILE to save the fees.")


def _print_result(found: "Optimization") -> None:
    import numpy as np

    from abm.basics.wording import dollars
    from abm.replicates.estimates import with_margin

    introduce(found.scenario)
    rows, inspects = [], bool(found.schedule.inspect.any())
    for season, (fees, inspect) in enumerate(zip(found.schedule.fees, found.schedule.inspect, strict=True), 1):
        charged = fees[(fees > 0) & np.isfinite(fees)]
        amounts = [f"${amount:,.2f}" for amount in np.quantile(charged, [0.5, 1])] if len(charged) else ["", ""]
        counts = [np.isinf(fees).sum(), *[(inspect > 0.005).sum()] * inspects]
        rows.append([str(season), f"{len(charged):,}", *amounts, *(f"{count:,}" for count in counts)])
    print_table(["Season", "Lakes charging", "Median fee", "Highest fee", "Closed", *["Inspected"] * inspects], rows)
    say(f"Method: {found.method}. {found.message}")
    if found.checks:
        shown = {name: with_margin(estimate) for name, estimate in found.checks.items()}
        say(
            f"On {found.checks['gain'].replicates:,} replicates that the search never saw, welfare is "
            f"{shown['welfare']}. The gain is {shown['gain']} over no fee, and {shown['gain_over_horizon']} over "
            "the horizon fees."
        )
    else:
        measure = "The agents' exact mean" if found.method == "stochastic" else "Forecast"
        say(f"{measure} welfare is {dollars(found.welfare)}, a gain of {dollars(found.gain)} over no fee.")
    if found.share_of_unconstrained is not None:
        say(f"The limits keep {found.share_of_unconstrained:.1%} of the gain without them.")
