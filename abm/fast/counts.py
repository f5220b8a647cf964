"""Each lake's count of arrivals, drawn without following any boater (equation 11).

The logistic and ramp hazards need every arrival, and a state has thousands a season. Where days are alike and
propagules live one day, a boater's number of arrivals has a law that a short recursion gives. So a few binomial draws
give a group's total, and each arrival then takes a lake.
"""

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import kernel, leaf_kernel
from abm.fast.draws import Key, Keys, binomial, branch, uniform
from abm.fast.landings import Lakes, running_totals
from abm.fast.pairs import Pairs

ROUND = 256  # proposals made at once
LAKES_A_PROPOSAL = 4  # a running total adds up this many lakes in the time of one proposal


@kernel
def count_by_group(keys: Keys, sizes: Ints, days: int, chances: Floats) -> Ints:
    """Arrivals at clean lakes by [row, group]. `chances` are those of a pickup one day and such a launch the next."""
    totals = np.zeros(chances.shape, np.int64)
    at_least = np.empty(days + 1)
    for row, key in enumerate(keys):
        for group, size in enumerate(sizes):
            if chances[row, group] > 0:
                totals[row, group] = _group_total(branch(branch(key, group), 0), size, chances[row, group], at_least)
    return totals


@leaf_kernel
def _group_total(key: Key, boaters: int, chance: float, at_least: Floats) -> int:
    """Add up the boaters with at least one arrival, those of them with at least two, and so on."""
    at_least[:] = 1.0
    total = 0
    level = 0
    while boaters:
        before = at_least[-1]
        one_more(at_least, chance)
        boaters = binomial(branch(key, level), boaters, at_least[-1] / before)
        total += boaters
        level += 1
    return total


@leaf_kernel
def one_more(at_least: Floats, chance: float) -> None:
    """Turn a boater's chances of at least k arrivals, by the number of days from 0, into those of at least k + 1."""
    fewer_earlier, fewer_yesterday = at_least[0], at_least[1]
    earlier, yesterday = 0.0, 0.0
    at_least[0] = at_least[1] = 0.0
    for day in range(2, len(at_least)):
        today = yesterday + chance * (fewer_earlier - earlier)
        fewer_earlier, fewer_yesterday = fewer_yesterday, at_least[day]
        earlier, yesterday = yesterday, today
        at_least[day] = today


@kernel
def share_out(
    keys: Keys, totals: Ints, pairs: Pairs, lakes: Lakes, states: Seasons, season: int, rows: Ints, counts: Ints
) -> None:
    """Give each group's arrivals their lakes, and add them to these `rows` of `counts`.

    Groups take turns, so that one group's weights stay in the processor's cache while all rows use them.
    """
    lake_count = states.shape[1]
    clean = [np.flatnonzero(state > season) for state in states]
    so_far = np.empty((1, lake_count))
    entries = np.empty(lake_count, np.int64)
    scratch = np.empty(ROUND), np.empty(ROUND, np.uint32), np.empty(ROUND, np.bool_)
    for group in range(totals.shape[1]):
        first, last = pairs.group_starts[group], pairs.group_starts[group + 1]
        reaches_all = last - first == lake_count
        table = pairs.alias[first:last], first, pairs.lakes[first : first if reaches_all else last], lakes.accept[0]
        for row, total in enumerate(totals[:, group]):
            key = branch(branch(keys[row], group), 1)
            state, count = states[row], counts[rows[row]]
            patience = min(len(clean[row]), len(table[0])) // LAKES_A_PROPOSAL
            left = _place_by_proposals(key, total, patience, table, state, season, scratch, count)
            if not left:
                continue
            among = clean[row] if reaches_all else entries[:0]
            choices = running_totals(pairs, lakes, group, state, among, season, 1.0, so_far, entries)
            weights = so_far[0, :choices]
            if choices and weights[-1] > 0:  # or else only rounding gave an arrival its chance
                for arrival in range(left):
                    spot = (1 - uniform(branch(key, 2), arrival)) * weights[-1]
                    count[pairs.lakes[entries[np.searchsorted(weights, spot)]]] += 1


@leaf_kernel
def _place_by_proposals(
    key: Key,
    total: int,
    patience: int,
    table: tuple[Floats, int, Ints, Floats],
    state: Seasons,
    season: int,
    scratch: tuple[Floats, Ints, Flags],
    count: Ints,
) -> int:
    """Place arrivals until the rest would take over `patience` refused proposals, and return how many are left.

    `table` is a group's alias table, its first entry, its lakes unless it reaches all, and each lake's chance of being
    kept. A round never proposes more lakes than are wanted. Its loops have no branch, so their reads overlap.
    """
    alias, first, in_reach, accept = table
    draws, proposed, kept = scratch
    lake_key, coin_key = branch(key, 0), branch(key, 1)
    drawn = 0
    placed = 0
    left = total
    while left and (drawn - placed) * left < patience * (placed + 1):
        size = min(left, ROUND)
        for place in range(size):
            draws[place] = uniform(lake_key, drawn + place) * len(alias)
        for place in range(size):
            entry = int(draws[place])
            stand_in = int(alias[entry, 1]) - first
            proposed[place] = stand_in + (entry - stand_in) * (draws[place] - entry < alias[entry, 0])
        for place in range(size if len(in_reach) else 0):
            proposed[place] = in_reach[proposed[place]]
        for place in range(size):
            draws[place] = uniform(coin_key, drawn + place)
        for place in range(size):
            kept[place] = (state[proposed[place]] > season) & (draws[place] < accept[proposed[place]])
        for place in range(size):
            count[proposed[place]] += kept[place]
            placed += kept[place]
        left = total - placed
        drawn += size
    return left
