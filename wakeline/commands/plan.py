"""`wakeline plan`: the coming season's orders."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wakeline.commands import options as opt
from wakeline.commands.console import print_json, progress_display, say, say_wrapped
from wakeline.commands.limits import limit_values, scenario_changes, with_limit_flags
from wakeline.commands.new import Columns, Meanings, read_columns, read_meanings

if TYPE_CHECKING:
    from experiments.orders.season_plan import SeasonPlan
    from experiments.orders.wording import Listing

LIMITS = ("hours", "budget", "block", "max_hours_per_lake", "where", "max_fee", "tiers", "wage", "least_shift")
SCREEN_LINES = 24  # for the tables of lakes, with their headings


@partial(with_limit_flags, names=LIMITS)
def plan(
    context: typer.Context,
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="A TOML file or a built-in example, for each species.")
    ],
    with_fees: Annotated[bool, typer.Option("--with-fees", help="Plan fees too, or fees alone if no hours.")] = False,
    surveys: Annotated[
        int | None, typer.Option(metavar="K", help="Lakes to survey. By default 10, if invasions can go unseen.")
    ] = None,
    found: Annotated[
        list[str] | None, typer.Option(metavar="LAKE", help="A new find, by the lake's id or name. Repeatable.")
    ] = None,
    visits: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Past surveys, with those that found nothing.")
    ] = None,
    species: Annotated[
        str | None, typer.Option(metavar="NAME", help="The species that --found and --visits are about.")
    ] = None,
    column: Columns = None,
    meaning: Meanings = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the tables and the page.")] = Path("orders"),
    replicates: opt.Replicates = None,
    seed: opt.Seed = 0,
    workers: opt.WorkerCount = None,
    draw_parameters: opt.DrawParameters = False,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Give this season's roster, lakes to survey and any fees.

    It shows the invasions that they avert in five years, beside the usual ranking of lakes.
    """
    from wakeline import planning
    from wakeline.arguments import as_flags

    opened = [opt.open_scenario(name, scenario_changes(context.params), rival) for name in scenarios]
    with progress_display() as progress, as_flags():
        orders = planning.plan(
            opened,
            **limit_values(context.params),
            with_fees=with_fees,
            surveys=surveys,
            found=found or (),
            visits=visits,
            species=species,
            columns={key: headers[-1] for key, headers in read_columns(column).items()},
            meanings=read_meanings(meaning),
            out=out,
            replicates=replicates,
            seed=seed,
            workers=workers,
            draw_parameters=draw_parameters,
            progress=progress,
        )
    if as_json:
        print_json(orders.to_dict() | {"out": str(out)})
    else:
        _print_orders(orders)
        say_wrapped(f"Every row is in {out}, and {out / 'plan.html'} is a page to print.")


def _print_orders(orders: "SeasonPlan") -> None:
    from experiments.orders import wording

    say_wrapped(orders.title)
    say_wrapped(wording.headline(orders.five_years))
    _print_listing(wording.comparison(orders.five_years))
    say_wrapped(wording.how_sure(orders.five_years))
    for listing in wording.listings(orders.tables(), SCREEN_LINES):
        _print_listing(listing)
    say()
    for note in orders.notes:
        say_wrapped(note)


def _print_listing(listing: "Listing") -> None:
    say(f"\n{listing.heading}" if listing.heading else "")
    lines = [listing.headers, *listing.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [
            cell.ljust(width) if listing.is_text(column) else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        say("  ".join(cells).rstrip())
