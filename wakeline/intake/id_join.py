"""Finding the lake that an id means, though two files write their ids differently."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

BASIN_DIGITS = 2
WHOLE_LAKE = "0" * BASIN_DIGITS
_DOW_DIGITS = 8  # Minnesota's ids: county, lake and basin.


class Match(NamedTuple):
    lakes: list[int]  # More than one is ambiguous, unless they are basins of one lake.
    by_basin: bool = False  # Whether a basin suffix was added or taken away.


class LakeIds:
    """An index of the lakes' ids. Each way of matching is tried only if the stricter ones find nothing."""

    def __init__(self, ids: Sequence[str], *, may_end_in_basin: bool = True) -> None:
        self.ids = ids
        keys = [_key(name) for name in ids]
        widths = {len(key) for key in keys if key} or {0}
        self.widest = max(widths)
        # Ids of one width, but for a lost zero, that mostly end in 00 carry a basin number with no dash before it.
        one_width = may_end_in_basin and self.widest - min(widths) <= 1 and self.widest > 2 * BASIN_DIGITS
        whole, low = (sum(key[-BASIN_DIGITS:].startswith(start) for key in keys) for start in (WHOLE_LAKE, "0"))
        self.end_in_basin = one_width and 2 * (low if self.widest == _DOW_DIGITS else whole) > len(keys)
        self.basins = [self._lake_and_basin(name) for name in ids]
        self.by_text = _positions(ids)
        self.by_parts = _positions("-".join(_unpadded_parts(name)) for name in ids)
        self.by_key = _positions(keys)
        self.by_lake = _positions(lake for lake, _ in self.basins)

    def match(self, name: str) -> Match:
        parts = _unpadded_parts(name)
        if found := self.by_text.get(name) or self.by_parts.get("-".join(parts)):
            return Match(found)
        # 1-12 and 11-2 have the same digits, but their dashes say that they differ.
        alike = self.by_key.get(_key(name), [])
        if found := [lake for lake in alike if len(_parts(self.ids[lake])) != len(parts)]:
            return Match(found)
        lake, basin = _split_at_dash(name)
        # 12-034501 has room for a basin after its dash, and 12-0345 has not.
        has_room = not basin and len("".join(_parts(name)[-1:])) > 2 * BASIN_DIGITS
        if has_room and lake not in self.by_lake and (self.end_in_basin or len(lake) > self.widest):
            lake, basin = lake[:-BASIN_DIGITS], lake[-BASIN_DIGITS:]
        return Match([] if alike else self._basins_of(lake, basin.lstrip("0")), by_basin=True)

    def are_one_lake(self, lakes: list[int]) -> bool:
        """Whether these rows are different basins of one lake."""
        basins = {self.basins[lake] for lake in lakes}
        return len({lake for lake, _ in basins}) == 1 and len(basins) == len({self.ids[lake] for lake in lakes})

    def basins_within(self, row: int) -> list[int]:
        """The rows for the basins of a whole lake."""
        lake, basin = self.basins[row]
        return [] if basin else [other for other in self.by_lake.get(lake, []) if self.basins[other][1]]

    def _lake_and_basin(self, name: str) -> tuple[str, str]:
        lake, basin = _split_at_dash(name)
        if self.end_in_basin and not basin:
            lake, basin = lake[:-BASIN_DIGITS], lake[-BASIN_DIGITS:]
        return lake, basin.lstrip("0")

    def _basins_of(self, lake: str, basin: str) -> list[int]:
        """The row for that basin, or else for the whole lake, or else, given the whole lake, all of its basins."""
        rows = self.by_lake.get(lake, [])
        same, whole = ([row for row in rows if self.basins[row][1] == wanted] for wanted in (basin, ""))
        return same or whole or ([] if basin else rows)


def has_dashes(name: str) -> bool:
    return len(_parts(name)) > 1


def restore_zeros(ids: list[str], listed: Iterable[tuple[str, int]]) -> list[str]:
    """Pad the lakes' ids to one width, if the (id, lake) pairs of another file show that they lost leading zeros."""
    filled = [name for name in ids if name]
    if not all(re.fullmatch("[1-9][0-9]*", name) for name in filled):
        return ids
    width = max(map(len, filled))
    for name, lake in listed:
        digits = "".join(_parts(name))
        zeros = len(digits) - len(digits.lstrip("0"))
        if zeros and zeros + len(ids[lake]) == width:
            return [name.zfill(width) if name else name for name in ids]
    return ids


def _parts(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", name.casefold())


def _unpadded_parts(name: str) -> list[str]:
    return [part.lstrip("0") or "0" for part in _parts(name)]


def _key(name: str) -> str:
    return "".join(_parts(name)).lstrip("0")


def _split_at_dash(name: str) -> tuple[str, str]:
    """A short last part after a longer number is a basin, as in 12-0345-01 or 4410b."""
    parts = _parts(name)
    if len(parts) > 1 and parts[-2].isdigit() and len(parts[-1]) <= BASIN_DIGITS < len(parts[-2]):
        return _key("".join(parts[:-1])), parts[-1]
    return _key(name), ""


def _positions(keys: Iterable[str]) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        if key:
            positions[key].append(position)
    return dict(positions)
