"""`wakeline new`: a scenario from an agency's own files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from abm.basics.errors import InputError


def new(
    lakes: Annotated[Path, typer.Option(metavar="FILE", help="Lakes, with an id, a place and an area each.")],
    origins: Annotated[Path, typer.Option(metavar="FILE", help="Counties or towns, with a place and people or boats.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the scenario to.")],
    infested: Annotated[Path | None, typer.Option(metavar="FILE", help="A list of infested waters.")] = None,
    species: Annotated[str | None, typer.Option(metavar="NAME", help="The species to take from that list.")] = None,
    boaters: Annotated[int | None, typer.Option(metavar="N", help="Boats in all, shared among the origins.")] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="EPSG:N", help="The projection of places that are not in degrees.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=HEADER", help="Name a column, as in acres=Size or lakes.id=Site. Repeatable."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as one JSON object.")] = False,
) -> None:
    """Build a scenario from a lake list, a list of infested waters and census counts (CSV, TSV or Excel)."""
    from wakeline.intake import new_scenario

    columns = _named_columns(column or [])
    report = new_scenario(
        lakes, origins, out, infested=infested, species=species, boaters=boaters, crs=crs, columns=columns
    )
    typer.echo(json.dumps(report.to_dict()) if as_json else str(report))


def _named_columns(pairs: list[str]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column {pair}: write it as KEY=HEADER, such as --column acres=Size.")
        columns.setdefault(key, []).append(header)
    return columns
