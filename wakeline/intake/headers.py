"""The headers that agencies use, as patterns over a header's letters and digits.

Each key has a list of patterns, best first. Two headers that fit the same pattern are a tie for the user to settle.
"""

import re
import unicodedata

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
_CENTRE = f"({_WATER}|cent(er|re|roid)|point|intpt|inside)?"
_DEGREES = "(dd|deg|degrees|dec|decimal|decimaldegrees)?(wgs84|nad83|83|20)?[nw]?"
_METRES = "(coord|coordinate|utm)?(m|ft)?"
_AREA = f"({_WATER}|surface|total|gis|official)*"
_YEAR = "(year|yr|date)"
_FOUND = "(first)?(confirmed|detected|found|observed|discovered|reported|verified|seen|invaded)"

_WATER_ID = [f"{_WATER}{_NUMBER}|(dow|dowlk|wbic|midas|comid|nhd){_NUMBER}?|permanentidentifier", _NUMBER]
_WATER_NAME = [f"{_WATER}name|nameof{_WATER}", "name", _WATER, "(gnis|official|site)name"]
_COUNTY = ["(county|cnty|cty)name", "county|counties|countyorcounties|cnty"]
_COORDINATES = {
    "lat": [f"{_CENTRE}(dd|dec|decimal)?lat(itude)?{_DEGREES}"],
    "lon": [f"{_CENTRE}(dd|dec|decimal)?(lon|long|lng|longitude){_DEGREES}"],
    "x": [f"{_CENTRE}((utm)?(x|easting){_METRES}|utme(ast)?)"],
    "y": [f"{_CENTRE}((utm)?(y|northing){_METRES}|utmn(orth)?)"],
}
_INVASION = {
    "invaded": ["(is)?(invaded|infested|present)(yn|yesno)?"],
    "year": [
        f"{_YEAR}(species)?(was)?{_FOUND}.*|{_FOUND}{_YEAR}|(first)?(detection|discovery|invasion){_YEAR}",
        _FOUND,
    ],
    "year_listed": [f"{_YEAR}(listed|infested|designated).*|(listed|listing|infested|infestation){_YEAR}"],
}

PATTERNS: dict[str, dict[str, list[str]]] = {
    "lakes": {
        "id": _WATER_ID,
        "name": _WATER_NAME,
        "county": _COUNTY,
        **_COORDINATES,
        **{key: [f"{_AREA}(area|size)?(in)?({unit})"] for key, unit in UNIT_WORDS.items()},
        "area": [f"{_AREA}(area|size)|shapearea"],
        "homes": ["(num|numberof)?(shoreline|lakeshore|shore|lake)?(homes|houses|dwellings|residences)"],
        "ramp": [
            "(has|num|numberof)?(public)?(boat)?(ramps?|landings?|launch)(yn|yesno|count)?",
            "(public|boat)+access(yn|yesno)?|accessible",
        ],
        "observed_trips": [
            "(observed|annual|yearly)(boat)?(trips|launches)|(boat)?trips|(trips|launches)per(season|year)"
        ],
        **_INVASION,
    },
    "origins": {
        "id": [f"geoid\\d*|{_PLACE}?fips(code)?", f"{_PLACE}{_NUMBER}|zip|zcta5?", _NUMBER],
        "name": [f"{_PLACE}name", "name", "county|town|city|place|municipality|origin|region"],
        **_COORDINATES,
        "boaters": ["(num|numberof|total)?(registered)?(boaters|boats|watercraft)|(boat|watercraft)?registrations"],
        "population": [
            r"(\d{4})?(total|tot|census)?(population|pop|residents|people)(total|estimate|est)?(\d\d|\d{4})?"
        ],
    },
    "infested": {
        "id": _WATER_ID,
        "name": _WATER_NAME,
        "county": _COUNTY,
        "species": ["(species)?commonname", "(listedfor)?(aquatic)?(invasive)?species(name)?|ais", "taxon|organism"],
        **_INVASION,
        "year_listed": [*_INVASION["year_listed"], _YEAR],
    },
}

# Other words for the keys of --column.
SYNONYMS = {
    **{"latitude": "lat", "longitude": "lon", "easting": "x", "northing": "y", "boats": "boaters"},
    **{"hectares": "area_ha", "ha": "area_ha", "acre": "acres", "area_acres": "acres"},
    **{"trips": "observed_trips", "invaded_year": "year", "year_confirmed": "year"},
}
# Enough plain names to tell a header row from the titles above it.
USUAL = (
    *("id", "name", "lake", "lake id", "lake name", "waterbody", "water body name", "county", "species", "year"),
    *("lat", "latitude", "lon", "long", "longitude", "x", "y", "acres", "hectares", "population", "boats"),
)


def letters(text: str) -> str:
    """Text without case, spaces or punctuation: 'Area (km²)' gives 'areakm2'."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold().replace("#", "num"))


def best_fits(columns: list[str], patterns: list[str]) -> list[str]:
    """The columns that fit the first pattern that any of them fits."""
    for pattern in patterns:
        if found := [column for column in columns if re.fullmatch(pattern, letters(column))]:
            return found
    return []


def words(header: str) -> list[str]:
    """A header's words, split at punctuation and at capitals: 'SiteID' gives 'site' and 'id'."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+\d*|\d+", header.replace("#", " num"))]


def is_id_like(header: str) -> bool:
    return any(re.fullmatch(_NUMBER, word) for word in words(header)[-1:])
