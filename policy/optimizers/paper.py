"""The optimizer of Zipp et al., Algorithms 1 to 4, with the corrections listed in docs/model.md.

The paper's symbols: b is a lake's trips, x its chance of being invaded, τ its fee and α the utility of a dollar.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats, at
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import discounts, home_discounts, season_welfare
from policy.forecast.expected import Season, seasons
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits

MOST_ROUNDS = 500
# Gaps between b and b*, as shares of the lake's trips with no fee.
SETTLED = 1e-7
NEAR_A_BOUND = 1e-3
# A lake's step halves when its trips swing back, and recovers by this factor while they keep their direction.
RECOVERY = 1.2
SMALLEST_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Round:
    """Algorithms 2 and 3 at one set of fees. Arrays are by [season, lake]."""

    candidate: Candidate
    run: list[Season]
    trips: Floats  # b
    wanted: Floats  # b*
    gap: Floats  # b* − b, as a share of the trips with no fee
    at_bound: Flags  # where b* is the most or the fewest trips that a fee can bring about
    corner: Floats  # the fees, with those lakes at exactly zero, the cap or a closure

    @property
    def settled(self) -> bool:
        return np.abs(self.gap).max() <= SETTLED and np.array_equal(self.corner, self.candidate.schedule.fees)


def algorithm_1_iterate(scenario: Scenario, effort: Effort, limits: Limits, step: float = 0.5) -> Candidate:
    """Repeat Algorithms 2 to 4 from a fee of 1 until trips settle, moving at most `step` of the way each round."""
    caps = np.broadcast_to(limits.caps(scenario), (scenario.seasons, scenario.lake_count))
    fees = np.minimum(1.0, caps)
    steps = np.full(caps.shape, step)
    last_gap = np.zeros(caps.shape)
    corners_tried = set()
    best = Candidate(Schedule.of(scenario, fees), -np.inf)
    for _ in range(MOST_ROUNDS):
        current = _round(scenario, fees, caps, effort)
        rounds = [current]
        # Where every lake wants a bound, those bounds are often the answer.
        if current.at_bound.all() and current.corner.tobytes() not in corners_tried and not effort.exhausted:
            corners_tried.add(current.corner.tobytes())
            rounds.append(_round(scenario, current.corner, caps, effort))
        for tried in rounds:
            if tried.settled:
                return tried.candidate
            if tried.candidate.welfare > best.welfare:
                best = tried.candidate

        swung_back = (current.gap * last_gap < 0) & (np.abs(current.gap) > SETTLED)
        steps = np.where(swung_back, steps / 2, np.minimum(steps * RECOVERY, step))
        last_gap = current.gap
        if steps.min() < SMALLEST_STEP or effort.exhausted:
            break
        targets = current.trips + steps * (current.wanted - current.trips)
        fees = np.minimum([algorithm_4_fees(scenario, season, targets[season.index]) for season in current.run], caps)
        # Part steps would only ever approach a bound, and leave a huge fee in place of a closure.
        arrived = current.at_bound & (np.abs(current.gap) <= NEAR_A_BOUND)
        fees = np.where(arrived, current.corner, fees)
    return Candidate(best.schedule, best.welfare, converged=False)


def algorithm_2_spread(scenario: Scenario, schedule: Schedule) -> tuple[list[Season], Floats]:
    """Run the expected-value model. Also returns A, the mean chance that a boat bound for a lake is a carrier."""
    run = list(seasons(scenario, schedule))
    exposure = []
    for season in run:
        (flows,) = season.traffic.fleets
        days_before_last = np.array(flows.boater_days)
        days_before_last[-1] -= scenario.group_sizes  # no launch follows the last day's
        from_anywhere = (days_before_last * flows.from_sources).sum()
        from_itself = flows.shedding * flows.choices.over_boaters(days_before_last)
        carriers = flows.fleet.pickup * np.maximum(from_anywhere - from_itself, 0)
        exposure.append(carriers / max(flows.boater_days.sum(), 1))
    return run, np.array(exposure)


def algorithm_3_trips(scenario: Scenario, season: Season, exposure: Floats, fewest: Floats, most: Floats) -> Floats:
    """The trips that maximise one season's linear welfare, with risk taken as linear in trips: x = m1 + m2 b.

    b* = (1/α − Lb m1 − Lh h m2) / (2 Lb m2), where Lb is the loss per trip, Lh that per home, and h the homes.
    """
    alpha = scenario.fleets[0].income_utility
    damages = scenario.settings.damages
    lasting = (home_discounts(scenario) / discounts(scenario))[season.index]  # above 1 only after the horizon
    m2 = (1 - season.before) * season.risk.by_arrivals * exposure
    m1 = season.after - m2 * season.traffic.trips
    numerator = 1 / alpha - damages.per_trip * m1 - damages.per_home * lasting * scenario.homes * m2
    denominator = 2 * damages.per_trip * m2
    all_or_nothing = np.where(numerator >= 0, np.inf, 0.0)  # where the denominator is 0
    with np.errstate(over="ignore"):
        wanted = np.divide(numerator, denominator, out=all_or_nothing, where=denominator > 0)
    trips: Floats = np.clip(wanted, fewest, most)
    return trips


def algorithm_4_fees(scenario: Scenario, season: Season, targets: Floats) -> Floats:
    """The fees that give these trips: each lake's root in η = exp(−ατ), with the others held, until none moves."""
    alpha = scenario.fleets[0].income_utility
    fees = season.charges.fees
    for _ in range(50):
        eta = np.zeros(scenario.lake_count)
        for lakes, odds, boater_days in _odds_with_no_fee(scenario, season, fees):
            eta[lakes] = _root(odds, boater_days, targets[lakes])
        settled = (np.abs(eta - np.exp(-alpha * fees)) <= 1e-8 * eta).all()
        fees = np.where(eta > 0, np.abs(np.log(np.maximum(eta, 1e-300))) / alpha, CLOSED)
        if settled:
            break
    return fees


def trip_bounds(scenario: Scenario, season: Season, caps: Floats) -> tuple[Floats, Floats]:
    """Each lake's trips with its own fee at the cap, and at zero (the paper's υ), the others unchanged."""
    eta_at_cap = np.exp(-scenario.fleets[0].income_utility * caps)
    fewest = np.zeros(scenario.lake_count)
    most = np.zeros(scenario.lake_count)
    for lakes, odds, boater_days in _odds_with_no_fee(scenario, season, season.charges.fees):
        odds_at_cap = odds * eta_at_cap[lakes]
        fewest[lakes] = (boater_days * odds_at_cap / (1 + odds_at_cap)).sum(axis=(0, 1))
        most[lakes] = (boater_days * odds / (1 + odds)).sum(axis=(0, 1))
    return fewest, most


def _round(scenario: Scenario, fees: Floats, caps: Floats, effort: Effort) -> Round:
    schedule = Schedule.of(scenario, fees)
    run, exposure = algorithm_2_spread(scenario, schedule)
    welfare = float(season_welfare(scenario, np.array([season.accounts for season in run])).sum())
    effort.record(welfare)

    fewest, most, wanted = np.zeros((3, *caps.shape))
    for index, season in enumerate(run):
        fewest[index], most[index] = trip_bounds(scenario, season, caps[index])
        wanted[index] = algorithm_3_trips(scenario, season, exposure[index], fewest[index], most[index])
    trips = np.array([season.traffic.trips for season in run])
    gap = (wanted - trips) / np.maximum(most, 1e-12)
    at_bound = (wanted >= most) | (wanted <= fewest)
    corner = np.select([wanted >= most, wanted <= fewest], [0.0, caps], fees)
    return Round(Candidate(schedule, welfare), run, trips, wanted, gap, at_bound, corner)


def _root(odds: Floats, boater_days: Floats, targets: Floats) -> Floats:
    """Each lake's η for its target. Trips are concave in η, so Newton's method rises from 0 and never passes it."""
    eta = np.zeros_like(targets)
    for _ in range(60):
        elsewhere = 1 / (1 + odds * eta)  # the chance of any other choice
        trips = (boater_days * odds * elsewhere).sum(axis=(0, 1)) * eta
        slope = (boater_days * odds * elsewhere * elsewhere).sum(axis=(0, 1))
        rise = np.divide(targets - trips, slope, out=np.ones_like(slope), where=slope > 0)
        previous = eta
        eta = np.clip(eta + rise, 0, 1)
        if (np.abs(eta - previous) <= 1e-10 * eta).all():
            break
    return eta


def _odds_with_no_fee(scenario: Scenario, season: Season, fees: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
    """For blocks of lakes: each lake's odds with no fee of its own, and the boater-days, by [day, group, lake]."""
    (fleet,) = scenario.fleets
    choices = fleet.choices(season.index, fees, season.before)
    pair_utility = at(scenario.utility.pair, season.index)
    lake_utility = at(scenario.utility.lake, season.index) - fleet.invasion_aversion * season.before
    home_utility = at(scenario.utility.home, season.index)
    boater_days = season.traffic.fleets[0].boater_days[..., None]
    block = max(1, 1_000_000 // choices.scale.size)
    for first in range(0, scenario.lake_count, block):
        lakes = slice(first, first + block)
        utility = pair_utility[..., lakes] + lake_utility[:, None, lakes] - home_utility[..., None]
        elsewhere = np.maximum(1 - choices.of_lakes(lakes), 1e-300)
        logsum_of_others = np.maximum(np.log(elsewhere) + choices.logsum[..., None], 0)
        yield lakes, np.exp(np.minimum(utility - logsum_of_others, 300)), boater_days
