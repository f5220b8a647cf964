"""Runs a batch of replicates season by season: each fleet's boats, then the other pathways, then the lakes' draws."""

from collections.abc import Iterator, Sequence

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import Batch, Seasons
from abm.basics.luck import MULTIPLIERS, Replicate, stream
from abm.fast.boats import Events, Reference
from abm.fast.draws import Keys, branches, season_keys
from abm.fast.futures import Futures
from abm.fast.invasion import SeasonTotals, add_up, draw_all_lakes, draw_lakes, pass_on
from abm.fast.pairs import add_fallen, add_trips_to_fallen, trips_to_newly_fallen
from abm.fast.preparation import LARGEST_AVERSION, Preparation, Situation
from abm.hazard import draw_multipliers
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule
from abm.scenario.memory import RuleMemory, ask_all
from abm.scenario.pace import hours_per_boat, hours_per_extra_trip, open_hours
from abm.unseen.listing import Listing, sees_everything
from abm.welfare import ACCOUNTS, INSPECTOR_HOURS, INVADED_HOMES, INVADED_TRIPS

# Numbers by [row, kind of day, group] that are worked on at once, so that they stay in the processor's cache.
MOST_CELLS = 60_000


class FastEngine:
    def __init__(self, scenario: Scenario, rule: FeeRule | RuleMemory) -> None:
        self.scenario, self.memory = scenario, RuleMemory.of(rule, scenario)
        self._prepared = Preparation(scenario, self.memory)

    def run(self, seed: int, replicates: Sequence[int], variants: Sequence[Scenario] = ()) -> Batch:
        """`variants` gives each replicate a scenario of its own, with the same lakes and seasons."""
        batch = Batch.empty(len(replicates), self.scenario.seasons, self.scenario.lake_count, ACCOUNTS)
        for rows, prepared in self._parts(len(replicates), variants):
            part = Batch(
                batch.invaded_in[rows], batch.accounts[rows], batch.control_variate[rows], batch.trips, batch.chances
            )
            run = _Run(prepared, seed, replicates[rows], variants[rows], part)
            for season in range(self.scenario.seasons):
                run.season(season)
        np.maximum(batch.trips, 0, out=batch.trips)  # corrections can leave a rounding error below zero
        return batch

    def _parts(self, count: int, variants: Sequence[Scenario]) -> Iterator[tuple[slice, Preparation]]:
        """Rows that can run together, and the preparation that serves them."""
        first, usual, prepared = 0, self._prepared, self._prepared
        while first < count:
            if variants:
                if not usual.shares_layouts(own := variants[first]):
                    # Not lent to the next rows, whose luck would then depend on their neighbour's draw.
                    yield slice(first, first + 1), Preparation(own, self.memory)
                    first += 1
                    continue
                if not prepared.serves(own):
                    prepared = usual.adapted_to(own)
            last = min(first + prepared.most_rows, count)
            if variants:
                last = next((row for row in range(first + 1, last) if not prepared.serves(variants[row])), last)
            yield slice(first, last), prepared
            first = last


def _starting_futures(keys: Keys, worlds: Sequence[Scenario], invaded_in: Seasons) -> Futures:
    """`worlds` has a scenario for each row, or one for all. A drawn detection gives each its own start."""
    if all(np.array_equal(world.invaded_at_start, worlds[0].invaded_at_start) for world in worlds):
        return Futures.at_start(keys, worlds[0], invaded_in)
    rows = [Futures.at_start(keys[row : row + 1], world, invaded_in[row : row + 1]) for row, world in enumerate(worlds)]
    joined = Futures._make(np.concatenate(column) for column in zip(*rows, strict=True))
    return joined._replace(invaded_in=invaded_in, lake_homes=rows[0].lake_homes)


def _of_cells(values: Floats, rows: Ints, lakes: Ints) -> Floats:
    """Some entries of an array by [row or 1, lake or 1]. One flat index is several times quicker than two."""
    row_count, lake_count = values.shape
    cells = lakes if lake_count > 1 else 0
    entries: Floats = values.take(rows * lake_count + cells if row_count > 1 else cells)
    return entries


class _Run:
    """Some replicates on their way through the seasons, which count from 0. Each is a row of `batch`."""

    def __init__(
        self, prepared: Preparation, seed: int, replicates: Sequence[int], variants: Sequence[Scenario], batch: Batch
    ) -> None:
        scenario, count, lakes = prepared.scenario, len(replicates), prepared.scenario.lake_count
        self.prepared, self.scenario, self.batch, self.rows = prepared, scenario, batch, np.arange(count)
        self.memories, self.with_trips = (
            [prepared.memory] * count,
            any(own.settings.damages.per_trip for own in variants or [scenario]),
        )
        self.is_counted = prepared.is_counted(scenario)
        self.seed = seed
        self.replicates = replicates
        self.sums: dict[int, tuple[Reference, Floats]] = {}  # by fleet, for as long as the charges stay the same
        root = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        start_keys, *self.keys = season_keys(root, np.array(replicates, np.int64), scenario.seasons)
        starts = np.array([variant.invaded_at_start for variant in variants or [scenario]])
        self.futures = _starting_futures(start_keys, variants or [scenario], batch.invaded_in)
        unsure = np.flatnonzero((starts % 1).any(axis=0))
        surprise = (batch.invaded_in[:, unsure] == 0) - starts[:, unsure]
        self.listings: list[Listing] = []  # by row, unless the rule sees the truth
        if not all(sees_everything(variant, prepared.memory.rule) for variant in variants or [scenario]):
            worlds = zip(variants or [scenario] * count, replicates, strict=True)
            self.listings = [Listing(world, Replicate(seed, number)) for world, number in worlds]
        self.charges: dict[int, Charges] = {}  # by row: last season's, whose surveys the listings need
        batch.control_variate[:] = np.einsum("rl,pl->rp", surprise, prepared.lasting[0][:, unsure])

        own = variants or [scenario]
        self.pickups = np.array([[fleet.pickup for fleet in each.fleets] for each in own]).T * np.ones(count)
        self.aversions = np.array([[f.invasion_aversion for f in each.fleets] for each in own]).T * np.ones(count)
        self.weights = np.array([[pathway.weight for pathway in each.pathways] for each in own]).T * np.ones(count)
        # What multiplies the exponential hazard's rate, by [row, lake or 1] and by [season, row].
        self.hidden, self.years = np.ones((count, 1)), np.ones((scenario.seasons, count))
        if prepared.thinned and (variants or scenario.settings.spread.has_multipliers):
            self.hidden = np.empty((count, lakes))
            for row, replicate in enumerate(replicates):
                each = own[row % len(own)]
                self.hidden[row], self.years[:, row] = draw_multipliers(each, stream(seed, replicate, MULTIPLIERS))
                if variants:
                    self.hidden[row] *= prepared.rate_factor(each)
            self.hidden[:, prepared.sure] = 0
        headroom = prepared.headroom[: self.hidden.shape[1]]
        self.most_hidden = np.array([(hidden / headroom).max() for hidden in self.hidden])

        # The pressure that no boat brings, by [row or 1, lake].
        varies = any(pathway.links.nnz or variants for pathway in scenario.pathways)
        self.other = np.zeros((count if varies else 1, lakes))
        for pressure, weights in zip(prepared.sure_pressures, self.weights, strict=True):
            for other, weight in zip(self.other, weights, strict=False):
                other += weight * pressure

    def season(self, season: int) -> None:
        futures, accounts = self.futures, self.batch.accounts[:, season]
        futures.fallen_by[:, season + 1] = futures.fallen_by[:, season]
        self.events: list[Events] = []
        self.counts = np.zeros(futures.invaded_in.shape if self.is_counted else 0, np.int32)  # in place of events
        self.watched_means = np.zeros((len(self.rows), len(self.prepared.watched)))
        launched = []
        for situation, rows in self._situations(season):
            accounts[rows] += situation.overheads
            for number, reference in enumerate(situation.fleets):
                launched.append((reference, rows, self._boats(season, number, reference, rows)))
            if self.scenario.settings.policy.boats_per_hour:
                days = [boater_days for _, _, boater_days in launched[-len(situation.fleets) :]]
                accounts[rows, INSPECTOR_HOURS] += self._extra_hours(season, situation, rows, days)
        for pathway, weights in zip(self.scenario.pathways, self.weights, strict=True):
            links = pathway.links
            pass_on(futures, season, links.indptr, links.indices, links.data, np.array(weights), self.other)
        self._invade(season)
        accounts[:, INVADED_HOMES] = futures.homes
        for reference, rows, boater_days in launched if self.with_trips else ():
            newly = trips_to_newly_fallen(reference.pairs, futures, rows, season + 1, reference.factor, boater_days)
            accounts[rows, INVADED_TRIPS] += newly

    def _situations(self, season: int) -> Iterator[tuple[Situation, Ints]]:
        """A fixed schedule serves all rows at once. A rule is asked once for each state and memory."""
        if situation := self.prepared.seasons[season]:
            yield situation, self.rows
            return
        invaded = self.futures.invaded_in <= season
        replicates = [Replicate(self.seed, number) for number in self.replicates]
        listed = invaded.copy()
        for row, listing in enumerate(self.listings):
            listed[row] = listing.update(invaded[row], self.charges.get(row))
        for asked, charges, memory in ask_all(self.scenario, season, listed, self.memories, replicates):
            alike: dict[bytes, list[int]] = {}  # one list may hide several truths
            for row in asked:
                self.memories[row] = memory
                self.charges[row] = charges
                alike.setdefault(invaded[row].tobytes(), []).append(row)
            for rows in alike.values():
                yield self.prepared.situation(season, charges, invaded[rows[0]], exact=True), np.array(rows)

    def _boats(self, season: int, number: int, reference: Reference, rows: Ints) -> Floats:
        """One fleet's accounts, trips and events. Returns its boater-days × scale, by [row, kind, group]."""
        futures, pairs, keys = self.futures, reference.pairs, branches(self.keys[season], 1 + number)
        corrected, (earlier, sums) = not reference.exact, self.sums.get(number, (None, np.empty(0)))
        if earlier is not reference:
            sums = np.repeat(reference.invaded_sums, len(rows), axis=1)
            self.sums[number] = reference, sums
        if corrected:
            add_fallen(pairs, futures, season if earlier is reference else 0, season, reference.terms, sums)
        avoidance = np.exp(-self.aversions[number, rows] * corrected)

        boosts = np.maximum(self.prepared.boost, self.most_hidden * self.years[season])
        clean = self.scenario.lake_count - self.prepared.sure.sum() - futures.fallen_by[:, season]
        boater_days, size = np.empty(sums.shape[1:]), max(1, MOST_CELLS // reference.scale.size)
        for part in (slice(first, first + size) for first in range(0, len(rows), size)):
            some = rows[part]
            days, accounts = reference.days(sums[:, part], avoidance[part], self.pickups[number, some], boosts[some])
            self.batch.accounts[some, season] += accounts
            self.watched_means[some] += reference.watched_arrivals(days)
            boater_days[part] = reference.by_lake_kind(reference.layout.boater_days * days.scale)
            states = futures.invaded_in[part if corrected else some]
            if self.is_counted:
                reference.add_counts(keys[some], days, states, season, some, self.counts)
            else:
                events = reference.events(keys[some], days, states, clean[some], season, boosts[some], self.with_trips)
                self.events.append(events._replace(row=some[events.row]))

        trips, usual = self.batch.trips[season], reference.usual_trips
        if corrected:
            change = avoidance - 1
            trips += (as_clean := reference.trips(boater_days.sum(axis=0)))
            at_sure = (
                change[0] * as_clean if np.ptp(change) == 0 else reference.trips(np.tensordot(change, boater_days, 1))
            )
            trips += self.prepared.sure * at_sure
            add_trips_to_fallen(pairs, futures, keys, season, change, reference.factor, usual, boater_days, trips)
        else:
            trips += len(rows) * usual
        return boater_days

    def _extra_hours(self, season: int, situation: Situation, rows: Ints, boater_days: list[Floats]) -> Floats:
        """The inspector hours beyond the opening hours, at lakes too busy for one inspector, by row."""
        scenario = self.scenario
        usual = np.sum([reference.usual_trips for reference in situation.fleets], axis=0)
        most = usual * np.exp(min(np.abs(self.aversions).max(), LARGEST_AVERSION))  # whichever lakes are invaded
        busy = np.flatnonzero(situation.inspect * hours_per_extra_trip(scenario, most))
        trips = np.zeros((len(rows), len(busy)))
        invaded = self.futures.invaded_in[np.ix_(rows, busy)] <= season
        for reference, days, aversions in zip(situation.fleets, boater_days, self.aversions, strict=True):
            if reference.exact or not len(busy):
                trips += reference.usual_trips[busy]
            else:
                trips += reference.trips_at(busy, days) * np.exp(-aversions[rows, None] * invaded)
        extra = np.maximum(trips * hours_per_boat(scenario) - open_hours(scenario)[busy], 0)
        hours: Floats = (extra * situation.inspect[busy]).sum(axis=1)
        return hours

    def _invade(self, season: int) -> None:
        prepared, batch = self.prepared, self.batch
        keys = branches(self.keys[season], 0)
        totals = SeasonTotals(season + 1, prepared.lasting[season + 1], batch.control_variate, batch.chances[season])
        hazard = prepared.hazards[season]
        exponential = (prepared.sampling(season).rate, self.years[season], self.hidden, self.other)
        if self.is_counted:
            self._take_out_luck(season, self.counts[:, prepared.watched].astype(float), totals)
            chances = np.empty(self.counts.shape)
            for row, counts in enumerate(self.counts):  # a row at a time stays in the processor's cache
                chances[row] = hazard.chance(counts + self.other[row % len(self.other)])
            draw_all_lakes(keys, self.rows[:0], self.rows[:0], chances, exponential, self.futures, totals)
            return
        rows, lakes, chances = self._reached_lakes(season, totals)
        if self.scenario.pathways or not prepared.thinned:
            fixed = np.empty((0, 0)) if prepared.thinned else hazard.chance(self.other)
            draw_all_lakes(keys, rows, lakes, fixed, exponential, self.futures, totals)
        draw_lakes(keys, rows, lakes, chances, self.futures, totals)

    def _reached_lakes(self, season: int, totals: SeasonTotals) -> tuple[Ints, Ints, Floats]:
        """The row, lake and chance of invasion of each cell that the season's events reached."""
        prepared = self.prepared
        events = Events._make(np.concatenate(column) for column in zip(*self.events, strict=True))
        weights = np.ones(len(events.row))
        if prepared.thinned:  # an event stands for the pressure at which the hazard is its chance of establishing
            rate = prepared.sampling(season).rate.take(events.lake) * self._multiplier(season, events.row, events.lake)
            rate = np.maximum(rate, 1e-300)
            weights = -np.log1p(np.maximum(np.expm1(-rate) / events.share, 2**-53 - 1)) / rate
        rows, lakes, arrivals, cell, counted = add_up(events, weights, prepared.watched, *self.futures.invaded_in.shape)
        self._take_out_luck(season, counted, totals)

        chances = self._chance(season, rows, lakes, arrivals)
        if self.with_trips:  # a boater whose arrivals tip a lake over has also made trips to it
            boaters = events.starts_boater.cumsum()
            _, line, pair = np.unique(boaters * len(rows) + cell, return_index=True, return_inverse=True)
            at = cell[line]
            without_boater = np.maximum(arrivals[at] - np.bincount(pair, weights), 0)
            tipped = chances[at] - self._chance(season, rows[at], lakes[at], without_boater)
            trips = tipped * (events.extra_trips[line] + np.bincount(pair))
            self.batch.accounts[:, season, INVADED_TRIPS] += np.bincount(rows[at], trips, len(self.rows))
        return rows, lakes, chances

    def _take_out_luck(self, season: int, arrivals: Floats, totals: SeasonTotals) -> None:
        """Book what the watched lakes' drawn `arrivals`, beyond their means, added to their chances."""
        watched = self.prepared.watched
        cells = (self.rows[:, None], watched)
        now, with_one_more = self._chance(season, *cells, self.watched_means + np.arange(2.0)[:, None, None])
        is_clean = self.futures.invaded_in[cells] > season
        surprise = (with_one_more - now) * (arrivals - self.watched_means) * is_clean
        totals.control_variate[:] += np.einsum("rw,pw->rp", surprise, totals.lasting[:, watched])
        totals.chances[watched] -= surprise.sum(axis=0)

    def _chance(self, season: int, rows: Ints, lakes: Ints, arrivals: Floats) -> Floats:
        pressure = arrivals + _of_cells(self.other, rows, lakes)
        if self.prepared.thinned:
            pressure *= self._multiplier(season, rows, lakes)
        return self.prepared.hazards[season].of_lakes(lakes).chance(pressure)

    def _multiplier(self, season: int, rows: Ints, lakes: Ints) -> Floats:
        multiplier: Floats = self.years[season].take(rows) * _of_cells(self.hidden, rows, lakes)
        return multiplier
