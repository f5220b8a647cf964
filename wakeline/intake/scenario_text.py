"""The commented scenario file, with starting values for all that the user's files do not give."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import tomlkit

from abm.basics.errors import InputError, suggestion
from abm.scenario import Scenario
from abm.scenario.settings import with_changes
from experiments.calibration.trips import constants_for_trips
from wakeline.arguments import argument
from wakeline.intake.headers import letters

_STARTING_POINT = """\
# Values marked as assumed are starting points, not findings about these lakes.
# `wakeline fit` estimates the spread from the years of invasion, and `wakeline hindcast` tests it.
name = ""
welfare = "social"  # fees count as a transfer, not as a loss
start_year = 0  # assumed: the year after the latest in the record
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

# Some boats are kept at lake homes, and are towed only to lakes nearby.
[fleets.lakeside]
lakeside_share = 0.5  # assumed: their share of all boats
range_km = 36  # assumed: the farthest that they go
cost_per_km = 2.083  # assumed: so that a lake's utility falls by 1 in 6 km
constant = 0.0  # assumed: set as choice.constant is
pickup = 0.03  # assumed: as spread.pickup, for these boats

[spread]
hazard = "exponential"  # no arrivals, no invasion
pickup = 0.03  # assumed: chance that a boat leaves an invaded lake with propagules
pressure_weight = 0.0005  # assumed: hazard from one arrival, before the weights below
background = 0.02  # assumed: arrivals a season from outside the model
shore_km = 1  # assumed: lakes whose shores come this near are touching
shore_weight = 0.5  # assumed: arrivals a season from each invaded lake that touches
lake_variance = 1.0  # assumed: how much lakes differ in ways that no column shows
year_sd = 0.25  # assumed: how much good and bad years differ
drift_sd = 0.15  # assumed: how much the pace of spread wanders from year to year

[spread.weights]
"log(area_ha)" = 0.3  # assumed: larger lakes are more easily invaded
"log(area_ha)^2" = 0.0  # assumed: no curve in that rise, until it is fitted
ramp = 0.0  # assumed: no effect, until it is fitted
north_100km = 0.0  # assumed: no trend across the map, as climate and bedrock would make, until it is fitted
east_100km = 0.0  # assumed: the same from west to east

[damages]
per_home = 1400  # assumed: dollars a season for a home on an invaded lake
per_trip = 0  # assumed: invasion_aversion already counts the boaters' loss

[policy]
boats_per_hour = 12  # assumed: the most that one inspector can inspect, at five minutes each
detection = 0.5  # assumed: chance in a season that an invaded lake is found and listed
survey_detection = 0.8  # assumed: chance that a survey finds an invasion
survey_cost = 500  # assumed: dollars to survey one lake

[fit]
trips_per_boat = 15  # assumed: trips a season; `wakeline fit` sets choice.constant to match

# The fit keeps these terms only if they improve its forecasts of years that it has not seen.
[fit.on_trial]
trend = ["north_100km", "east_100km"]

# Most invasions come from a lake nearby, and the years of invasion cannot say what carries them. Each rival is one
# explanation. The values above are those of `boats`, in which lakeside boats do it, so that fees can slow it.
[rivals.boats]
weight = 0.5

# In `drift` it goes by water, wildlife or gear, which no fee reaches.
[rivals.drift]
weight = 0.5

[rivals.drift.changes]
"fleets.lakeside.lakeside_share" = 0.0
"spread.link_km" = 40
"spread.link_fade_km" = 8
"spread.link_weight" = 0.1

# How far the guesses that set the dollars may be wrong. `--draw-parameters` and `wakeline sensitivity` use these.
[ranges]
# Milfoil costs a shoreline home $1,380 a year in Wisconsin, where land values fall 13% (Horsch and Lewis 2009). Near
# Seattle prices fall 19% (Olden and Tamayo 2014). For other species no figure is known, so the range begins at 0.
"damages.per_home" = { low = 0, high = 2100, distribution = "triangular", mode = 1400 }
# The response to a ramp fee has not been measured. Anglers' choices of how to fish give 0.025 (mlogit's Fishing data).
"choice.income_utility" = { low = 0.02, high = 0.08, distribution = "log-uniform" }
# The top is about $10 a trip, which visitors told a University of Minnesota survey they would pay a day for control.
"choice.invasion_aversion" = { low = 0, high = 0.4, distribution = "triangular", mode = 0.1 }
# The record says little of how long invasions go unseen. At 0.2 they do for four seasons, on average.
"policy.detection" = { low = 0.2, high = 0.8 }
"""
_LEAST_MILFOIL_DAMAGE = 700  # Half of the published figure.


def scenario_document(
    name: str,
    lakes: pd.DataFrame,
    origins: pd.DataFrame,
    *,
    start_year: int | None,
    terms: Sequence[str],
    table_files: Mapping[str, str],
    assumed_columns: Mapping[str, str],
) -> Any:
    """A tomlkit document. `assumed_columns` gives the assumption behind columns such as "lakes.homes"."""
    remarks = "".join(f"# {column} is assumed: {why}\n" for column, why in assumed_columns.items())
    document: Any = tomlkit.parse(_STARTING_POINT.replace("[tables]\n", f"[tables]\n{remarks}"))
    document["name"], document["start_year"] = name, start_year or 0
    document["tables"].update(table_files)
    if start_year is None:
        del document["start_year"]
    for section in ("choice", "spread") if "ramp" not in lakes else ():
        del document[section]["weights"]["ramp"]
    if not lakes["homes"].any():
        document["fleets"]["lakeside"]["lakeside_share"] = 0.0
    if "milfoil" in name.lower():
        document["ranges"]["damages.per_home"]["low"] = _LEAST_MILFOIL_DAMAGE
    for term in terms:
        section, term = _section_and_term(term, lakes)
        if term not in document[section]["weights"]:
            document[section]["weights"][term] = tomlkit.item(0.0).comment("assumed: no effect, until it is fitted")
    document["assumed"] = tomlkit.item([*assumed_columns, *_assumed_keys(document)]).multiline(True)
    # Loading a draft also proves that the scenario can be run. Its lakes need no neighbours for that.
    draft = Scenario.from_frames(with_changes(document.unwrap(), {"spread.shore_weight": 0.0}), lakes, origins)
    constants = constants_for_trips(draft, document["fit"]["trips_per_boat"])
    for section, keys in {"choice": document["choice"], "fleets.lakeside": document["fleets"]["lakeside"]}.items():
        # With very few boats, a fleet may have none.
        keys["constant"] = round(constants.get(f"{section}.constant", min(constants.values())), 3)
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
            f"{argument('terms', given)}: the lakes have no such column of numbers. "
            f"{suggestion(header.lower(), columns.values())}"
        )
    column = columns[letters(header)]
    if column in ("invaded", "invaded_year"):
        raise InputError(f"{argument('terms', given)}: the model forecasts that column, so it cannot be a term.")
    return section, f"log({column})" if logged else column


def _assumed_keys(table: Any, prefix: str = "") -> Iterator[str]:
    for key in table:
        item = table.item(key)
        if isinstance(item, Mapping):
            yield from _assumed_keys(item, f"{prefix}{key}.")
        elif item.trivia.comment.startswith("# assumed"):
            yield prefix + key
