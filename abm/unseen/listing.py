"""Which invaded lakes are listed, and so known to a fee rule. Boats and damages follow the truth."""

from collections.abc import Sequence

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.luck import DETECTION, Replicate, stream
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule


def sees_everything(scenario: Scenario, rule: FeeRule) -> bool:
    """Whether a rule acts just as it would if every invasion were listed at once."""
    return scenario.settings.policy.detection == 1 or isinstance(rule, Schedule)


def listing_chances(scenario: Scenario, surveyed: Flags | bool) -> Floats:
    """By lake: the chance that an invasion which is not yet listed is so by the season's end."""
    policy = scenario.settings.policy
    missed = (1 - policy.detection) * (1 - policy.survey_detection * surveyed)
    return np.ones(scenario.lake_count) - missed


def listing_chances_at_start(scenario: Scenario) -> Floats:
    """The same before the first season. A lake that the table calls clean is unlisted, whatever it may hide."""
    on_record = scenario.on_record
    return np.select([on_record == 1, on_record > 0], [1.0, scenario.settings.policy.detection], 0.0)


class Listing:
    """One replicate's list. A draw depends only on the seed, replicate, season and lake, on every engine."""

    def __init__(self, scenario: Scenario, replicate: Replicate) -> None:
        self.scenario = scenario
        self.replicate = replicate
        self.listed = np.zeros(scenario.lake_count, bool)
        self._season = 0  # the next to be brought up to date; 0 is the start

    def update(self, invaded: Flags, charges: Charges | None = None) -> Flags:
        """The list at the start, and then after each season in turn, given that season's charges."""
        scenario = self.scenario
        unlisted = invaded & ~self.listed
        if scenario.settings.policy.detection < 1 and unlisted.any():
            chances = listing_chances(scenario, charges.surveys) if charges else listing_chances_at_start(scenario)
            luck = stream(*self.replicate, DETECTION, self._season)
            unlisted &= luck.random(scenario.lake_count) >= chances
            invaded = invaded & ~unlisted
        self.listed = invaded
        self._season += 1
        return self.listed

    def after(self, states: Sequence[Flags], charges: Sequence[Charges]) -> Flags:
        """The list after a whole past: the lakes' states from the start on, and the charges in between."""
        for invaded, charged in zip(states, [None, *charges], strict=False):
            self.update(invaded, charged)
        return self.listed
