"""Why a lake has its fee, where its invasion would come from, and who gains from a schedule.

All use the expected-value model.
"""

from itertools import islice

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Floats
from abm.hazard import Hazard
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.scenario import by_season_and_lake
from abm.welfare import INVADED_HOMES, REVENUE, discounts, prices
from policy.costs import SPENDING
from policy.forecast.adjoint import gradient
from policy.forecast.expected import Season, seasons
from policy.forecast.response import Frailty, at_mean
from policy.lake_to_lake import largest_entries, near_together, strongest_routes
from policy.optimizers.payoffs import nearly_closed

OUTSIDE = -1  # the position of a source that is no lake


def fee_parts(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Each fee in three parts that sum to it, in that season's dollars a trip.

    `spreads` is the harm that a trip does by carrying propagules away, and `receives` by bringing them in. `rest`
    is the fee less those two. At the best fees it holds the trip's other costs, such as damage per trip, and the
    effect on trips to other lakes. It also holds whatever keeps the fee from its best, such as a limit, and under
    `linear` or `logsum` welfare the fact that fees count as lost. At a closed lake the first two are those of the
    first trip, and `rest` is infinite.
    """
    opened = Schedule(np.where(np.isinf(schedule.fees), nearly_closed(scenario), schedule.fees), schedule.inspect)
    slopes = gradient(scenario, list(seasons(scenario, opened)))
    trips = np.maximum(slopes.trips * discounts(scenario)[:, None], 1e-300)
    spreads, receives = slopes.spreads / trips + 0.0, slopes.receives / trips + 0.0
    rest = schedule.fees - spreads - receives
    return by_season_and_lake(scenario, fee=schedule.fees, spreads=spreads, receives=receives, rest=rest)


def likeliest_sources(
    scenario: Scenario, schedule: Schedule | None = None, count: int = 5, seasons: int = 1
) -> pd.DataFrame:
    """For each lake that may be clean, the `count` largest shares of the pressure on it, by `source` and `pathway`.

    An empty source is outside the region. The shares are those of the middle one of the first `seasons` seasons.
    """
    season, lakes = _middle_season(scenario, schedule, seasons), np.arange(scenario.lake_count)
    total = season.traffic.arrivals + season.other
    wanted = near_together(scenario, np.flatnonzero((season.before < 1) & (total > 0)))
    parts = [("boats", strongest_routes(season.traffic, season.before, wanted, count, inward=True))]
    for pathway in scenario.pathways:
        parts.append((pathway.name, largest_entries(pathway.links.T.multiply(pathway.weight * season.before), count)))
        parts.append((pathway.name, (lakes, np.full_like(lakes, OUTSIDE), pathway.weight * pathway.outside)))
    frame = pd.concat(pd.DataFrame({"lake": a, "source": b, "pathway": name, "share": c}) for name, (a, b, c) in parts)
    frame = frame[frame["lake"].isin(wanted)]
    return _ranked(scenario, frame.assign(share=frame["share"] / total[frame["lake"]]), "source", "share", count)


def threatened_lakes(scenario: Scenario, schedule: Schedule | None = None, count: int = 5) -> pd.DataFrame:
    """For each lake, if it were invaded, the `count` targets that it is likeliest to invade in the first season.

    `chance` is the target's chance of invasion, times this lake's share of the pressure on it. Boaters are taken to
    go where they go now.
    """
    season, hazard = _middle_season(scenario, schedule, 1), Hazard.of(scenario, 0)
    total = season.traffic.arrivals + season.other
    frailty = Frailty.of(scenario, season.before)
    links = sum((p.weight * p.links for p in scenario.pathways), sparse.csr_array((scenario.lake_count,) * 2))
    # Targets are picked by the chance that a unit of pressure has now, or would have if there were some.
    some = np.maximum(total, 1e-3)
    risk_per_arrival = (1 - season.before) * at_mean(hazard, some, 0 * some, frailty).chance / some
    lakes = near_together(scenario, np.arange(scenario.lake_count))
    lake, target, weighted = strongest_routes(
        season.traffic, risk_per_arrival, lakes, count, inward=False, beside=links
    )
    pressure = weighted / risk_per_arrival[target]
    after = total[target] + (1 - season.before[lake]) * pressure
    theirs = Frailty(np.broadcast_to(frailty.mean, total.shape)[target], frailty.variance)
    risk = (1 - season.before[target]) * at_mean(hazard.of_lakes(target), after, 0 * after, theirs).chance
    frame = pd.DataFrame({"lake": lake, "target": target, "chance": risk * pressure / after})
    return _ranked(scenario, frame, "target", "chance", count)


def incidence(scenario: Scenario, schedule: Schedule) -> pd.DataFrame:
    """Discounted dollars for each party, without and with the schedule. The gains sum to the gain in welfare.

    The `linear` and `logsum` measures count fees as lost, so under them a last row takes the revenue out again.
    """
    before, after = (_takings(scenario, fees) for fees in (Schedule.of(scenario), schedule))
    origins = pd.concat([fleet.origins for fleet in scenario.fleets])
    others = ["shoreline owners", "treasury", "fees not counted"]
    frame = pd.DataFrame(
        {
            "party": ["boaters"] * len(origins) + others,
            "origin": [*origins["id"], "", "", ""],
            "name": [*origins["name"], "", "", ""],
            "no_fee": before,
            "with_policy": after,
            "gain": after - before,
        }
    )
    return frame[:-1] if scenario.settings.welfare == "social" else frame


def _middle_season(scenario: Scenario, schedule: Schedule | None, span: int) -> Season:
    run = seasons(scenario, schedule or Schedule.of(scenario))
    return next(islice(run, (max(min(span, scenario.seasons), 1) - 1) // 2, None))


def _ranked(scenario: Scenario, frame: pd.DataFrame, other: str, by: str, count: int) -> pd.DataFrame:
    """Each lake's first rows, with ids in place of positions."""
    ids = np.array([*scenario.lake_ids, ""], object)
    frame = frame[frame[by] > 0].sort_values(["lake", by], ascending=[True, False]).groupby("lake").head(count)
    return frame.assign(**{column: ids[frame[column]] for column in ("lake", other)}).reset_index(drop=True)


def _takings(scenario: Scenario, schedule: Schedule) -> Floats:
    per_trip = scenario.settings.damages.per_trip
    takings = []
    for season, discount, price in zip(seasons(scenario, schedule), discounts(scenario), prices(scenario), strict=True):
        boaters, totals = [], season.accounts * price
        for flows in season.traffic.fleets:
            chosen, fleet = flows.choices, flows.fleet
            a_day = fleet.surplus(1 - chosen.home, chosen.logsum) - per_trip * chosen.over_lakes(season.after)
            boaters += list(discount * fleet.origins["boaters"].to_numpy() * scenario.days * a_day.mean(axis=0))
        revenue = discount * season.accounts[REVENUE]
        takings.append([*boaters, totals[INVADED_HOMES], revenue + totals[SPENDING].sum(), totals[REVENUE] - revenue])
    total: Floats = np.sum(takings, axis=0)
    return total
