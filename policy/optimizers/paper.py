"""The optimizer of Zipp et al., Algorithms 1 to 4, with the corrections listed in docs/model.md."""

from collections.abc import Iterator

import numpy as np

from abm.basics.arrays import Floats, at
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import discounts, home_discounts, season_welfare
from policy.forecast.expected import Season, seasons
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits

MOST_ROUNDS = 200
TOLERANCE = 1e-7
# After this many rounds with no smaller gap, the iteration is taken to be cycling.
PATIENCE = 6
SMALLEST_STEP = 1 / 256


def algorithm_1_iterate(scenario: Scenario, effort: Effort, limits: Limits, step: float = 0.5) -> Candidate:
    """Repeat Algorithms 2 to 4 from a fee of 1 until trips settle, moving `step` of the way each round."""
    caps = np.broadcast_to(limits.caps(scenario), (scenario.seasons, scenario.lake_count))
    fees, best = np.minimum(1.0, caps), None
    least_gap, stalled, corners_tried = np.inf, 0, set()
    for _ in range(MOST_ROUNDS):
        current = _Round(scenario, fees, caps, effort)
        if best is None or current.welfare > best.welfare:
            best = current
        # Damped steps only approach a closure or a fee of zero, so try the bounds themselves.
        ready = current.settled or (current.at_floor | current.at_ceiling).all()
        corner = np.where(current.at_ceiling, 0.0, np.where(current.at_floor, caps, fees))
        if ready and corner.tobytes() not in corners_tried and not effort.exhausted:
            corners_tried.add(corner.tobytes())
            snapped = _Round(scenario, corner, caps, effort)
            best = snapped if snapped.welfare > best.welfare else best
            current = snapped if snapped.settled else current
        if current.settled:
            return Candidate(current.schedule, current.welfare)

        least_gap, stalled = (current.gap, 0) if current.gap < 0.99 * least_gap else (least_gap, stalled + 1)
        if stalled * min(2 * step, 1) >= PATIENCE or stalled >= 3 * PATIENCE:
            step, least_gap, stalled = step / 2, np.inf, 0
        if step < SMALLEST_STEP or effort.exhausted:
            break
        targets = current.trips + step * (current.wanted - current.trips)
        fees = np.minimum([algorithm_4_fees(scenario, s, targets[s.index]) for s in current.run], caps)
    assert best is not None
    return Candidate(best.schedule, best.welfare, converged=False)


def algorithm_2_spread(scenario: Scenario, schedule: Schedule) -> tuple[list[Season], Floats]:
    """Run the expected-value model. Also returns A, the mean chance that a boat bound for a lake is a carrier."""
    run, exposure = list(seasons(scenario, schedule)), []
    for season in run:
        (flows,) = season.traffic.fleets
        before_last = np.array(flows.boater_days)
        before_last[-1] -= scenario.group_sizes  # no launch follows the last day's
        from_anywhere = (before_last * flows.from_sources).sum()
        from_itself = flows.shedding * flows.choices.over_boaters(before_last)
        exposure.append(
            flows.fleet.pickup * np.maximum(from_anywhere - from_itself, 0) / max(flows.boater_days.sum(), 1)
        )
    return run, np.array(exposure)


def algorithm_3_trips(scenario: Scenario, season: Season, exposure: Floats, floor: Floats, ceiling: Floats) -> Floats:
    """The trips that maximise one season's linear welfare, with risk taken as linear in trips: x = m1 + m2 b."""
    damages, alpha = scenario.settings.damages, scenario.fleets[0].income_utility
    m2 = (1 - season.before) * season.risk.by_arrivals * exposure
    m1 = season.after - m2 * season.traffic.trips
    lasting = (home_discounts(scenario) / discounts(scenario))[season.index]  # above 1 only after the horizon
    gain = 1 / alpha - damages.per_trip * m1 - damages.per_home * lasting * scenario.homes * m2
    curvature = 2 * damages.per_trip * m2
    with np.errstate(over="ignore"):
        wanted = np.divide(gain, curvature, out=np.where(gain >= 0, np.inf, 0.0), where=curvature > 0)
    trips: Floats = np.clip(wanted, floor, ceiling)
    return trips


def algorithm_4_fees(scenario: Scenario, season: Season, targets: Floats) -> Floats:
    """The fees that give these trips: each lake's root in η = exp(−ατ), with the others held, until none moves."""
    alpha, fees = scenario.fleets[0].income_utility, season.charges.fees
    for _ in range(50):
        eta = np.zeros(scenario.lake_count)
        for lakes, odds, boater_days in _free_odds(scenario, season, fees):
            # Trips are concave in η, so Newton's method rises from 0 to the root without passing it.
            for _ in range(60):
                stays = 1 / (1 + odds * eta[lakes])
                shortfall = targets[lakes] - (boater_days * odds * stays).sum(axis=(0, 1)) * eta[lakes]
                slope = (boater_days * odds * stays * stays).sum(axis=(0, 1))
                rise = np.divide(shortfall, slope, out=np.ones_like(slope), where=slope > 0)
                previous, eta[lakes] = eta[lakes].copy(), np.clip(eta[lakes] + rise, 0, 1)
                if (np.abs(eta[lakes] - previous) <= 1e-10 * eta[lakes]).all():
                    break
        settled = (np.abs(eta - np.exp(-alpha * fees)) <= 1e-8 * eta).all()
        fees = np.where(eta > 0, np.abs(np.log(np.maximum(eta, 1e-300))) / alpha, CLOSED)
        if settled:
            break
    return fees


def trip_bounds(scenario: Scenario, season: Season, caps: Floats) -> tuple[Floats, Floats]:
    """Each lake's trips with its own fee at the cap, and at zero (the paper's υ), the others unchanged."""
    bounds, lowest = np.zeros((2, scenario.lake_count)), np.exp(-scenario.fleets[0].income_utility * caps)
    for lakes, odds, boater_days in _free_odds(scenario, season, season.charges.fees):
        for bound, own in zip(bounds, (odds * lowest[lakes], odds), strict=True):
            bound[lakes] = (boater_days * own / (1 + own)).sum(axis=(0, 1))
    return bounds[0], bounds[1]


def _free_odds(scenario: Scenario, season: Season, fees: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
    """For blocks of lakes: each lake's odds with no fee of its own, and the boater-days, by [day, group, lake]."""
    utility, index = scenario.utility, season.index
    chosen, aversion = scenario.fleets[0].choices(index, fees, season.before), scenario.fleets[0].invasion_aversion
    block = max(1, 1_000_000 // chosen.scale.size)
    for first in range(0, scenario.lake_count, block):
        lakes = slice(first, first + block)
        free = (
            at(utility.pair, index)[..., lakes] + (at(utility.lake, index) - aversion * season.before)[:, None, lakes]
        )
        own = chosen.of_lakes(lakes)
        log_others = np.maximum(np.log(np.maximum(1 - own, 1e-300)) + chosen.logsum[..., None], 0)
        odds = np.exp(np.minimum(free - at(utility.home, index)[..., None] - log_others, 300))
        yield lakes, odds, season.traffic.fleets[0].boater_days[..., None]


class _Round:
    """Algorithms 2 and 3 at one set of fees."""

    def __init__(self, scenario: Scenario, fees: Floats, caps: Floats, effort: Effort) -> None:
        self.schedule = Schedule.of(scenario, fees)
        self.run, exposure = algorithm_2_spread(scenario, self.schedule)
        self.welfare = float(season_welfare(scenario, np.array([season.accounts for season in self.run])).sum())
        effort.record(self.welfare)
        floor, ceiling = np.array([trip_bounds(scenario, s, caps[s.index]) for s in self.run]).transpose(1, 0, 2)
        self.trips = np.array([season.traffic.trips for season in self.run])
        self.wanted = np.array(
            [algorithm_3_trips(scenario, s, exposure[s.index], floor[s.index], ceiling[s.index]) for s in self.run]
        )
        self.at_ceiling, self.at_floor = self.wanted >= ceiling, self.wanted <= floor
        self.gap = float((np.abs(self.wanted - self.trips) / np.maximum(ceiling, 1e-12)).max())
        self.settled = self.gap <= TOLERANCE
