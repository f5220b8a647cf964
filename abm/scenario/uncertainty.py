"""A scenario with parameters drawn from its fit and its ranges."""

import hashlib
import warnings
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, InputWarning
from abm.basics.luck import PARAMETERS, stream
from abm.scenario.fit_settings import FittedKey, Window
from abm.scenario.rivals import drawn_changes
from abm.scenario.scenario import Scenario
from abm.scenario.settings import Settings

# A response to fees is drawn as one of so many equally likely values. Each needs every season worked out anew, and
# replicates with the same one share that work.
RESPONSE_LEVELS = 16
RESPONSE_KEYS = (".income_utility", ".nesting")
# So is the detection, since each value needs its own pass through the record.
DETECTION, DETECTION_LEVELS = "policy.detection", 8
MOST_KEPT = 10_000_000  # lakes, added up over the drawn scenarios that are kept for the next policy


def has_draws(scenario: Scenario) -> bool:
    """Whether it has ranges or a fit's draws. A rival that sets every uncertain key has neither."""
    fit = scenario.settings.fit.result
    return bool(scenario.settings.ranges or (fit and any(fitted.draws for fitted in fit.keys.values())))


class ParameterDraws:
    """What is drawn for each replicate: one of the fit's joint draws, and a value from each range.

    A key that has both takes its range. A key that has been edited or set since the fit keeps its new value.
    """

    def __init__(self, scenario: Scenario) -> None:
        settings, name = scenario.settings, scenario.name
        if settings.fit.result is None and not settings.ranges:
            raise InputError(
                f"'{name}' has no fit and no [ranges] to draw parameters from. "
                "Add ranges, or fit it ('wakeline fit') and use the fitted scenario."
            )
        keys = settings.fit.result.keys if settings.fit.result else {}
        drawn, kept = {key: fitted.draws for key, fitted in keys.items() if fitted.draws}, standing(settings)
        if not drawn and not settings.ranges:
            raise InputError(f"The fit in '{name}' left nothing uncertain to draw. Run without drawing.")
        if len(counts := {len(draws) for draws in drawn.values()}) > 1:
            raise InputError(f"'{name}': the lists of draws in [fit.result] differ in length. Fit it again.")
        if edited := [key for key in drawn if key not in kept]:
            warnings.warn(
                f"Changed since the fit, so not drawn: {', '.join(edited)}. Any other keys are drawn as they were "
                "fitted. To make them suit the change, fit again with the changed keys fixed.",
                InputWarning,
                2,
            )
        self.fitted, self.count = {key: draws for key, draws in drawn.items() if key in kept}, max(counts, default=1)
        self.ranges, self.certain = settings.ranges, scenario.with_values({"rivals": {}, "ranges": {}, "fit": {}})
        self._kept: dict[tuple[int, ...], Scenario] = {}
        # By detection: what a fit's estimates leave unseen. Copies without the fit could not work it out.
        self._starts: dict[float, Floats] = {}
        if settings.fit.result and (settings.policy.detection < 1 or DETECTION in self.ranges):
            self.certain = replace(self.certain, drawn_start=scenario.invaded_at_start)
            self._starts = {settings.policy.detection: scenario.invaded_at_start}
            for level in range(DETECTION_LEVELS if DETECTION in self.ranges else 0):
                detection = float(self.ranges[DETECTION].at((level + 0.5) / DETECTION_LEVELS))
                self._starts[detection] = scenario.with_values({DETECTION: detection}).invaded_at_start

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def of_replicate(self, seed: int, replicate: int) -> Scenario:
        # With no ranges, all the replicates that take one of the fit's draws have the same scenario.
        key = (seed, replicate) if self.ranges else (int(stream(seed, replicate, PARAMETERS).integers(self.count)),)
        drawn = self._kept.get(key) or self.scenario(stream(seed, replicate, PARAMETERS))
        if len(self._kept) * (drawn.suitability.size + 2000) < MOST_KEPT:
            self._kept[key] = drawn
        return drawn

    def values(self, rng: np.random.Generator) -> dict[str, Any]:
        chosen, ranged = rng.integers(self.count), drawn_changes(self.certain.settings, self._ranged(rng, self.ranges))
        return {key: draws[chosen] for key, draws in self.fitted.items()} | ranged

    def scenario(self, rng: np.random.Generator) -> Scenario:
        drawn = self.certain.with_values(self.values(rng))
        return replace(drawn, drawn_start=self._starts[drawn.settings.policy.detection]) if self._starts else drawn

    def responses(self, rng: np.random.Generator) -> list[float]:
        """The responses to fees that `values` would draw."""
        return list(self._ranged(rng, [key for key in self.ranges if key.endswith(RESPONSE_KEYS)]).values())

    def _ranged(self, rng: np.random.Generator, keys: Collection[str]) -> dict[str, float]:
        """A key's draw depends on its name alone, so that rivals meet the same damages whatever else each doubts."""
        seed, values = rng.spawn(1)[0].bytes(16) if keys else b"", {}
        for key in keys:
            share = int.from_bytes(hashlib.blake2b(key.encode(), key=seed, digest_size=6).digest()) / 2**48
            if key.endswith(RESPONSE_KEYS):
                share = (int(share * RESPONSE_LEVELS) + 0.5) / RESPONSE_LEVELS
            elif key == DETECTION:
                share = (int(share * DETECTION_LEVELS) + 0.5) / DETECTION_LEVELS
            values[key] = float(self.ranges[key].at(share))
        return values


def standing(settings: Settings) -> dict[str, FittedKey]:
    """The fitted keys that still have their fitted values. One that the user has changed since is the user's."""
    keys = settings.fit.result.keys if settings.fit.result else {}
    return {key: fitted for key, fitted in keys.items() if _value_or_none(settings, key) == fitted.estimate}


def valid_track_record(settings: Settings) -> tuple[Window, ...]:
    """The fit's hindcasts. They say nothing of a scenario whose fitted values have been changed since."""
    fit = settings.fit.result
    return fit.track_record if fit and len(standing(settings)) == len(fit.keys) else ()


def _value_or_none(settings: Settings, key: str) -> Any:
    try:
        return settings.value(key)
    except InputError:  # a weight that the user has deleted
        return None
