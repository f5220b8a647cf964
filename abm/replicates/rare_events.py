"""The error that a Monte Carlo mean may have from events too rare for its replicates to show.

Replicates that all missed an event agree with each other, and are all wrong. So for each lake and season we take the
chance of a rare outcome, and work out what it would do to welfare, at that lake and at all that it then infects.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.blas import one_blas_thread
from abm.hazard import Hazard, other_pressure, traffic
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import INVADED_HOMES, INVADED_TRIPS, REVENUE, SURPLUS, lasting_damage, prices, season_accounts

# An outcome is rare if all the replicates together should meet it fewer times than this.
FEWEST_TIMES = 10
EASILY_MISSED = 3  # one run in twenty misses an outcome that it should meet this often
# Events are followed through the seasons one by one, the weightiest first, for about this many seconds in all.
SECONDS = 0.1
FEWEST_FOLLOWED = 2

# What may go unseen. The welfare estimate charges a lake the chance of its own damage, given its arrivals.
COIN = 0  # so of an invasion that no coin drew, only the knock-on effects are missing
COUNT = 1  # and of one that takes a count of arrivals that no replicate had, everything is


class Run(NamedTuple):
    """What is needed here of a `Simulation`."""

    scenario: Scenario
    schedule: Schedule | None
    replicates: int
    invaded: Floats
    risk: Floats
    trips: Floats
    accounts: Floats


class Cell(NamedTuple):
    season: int  # from 1, or 0 for the start
    lake: int


class _Season(NamedTuple):
    """A season from one state of the lakes."""

    flows: Traffic
    hazard: Hazard
    pressure: Floats
    chance: Floats  # that a clean lake is invaded
    variance: Floats  # of that chance, from the count of arrivals


@dataclass(frozen=True, eq=False)
class RareEvents:
    """What one simulation may have missed. Arrays are by [COIN or COUNT, 0 for the start or season, lake]."""

    run: Run

    def __getstate__(self) -> dict[str, Run]:
        return {"run": self.run}  # what is cached holds the scenario's large arrays

    @cached_property
    def chances(self) -> Floats:
        """The chance of each outcome that may go unseen. Where a lake nearly always falls, that is its escape."""
        at_risk = np.maximum(self._at_risk, 1e-300)
        charged = np.clip(self._charged, 0, at_risk)
        coin = charged * (1 - charged / at_risk)
        count = self._expected * (1 - self._expected / at_risk)
        # The expected chance is a rough one, so it counts only where it is rare and the replicates saw still less.
        unseen = (count > coin) & (count * self.run.replicates < EASILY_MISSED)
        # A count that moves the chance by a little weighs as one that is rarer still, and decides it.
        from_counts = at_risk * [np.zeros_like(coin[0]), *(season.variance for season in self._seasons)]
        if self.run.risk is self.run.invaded:  # a user's model changed lakes by hand, so no chance was charged
            from_counts = at_risk
        return np.array([coin, unseen * np.minimum(np.abs(self._expected - charged), from_counts)])

    @cached_property
    def missing(self) -> Floats:
        """The chance of invasion, less the share of replicates that the estimate counts it for."""
        start = self.run.scenario.invaded_at_start
        fell = np.diff([np.zeros_like(start), start, *self.run.invaded], axis=0)
        fell[0] = start.round()  # as if no replicate drew the less likely start
        return np.array([self._charged - fell, (self._expected - self._charged) * (self.chances[COUNT] > 0)])

    @property
    def invasions_are_rare(self) -> bool:
        """Whether there are so few new invasions, expected and seen, that the replicates may have missed their cost."""
        run = self.run
        expected = max(self._expected[1:].sum(), self._charged[1:].sum())
        seen = (run.invaded[-1] - run.scenario.invaded_at_start).sum()
        return bool(expected > 0 and max(expected, seen) * run.replicates < FEWEST_TIMES)

    def effect(self, cell: Cell) -> Floats:
        """What an invasion there adds to the welfare estimate, by COIN or COUNT."""
        if cell not in self._effects:
            whole = self._welfare_from(cell, invaded=1.0) - self._welfare_from(cell, invaded=0.0)
            self._effects[cell] = np.array([whole + self._already_charged[cell], whole])
        return self._effects[cell]

    @cached_property
    def rough_effects(self) -> Floats:
        """The size of every `effect` to first order, from one backward pass. It says which are worth following."""
        scenario = self.run.scenario
        at_risk = self._at_risk
        damage = np.zeros((scenario.seasons + 1, scenario.lake_count))
        for index, season in reversed(list(enumerate(self._seasons))):
            damage[index + 1] -= self._own_loss(index, self._trips[index])
            by_pressure = damage[index + 1] * at_risk[index + 1] * season.hazard.rise(season.pressure)
            by_boat = season.flows.pull_back(np.zeros(scenario.lake_count), by_pressure, 0.0).shedding
            damage[index] = damage[index + 1] * (1 - season.chance) + by_boat * season.flows.slips
            for pathway in scenario.pathways:
                damage[index] += pathway.pull_back(by_pressure)
        del vars(self)["_seasons"]  # tens of megabytes for a state, and all that is needed of them is now kept
        return np.abs([damage - self._already_charged, damage])

    @property
    def most_followed(self) -> int:
        scenario = self.run.scenario
        pairs = sum(fleet.utility.pair_count * fleet.utility.days for fleet in scenario.fleets)
        seconds_each = scenario.seasons * (4e-4 * len(scenario.fleets) + 4e-9 * pairs + 1e-6 * scenario.lake_count)
        return max(FEWEST_FOLLOWED, int(SECONDS / seconds_each))

    @property
    def reaction_error(self) -> float:
        """What a fee rule may do about an invasion that it never met: at worst, end all later boating."""
        run = self.run
        if run.schedule is not None or not self.invasions_are_rare:
            return 0.0
        boating = np.abs(run.accounts * self._prices)[:, [SURPLUS, REVENUE]].sum(axis=1)
        later_boating = boating[::-1].cumsum()[::-1]
        rare_chances = np.where(self.chances * run.replicates < FEWEST_TIMES, self.chances, 0)
        return float(rare_chances.sum(axis=(0, 2))[:-1] @ later_boating)

    @cached_property
    def _effects(self) -> dict[Cell, Floats]:
        return {}

    @cached_property
    def _prices(self) -> Floats:
        return prices(self.run.scenario)

    @cached_property
    def _schedule(self) -> Schedule:
        """A rule is never asked about states that no replicate reached. It counts as closing lakes with no trips."""
        run = self.run
        return run.schedule or Schedule.of(run.scenario, np.where(run.trips > 0, 0.0, CLOSED))

    @cached_property
    def _states(self) -> Floats:
        """The replicates' mean state, by [0 for the start or season, lake]."""
        return np.vstack([self.run.scenario.invaded_at_start, self.run.invaded])

    @property
    def _at_risk(self) -> Floats:
        return np.vstack([np.ones(self.run.scenario.lake_count), 1 - self._states[:-1]])

    @property
    def _charged(self) -> Floats:
        """Each cell's chance of a new invasion, as the replicates estimate it."""
        start = self.run.scenario.invaded_at_start
        return np.diff([np.zeros_like(start), start, *self.run.risk], axis=0)

    @cached_property
    def _expected(self) -> Floats:
        """The same chance if the count of arrivals is a Poisson one."""
        if_clean = np.array([self.run.scenario.invaded_at_start, *(season.chance for season in self._seasons)])
        expected: Floats = self._at_risk * if_clean
        return expected

    @cached_property
    def _already_charged(self) -> Floats:
        """The dollars of an invasion's damage that the estimate takes from its chance, by [season, lake]."""
        scenario = self.run.scenario
        damages = scenario.settings.damages
        # The engines weigh the damage alike under every fee rule.
        lasting = lasting_damage(scenario, self.run.schedule or (lambda season, invaded: 0))
        charged: Floats = damages.per_home * lasting[:, 0] + damages.per_trip * lasting[:, 1]
        return charged

    @cached_property
    def _seasons(self) -> list[_Season]:
        return [self._season(index, before) for index, before in enumerate(self._states[:-1])]

    @cached_property
    def _trips(self) -> list[Floats]:
        return [season.flows.trips for season in self._seasons]

    def _season(self, index: int, before: Floats) -> _Season:
        scenario = self.run.scenario
        flows = traffic(scenario, index, self._schedule.charges(index), before)
        other = other_pressure(scenario, before)
        mean_multiplier = 1 / (1 + scenario.settings.spread.lake_variance * scenario.withstood)
        hazard = Hazard.of(scenario, index).times(mean_multiplier)
        return _Season(flows, hazard, flows.arrivals + other, *hazard.poisson_moments(flows.arrivals, other))

    def _own_loss(self, index: int, trips: Floats) -> Floats:
        """What each lake's being invaded at a season's end adds to that season's welfare."""
        price = self._prices[index]
        loss: Floats = price[INVADED_HOMES] * self.run.scenario.homes + price[INVADED_TRIPS] * trips
        return loss

    def _welfare_from(self, cell: Cell, invaded: float) -> float:
        """Expected welfare from a season's end on, with one lake's state set."""
        scenario = self.run.scenario
        state = self._states[cell.season].copy()
        state[cell.lake] = invaded
        welfare = 0.0
        if cell.season:
            welfare = float(self._own_loss(cell.season - 1, self._trips[cell.season - 1]) @ state)
        for index in range(cell.season, scenario.seasons):
            season = self._season(index, state)
            flows = season.flows
            state = state + (1 - state) * season.chance
            accounts = season_accounts(scenario, self._schedule.charges(index), flows.trips, flows.surplus, state)
            welfare += float(self._prices[index] @ accounts)
        return welfare


def unseen_error(ours: RareEvents, theirs: RareEvents | None = None) -> float:
    """The least standard error that can be trusted, of one run's welfare or of that less another's on the same luck.

    It is the standard error that the rare events alone give. Where they are so rare that even one would be a surprise,
    it is the smaller amount by which replicates that miss them all are wrong.
    """
    if theirs is ours:
        return 0.0
    sides = [ours] if theirs is None else [ours, theirs]
    with one_blas_thread():
        error = _error(sides)
        if theirs is not None and (ours.run.schedule is None or theirs.run.schedule is None):
            # A rule's charges are not known here, so it may have averted what both runs seem to miss.
            error = max(error, _error([ours], EASILY_MISSED), _error([theirs], EASILY_MISSED))
        return error + sum(side.reaction_error for side in sides)


def _error(sides: list[RareEvents], times: int = FEWEST_TIMES) -> float:
    variance = 0.0
    missed = 0.0
    for kind, cell in _weightiest(sides, times):
        chances = [side.chances[kind][cell] for side in sides]
        effects = [side.effect(cell)[kind] for side in sides]
        variance += _variance(chances, effects)
        missed += abs(_difference([side.missing[kind][cell] * side.effect(cell)[kind] for side in sides]))
    return min(float(np.sqrt(variance / sides[0].run.replicates)), float(missed))


def _weightiest(sides: list[RareEvents], times: int) -> Iterator[tuple[int, Cell]]:
    """The events that some run should meet fewer `times` than that, or as many of them as there is time to follow."""
    chances = np.array([side.chances for side in sides])
    rare = ((chances > 0) & (chances * sides[0].run.replicates < times)).any(axis=0)
    positions = np.flatnonzero(rare)
    most = sides[0].most_followed
    if len(positions) > most:
        weights = sum(np.abs(side.missing) * side.rough_effects for side in sides)
        positions = positions[np.argsort(-np.ravel(weights)[positions], kind="stable")[:most]]
    for kind, season, lake in zip(*np.unravel_index(positions, rare.shape), strict=True):
        yield int(kind), Cell(int(season), int(lake))


def _variance(chances: list[float], effects: list[float]) -> float:
    """Of one event's effect, or of the difference between two runs, which meet it together as often as they can."""
    together = min(chances)
    alone = sum((chance - together) * effect**2 for chance, effect in zip(chances, effects, strict=True))
    return together * _difference(effects) ** 2 + alone


def _difference(values: list[float]) -> float:
    return values[0] - sum(values[1:])
