"""Which rows lie in the lakes' region: states, places that cannot be right, and the rest of a national file."""

from collections import Counter

import numpy as np
from scipy.spatial import KDTree

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.basics.sphere import great_circle_km
from abm.files.cell_text import MISSING
from wakeline.arguments import argument
from wakeline.intake.headers import letters
from wakeline.intake.outlines import KM_PER_DEGREE
from wakeline.intake.source import Source

# A place is far if it is beyond both a least distance and this many times the lakes' median distance from their centre.
FAR_MULTIPLE = 6
FAR_LAKE_KM = 500
FAR_ORIGIN_KM = 2000
ORIGIN_NEARBY_KM = 150
TOWING_KM = 400  # An origin farther than this from every lake belongs to another region.
HOME_SHARE = 0.2  # A state is the lakes' own if it has the nearest origin of this share of them.

_STATE_NAMES = """AL Alabama, AK Alaska, AZ Arizona, AR Arkansas, CA California, CO Colorado, CT Connecticut,
DE Delaware, DC District of Columbia, FL Florida, GA Georgia, HI Hawaii, ID Idaho, IL Illinois, IN Indiana, IA Iowa,
KS Kansas, KY Kentucky, LA Louisiana, ME Maine, MD Maryland, MA Massachusetts, MI Michigan, MN Minnesota,
MS Mississippi, MO Missouri, MT Montana, NE Nebraska, NV Nevada, NH New Hampshire, NJ New Jersey, NM New Mexico,
NY New York, NC North Carolina, ND North Dakota, OH Ohio, OK Oklahoma, OR Oregon, PA Pennsylvania, RI Rhode Island,
SC South Carolina, SD South Dakota, TN Tennessee, TX Texas, UT Utah, VT Vermont, VA Virginia, WA Washington,
WV West Virginia, WI Wisconsin, WY Wyoming, AB Alberta, BC British Columbia, MB Manitoba, NB New Brunswick,
NL Newfoundland and Labrador, NS Nova Scotia, ON Ontario, PE Prince Edward Island, QC Quebec, SK Saskatchewan"""
STATES = {letters(entry)[2:]: letters(entry)[:2] for entry in _STATE_NAMES.split(",")}


def state_code(cell: str) -> str:
    """'Minnesota', 'Minn.' and 'US-MN' all give 'mn'. A state that is not known keeps its letters."""
    name = "" if cell.lower() in MISSING else letters(cell.removeprefix("US-").partition("(")[0])
    starting = [code for whole, code in STATES.items() if len(name) > 2 and whole.startswith(name)]
    return STATES.get(name) or (starting[0] if len(starting) == 1 else name)


def read_states(source: Source) -> list[str]:
    """By row, or blank. Numbers cannot be compared with names, so they count as blank."""
    cells = source.hint("state")
    codes = {cell: "" if cell.isdigit() else state_code(cell) for cell in set(cells)}
    return [codes[cell] for cell in cells]


def set_aside_far_lakes(source: Source, places: Floats) -> None:
    _set_aside_far(source, places, places[source.kept], FAR_LAKE_KM)
    source.require_rows()


def set_aside_far_origins(source: Source, places: Floats, lakes: Floats) -> None:
    """Origins are judged by the lakes, which also shows up a wrong `crs` or a column with no minus signs."""
    advice = f"Check {argument('crs')}, and that western longitudes have their minus sign in both files."
    before = places[source.kept]
    _set_aside_far(source, places, lakes, FAR_ORIGIN_KM)
    centre = _centre(lakes)
    where = f"the lakes lie around {centre[0, 0]:.2f}, {centre[0, 1]:.2f}"
    if not source.kept.any():
        km = great_circle_km(centre, before).min()
        raise InputError(f"{source.table.name}: the nearest origin is {km:,.0f} km away, as {where}. {advice}")
    if (gap := np.median(_nearest(lakes, places[source.kept])[0])) > ORIGIN_NEARBY_KM:
        source.notes.append(f"Half of the lakes are over {gap:,.0f} km from any origin: {where}. {advice}")


def set_aside_other_regions(
    source: Source, places: Floats, counts: Floats, states: list[str], lakes: Floats, origin_km: float | None
) -> None:
    """A national file would otherwise share one state's boats among the whole country."""
    rows = np.flatnonzero(source.kept)
    km = _nearest(places[rows], lakes)[0]
    limit = origin_km or TOWING_KM
    far = km > limit
    row_states = np.array(states)[rows]
    if origin_km is None and (far.all() or (row_states[0] and len(set(row_states)) == 1)):
        return
    beyond = [row for row, why in source.reasons.items() if why.endswith("middle of the lakes")]
    national = all(row_states) and counts[[*beyond, *rows[far]]].sum() > counts[rows[~far]].sum()
    for row, distance in zip(rows[far].tolist(), km[far], strict=True):
        source.reasons[row] = f"in another region: {distance:,.0f} km from the nearest lake"
    source.require_rows()
    if origin_km is None and (national or far.any()):
        rule = f"are over {limit:g} km from every lake"
        if national:
            home = home_states(row_states.tolist(), places[rows], lakes)
            for row in rows[np.isin(row_states, home)].tolist():
                source.reasons.pop(row, None)
            source.set_aside(~np.isin(states, home), "in another region: not in the lakes' state")
            rule = f"are not in the lakes' state ({', '.join(sorted(home)).upper()})"
        source.notes.append(
            f"{len(rows) - source.kept.sum():,} of the origins were left out, as they {rule}. "
            f"To keep all within some distance of a lake instead, give {argument('origin_km')}."
        )


def home_states(states: list[str], places: Floats, lakes: Floats) -> list[str]:
    """The lakes' own states, judged by the states and places of the origins."""
    nearest = Counter(states[origin] for origin in _nearest(lakes, places)[1])
    return [state for state, count in nearest.items() if count >= HOME_SHARE * max(nearest.values())]


def _nearest(places: Floats, others: Floats) -> tuple[Floats, Ints]:
    """For each place, the km to the nearest of the others, and which that is. Good to a few percent in a region."""
    scale = KM_PER_DEGREE * np.array([1, np.cos(np.radians(_centre(others)[0, 0]))])
    km, which = KDTree(others * scale).query(places * scale)
    return np.asarray(km), np.asarray(which)


def _centre(places: Floats) -> Floats:
    # The lower median is one of the values, so that one wrong place out of two cannot drag it to sea.
    return np.quantile(places, 0.5, axis=0, method="lower", keepdims=True)


def _set_aside_far(source: Source, places: Floats, lakes: Floats, least_km: float) -> None:
    centre = _centre(lakes)
    rows = np.flatnonzero(source.kept)
    limit = max(least_km, FAR_MULTIPLE * np.quantile(great_circle_km(centre, lakes), 0.5, method="lower"))
    km = great_circle_km(centre, places[rows])[0]
    for row, distance in zip(rows[km > limit].tolist(), km[km > limit], strict=True):
        mirrored = great_circle_km(centre, places[row] * np.array([[1, -1], [-1, 1]])).min() <= limit
        source.reasons[row] = (
            f"a place far from the rest: {places[row, 0]:g}, {places[row, 1]:g} is {distance:,.0f} km from the "
            f"middle of the lakes{'; a minus sign may be lost' if mirrored else ''}"
        )
