"""The commented scenario file, with starting values for all that the user's files do not give."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import tomlkit

from abm.basics.errors import InputError, suggestion
from abm.scenario import Scenario
from experiments.calibration.trips import constant_for_trips
from wakeline.intake.headers import letters

_STARTING_POINT = """\
# Values marked as assumed are starting points, not findings about these lakes.
# `wakeline fit` estimates the spread from the years of invasion, and `wakeline hindcast` tests it.
name = ""
welfare = "social"  # fees count as a transfer, not as a loss
seasons = 20
days = 150  # assumed: days in a boating season
discount_rate = 0.05  # assumed: by season

# Reports repeat this list. Remove an entry once you have a value of your own.
assumed = []

[tables]
lakes = "lakes.csv"
origins = "origins.csv"

[choice]
income_utility = 0.04  # assumed: utility of a dollar
invasion_aversion = 0.1  # assumed: dislike of an invaded lake
cost_per_km = 0.375  # assumed: dollars for a km of towing
constant = 0.0  # assumed: set so that a boat makes fit.trips_per_boat trips

[choice.weights]
"log(area_ha)" = 0.7  # assumed: larger lakes draw more boats
ramp = 1.0  # assumed: so do lakes with a ramp

[spread]
hazard = "exponential"  # no arrivals, no invasion
pickup = 0.03  # assumed: chance that a boat leaves an invaded lake with propagules
pressure_weight = 0.0005  # assumed: hazard from one arrival, before the weights below
background = 0.02  # assumed: arrivals a season from outside the model
link_weight = 0.1  # assumed: arrivals a season from each invaded neighbour
link_km = 10  # assumed: lakes this near are neighbours; `wakeline fit` tries others

[spread.weights]
"log(area_ha)" = 0.3  # assumed: larger lakes are more easily invaded

[damages]
per_home = 1400  # assumed: dollars a season for a home on an invaded lake
per_trip = 0  # assumed: invasion_aversion already counts the boaters' loss

[fit]
trips_per_boat = 15  # assumed: trips a season; `wakeline fit` sets choice.constant to match
"""


def scenario_document(
    name: str,
    lakes: pd.DataFrame,
    origins: pd.DataFrame,
    *,
    start_year: int | None,
    terms: Sequence[str],
    shape_files: Mapping[str, str],
    assumed_columns: Mapping[str, str],
) -> Any:
    """A tomlkit document. `assumed_columns` gives the assumption behind columns such as "lakes.homes"."""
    remarks = "".join(f"# {column} is assumed: {why}\n" for column, why in assumed_columns.items())
    document: Any = tomlkit.parse(_STARTING_POINT.replace("[tables]\n", f"[tables]\n{remarks}"))
    document["name"] = name
    for section in ("choice", "spread") if "ramp" not in lakes else ():
        document[section]["weights"].pop("ramp", None)
    for term in terms:
        section, term = _section_and_term(term, lakes)
        if term not in document[section]["weights"]:
            document[section]["weights"][term] = tomlkit.item(0.0).comment("assumed: no effect, until it is fitted")
    document["assumed"] = tomlkit.item([*assumed_columns, *_assumed_keys(document)]).multiline(True)
    # Loading a draft also proves that the scenario can be run.
    draft = Scenario.from_frames(document.unwrap(), lakes, origins)
    document["choice"]["constant"] = round(constant_for_trips(draft, document["fit"]["trips_per_boat"]), 3)
    return document


def _section_and_term(given: str, lakes: pd.DataFrame) -> tuple[str, str]:
    """'choice.log(Trailer spaces)' gives 'choice' and 'log(trailer_spaces)'. With no section it is the spread's."""
    section = "choice" if given.startswith("choice.") else "spread"
    term = given.removeprefix(f"{section}.").strip()
    logged = term.startswith("log(") and term.endswith(")")
    header = term[4:-1] if logged else term
    columns = {letters(column): column for column in lakes.select_dtypes("number")}
    if letters(header) not in columns:
        raise InputError(
            f"--term {given}: the lakes have no such column of numbers. {suggestion(header.lower(), columns.values())}"
        )
    column = columns[letters(header)]
    if column in ("invaded", "invaded_year"):
        raise InputError(f"--term {given}: that column is what the model forecasts, so it cannot be a term.")
    return section, f"log({column})" if logged else column


def _assumed_keys(table: Any, prefix: str = "") -> Iterator[str]:
    for key in table:
        item = table.item(key)
        if isinstance(item, Mapping):
            yield from _assumed_keys(item, f"{prefix}{key}.")
        elif item.trivia.comment.startswith("# assumed"):
            yield prefix + key
