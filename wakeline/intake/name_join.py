"""Finding the lake that a name means, where a listed row has no id."""

import re
from collections import defaultdict
from collections.abc import Sequence

from wakeline.intake.headers import letters

_FILLER = frozenset({"lake", "county", "the", "of"})
_GENERIC = _FILLER | {"pond", "reservoir", "river", "creek", "bay"}


class LakeNames:
    def __init__(self, names: Sequence[str], counties: Sequence[str]) -> None:
        self.counties = [_counties(county) for county in counties]
        self.by_name: dict[str, list[int]] = defaultdict(list)
        for lake, name in enumerate(names):
            if _key(name) not in ("", "unnamed", "noname", "unknown"):
                self.by_name[_key(name)].append(lake)

    def match(self, name: str, county: str) -> list[int]:
        """The lakes of that name, less those known to be in another county."""
        wanted = _counties(county)
        lakes = self.by_name.get(_key(name), [])
        return [lake for lake in lakes if not wanted or not self.counties[lake] or wanted & self.counties[lake]]


def names_differ(one: str, other: str) -> bool:
    """Whether two names have no telling word in common. 'Upper Heron Bay' and 'Lake Heron' do not differ."""
    first, second = set(_words(one)) - _GENERIC, set(_words(other)) - _GENERIC
    return bool(first and second) and not first & second


def _words(name: str) -> list[str]:
    return [word for word in map(letters, re.split(r"[\s(),/-]+", name)) if word]


def _key(name: str) -> str:
    return "".join(word for word in _words(name) if word not in _FILLER)


def _counties(cell: str) -> set[str]:
    return set(map(_key, re.split(r"[,;/&]| and ", cell))) - {""}
