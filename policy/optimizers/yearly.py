"""The yearly plan: each season, charge and inspect by the harm that a launch does at the lakes' state as it then is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.hazard import Hazard
from abm.replicates.running_time import pass_seconds
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import ACCOUNTS, INVADED_HOMES, INVADED_TRIPS, discounts, fee_scale, home_discounts, prices
from policy.forecast.adjoint import gradient, season_slopes
from policy.forecast.expected import step
from policy.forecast.response import Frailty, Risk, over_counts
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import costs_to_collect
from policy.optimizers.payoffs import Payoffs, harm_of_trips, nearly_closed
from policy.optimizers.staffing import Staffing
from policy.optimizers.tiers import add_prices


class Margins(NamedTuple):
    """What is at stake at each lake in one season, in that season's dollars. Those of several outlooks add up."""

    trips: Floats
    deterred: Floats  # the trips that one more dollar of fee would turn away
    fees: Floats  # the slope of welfare in the fee
    inspect: Floats  # and in the inspected share, less the inspectors' cost
    spreads: Floats  # the harm that all its launches do by carrying propagules away
    receives: Floats  # and by bringing them in
    chance: Floats  # that it falls this season

    @property
    def harm_per_launch(self) -> Floats:
        return (self.spreads + self.receives) / np.maximum(self.trips, 1e-100)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What an invasion of each lake is worth, under one rival or for one species. Arrays are by [season, lake]."""

    scenario: Scenario
    weight: float
    path: Floats  # each lake's simulated chance of being invaded at the season's start
    chances: Floats  # of falling in the season, for a lake that is clean on that path
    values: Floats  # V: what being invaded after the season is worth in later ones, discounted
    harm_only: bool = False  # another outlook already counts the boaters' losses and the wages

    @classmethod
    def along(cls, scenario: Scenario, weight: float, schedule: Schedule, path: Floats, knock_on: float) -> "Outlook":
        """By the adjoint along a simulated path, with each lake's effect on others multiplied by `knock_on`."""
        run = [step(scenario, index, schedule.charges(index), before, over_counts) for index, before in enumerate(path)]
        chances = np.array([season.risk.chance for season in run])
        return cls(scenario, weight, path, chances, gradient(scenario, run, knock_on=knock_on).values)

    def margins(self, season: int, charges: Charges, invaded: Floats) -> Margins:
        """For a season (counted from 0) with these finite fees, times the outlook's weight."""
        scenario = self.scenario
        frailty = Frailty.of(scenario, self.path[season])  # what a lake has likely withstood, if it is still clean

        def response(hazard: Hazard, arrivals: Floats, other: Floats, _: Frailty) -> Risk:
            return over_counts(hazard, arrivals, other, frailty)

        now = step(scenario, season, charges, invaded, response)
        # A lake that is in more danger than on the path will likely stay so. Sparing it now then buys fewer seasons.
        span = (1 + frailty.variance) * self._spans[season]
        values = self.values[season] * (1 + span * self.chances[season]) / (1 + span * now.risk.chance)
        discount = discounts(scenario)[season]
        slopes = season_slopes(scenario, now, self._prices[season] / discount, values / discount)
        counted = 0.0 if self.harm_only else 1.0
        deterred = np.sum([flows.fleet.income_utility * flows.trips for flows in now.traffic.fleets], axis=0)
        by_lake = (
            counted * now.traffic.trips,
            counted * deterred,
            slopes.fees,
            slopes.inspect,
            slopes.spreads,
            slopes.receives,
            now.after - invaded,
        )
        return Margins(*(self.weight * part for part in by_lake))

    @cached_property
    def _spans(self) -> Floats:
        """By season: how many seasons later an invasion's damage comes, on average."""
        later = [home_discounts(self.scenario)[season:] for season in range(self.scenario.seasons)]
        return np.array([np.average(np.arange(len(weights)), weights=weights) for weights in later])

    @cached_property
    def _prices(self) -> Floats:
        is_harm = np.isin(np.arange(ACCOUNTS), [INVADED_HOMES, INVADED_TRIPS])
        return np.where(is_harm | (not self.harm_only), prices(self.scenario), 0.0)


class Orders(NamedTuple):
    """A season's charges, and the margins that they were last set by."""

    charges: Charges
    margins: Margins


@dataclass(frozen=True, eq=False)
class YearlyPlan:
    """A fee rule. It starts from a fixed schedule, not from last season, so that it depends on its arguments alone."""

    stateless = True
    scenario: Scenario
    limits: Limits
    outlooks: tuple[Outlook, ...]
    start: Schedule
    prices: Floats | None = None  # with `tiers`: the price list, 0 included

    @property
    def seconds_per_call(self) -> float:
        seconds = sum(pass_seconds(outlook.scenario) for outlook in self.outlooks)
        if self.staffing and self.staffing.depends_on_trips:
            seconds += sum(map(pass_seconds, self.staffing.spenders)) / 2  # their trips, with no adjoint
        return self._steps * seconds / self.scenario.seasons

    def __call__(self, season: int, invaded: Flags | Floats) -> Charges:
        if season == 1 and np.array_equal(invaded, self.scenario.invaded_at_start):
            return self._opening
        state = np.asarray(invaded, float)
        return self.assured(season - 1, state, state == 1)

    def assured(self, season: int, invaded: Floats, listed: Flags) -> Charges:
        """The charges of `orders`, within the budget whatever the unlisted lakes hide."""
        charges = self.orders(season, invaded).charges
        return self.staffing.allowing_for_unseen(charges, season, listed) if self.staffing else charges

    def orders(self, season: int, invaded: Floats) -> Orders:
        """For a season (counted from 0), from each lake's chance of being invaded, by lake or by [outlook, lake].

        The first margins count half of the schedule's inspectors, since some of those will move.
        """
        states = np.broadcast_to(invaded, (len(self.outlooks), self.scenario.lake_count))
        fees = np.minimum(self.start.fees[season], self.highest)
        shares = self.start.inspect[season] / 2
        for _ in range(self._steps):
            margins = self.margins(season, Charges(fees, shares), states)
            fees = self.best_fees(margins, fees)
            shares = self.best_shares(margins, season, fees, states[0])
        return Orders(Charges(self.with_closures(fees), shares), margins)

    def margins(self, season: int, charges: Charges, states: Floats) -> Margins:
        parts = [outlook.margins(season, charges, state) for outlook, state in zip(self.outlooks, states, strict=True)]
        return Margins._make(np.sum(parts, axis=0)) if len(parts) > 1 else parts[0]

    def payoffs(self, margins: Margins, fees: Floats) -> Payoffs:
        """What any fee would earn at each lake, from the margins at these."""
        scale = fee_scale(self.scenario)
        trips = margins.deterred * scale * np.exp(fees / scale)
        upkeep = np.full(len(fees), self.scenario.settings.policy.collection_cost_per_lake)
        return Payoffs(self.scenario, trips, harm_of_trips(self.scenario, trips, fees, margins.fees), upkeep)

    def best_fees(self, margins: Margins, fees: Floats) -> Floats:
        """Each lake's best finite fee if the others' stay as they are."""
        if self.limits.inspect == "alone":
            return fees
        payoffs = self.payoffs(margins, fees)
        if self.prices is not None:
            return np.where(self.highest > 0, self.prices[payoffs.at(self.prices[:, None]).argmax(axis=0)], 0.0)
        wanted = np.minimum(payoffs.best(np.inf), self.highest)
        if not costs_to_collect(self.scenario):
            return wanted
        best = payoffs.at(np.array([0 * wanted, wanted, self._caps])).argmax(axis=0)
        return np.choose(best, [0.0, wanted, self.highest])  # a closure costs nothing to collect

    def best_shares(self, margins: Margins, season: int, fees: Floats, invaded: Floats) -> Floats:
        if self.staffing is None:
            return np.zeros(len(fees))
        return self.staffing.fill(margins.inspect, season, self.with_closures(fees), invaded)

    def with_closures(self, fees: Floats) -> Floats:
        """A fee that next to nobody pays stands for a closure, unless there is a price list."""
        return fees if self.prices is not None else np.where(fees >= self.highest * (1 - 1e-12), self._caps, fees)

    def stepped(self, step_size: float) -> Schedule:
        """The fixed schedule, moved part of the way to what is best along the outlooks' paths."""
        fees = np.minimum(self.start.fees, self.highest)
        shares = self.start.inspect.copy()
        for season in range(self.scenario.seasons):
            states = np.array([outlook.path[season] for outlook in self.outlooks])
            margins = self.margins(season, Charges(fees[season], shares[season]), states)
            fees[season] += step_size * (self.best_fees(margins, fees[season]) - fees[season])
            if self.staffing:
                shares[season] += step_size * (
                    self.best_shares(margins, season, fees[season], states[0]) - shares[season]
                )
                shares[season] = self.staffing.trim(shares[season], season, fees[season], states[0])
        return Schedule(self.with_closures(fees), shares)

    def weighed(self, weights: Floats) -> "YearlyPlan":
        pairs = zip(self.outlooks, weights, strict=True)
        return replace(self, outlooks=tuple(replace(outlook, weight=weight) for outlook, weight in pairs))

    def with_price_list(self) -> "YearlyPlan":
        """The plan held to the few whole-dollar prices that best suit a state drawn for each season."""
        rng = np.random.default_rng(0)
        parts = []
        for season, discount in enumerate(discounts(self.scenario)):
            coins = rng.random(self.scenario.lake_count)
            states = np.array([1.0 * (coins < outlook.path[season]) for outlook in self.outlooks])
            fees = np.minimum(self.start.fees[season], self.highest)
            payoffs = self.payoffs(self.margins(season, Charges(fees, self.start.inspect[season]), states), fees)
            parts.append(discount * np.array([payoffs.trips, payoffs.harm, payoffs.upkeep])[:, self.highest > 0])
        highest = float(np.floor(self.highest.max()))
        prices = np.zeros(1)
        if highest >= 1:
            prices = add_prices(highest, Payoffs(self.scenario, *np.hstack(parts)), prices, self.limits.tiers or 0)
        return replace(self, prices=prices)

    @property
    def _steps(self) -> int:
        """One lands close. Beside inspectors, fees take a second, which knows where those stand."""
        return 2 if self.limits.inspect == "with-fees" else 1

    @cached_property
    def _opening(self) -> Charges:
        """The first season's charges, which every replicate with a sure start asks for."""
        start = self.scenario.invaded_at_start
        return self.assured(0, start, start == 1)

    @cached_property
    def highest(self) -> Floats:
        """Each lake's highest finite fee."""
        return np.minimum(self._caps, nearly_closed(self.scenario))

    @cached_property
    def staffing(self) -> Staffing | None:
        return Staffing.of(self.scenario, self.limits) if self.limits.inspect else None

    @cached_property
    def _caps(self) -> Floats:
        return self.limits.caps(self.scenario)
