"""Finding the lake that a sighting was made in, from its place, helped by the words that describe the place."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from abm.basics.arrays import Floats, Ints
from abm.files.shapes import Shapes
from wakeline.intake.name_join import SpokenName, name_key, name_words, parent_name
from wakeline.intake.outlines import KM_PER_DEGREE
from wakeline.intake.source import Source

SHORE_KM = 0.15  # A sighting from a ramp or a dock may be this far inland.
CIRCLE_STRETCH = 1.25  # Without an outline, a lake reaches this many radii of a circle of its area,
WIDEST_KM = 15.0  # but no farther than this, as the circle of a great lake covers much land.
# A lake that the sighting names may be this far off: km from its outline, or else radii and km from its centre.
NAMED_KM, NAMED_STRETCH = 2.0, 4.0
VAGUE_KM = 1.0  # A place known less well than this, and than the lake's radius, needs the lake's name.
_BLURRED_KM = 30.0  # For a place that was hidden on purpose, or is only the middle of a county.

_PAUSES, _WORD_OR_PAUSE = str.maketrans(";()[]", ",,,,,"), re.compile(r"[^\W_]+|,")
_STILL = frozenset({"lake", "pond", "reservoir", "flowage", "millpond", "quarry", "pit", "mine"})
_FLOWING = frozenset({"river", "creek", "stream", "brook", "canal", "ditch", "tributary", "rapids"})
_ON_LAND = frozenset({"county", "township", "twp", "road", "rd", "saint", "street", "ave", "avenue", "dr", "drive"})
_BESIDE = frozenset({"below", "above", "downstream", "upstream", "outlet", "inlet", "between", "from", "near"})
# In "a pond near Heron Lake", the lake is only a landmark.
_ANOTHER_WATER = re.compile(rf" ({'|'.join(_STILL)}) (, )?({'|'.join(_BESIDE)})( lake)?$")
_OTHER_LAKE = frozenset({"little", "upper", "lower", "middle"})
# "East Heron Lake" may be another lake, or the east of this one.
_OTHER_LAKE_OR_SIDE = frozenset({"north", "south", "east", "west", "new", "old", "first", "second", "third"})
_PLAIN = frozenset({"a", "the", "in", "on", "of", "at", "from", "by", "small", "big", "north", "south", "east", "west"})


class Near(NamedTuple):
    lake: int
    km: float  # From its outline, or else from its centre.
    reach: float  # The most km at which a sighting that names no lake may be this one's.
    in_water: bool  # Inside its outline.


class Described(NamedTuple):
    words: str  # Joined by spaces, with one at each end.
    flowing: bool  # The first water that it names is a river.
    beside: bool  # It places itself by another water, as in "below Heron Lake".
    names_a_lake: bool


class LakePlaces:
    def __init__(self, names: Sequence[str], places: Floats, area_ha: Floats, outlines: Shapes | None) -> None:
        self.names = names
        self.places = places
        self.spoken = list(map(SpokenName.of, names))
        self.outlines = np.full(len(names), None) if outlines is None else outlines
        self.outlined = ~shapely.is_missing(self.outlines)
        self.radius = np.sqrt(np.nan_to_num(area_ha) / 100 / np.pi)
        self.reach = np.where(self.outlined, 0, np.minimum(CIRCLE_STRETCH * self.radius, WIDEST_KM)) + SHORE_KM
        self.named_reach = np.where(self.outlined, 0, NAMED_STRETCH * self.radius) + NAMED_KM

    def near(self, places: Floats, ignored: Sequence[int] = ()) -> dict[int, list[Near]]:
        """For each row of `places`, the lakes within reach of a name."""
        narrowing = np.cos(np.radians(self.places[:, 0]))
        bounds = np.where(self.outlined[:, None], shapely.bounds(self.outlines), self.places[:, [1, 0, 1, 0]])
        margin = np.column_stack([self.named_reach / narrowing, self.named_reach]) / KM_PER_DEGREE
        boxes = shapely.box(*(bounds + np.hstack([-margin, margin])).T)
        boxes[list(ignored)] = None
        placed = np.flatnonzero(np.isfinite(places[:, 0]))
        which, lakes = shapely.STRtree(boxes).query(shapely.points(places[placed, ::-1]))
        rows = placed[which]
        km = self.km_to_centre(lakes, places[rows])
        if (outlined := self.outlined[lakes]).any():
            km[outlined] = self._km_to_shore(lakes[outlined], places[rows[outlined]], narrowing)
        close = km <= self.named_reach[lakes]
        by_row = defaultdict(list)
        pairs = (part[close].tolist() for part in (rows, lakes, km, self.reach[lakes], outlined & (km == 0)))
        for row, *near in zip(*pairs, strict=True):
            by_row[row].append(Near(*near))
        return by_row

    def km_to_centre(self, lakes: Ints | int, places: Floats) -> Floats:
        north, east = (places - self.places[lakes]).T
        return np.asarray(KM_PER_DEGREE * np.hypot(north, east * np.cos(np.radians(self.places[lakes, 0]))))

    def could_hold(self, lake: int, place: Floats, slack_km: float) -> bool:
        """False only if both places are known, and too far apart for a lake of any likely shape."""
        return not self.km_to_centre(lake, place) > NAMED_STRETCH * self.radius[lake] + NAMED_KM + slack_km

    def _km_to_shore(self, lakes: Ints, places: Floats, narrowing: Floats) -> Floats:
        # Each lake is drawn on its own flat map, on which a degree east is as long as a degree north.
        points, owners = shapely.get_coordinates(self.outlines, return_index=True)
        points[:, 0] *= narrowing[owners]
        flat = shapely.set_coordinates(self.outlines.copy(), points)
        shapely.prepare(flat)
        x, y = places[:, 1] * narrowing[lakes], places[:, 0]
        km = np.zeros(len(lakes))
        ashore = ~shapely.intersects_xy(flat[lakes], x, y)
        km[ashore] = KM_PER_DEGREE * shapely.distance(flat[lakes[ashore]], shapely.points(x[ashore], y[ashore]))
        return km

    def choose(
        self, near: list[Near], text: str, vague_km: float, basins: Callable[[int], list[int]], *, is_name: bool
    ) -> int | str:
        """The sighting's lake, or why it has none. `text` describes the place, or is the water's own name.

        `basins` gives all the rows of a row's lake, which are no rivals to it.
        """
        said = described(text)
        same = [one for one in near if is_name and name_key(self.names[one.lake]) == name_key(text) != ""]
        named = same or self._named(near, said)
        sharp = [one for one in near if vague_km <= VAGUE_KM or vague_km <= self.radius[one.lake]]
        if inside := [one for one in sharp if one.in_water]:
            if named and said.names_a_lake and not set(named) & set(inside):
                return f"doubtful: it lies in {self.names[inside[0].lake]!r}, but says {text[:80]!r}"
            # Of a lake and its bay, the bay says more.
            return min(inside, key=lambda one: (one not in named, self.radius[one.lake])).lake
        if (
            said.flowing
            and not same
            and (said.beside or not said.names_a_lake or not any(one.km <= one.reach for one in named))
        ):
            return f"in a river: {text[:80]!r}"
        fitting = named or [one for one in sharp if one.km <= one.reach]
        if not fitting:
            if vague_km > VAGUE_KM and len(sharp) < len(near):
                return f"doubtful: its place is only known to {vague_km:.3g} km"
            return "not at a listed lake"
        best, *others = sorted(fitting, key=lambda one: one.km / one.reach)
        whole = basins(best.lake)
        others = [one for one in others if one.lake not in whole]
        if others and others[0].km / others[0].reach <= 2 * best.km / best.reach:
            return f"doubtful: it is about as near to {self.names[best.lake]!r} as to {self.names[others[0].lake]!r}"
        names_another = said.names_a_lake or (is_name and best.km > best.reach / 2)
        names_whole = len(whole) > 1 and f" {parent_name(self.names[best.lake])} " in said.words
        if not (named or names_whole) and names_another and self.spoken[best.lake].words:
            return f"doubtful: it is near {self.names[best.lake]!r}, but says {text[:80]!r}"
        return best.lake

    def _named(self, near: list[Near], said: Described) -> list[Near]:
        """The lakes that the text names first and most fully: 'Little Heron Lake' is not 'Heron Lake'."""
        ranks = {}
        sentence = said.words.split()
        for one in near:
            name = self.spoken[one.lake]
            if not (span := name.within(sentence)):
                continue
            before = " ".join(sentence[: span.start])
            last = sentence[span.start - 1]
            first, second = [*sentence[span.stop :], ","][:2]
            as_lake = not _STILL.isdisjoint([first, *sentence[span]]) or last == "lake" or last == first == ","
            qualifier = before.removesuffix(" lake").split()[-1]
            is_another = (
                qualifier in _OTHER_LAKE
                or (qualifier in _OTHER_LAKE_OR_SIDE and one.km > one.reach)
                or _ANOTHER_WATER.search(before)
                or {first, second} & (_ON_LAND | _FLOWING)
            )
            if as_lake and not is_another:
                ranks[one] = (span.start, -span.stop)
        return [one for one, rank in ranks.items() if rank == min(ranks.values())]


@lru_cache(maxsize=2**16)
def described(text: str) -> Described:
    words = [*name_words(text.translate(_PAUSES), _WORD_OR_PAUSE), ","]
    waters = [
        (word in _FLOWING, before not in _PLAIN | {","} or after not in _PLAIN | {",", "shore", "bottom"})
        for before, word, after in zip([",", *words], words, words[1:], strict=False)
        if word in _STILL | _FLOWING and after not in _ON_LAND | _STILL | _FLOWING
    ]
    return Described(
        " ".join(["", ",", *(word for word in words if word not in ("of", "the")), ""]),
        flowing=bool(waters) and waters[0][0],
        beside=not _BESIDE.isdisjoint(words),
        names_a_lake=any(has_name and not flowing for flowing, has_name in waters),
    )


def vagueness_km(source: Source) -> Floats:
    """How far off each row's place may be, by the file's own account."""
    km = np.zeros(len(source.table))
    for column in source.matching("coordinate(uncertainty(inmeters)?)?|(public)?positionalaccuracy|accuracy(m|meters)"):
        source.take("precision", column)
        km = np.fmax(km, source.amounts(column) / 1000)
    for column in source.matching("coordinate(sobscured)?|(taxon)?geoprivacy|(latlong)?accuracy"):
        source.take("precision", column)
        blurred = [cell.lower() in ("true", "obscured", "private", "centroid") for cell in source.table.text(column)]
        km = np.fmax(km, _BLURRED_KM * np.array(blurred))
    return km
