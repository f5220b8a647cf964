"""A finished game scored again with one thing changed: what each decision was worth, and what to try next."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from abm.basics.wording import dollars
from abm.scenario.fees import CLOSED
from policy.optimizers.limits import Limits
from wakeline.classroom.challenge import NO_FEE, Challenge
from wakeline.classroom.futures import FUTURES, Futures, benchmark, futures_of
from wakeline.classroom.game import Game
from wakeline.classroom.orders import Decisions, Orders, expected_trips, fee_step, highest_fee, inspectors

MOST_DECISIONS = 8
LAKES_TRIED = 4  # of the invaded ones, and as many clean ones
FEES_TRIED = (0, 0.15, 0.4, 1)  # as shares of the highest
# All changes meet a few futures, and the best of them meet the rest.
FIRST_FUTURES = 40
FINALISTS = 3

Plan = tuple[Orders, ...]  # by season
Change = tuple[str, Plan]  # what to do, in words, and the orders that follow


def what_mattered(game: Game) -> dict[str, Any]:
    """Each decision's worth: the score, less the score of the same game without it. The largest comes first."""
    game.check_finished()
    yours = futures_of(game.challenge, game.rule)
    without = _without_each_decision(game)
    decisions: list[dict[str, Any]] = []
    for what, plan in without[:MOST_DECISIONS]:
        worth = yours.gain_over(_futures(game.challenge, plan))
        seasons = [season + 1 for season, orders in enumerate(plan) if orders != game.record.orders[season]]
        decisions.append({"what": what, "seasons": seasons, "worth": worth.mean, "margin": worth.margin()})
    decisions.sort(key=lambda decision: -abs(decision["worth"]))
    return {"decisions": decisions, "untried": len(without) - len(decisions)}


def best_change(game: Game) -> dict[str, Any]:
    """The one change that would have raised the score most, or None if none of those tried clearly would."""
    game.check_finished()
    challenge = game.challenge
    words: dict[Plan, str] = {}
    for what, plan in changes(game):
        if plan != game.record.orders:
            words.setdefault(plan, what)
    finalists = sorted(words, key=lambda plan: -_futures(challenge, plan, FIRST_FUTURES).mean)[:FINALISTS]
    best = max(finalists, key=lambda plan: _futures(challenge, plan).mean, default=game.record.orders)
    gain = _futures(challenge, best).gain_over(futures_of(challenge, game.rule))
    if gain.mean <= gain.margin() + 0.5:
        return {"tried": len(words), "change": None}
    change = {"what": words[best], "gain": gain.mean, "margin": gain.margin()}
    return {"tried": len(words), "change": change}


def changes(game: Game) -> Iterator[Change]:
    """The changes that are tried. A player could make each of them on the page."""
    plan = game.record.orders
    lakes = _lakes_worth_trying(game.challenge)
    for what, without in _without_each_decision(game)[:MOST_DECISIONS]:
        yield f"Do without {what[0].lower()}{what[1:]}", without
    yield "Give no orders in the last season", (*plan[:-1], Orders())
    if highest_fee(game.challenge.scenario):
        yield from _fee_changes(game, lakes)
    yield from _inspector_changes(game, lakes)


def _fee_changes(game: Game, lakes: list[str]) -> Iterator[Change]:
    scenario, plan = game.challenge.scenario, game.record.orders
    highest, step = highest_fee(scenario), fee_step(scenario)

    def on_the_slider(fee: float) -> float:
        return min(round(fee / step), highest // step) * step

    def scaled(orders: Orders, factor: float) -> dict[str, Any]:
        own_fees = {lake: fee if fee == "closed" else on_the_slider(factor * fee) for lake, fee in orders.fees.items()}
        tiers = {tier: on_the_slider(factor * getattr(orders, tier)) for tier in ("invaded_fee", "clean_fee")}
        return tiers | {"fees": own_fees}

    yield f"Double all your fees, up to {dollars(highest)}", _edited(plan, lambda orders: scaled(orders, 2))
    yield "Halve all your fees", _edited(plan, lambda orders: scaled(orders, 0.5))

    fees = [on_the_slider(share * highest) for share in FEES_TRIED]
    for fee in fees:
        for tier, where in (("invaded_fee", "invaded lakes"), ("clean_fee", "clean lakes")):
            before = [getattr(orders, tier) for orders in plan]
            verb = "Raise" if fee >= max(before) else "Lower" if fee <= min(before) else "Set"
            changed = tuple(orders.model_copy(update={tier: fee}) for orders in plan)
            yield f"{verb} the fee at {where} to {dollars(fee)} in every season", changed

    caps = dict(zip(scenario.lake_ids, Limits().caps(scenario), strict=True))
    names = _names(game.challenge)
    for lake in lakes:
        choices: dict[str, Any] = {}
        if caps[lake] > 0:
            choices |= {f"Charge {dollars(fee)} at": fee for fee in fees[1:3]}
        if caps[lake] == CLOSED:
            choices["Close"] = "closed"
        for what, fee in choices.items():
            changed = tuple(orders.model_copy(update={"fees": orders.fees | {lake: fee}}) for orders in plan)
            yield f"{what} {names[lake]} in every season", changed


def _inspector_changes(game: Game, lakes: list[str]) -> Iterator[Change]:
    plan = game.record.orders
    staff = inspectors(game.challenge.scenario)
    names = _names(game.challenge)
    posts = list(dict.fromkeys(lake for orders in plan for lake in orders.inspectors))[:staff]

    def moved(source: str | None, target: str) -> Plan:
        """With no `source`, it is the free inspectors who move."""

        def edit(orders: Orders) -> dict[str, Any]:
            placed = dict(orders.inspectors)
            moving = staff - sum(placed.values()) if source is None else placed.pop(source, 0)
            if moving:
                placed[target] = placed.get(target, 0) + moving
            return {"inspectors": placed}

        return _edited(plan, edit)

    for lake in lakes:
        yield f"Send your free inspectors to {names[lake]} in every season", moved(None, lake)
        for post in posts:
            yield f"Move your inspectors from {names[post]} to {names[lake]}", moved(post, lake)


def _without_each_decision(game: Game) -> list[Change]:
    """Those that stood for the most seasons come first."""
    plan = game.record.orders
    names = _names(game.challenge)
    rests: dict[tuple[str, str], dict[int, Orders]] = defaultdict(dict)
    for season, orders in enumerate(plan):
        for decision, rest in orders.each_left_out():
            rests[decision][season] = rest
    without = []
    for (what, lake), by_season in sorted(rests.items(), key=lambda item: -len(item[1])):
        changed = tuple(by_season.get(season, orders) for season, orders in enumerate(plan))
        without.append((f"{what} {names[lake]}" if lake else what, changed))
    return without


def _lakes_worth_trying(challenge: Challenge) -> list[str]:
    """The busiest invaded lakes, and the clean ones with the most homes at risk."""
    scenario = challenge.scenario
    invaded = scenario.invaded_at_start >= 0.5
    trips = expected_trips(scenario, 0, np.zeros(scenario.lake_count), invaded)
    at_risk = scenario.homes * benchmark(challenge, NO_FEE).risk
    sources = [lake for lake in np.argsort(-trips) if invaded[lake]]
    destinations = [lake for lake in np.argsort(-at_risk) if not invaded[lake]]
    return [scenario.lake_ids[lake] for lake in sources[:LAKES_TRIED] + destinations[:LAKES_TRIED]]


def _edited(plan: Plan, edit: Callable[[Orders], dict[str, Any]]) -> Plan:
    return tuple(orders.model_copy(update=edit(orders)) for orders in plan)


def _futures(challenge: Challenge, plan: Plan, count: int = FUTURES) -> Futures:
    return futures_of(challenge, Decisions(challenge.scenario, plan), count)


def _names(challenge: Challenge) -> dict[str, str]:
    return dict(zip(challenge.scenario.lake_ids, challenge.scenario.inputs.lakes["name"], strict=True))
