"""The yearly plan where invasions can go unseen: it acts on its belief about the unlisted lakes, and surveys some."""

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.hazard import traffic
from abm.scenario.fees import Charges, FeeRule
from abm.unseen.belief import Belief
from abm.unseen.listing import listing_chances
from policy.optimizers.surveys import NO_SURVEYS, Surveys, survey_stakes
from policy.optimizers.yearly import YearlyPlan


def believing(plan: YearlyPlan, surveys: Surveys = NO_SURVEYS) -> FeeRule:
    """The plan as a rule that sees only listed lakes. If every invasion is listed at once, there is nothing to add."""
    if plan.scenario.settings.policy.detection == 1:
        return plan
    return (RandomSurveyor if surveys.by == "random" else Believer)(plan, surveys)


class Believer:
    """A fee rule that remembers a belief for each of the plan's outlooks."""

    def __init__(self, plan: YearlyPlan, surveys: Surveys) -> None:
        self.plan = plan
        self.surveys = surveys
        self._within = plan.limits.within(plan.scenario)
        self._season = 0  # the last that it gave orders for, from 1
        self._expected: list[Belief] = []  # at that season's end, before any news
        self._surveyed: Flags | bool = False

    @property
    def seconds_per_call(self) -> float:
        return self.plan.seconds_per_call * (1.8 if self.surveys.count else 1.3)

    def __call__(self, season: int, listed: Flags) -> Charges:
        return self._orders(season, listed, None)

    def _orders(self, season: int, listed: Flags, priorities: Floats | None) -> Charges:
        plan = self.plan
        beliefs = self._beliefs(season, listed)
        states = np.array([belief.invaded for belief in beliefs])
        charges = plan.assured(season - 1, states, listed)
        self._season = season
        self._expected = []
        self._surveyed = False
        if season == plan.scenario.seasons:  # a find could change nothing
            return charges
        for outlook, belief in zip(plan.outlooks, beliefs, strict=True):
            arrivals = traffic(outlook.scenario, season - 1, charges, belief.invaded).arrivals
            self._expected.append(belief.after_spread(outlook.scenario, season - 1, arrivals))
        if not self.surveys.count:
            return charges

        weights = [outlook.weight for outlook in plan.outlooks]
        chances = np.average([belief.invaded for belief in self._expected], 0, weights)
        if self.surveys.by == "value":
            order = survey_stakes(plan, season - 1, charges, states).order(chances)
        else:
            order = np.argsort(-(chances if priorities is None else priorities), kind="stable")
        self._surveyed = np.zeros(len(listed), bool)
        candidates = self._within & ~listed
        self._surveyed[order[candidates[order]][: self.surveys.count]] = True
        return charges.with_surveys(self._surveyed)

    def _beliefs(self, season: int, listed: Flags) -> list[Belief]:
        worlds = [outlook.scenario for outlook in self.plan.outlooks]
        if season != self._season + 1 or not self._expected:  # a new future
            return [Belief.at_start(world, listed) for world in worlds]
        return [
            belief.given(listed, listing_chances(world, self._surveyed))
            for world, belief in zip(worlds, self._expected, strict=True)
        ]


class RandomSurveyor(Believer):
    """A rule gets its replicate's random numbers only if its signature asks for them."""

    def __call__(self, season: int, listed: Flags, rng: np.random.Generator) -> Charges:  # type: ignore[override]
        return self._orders(season, listed, rng.random(len(listed)))
