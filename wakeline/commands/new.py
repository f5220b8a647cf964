"""`wakeline new`: a scenario from an agency's own files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from abm.basics.errors import InputError

Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=HEADER", help="Name a column, as in acres=Size or lakes.id=Site. Repeatable."),
]
Meanings = Annotated[
    list[str] | None,
    typer.Option(metavar="WORD=yes|no", help="Say what a status means, as in suspected=no. Repeatable."),
]


def new(
    lakes: Annotated[Path, typer.Option(metavar="FILE", help="Lakes, with an id, a place and an area each.")],
    origins: Annotated[Path, typer.Option(metavar="FILE", help="Counties or towns, with a place and people or boats.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")],
    infested: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A list of infested waters. Repeatable.")
    ] = None,
    species: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A species to take from those lists. Repeatable.")
    ] = None,
    boaters: Annotated[int | None, typer.Option(metavar="N", help="Boats in all, shared among the origins.")] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:N", help="The projection of places that are not in degrees.")
    ] = None,
    column: Columns = None,
    meaning: Meanings = None,
    attributes: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A further table about the lakes, by id. Repeatable.")
    ] = None,
    combine: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADER=RULE", help="Take the sum, mean, max or min of a lake's rows. Repeatable."),
    ] = None,
    term: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Let a column, or log(COLUMN), affect a lake's risk. Repeatable."),
    ] = None,
    boundaries: Annotated[Path | None, typer.Option(metavar="FILE", help="A GIS file of borders, for maps.")] = None,
    state: Annotated[
        str | None, typer.Option(metavar="NAME", help="The lakes' state, for files that cover several.")
    ] = None,
    origin_km: Annotated[
        float | None, typer.Option(metavar="KM", help="Keep the origins that lie this near to a lake.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as one JSON object.")] = False,
) -> None:
    """Build a scenario from a lake list, a list of infested waters and census counts (tables or GIS files)."""
    from wakeline.arguments import as_flags
    from wakeline.intake import new_scenario

    with as_flags():
        report = new_scenario(
            lakes,
            origins,
            out,
            infested=infested,
            species=species,
            boaters=boaters,
            crs=crs,
            columns=read_columns(column),
            meanings=read_meanings(meaning),
            attributes=attributes or (),
            combine=_choices("--combine", combine, ("sum", "mean", "max", "min")),
            terms=term or (),
            boundaries=boundaries,
            state=state,
            origin_km=origin_km,
        )
    typer.echo(json.dumps(report.to_dict()) if as_json else str(report))


def read_columns(column: list[str] | None) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in column or []:
        key, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column {pair}: write it as KEY=HEADER, such as --column acres=Size.")
        columns.setdefault(key, []).append(header)
    return columns


def read_meanings(meaning: list[str] | None) -> dict[str, bool]:
    return {word: said == "yes" for word, said in _choices("--meaning", meaning, ("yes", "no")).items()}


def _choices(flag: str, pairs: list[str] | None, allowed: tuple[str, ...]) -> dict[str, str]:
    chosen = {}
    for pair in pairs or []:
        subject, equals, choice = pair.rpartition("=")
        if not equals or choice.strip().lower() not in allowed:
            raise InputError(f"{flag} {pair}: end it with {' or '.join(f'={word}' for word in allowed)}.")
        chosen[subject] = choice.strip().lower()
    return chosen
