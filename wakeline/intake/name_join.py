"""Finding the lakes that a name could mean."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

from abm.files.cell_text import MISSING

_SHORT = {"st": "saint", "ste": "sainte", "mt": "mount", "ft": "fort", "lk": "lake", "res": "reservoir"}
_SHORT |= {"n": "north", "s": "south", "e": "east", "w": "west", "co": "county"}
_FILLER = frozenset({"lake", "county", "the", "of"})
_GENERIC = _FILLER | {"pond", "reservoir", "river", "creek", "bay"}
_KINDS = _FILLER | {"pond", "reservoir", "flowage", "pit", "mine", "quarry"}
_SIDES = frozenset({"north", "south", "east", "west", "upper", "middle", "lower", "main", "basin", "and"})
_WORD = re.compile(r"[^\W_]+")
_INVERTED = re.compile(r"(?i)(.+), *(big|little|upper|middle|lower|north|south|east|west)$")  # As in an index.
_NAMELESS = ("", "unnamed", "noname", "unknown")


class LakeNames:
    def __init__(self, names: Sequence[str], counties: Sequence[str], states: Sequence[str]) -> None:
        self.counties, self.states = [counties_in(county) for county in counties], states
        self.by_name: dict[str, list[int]] = defaultdict(list)
        self.by_parent: dict[str, list[int]] = defaultdict(list)
        for lake, name in enumerate(names):
            self.by_name[name_key(name)].append(lake)
            self.by_parent[name_key(parent_name(name))].append(lake)

    def match(self, name: str, county: str, state: str) -> list[int]:
        """The lakes of that name, less those known to be in another county or state."""
        return self._within(self.by_name, name_key(name), county, state)

    def parts_of(self, name: str, county: str, state: str) -> list[int]:
        """The lakes whose names differ from a whole lake's only by a remark or a side, as 'North Heron' does."""
        whole = name_key(name.partition("(")[0])
        return self._within(self.by_parent, whole, county, state)

    def _within(self, index: dict[str, list[int]], key: str, county: str, state: str) -> list[int]:
        wanted = counties_in(county)
        return [
            lake
            for lake in (index.get(key, []) if key else [])
            if (not wanted or not self.counties[lake] or wanted & self.counties[lake])
            and (not state or self.states[lake] in ("", state))
        ]


def name_words(name: str, pattern: re.Pattern[str] = _WORD) -> list[str]:
    """Words without case, accents, apostrophes or abbreviations."""
    plain = name if name.isascii() else re.sub("[\u0300-\u036f’]", "", unicodedata.normalize("NFKD", name))
    return [_SHORT.get(word, word) for word in pattern.findall(plain.casefold().replace("'", ""))]


@lru_cache(maxsize=2**16)
def name_key(name: str) -> str:
    """What is left of a name to compare: 'St. Clair Lake' and 'Lake Saint Clair' both give 'saintclair'."""
    name = re.sub(r"(?i)(?<=\w) l\.?$", "", _INVERTED.sub(r"\2 \1", name))
    key = "".join(word for word in name_words(name) if word not in _FILLER)
    return "" if key in _NAMELESS else key


@lru_cache(maxsize=2**16)
def telling_words(name: str) -> str:
    """The words by which a sentence would name the lake."""
    words = " ".join(word for word in name_words(name.partition("(")[0]) if word not in _KINDS)
    return "" if words.replace(" ", "") in _NAMELESS else words


def names_differ(one: str, other: str) -> bool:
    """Whether two names have no telling word in common. 'Upper Heron Bay' and 'Lake Heron' do not differ."""
    first, second = set(name_words(one)) - _GENERIC, set(name_words(other)) - _GENERIC
    return bool(first and second) and not first & second


def is_basin_name(name: str) -> bool:
    """Whether a name says that it is part of a lake, as 'Heron (north basin)' does."""
    return bool(re.search(r"(?i)\(.*\b(basin|bay|portion|part|arm|north|south|east|west|main)\b|\bbasin$", name))


@lru_cache(maxsize=2**12)
def counties_in(cell: str) -> frozenset[str]:
    """Only the word 'county' is dropped, for Lake and Lake of the Woods are counties."""
    parts = [] if cell.lower() in MISSING else re.split(r"[,;/&]| and ", cell)
    keys = ("".join(word for word in name_words(part) if word not in ("county", "counties")) for part in parts)
    return frozenset(keys) - {""}


def parent_name(name: str) -> str:
    """A basin's name without its side or remark: 'North Heron Lake' gives 'heron'."""
    return " ".join(word for word in name_words(name.partition("(")[0]) if word not in _SIDES | _FILLER)
