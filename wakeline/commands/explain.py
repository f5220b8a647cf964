"""`wakeline explain`: why a lake has its fee, where its invasion would come from, and who pays."""

from typing import TYPE_CHECKING, Annotated

import typer

from abm.basics.errors import InputError, suggestion
from wakeline.commands import options as opt
from wakeline.commands.console import introduce, print_json, print_table, progress_display, say
from wakeline.commands.limits import open_with_limits, with_limit_flags

if TYPE_CHECKING:
    import pandas as pd

    from abm.basics.arrays import Flags
    from abm.scenario import Scenario

MOST_ROWS = 10


@with_limit_flags
def explain(
    context: typer.Context,
    scenario: opt.ScenarioName,
    fees: opt.FeeFile = None,
    policy: opt.PolicyName = None,
    lake: Annotated[
        str | None, typer.Option(metavar="ID", help="Show this lake, by id or name: its fees, sources and targets.")
    ] = None,
    changes: opt.Changes = None,
    rival: opt.Rival = None,
    as_json: opt.AsJson = False,
) -> None:
    """Split fees into their causes, and show who gains and loses. By default, the horizon fees."""
    from abm.replicates.options import RunOptions
    from policy.explanations import likeliest_sources, threatened_lakes
    from policy.request import settle_one
    from wakeline import api
    from wakeline.commands.quick_check import QuickCheck

    opened, limits = open_with_limits(context.params)
    lake = None if lake is None else _find_lake(opened, lake, limits.within(opened))
    chosen = opt.one_policy(fees, policy) or limits.usual_method
    with progress_display() as progress:
        opened, made = settle_one(opened, chosen, RunOptions(progress=progress), limits)
        parts = api.explain_fees(opened, made)
        check = made.schedule and QuickCheck.of({opened: 1.0}, made.schedule, RunOptions(progress=progress))
    parties = api.who_pays(opened, made)
    parts = parts[parts["season"] == 1] if lake is None else parts[parts["lake"] == lake]
    finders = {} if lake is None else {"sources": likeliest_sources, "threatens": threatened_lakes}
    links = {key: find(opened).query("lake == @lake", local_dict={"lake": lake}) for key, find in finders.items()}
    if as_json:
        tables = {"fees": parts.assign(closed=parts["fee"] == float("inf")), "parties": parties} | links
        gains = {"gain": parties["gain"].sum()} | (check.to_dict() if check else {})
        print_json({key: table.to_dict("records") for key, table in tables.items()} | gains)
        return

    introduce(opened)
    names = dict(zip(opened.lake_ids, opened.lakes["name"], strict=True))
    if opened.rival_weights:
        say(f"This takes the scenario's own values. --rival takes those of {' or '.join(opened.rival_weights)}.")
    if check:
        say(check.beside(parties["gain"].sum()))
    if lake is None:
        parts = parts[limits.within(opened)].nlargest(MOST_ROWS, "fee")
        say("\nThe highest fees in season 1, in dollars a trip. --lake shows one lake in every season.")
    _print_parts(parts, names)
    if lake is None:
        _print_parties(parties)
    else:
        if not fees and not limits.caps(opened)[list(opened.lake_ids).index(lake)]:
            say(f"The limits, or its can_charge, allow no fee at {names[lake]}.")
        _print_links(names[lake], links["sources"], links["threatens"], names)


def _find_lake(scenario: "Scenario", text: str, within: "Flags") -> str:
    """The id of the lake with this id or name. Among namesakes, one `within` the place that acts comes first."""
    if text in scenario.lake_ids:
        return text

    def plain(name: object) -> list[str]:
        return [word for word in str(name).casefold().replace(".", "").split() if word != "lake"]

    lakes = scenario.lakes
    named = lakes["name"].map(lambda name: plain(name) == plain(text))
    found = lakes[named & within] if (named & within).any() else lakes[named]
    if found.empty:
        raise InputError(f"Unknown lake '{text}'. {suggestion(text, [*scenario.lake_ids, *lakes['name'].dropna()])}")
    if len(found) > 1:
        choices = found["id"] + (" (" + found["county"].astype(str) + ")" if "county" in found else "")
        raise InputError(f"{len(found)} lakes are called '{text}'. Give one's id: {', '.join(choices)}.")
    return str(found["id"].iloc[0])


def _print_parts(parts: "pd.DataFrame", names: dict[str, str]) -> None:
    rows = [
        [row.lake, names[row.lake], str(row.season)]
        + ["closed" if amount == float("inf") else f"{amount:z,.2f}" for amount in row[-4:]]
        for row in parts.itertuples()
    ]
    print_table(["Lake", "Name", "Season", "Fee", "Risk it spreads", "Risk it receives", "Rest"], rows, text_columns=2)
    say(
        "The rest is the fee less the two risks. It holds a trip's other costs, the effect on trips to other lakes, "
        "and whatever keeps the fee from its best, such as a limit."
    )


def _print_links(name: str, sources: "pd.DataFrame", threats: "pd.DataFrame", names: dict[str, str]) -> None:
    if len(sources):
        say(f"\nWith no fee, an invasion of {name} in the first season would most likely come from:")
        rows = [
            [r.source, names.get(r.source, "Outside the region"), r.pathway, f"{r.share:.1%}"]
            for r in sources.itertuples()
        ]
        print_table(["Lake", "Name", "By", "Share"], rows, text_columns=3)
    if len(threats):
        say(f"\nOnce invaded, {name} is likeliest to invade these lakes:")
        rows = [[row.target, names[row.target], f"{row.chance:.2%}"] for row in threats.itertuples()]
        print_table(["Lake", "Name", "Chance in a season"], rows, text_columns=2)


def _print_parties(parties: "pd.DataFrame") -> None:
    from abm.basics.wording import dollars

    boaters = parties[parties["party"] == "boaters"].sort_values("gain", key=abs, ascending=False)
    gains = [(f"Boaters from {row.name}", row.gain) for row in boaters[:MOST_ROWS].itertuples()]
    if len(others := boaters[MOST_ROWS:]):
        gains.append((f"Boaters from {len(others):,} other origins", others["gain"].sum()))
    gains += [(row.party.capitalize(), row.gain) for row in parties[len(boaters) :].itertuples()]
    rows = [[who, dollars(gain, signed=True)] for who, gain in [*gains, ("Total", parties["gain"].sum())]]
    print_table(["Who", "Forecast gain over no fee"], rows)
