"""Runs a batch of replicates season by season: each fleet's boats, then the other pathways, then the lakes' draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Batch
from abm.basics.luck import MULTIPLIERS, stream
from abm.fast.arrivals import draw_arrivals
from abm.fast.boats import FleetLayout, Reference, Sampling
from abm.fast.draws import branches, season_keys
from abm.fast.futures import Futures, draw_start
from abm.fast.invasion import Stakes, draw_lakes, draw_unreached_lakes, pass_on
from abm.fast.pairs import add_lakes, trips_to_fallen, trips_to_newly_fallen
from abm.hazard import EXPONENTIAL, Hazard, draw_multipliers, slips_through, traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, no_charges
from abm.scenario.memory import RuleMemory
from abm.scenario.scenario import group_count
from abm.welfare import ACCOUNTS, INVADED_HOMES, INVADED_TRIPS, lasting_damage, per_trip_accounts, season_accounts

# About this many arrivals are drawn in a season, or all that establish if those are more. More would lower the noise
# in a lake's chance of invasion, but cost time.
EVENTS = 100
# Numbers by [row, kind of day, group] that are worked on at once, so that they stay in the processor's cache.
MOST_CELLS = 16_000


@dataclass(frozen=True, eq=False)
class Situation:
    """A season under one set of charges, worked out for one state of the lakes."""

    fleets: list[Reference]
    overheads: Floats  # the accounts that need no trips


class FastEngine:
    def __init__(self, scenario: Scenario, rule: FeeRule | RuleMemory) -> None:
        self.scenario, self.memory = scenario, RuleMemory.of(rule, scenario)
        self.sure, rule = scenario.invaded_at_start == 1, self.memory.rule
        self.hazards = [Hazard.of(scenario, season) for season in range(scenario.seasons)]
        self.lasting = lasting_damage(scenario, rule)

        # The lakes with most to lose are watched: their mean arrivals take the luck out of their drawn ones.
        count = int(np.clip(4000 // group_count(scenario), 16, 128))
        watched = np.argsort(np.where(self.sure, np.inf, -scenario.homes), kind="stable")[:count]
        self.thinned = self.hazards[0].kind == EXPONENTIAL
        self.samplings = []
        for hazard in self.hazards[: len(scenario.suitability)]:
            rate = hazard.slope(0.0) if self.thinned else np.empty(0)
            self.samplings.append(
                Sampling(rate, np.minimum(rate, 1) if self.thinned else np.ones(len(self.sure)), watched)
            )
        shares = ~self.sure * np.max([sampling.share for sampling in self.samplings], axis=0)
        events = traffic(scenario, 0, no_charges(scenario), scenario.invaded_at_start).arrivals @ shares
        self.boost = max(1.0, 1 / max(events / EVENTS, shares.max(), 1e-200))
        self.layouts = [FleetLayout(fleet, shares) for fleet in scenario.fleets]

        # A fixed schedule's seasons are prepared once, for every replicate.
        self.prepared: list[Situation | None] = [None] * scenario.seasons
        if isinstance(rule, Schedule):
            rule.check_fits(scenario)
            varies = len(scenario.suitability) > 1 or any(fleet.utility.seasons > 1 for fleet in scenario.fleets)
            for season in range(scenario.seasons):
                charges = rule.charges(season)
                if season and not varies and np.array_equal(charges, rule.charges(season - 1)):
                    self.prepared[season] = self.prepared[season - 1]
                else:
                    situation = self.situation(season, charges, self.sure)
                    self.prepared[season] = situation if all(fleet.adapts for fleet in situation.fleets) else None

    def situation(self, season: int, charges: Charges, invaded: Flags) -> Situation:
        scenario, nothing = self.scenario, np.zeros(len(invaded))
        slips, per_trip = slips_through(scenario, charges.inspect), per_trip_accounts(scenario, charges)
        sampling = self.samplings[season % len(self.samplings)]
        fleets = [
            Reference(layout, season, charges.fees, slips, per_trip, invaded, sampling) for layout in self.layouts
        ]
        return Situation(fleets, season_accounts(scenario, charges, nothing, 0.0, nothing))

    def run(self, seed: int, replicates: range, variants: Sequence[Scenario] | None = None) -> Batch:
        """`variants` gives each replicate a scenario of its own, which this engine must be able to stand in for."""
        run = _Run(self, seed, replicates, variants)
        for season in range(self.scenario.seasons):
            run.season(season)
        np.maximum(run.batch.trips, 0, out=run.batch.trips)  # corrections can leave a rounding error below zero
        return run.batch

    def stands_in_for(self, other: Scenario) -> bool:
        """Whether a scenario differs from this engine's only in prices, pickups, pathways' weights and hazard rates."""
        ours = self.scenario

        def unchangeable(scenario: Scenario) -> object:
            settings = scenario.settings
            fleets = [
                (f.utility, f.income_utility, f.invasion_aversion, f.days, f.survival_days) for f in scenario.fleets
            ]
            hazard = None if self.thinned else (settings.spread.pressure_weight, scenario.suitability.tobytes())
            policy = settings.policy.model_dump(exclude={"inspection_cost", "inspector_wage"})
            return (
                fleets,
                hazard,
                policy,
                settings.damages.per_trip > 0,
                [id(pathway.links) for pathway in scenario.pathways],
            )

        return unchangeable(ours) == unchangeable(other) and ours.settings.spread.pressure_weight > 0


class _Run:
    """One batch on its way through the seasons."""

    def __init__(self, engine: FastEngine, seed: int, replicates: range, variants: Sequence[Scenario] | None) -> None:
        scenario, count, lakes = engine.scenario, len(replicates), engine.scenario.lake_count
        self.engine, self.scenario, self.rows = engine, scenario, np.arange(count)
        self.batch = Batch.empty(count, scenario.seasons, lakes, ACCOUNTS)
        self.memories, self.homes = [engine.memory] * count, np.array(scenario.homes)
        self.sums: dict[int, tuple[Reference, Floats]] = {}  # by fleet, for as long as the charges stay the same

        own = variants or [scenario]
        self.pickups = np.array([[fleet.pickup for fleet in each.fleets] for each in own]).T * np.ones(count)
        self.weights = np.array([[pathway.weight for pathway in each.pathways] for each in own]).T * np.ones(count)
        multipliers, self.years = np.ones((count, 1)), np.ones((scenario.seasons, count))
        if engine.thinned and (variants or scenario.settings.spread.has_multipliers):
            multipliers = np.ones((count, lakes))
            for row, replicate in enumerate(replicates):
                each = own[row % len(own)]
                multipliers[row], self.years[:, row] = draw_multipliers(each, stream(seed, replicate, MULTIPLIERS))
                if variants:
                    multipliers[row] *= Hazard.of(each, 0).slope(0.0) / np.maximum(engine.samplings[0].rate, 1e-300)
        self.largest = multipliers.max(
            axis=1, where=~engine.sure[: multipliers.shape[1]] | (multipliers.shape[1] == 1), initial=0
        )

        def lists() -> Ints:
            return np.empty((count, lakes), np.int32)

        fallen_by, homes = np.zeros((count, scenario.seasons + 1), np.int64), np.zeros(count)
        self.futures = Futures(
            self.batch.invaded_in,
            lists(),
            fallen_by,
            homes,
            multipliers,
            np.zeros((count, lakes)),
            lists(),
            np.zeros(count, np.int64),
        )
        root = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
        start_keys, *self.keys = season_keys(root, replicates.start, count, scenario.seasons)
        draw_start(start_keys, np.array(scenario.invaded_at_start), self.homes, self.futures)

        self.linked = any(pathway.links.nnz for pathway in scenario.pathways)
        self.other = np.zeros((count if self.linked or (variants and scenario.pathways) else 1, lakes))
        for pathway, weights in zip(scenario.pathways, self.weights, strict=True):
            self.other += weights[: len(self.other), None] * (pathway.outside + engine.sure @ pathway.links)

    def season(self, season: int) -> None:
        """Advance every row through a season, counted from 0."""
        futures, accounts, per_trip = (
            self.futures,
            self.batch.accounts[:, season],
            self.scenario.settings.damages.per_trip,
        )
        futures.fallen_by[:, season + 1] = futures.fallen_by[:, season]
        self.counted, self.expected = np.zeros((2, len(self.rows), len(self.engine.samplings[0].watched)))
        self.lines: list[Floats] = []
        self.launched: list[tuple[Reference, Ints, Floats]] = []
        for situation, rows in self._situations(season):
            accounts[rows] += situation.overheads
            for number, reference in enumerate(situation.fleets):
                self._boats(season, number, reference, rows, situation is self.engine.prepared[season])
        for pathway, weights in zip(self.scenario.pathways, self.weights, strict=True):
            if (links := pathway.links).nnz:
                pass_on(futures, season, links.indptr, links.indices, links.data, np.array(weights), self.other)
        self._invade(season)
        accounts[:, INVADED_HOMES] = futures.homes
        for reference, rows, boater_days in self.launched if per_trip else ():
            accounts[rows, INVADED_TRIPS] += trips_to_newly_fallen(
                reference.pairs, futures, rows, season + 1, reference.lakes.factor, boater_days
            )

    def _situations(self, season: int) -> Iterator[tuple[Situation, Ints]]:
        """A fixed schedule serves all rows at once. A rule is asked once for each state and memory."""
        if prepared := self.engine.prepared[season]:
            yield prepared, self.rows
            return
        invaded, alike = self.futures.invaded_in <= season, dict[tuple[bytes, RuleMemory], list[int]]()
        for row, state in enumerate(invaded):
            alike.setdefault((state.tobytes(), self.memories[row]), []).append(row)
        for (_, memory), rows in alike.items():
            charges, memory = memory.ask(self.scenario, season, invaded[rows[0]])
            for row in rows:
                self.memories[row] = memory
            yield self.engine.situation(season, charges, invaded[rows[0]]), np.array(rows)

    def _boats(self, season: int, number: int, reference: Reference, rows: Ints, corrected: bool) -> None:
        """One fleet's trips and events. With `corrected`, the rows' states may differ from the reference's."""
        futures, keys, pairs, factor = (
            self.futures,
            branches(self.keys[season], 1 + number),
            reference.pairs,
            reference.lakes.factor,
        )
        earlier, sums = self.sums.get(number, (None, np.empty(0)))
        carried = corrected and earlier is reference
        if not carried:
            sums = np.zeros((reference.terms.shape[2], len(rows), *reference.usual_days.shape))
        self.sums[number] = reference, sums
        if corrected:
            add_lakes(pairs, futures, rows, season if carried else 0, season, reference.terms, sums)

        years, per_trip = self.years[season], self.scenario.settings.damages.per_trip > 0
        boosts, boater_days = np.maximum(self.engine.boost, self.largest * years), np.empty(sums.shape[1:])
        size = max(1, MOST_CELLS // reference.scale.size)
        for part in (slice(first, first + size) for first in range(0, len(rows), size)):
            days, accounts = reference.days(sums[:, part], self.pickups[number, rows[part]])
            self.batch.accounts[rows[part], season] += accounts
            self.expected[rows[part]] += reference.watched_arrivals(days)
            boater_days[part] = reference.by_lake_kind(reference.boater_days * days.scale)
            fleet = (reference.fleet.sizes, reference.legs, pairs, reference.lakes, days)
            lines = draw_arrivals(keys, rows[part], season + 1, *fleet, boosts, years, futures, self.counted, per_trip)
            self.lines += [lines] if per_trip else []
        self.launched.append((reference, rows, boater_days))

        trips = self.batch.trips[season]
        if corrected:
            extra, usual = boater_days - reference.usual_days, reference.usual_trips
            trips += reference.trips(boater_days.sum(axis=0))
            trips += (reference.avoidance - 1) * trips_to_fallen(
                pairs, futures, keys, rows, season + 1, factor, usual, extra
            )
        else:
            trips += len(rows) * reference.usual_trips

    def _invade(self, season: int) -> None:
        engine, futures, hazard = self.engine, self.futures, self.engine.hazards[season]
        keys, sampling = branches(self.keys[season], 0), engine.samplings[season % len(engine.samplings)]
        stakes = Stakes(season + 1, self.homes, engine.lasting[season], self.batch.bad_luck, self.batch.chances[season])

        def chance(rows: Ints, lakes: Ints, arrivals: Floats) -> Floats:
            scale = (
                self.years[season, rows]
                * futures.multipliers[rows, np.minimum(lakes, futures.multipliers.shape[1] - 1)]
            )
            return hazard.of_lakes(lakes).chance(
                scale * (arrivals + self.other[np.minimum(rows, len(self.other) - 1), lakes])
            )

        watched = (self.rows[:, None], sampling.watched)
        rise = chance(*watched, self.expected + 1) - chance(*watched, self.expected)
        surprise = rise * (self.counted - self.expected) * (futures.invaded_in[watched] > season)
        stakes.bad_luck[:] += np.einsum("rw,pw->rp", surprise, stakes.lasting[:, sampling.watched])

        if self.lines:  # a boater whose arrival tips a lake over has also made trips to it
            lines = np.concatenate(self.lines)
            cells = tuple(lines[:, :2].T.astype(np.int64))
            tipped = chance(*cells, futures.arrivals[cells]) - chance(
                *cells, np.maximum(futures.arrivals[cells] - lines[:, 2], 0)
            )  # type: ignore[call-arg]
            self.batch.accounts[:, season, INVADED_TRIPS] += np.bincount(cells[0], tipped * lines[:, 3], len(self.rows))

        if not engine.thinned and len(self.other) > 1:
            rows, lakes = (np.array(part) for part in np.nonzero(futures.invaded_in > season))
        else:
            rows, places = np.nonzero(np.arange(futures.reached_count.max()) < futures.reached_count[:, None])
            rows, lakes = np.array(rows), futures.reached[rows, places].astype(np.int64)
            if self.scenario.pathways or not engine.thinned:
                fixed = np.empty(0) if engine.thinned else hazard.chance(self.other[0])
                draw_unreached_lakes(keys, fixed, sampling.rate, self.years[season], self.other, futures, stakes)
        draw_lakes(keys, rows, lakes, chance(rows, lakes, futures.arrivals[rows, lakes]), futures, stakes)
        futures.arrivals[rows, lakes], futures.reached_count[:] = 0, 0
