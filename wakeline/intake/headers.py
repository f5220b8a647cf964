"""The headers that agencies use, as patterns over a header's letters and digits.

Each key has a list of patterns, best first. Two headers that fit the same pattern are a tie for the user to settle.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from abm.files.cell_text import column_key
from abm.files.table_layout import TOTAL

HECTARES_PER_UNIT = {"area_ha": 1.0, "acres": 0.40468564224, "area_km2": 100.0, "area_m2": 1e-4, "area_mi2": 258.998811}
UNIT_WORDS = {
    "area_ha": "ha|hectares?",
    "acres": "ac|acres?|acreage",
    "area_km2": "km2|sqkm|squarekilomet(er|re)s",
    "area_m2": "m2|sqm|squaremet(er|re)s",
    "area_mi2": "mi2|sqmi(les)?|squaremiles",
}

_WATER = "(lake|pond|waterbody|water|reservoir|wb)"
_PLACE = "(county|cou|cnty|town|city|place|municipality|tract|zip|origin|region)"
_NUMBER = "(id|identifier|code|num|number|no|nbr|key)"
_HOW_MANY = "(num|numof|numberof)"
_HOMES = "(shoreline|lakeshore|shore|lake)?(homes|houses|dwellings|residences)"
_BOATS = "(registered)?(boaters|boats|watercraft)"
_MIDDLE = f"({_WATER}|cent(er|re|roid)|point|intpt|inside)"
_CENTRE = f"({_MIDDLE}|ll)*"
_DEGREES = r"(dd\d?|d|deg|degrees|dec|decimal|decimaldegrees|dms)?(amt|wgs84|nad83|83|[12]0)?([nw]|north|west)?"
_METRES = "(coord|coordinate|utm)?(m|ft)?"
_AREA = f"({_WATER}|surface|total|gis|official)*"
_YEAR = "(year|yr|date)"
_FOUND = "(first)?(detected|found|observed|discovered|seen|invaded)"
_CONFIRMED = "(first)?confirmed"
_SIGHTING = "(event|observation|obs|sighting)"
_VISIT = "(sample|sampled|sampling|survey|surveyed|collection|collected|visit|roistart|activitystart)"


def _year_when(event: str) -> str:
    return f"{_YEAR}(species)?(was)?{event}.*|{event}{_YEAR}"


def _dates_of(event: str) -> list[str]:
    return [f"{event}(year|yr)|(year|yr)(of)?{event}", f"{event}date(time)?|date(of)?{event}"]


def _degrees(axis: str) -> list[str]:
    """Decimal degrees come before any other spelling of the same place."""
    decimal = "(dd|deg|degrees|dec|decimal|decimaldegrees)?(wgs84|nad83|83|20)?[nw]?"
    return [
        f"{_MIDDLE}?(dd|dec|decimal)?{axis}{decimal}",
        f"{_CENTRE}(dd|dec|decimal)?{axis}{_DEGREES}",
        f"{_CENTRE}(d|dms|gps|geo|site|wgs84|nad83){axis}{_DEGREES}",
    ]


REPORTED = f"{_year_when('(first)?(reported|verified)')}|(first)?(reported|verified)(on|in)?"
_YEAR_FOUND = [
    f"{_year_when(_FOUND)}|(first)?(detection|discovery|invasion){_YEAR}",
    f"{_YEAR}of(first)?(detection|discovery|invasion|observation)|(yearof)?firstrecord(ed)?|{_FOUND}(on|in)",
]
_YEAR_CONFIRMED = [f"{_year_when(_CONFIRMED)}|{_CONFIRMED}(on|in)", _FOUND, _CONFIRMED]

_LAKE = {
    "id": [
        f"{_WATER}{_NUMBER}|({_WATER}{_NUMBER}*)?(dow|dowlk|wbic|midas|comid|nhd){_NUMBER}?|permanentidentifier",
        "downbrprimary|hydroid",
        _NUMBER,
    ],
    "name": [
        f"{_WATER}name|nameof{_WATER}",
        "name",
        _WATER,
        "(gnis|official|site)name",
        "(full|waterbodyrow|roishort)name|pwbasinn(ame)?",
    ],
    "county": ["(county|cnty|cty)name|placecountyname", "county|counties|countyorcounties|countys|cnty"],
}
_WHERE = {
    "state": ["(place)?(state|st)name|stateprovince|usps|stusps|stateabbr(ev)?", "state|province|st"],
    "lat": _degrees("lat(itude)?"),
    "lon": _degrees("(lon|long|lng|longitude)"),
    "x": [f"{_CENTRE}((utm)?(x|easting){_METRES}|utme(ast)?)"],
    "y": [f"{_CENTRE}((utm)?(y|northing){_METRES}|utmn(orth)?)"],
    "zone": [f"{_CENTRE}utmz(one)?(num|number)?", "zone"],
}
IS_INVADED = "(is)?(invaded|infested|present)(yn|yesno)?"
_INVASION = {
    "invaded": [IS_INVADED, "(ais|invasion|infestation|infested)status"],
    "year_listed": [f"{_YEAR}(listed|infested|designated).*|(listed|listing|infested|infestation){_YEAR}"],
}

PATTERNS: dict[str, dict[str, list[str]]] = {
    "lakes": {
        **_LAKE,
        **_WHERE,
        **{
            key: [f"{_AREA}(area|size)?(in)?({unit})", f"{_AREA}(area|size)gis({unit})", f"{_AREA}areadow({unit})"]
            for key, unit in UNIT_WORDS.items()
        },
        "area": [f"{_AREA}(area|size)(value|amt)?|shapearea"],
        "homes": [f"{_HOW_MANY}?{_HOMES}", f"noof{_HOMES}"],
        "ramp": [
            f"(has|noof|{_HOW_MANY})?(public)?(boat)?(ramps?|landings?|launch)(yn|yesno|count)?",
            "(public|boat)+access(yn|yesno)?|accessible",
        ],
        "can_charge": ["cancharge"],
        "observed_trips": [
            "(observed|annual|yearly)(boat)?(trips|launches)|(boat)?trips|(trips|launches)per(season|year)"
        ],
        **_INVASION,
        # In a lake list, the day of a survey says nothing of an invasion.
        "year": [*_YEAR_FOUND, *_YEAR_CONFIRMED, REPORTED],
    },
    "origins": {
        "id": [f"geoid\\d*|({_PLACE}|cty)?fips(code)?", f"{_PLACE}{_NUMBER}|zip|zcta5?", f"cty{_NUMBER}", _NUMBER],
        "name": [f"{_PLACE}name", "ctyname", "name", "county|town|city|place|municipality|origin|region"],
        **_WHERE,
        "boaters": [f"({_HOW_MANY}|total)?{_BOATS}|(boat|watercraft)?registrations", f"noof{_BOATS}"],
        "population": [
            r"(\d{4})?(total|tot|census)?(population|pop|residents|people)(total|estimate|est)?(\d\d|\d{4})?"
        ],
    },
    "infested": {
        **_LAKE,
        **_WHERE,
        "locality": ["locality|placeguess", "verbatimlocality|location(name|description)?|site|station(name)?"],
        "species": [
            "(species)?commonname",
            "(listedfor)?(aquatic)?(invasive)?species(name)?|ais",
            "taxon(name)?|organism|(scientific|sci|com|latin|vernacular)name",
        ],
        **_INVASION,
        "count": [],
        "year": [*_YEAR_FOUND, *_dates_of(_SIGHTING), *_YEAR_CONFIRMED, *_dates_of(_VISIT), REPORTED],
        "year_listed": [*_INVASION["year_listed"], "year|yr", "date(time|ofrecord)?"],
    },
    "attributes": {**_LAKE, **_WHERE},
}

# What a table must have to be of use. Any one key of a group will do.
_NAMES_A_LAKE = ("id", "name", "locality", "lat", "y")
_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "lakes": [("lat", "y"), (*HECTARES_PER_UNIT, "area")],
    "origins": [("lat", "y"), ("population", "boaters")],
    "infested": [_NAMES_A_LAKE, ("species", "invaded", "count", "year", "year_listed")],
    "attributes": [_NAMES_A_LAKE],
}

# Other words for the keys of `columns`.
SYNONYMS = {
    **{"latitude": "lat", "longitude": "lon", "easting": "x", "northing": "y", "boats": "boaters"},
    **{"hectares": "area_ha", "ha": "area_ha", "acre": "acres", "area_acres": "acres"},
    **{"trips": "observed_trips", "invaded_year": "year", "year_confirmed": "year"},
}
# Enough plain names to tell a header row from the titles above it.
USUAL = (
    *("id", "name", "lake", "lake id", "lake name", "waterbody", "water body name", "county", "species", "year"),
    *("lat", "latitude", "lon", "long", "longitude", "x", "y", "acres", "hectares", "population", "boats"),
    *("dow", "dow number", "wbic", "waterbody name", "state", "status", "result", "date", "scientific name"),
)
# A shapefile cuts each header to ten characters.
_UNCUT = {
    header[:10].lower(): header
    for header in (
        *("Permanent_Identifier", "quality_grade", "captive_cultivated", "observed_on", "positional_accuracy"),
        *("scientific_name", "common_name", "place_guess", "basisOfRecord", "individualCount", "stateProvince"),
        *("decimalLatitude", "decimalLongitude", "Specimen_Number"),
    )
}
_TOTAL = re.compile(
    rf"(?i){TOTAL.pattern}|.+ (sub)?totals?:?|total (for|of|all) .+|statewide|all (lakes|counties)|average"
)


@lru_cache(maxsize=2**16)
def letters(text: str) -> str:
    """Text without case, spaces or punctuation: 'Area (km²)' gives 'areakm2'."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold().replace("#", "num"))


def best_fits(columns: list[str], patterns: list[str]) -> list[str]:
    """The columns that fit the first pattern that any of them fits."""
    for pattern in patterns:
        if fits := [column for column in columns if re.fullmatch(pattern, letters(_UNCUT.get(column, column)))]:
            return fits
    return []


def needs_met(role: str, named: Mapping[str, str], header: list[str]) -> int:
    """How many of a role's needs a sheet with this header meets. `named` gives the user's key for a column."""
    columns = list(map(column_key, header))
    keys = {key for key, patterns in PATTERNS[role].items() if best_fits(columns, patterns)}
    keys.update(named[column] for column in columns if column and column in named)
    return sum(not keys.isdisjoint(group) for group in _NEEDS[role])


def words(header: str) -> list[str]:
    """A header's words, split at punctuation and at capitals: 'SiteID' gives 'site' and 'id'."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+\d*|\d+", header.replace("#", " num"))]


def is_total(name: str) -> bool:
    return _TOTAL.fullmatch(name) is not None


def is_id_like(header: str) -> bool:
    return any(re.fullmatch(_NUMBER, word) for word in words(header)[-1:])
