"""`wakeline explain`: why a lake has its fee, and who pays."""

from typing import Annotated

import typer

from abm.basics.errors import InputError, suggestion
from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say

MOST_ROWS = 12


def explain(
    scenario: opt.ScenarioName,
    fees: opt.FeeFile = None,
    policy: opt.PolicyName = None,
    lake: Annotated[str | None, typer.Option(metavar="ID", help="Show this lake in every season.")] = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Split fees into their causes, and show who gains and loses. By default, the horizon fees."""
    from abm.basics.wording import dollars
    from policy.named import make_policy
    from wakeline import api

    world = opt.open_scenario(scenario, changes, rival)
    if lake is not None and lake not in world.lake_ids:
        raise InputError(f"Unknown lake '{lake}'. {suggestion(lake, world.lake_ids)}")
    with progress_display() as progress:
        rule = make_policy(world, opt.one_policy(fees, policy) or "horizon", progress=progress).rule
    parts, parties = api.explain_fees(world, rule), api.who_pays(world, rule)
    parts = parts[parts["season"] == 1] if lake is None else parts[parts["lake"] == lake]
    if as_json:
        listed = parts.assign(closed=parts["fee"] == float("inf")).to_dict("records")
        print_json({"fees": listed, "parties": parties.to_dict("records"), "gain": parties["gain"].sum()})
        return

    introduce(world)
    if lake is None:
        parts = parts.nlargest(MOST_ROWS, "fee")
        say("\nThe highest fees in season 1, in dollars a trip. --lake ID shows one lake in every season.")
    names = dict(zip(world.lake_ids, world.lakes["name"], strict=True))
    rows = [
        [row.lake, names[row.lake], str(row.season)]
        + ["closed" if amount == float("inf") else f"{amount:z,.2f}" for amount in row[-4:]]
        for row in parts.itertuples()
    ]
    print_table(["Lake", "Name", "Season", "Fee", "Risk it spreads", "Risk it receives", "Rest"], rows, text_columns=2)

    boaters = parties[parties["party"] == "boaters"].sort_values("gain", key=abs, ascending=False)
    gains = [(f"Boaters from {row.name}", row.gain) for row in boaters[:MOST_ROWS].itertuples()]
    if len(others := boaters[MOST_ROWS:]):
        gains.append((f"Boaters from {len(others):,} other origins", others["gain"].sum()))
    gains += [(row.party.capitalize(), row.gain) for row in parties[len(boaters) :].itertuples()]
    rows = [[who, dollars(gain, signed=True)] for who, gain in [*gains, ("Total", parties["gain"].sum())]]
    print_table(["Who", "Forecast gain over no fee"], rows)
