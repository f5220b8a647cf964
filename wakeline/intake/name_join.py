"""Finding the lakes that a name could mean."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from abm.files.cell_text import MISSING

_SHORT = {"st": "saint", "ste": "sainte", "mt": "mount", "ft": "fort", "lk": "lake", "res": "reservoir"}
_SHORT |= {"n": "north", "s": "south", "e": "east", "w": "west", "co": "county"}
_FILLER = frozenset({"lake", "county", "the", "of"})
_GENERIC = _FILLER | {"pond", "reservoir", "river", "creek", "bay"}
_KINDS = _FILLER | {"pond", "reservoir", "flowage", "pit", "mine", "quarry"}
_SIDES = frozenset({"north", "south", "east", "west", "upper", "middle", "lower", "main", "basin", "and"})
_WORD = re.compile(r"[^\W_]+")
_INVERTED = re.compile(r"(?i)(.+), *(big|little|upper|middle|lower|north|south|east|west)$")  # As in an index.
_CATALOGUE_NUMBER = re.compile(r"(?<=\D)\d{3,}$")  # As in "Quarry Flowage 1061".
_NAMELESS = ("", "unnamed", "noname", "unknown")


class LakeNames:
    def __init__(self, names: Sequence[str], counties: Sequence[str], states: Sequence[str]) -> None:
        self.counties = [counties_in(county) for county in counties]
        self.states = states
        self.by_name: dict[str, list[int]] = defaultdict(list)
        self.by_unnumbered: dict[str, list[int]] = defaultdict(list)
        self.by_parent: dict[str, list[int]] = defaultdict(list)
        for lake, name in enumerate(names):
            self.by_name[name_key(name)].append(lake)
            self.by_unnumbered[_CATALOGUE_NUMBER.sub("", name_key(name))].append(lake)
            self.by_parent[name_key(parent_name(name))].append(lake)

    def match(self, name: str, county: str, state: str) -> list[int]:
        """The lakes of that name, less those known to be in another county or state."""
        key = name_key(name)
        return self._within(self.by_name, key, county, state) or self._within(self.by_unnumbered, key, county, state)

    def parts_of(self, name: str, county: str, state: str) -> list[int]:
        """The lakes whose names differ from a whole lake's only by a remark or a side, as 'North Heron' does."""
        whole = name_key(name.partition("(")[0])
        return self._within(self.by_parent, whole, county, state)

    def _within(self, index: dict[str, list[int]], key: str, county: str, state: str) -> list[int]:
        wanted = counties_in(county)
        return [
            lake
            for lake in index.get(key, [])
            if key
            and (not wanted or not self.counties[lake] or wanted & self.counties[lake])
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


class SpokenName(NamedTuple):
    """How a sentence would name a lake. Words such as 'lake' may stand anywhere or nowhere, and so may its number."""

    words: list[str]  # Empty if it has no name to speak of.
    number: str

    @classmethod
    def of(cls, name: str) -> "SpokenName":
        words = name_words(_INVERTED.sub(r"\2 \1", name.partition("(")[0].strip()))
        number = words.pop() if len(words) > 1 and words[-1].isdigit() else ""
        telling = [word for word in words if word not in _KINDS]
        if not telling:
            # "Quarry Flowage" is known by its kinds, and "Pond 12" by its number.
            kinds = [word for word in words if word not in _FILLER]
            return cls(kinds, number) if len(words) > 1 else cls(number.split(), "")
        return cls([] if "".join(telling) in _NAMELESS else telling, number)

    def within(self, sentence: list[str]) -> slice | None:
        """Where it first stands among a sentence's words, of which the last is a comma."""
        for start, word in enumerate(sentence):
            if [word] == self.words[:1] and (end := self._end(sentence, start)):
                return slice(start, end)
        return None

    def _end(self, sentence: list[str], position: int) -> int | None:
        for word in self.words:
            while sentence[position] != word and sentence[position] in _KINDS:
                position += 1
            if sentence[position] != word:
                return None
            position += 1
        following = next(index for index in range(position, len(sentence)) if sentence[index] not in _KINDS)
        if self.number and sentence[following].isdigit():
            return following + 1 if sentence[following] == self.number else None
        return position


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
