"""One season as a player sees it: the forecast before it, the boats during it, and the accounts after it."""

from typing import Any

import numpy as np

from abm.basics.arrays import Flags
from abm.model import LakeModel
from abm.replicates.recording import eventful_days, fees_as_json, one_in, record_season
from abm.scenario.fees import Charges, ask, no_charges
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, INVADED_HOMES, INVADED_TRIPS, REVENUE, discounts, prices
from policy.forecast.expected import step
from wakeline.classroom.challenge import Challenge
from wakeline.classroom.game import Game, accounts_of

MOST_BOATS_DRAWN, DAYS_SHOWN = 400, 4
TRIPS = ("boats", "towns", "lakes", "boats_out")
CARRIERS = ("bringing", "taking", "landings", "carrying", "arrivals")


def preview(game: Game) -> dict[str, Any]:
    """What the last season's orders are forecast to do, before that season is run."""
    model = game.model_after(game.season - 1)
    invaded = model.invaded
    game.keep(model)
    charges = ask(game.rule, game.challenge.scenario, game.season - 1, invaded)
    return _outlook(game.challenge, game.season, charges, invaded)


def play(game: Game) -> dict[str, Any]:
    """Run the last season that has orders on the Mesa agents."""
    model = game.model_after(game.season - 1)
    before, scenario = model.invaded, model.world
    boats = _boats(model, game.challenge.shows_carriers)
    account = accounts_of(model, game.record.fixed_pay)[-1]
    cost = -account * prices(scenario)[game.season - 1] / discounts(scenario)[game.season - 1]
    report = _outlook(game.challenge, game.season, model.charges[-1], before) | {
        "boats": boats,
        "revenue": account[REVENUE],
        "inspections": cost[INSPECTED] + cost[INSPECTOR_HOURS],
        "boats_inspected": model.accounts[-1][INSPECTED],
        "collection": cost[COLLECTION],
        "damage": account[INVADED_HOMES] * scenario.settings.damages.per_home,
        "spoiled_trips": cost[INVADED_TRIPS],
        "invasions": [
            # Where rivals disagree on what carries the species, naming a source would give the answer away.
            {"lake": index, "source": None if len(game.challenge.rivals) > 1 else source}
            for index, season, source in invasions(model)
            if season == game.season
        ],
    }
    game.keep(model)
    return report


def invasions(model: LakeModel) -> list[tuple[int, int, int | None]]:
    """Each invaded lake's place, its season (0 for the start), and the place of its source if it has one."""
    place = {lake: index for index, lake in enumerate(model.lakes)}
    return [(place[lake], lake.invaded_in, place.get(lake.source)) for lake in place if lake.invaded_in is not None]  # type: ignore[arg-type]


def _outlook(challenge: Challenge, season: int, charges: Charges, invaded: Flags) -> dict[str, Any]:
    """The season's expected values with the orders and without, averaged over the rivals that may be true."""

    def expect(charges: Charges) -> list[Any]:
        parts = []
        for _, rival in challenge.rivals.values():
            run = step(rival, season - 1, charges, invaded.astype(float))
            parts.append((run.traffic.trips, run.after - invaded, run.traffic.surplus))
        chances = [chance for chance, _ in challenge.rivals.values()]
        return [np.average(part, axis=0, weights=chances) for part in zip(*parts, strict=True)]

    (trips, risk, surplus), (free_trips, free_risk, free_surplus) = map(
        expect, (charges, no_charges(challenge.scenario))
    )
    return {
        "invaded": invaded.tolist(),
        "fees": fees_as_json(charges),
        "inspected": charges.inspect.tolist(),
        "trips": trips.tolist(),
        "trips_without": free_trips.tolist(),
        "risk": risk.tolist(),
        "risk_without": free_risk.tolist(),
        "boaters_loss": free_surplus - surplus,
        "fees_expected": charges.paid @ trips,
    }


def _boats(model: LakeModel, with_carriers: bool) -> dict[str, Any]:
    """Step through a season, and return its days for the page to draw."""
    every = one_in(len(model.boaters), MOST_BOATS_DRAWN)
    season = record_season(model, every, with_culprits=with_carriers)
    # Where rivals disagree on whether boats carry the species, the carriers would give the answer away.
    told = [*TRIPS, *CARRIERS] if with_carriers else TRIPS
    shown = eventful_days([season], DAYS_SHOWN) if with_carriers else range(min(DAYS_SHOWN, model.world.days))
    days = [{key: value for key, value in day.items() if key in told} for day in season["days"]]
    return {"every": every, "days": days, "shown": list(shown)}
