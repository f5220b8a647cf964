"""When laden boats launch at clean lakes, drawn by following only the boaters who do (equation 10).

Most arrivals come to nothing under the exponential hazard, so only a sample of them counts as an event. Let m be a
boater's expected number of events in a season. Where m is below 1, a boater is a candidate with chance m. A candidate
gets one event, on days drawn in proportion to its chance, and its other days are drawn freely. It is kept only if that
event is its first. Every season with an event then comes up with exactly its true chance (the method of Karp and Luby).
Where m is larger, every boater's season is drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.compiled import inline_kernel, kernel, leaf_kernel, vector_kernel
from abm.fast.draws import Key, Keys, binomial, branch, uniform

# A day's chances: of picking up, of staying home, of an event if the boat is laden, and of any other launch then.
PICKUP, HOME, EVENT, OTHER = range(4)


class Legs(NamedTuple):
    """The ways from a pickup to a laden day, by the kinds of day passed. A leg extends its parent by one day."""

    parent: Ints  # −1 for a leg that ends on the day after the pickup
    first_kind: Ints
    last_kind: Ints
    gap: Ints
    times: Ints  # the number of days on which it can start
    offset: Ints  # of those days in `starts`
    starts: Ints
    day_kinds: Ints
    survival: int

    @classmethod
    def of(cls, day_kinds: Ints, survival: int) -> "Legs":
        days, known, shorter = len(day_kinds), 0, day_kinds  # `shorter` numbers each start's leg of one day less
        rows, starts = [np.empty((5, 0), np.int64)], [np.empty(0, np.int64)]
        for gap in range(1, min(survival, days - 1) + 1):
            codes = shorter[: days - gap] * days + day_kinds[gap:]
            _, start, leg, counts = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
            parent = shorter[start] if gap > 1 else np.full(len(start), -1)
            rows.append(np.array([parent, day_kinds[start], day_kinds[start + gap], np.full(len(start), gap), counts]))
            starts.append(np.argsort(leg, kind="stable"))
            shorter, known = known + leg, known + len(start)
        parent, first, last, gaps, counts = np.concatenate(rows, axis=1)
        offsets = counts.cumsum() - counts
        return cls(parent, first, last, gaps, counts, offsets, np.concatenate(starts), day_kinds, survival)


class Days(NamedTuple):
    """Some rows' chances by [row, kind of day, group]."""

    scale: Floats  # turns a lake's weight into its chance
    home: Floats
    pickup: Floats
    event: Floats
    rest: Floats  # of a launch with no pickup, events included
    laden: Floats  # the expected number of such days that a boat starts with propagules


class Itineraries(NamedTuple):
    """A line for each event, in the order of rows and groups."""

    row: Ints
    group: Ints
    kind: Ints  # of its day
    starts_boater: Flags  # whether it is its boater's first
    key: Keys  # for drawing its lake
    # By [line, 2, kind], if wanted: the boater's days that are known to be more than "no pickup", and among those the
    # laden launches that were neither a pickup nor an event.
    seen: Floats


@vector_kernel
def add_laden_days(legs: Legs, pickup: Floats, home: Floats, laden: Floats) -> None:
    carried = np.empty((len(legs.gap), pickup.shape[2]))
    for row in range(len(pickup)):
        for leg, parent in enumerate(legs.parent):
            first, last, between = legs.first_kind[leg], legs.last_kind[leg], legs.last_kind[parent]
            for group in range(pickup.shape[2]):
                chance = pickup[row, first, group] if parent < 0 else carried[parent, group] * home[row, between, group]
                carried[leg, group] = chance
                laden[row, last, group] += legs.times[leg] * chance


@kernel
def count_candidates(keys: Keys, sizes: Ints, means: Floats) -> Ints:
    """By [row, group]."""
    counts = np.empty(means.shape, np.int64)
    for row, key in enumerate(keys):
        _count_in_row(key, sizes, means[row], counts[row])
    return counts


@leaf_kernel
def _count_in_row(key: Key, sizes: Ints, means: Floats, counts: Ints) -> None:
    for group in range(len(sizes)):  # most groups have none, as `binomial` would find, but this loop has no branch
        draw = uniform(branch(branch(key, group), 0), 0)
        counts[group] = (means[group] >= 0.5) | (draw > 1 - sizes[group] * means[group])
    for group in range(len(sizes)):
        if counts[group]:
            counts[group] = binomial(branch(branch(key, group), 0), sizes[group], means[group])


class Scratch(NamedTuple):
    """What `follow` knows of the group and the boater at hand."""

    chances: Floats  # by [PICKUP to OTHER, kind of day]
    carried: Floats  # by leg: the chance of a pickup, and of staying home until its last day
    so_far: Floats  # by leg: the running total of equation 10
    seen: Floats  # as in a line of `Itineraries`
    event_days: Ints


@leaf_kernel
def follow(
    keys: Keys, candidates: Ints, means: Floats, legs: Legs, days: Days, scratch: Scratch, lines: Itineraries
) -> int:
    """Fill `lines` and return their number, or −1 if they are too few."""
    count = 0
    for row in range(len(keys)):
        for group in range(candidates.shape[1]):
            if not candidates[row, group]:
                continue
            most = _take_up_group(legs, days, row, group, scratch)
            group_key = branch(keys[row], group)
            for boater in range(candidates[row, group]):
                key = branch(group_key, 1 + boater)
                events = _draw_season(key, means[row, group] < 1, most, legs, scratch)
                if count + events > len(lines.row):
                    return -1
                for event in range(events):
                    line = count + event
                    lines.row[line], lines.group[line] = row, group
                    lines.starts_boater[line] = event == 0
                    lines.kind[line] = legs.day_kinds[scratch.event_days[event]]
                    lines.key[line] = branch(key, 4 + event)
                    for kind in range(lines.seen.shape[2]):
                        lines.seen[line, 0, kind] = scratch.seen[0, kind]
                        lines.seen[line, 1, kind] = scratch.seen[1, kind]
                count += events
    return count


@inline_kernel
def _take_up_group(legs: Legs, days: Days, row: int, group: int, scratch: Scratch) -> float:
    """Fill in a group's chances and its legs, and return its largest daily chance of a pickup."""
    chances, carried = scratch.chances, scratch.carried
    most = 0.0
    for kind in range(chances.shape[1]):
        chances[PICKUP, kind] = days.pickup[row, kind, group]
        chances[HOME, kind] = days.home[row, kind, group]
        chances[EVENT, kind] = days.event[row, kind, group]
        chances[OTHER, kind] = days.rest[row, kind, group] - chances[EVENT, kind]
        most = max(most, chances[PICKUP, kind])
    total = 0.0
    for leg in range(len(carried)):
        parent = legs.parent[leg]
        if parent < 0:
            carried[leg] = chances[PICKUP, legs.first_kind[leg]]
        else:
            carried[leg] = carried[parent] * chances[HOME, legs.last_kind[parent]]
        total += legs.times[leg] * carried[leg] * chances[EVENT, legs.last_kind[leg]]
        scratch.so_far[leg] = total
    return most


@inline_kernel
def _draw_season(key: Key, is_candidate: bool, most: float, legs: Legs, scratch: Scratch) -> int:
    """Draw one boater's days, and return its number of events. A candidate that is not kept has none."""
    chances, _, so_far, seen, event_days = scratch
    for kind in range(seen.shape[1]):
        seen[0, kind] = seen[1, kind] = 0
    day = 0
    events = 0
    if is_candidate:
        leg = 0
        while leg < len(so_far) - 1 and so_far[leg] <= uniform(key, 0) * so_far[-1]:
            leg += 1
        start = legs.starts[legs.offset[leg] + int(uniform(key, 1) * legs.times[leg])]
        before = branch(key, 2)
        if _may_pick_up(before, start, most) and _roam(before, 0, start, legs, chances, most, seen, event_days, 0):
            return 0
        event_days[0] = start + legs.gap[leg]
        day = event_days[0] + 1
        events = 1
        for known in range(start, day):
            seen[0, legs.day_kinds[known]] += 1
    after, end = branch(key, 3), len(legs.day_kinds)
    if _may_pick_up(after, end - day, most):
        events = _roam(after, day, end, legs, chances, most, seen, event_days, events)
    return events


def draw_itineraries(keys: Keys, sizes: Ints, legs: Legs, days: Days, with_days: bool) -> Itineraries:
    means = np.einsum("rkg,rkg->rg", days.laden, days.event)
    candidates = count_candidates(keys, sizes, means)
    kinds = days.home.shape[1]
    carried, so_far = np.empty((2, len(legs.gap)))
    event_days = np.empty(len(legs.day_kinds), np.int64)
    scratch = Scratch(np.empty((4, kinds)), carried, so_far, np.empty((2, kinds)), event_days)
    room = 2 * int(candidates.sum()) + 16
    while True:
        row, group, kind = np.empty((3, room), np.int64)
        seen = np.empty((room, 2, kinds if with_days else 0))
        lines = Itineraries(row, group, kind, np.empty(room, np.bool_), np.empty(room, np.uint64), seen)
        if (count := follow(keys, candidates, means, legs, days, scratch, lines)) >= 0:
            return Itineraries._make(column[:count] for column in lines)
        room *= 4


@inline_kernel
def _may_pick_up(key: Key, days: int, most: float) -> bool:
    """False for most boats, by a bound on the chance of any pickup in so many days."""
    return uniform(key, 0) < most * days


@leaf_kernel
def _roam(
    key: Key,
    day: int,
    end: int,
    legs: Legs,
    chances: Floats,
    most: float,
    seen: Floats,
    event_days: Ints,
    events: int,
) -> int:
    """Draw the days from `day` to `end` for a boat that starts clean, and return its count of events so far.

    A clean boat skips to its next pickup, by the largest of the days' chances, `most`.
    """
    draws, life = 0, 0
    log_no_pickup = math.log1p(-most)
    while day < end:
        draw, draws = uniform(key, draws), draws + 1
        if not life:
            if draw > most * (end - day):  # as the wait would show, but with no logarithm
                break
            wait = math.log1p(-draw) / log_no_pickup if most < 1 else 0.0
            if wait >= end - day:
                break
            day += int(wait)
            draw, draws = uniform(key, draws) * most, draws + 1
        kind = legs.day_kinds[day]
        if draw < chances[PICKUP, kind]:
            life = legs.survival
            seen[0, kind] += 1
        elif life:
            seen[0, kind] += 1
            draw -= chances[PICKUP, kind]
            if draw < chances[EVENT, kind]:
                event_days[events], events, life = day, events + 1, 0
            elif draw < chances[EVENT, kind] + chances[OTHER, kind]:
                seen[1, kind], life = seen[1, kind] + 1, 0
            else:
                life -= 1
        day += 1
    return events
