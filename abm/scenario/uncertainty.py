"""A scenario with parameters drawn from its fit and its ranges."""

import warnings
from typing import Any

import numpy as np

from abm.basics.errors import InputError, InputWarning
from abm.scenario.fit_settings import FitResult, FittedKey
from abm.scenario.rivals import drawn_changes
from abm.scenario.scenario import Scenario
from abm.scenario.settings import Settings


def draw_parameters(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    return scenario.with_values(draw_values(scenario, rng) | {"rivals": {}, "ranges": {}, "fit": {}})


def draw_values(scenario: Scenario, rng: np.random.Generator) -> dict[str, Any]:
    """One of the fit's joint draws, and a draw from each range. A key that has both takes its range."""
    settings = scenario.settings
    if settings.fit.result is None and not settings.ranges:
        raise InputError(
            f"'{scenario.name}' has no fit and no [ranges] to draw parameters from. "
            "Add ranges, or run 'wakeline fit SCENARIO --out fitted.toml' and use that file."
        )
    # A key's draw depends on its name alone, so that rivals meet the same damages whatever else each one doubts.
    seed = int(rng.spawn(1)[0].integers(2**63)) if settings.ranges else 0
    shares = {key: np.random.default_rng([seed, *key.encode()]).random() for key in settings.ranges}
    ranged = drawn_changes(settings, {key: settings.ranges[key].at(share) for key, share in shares.items()})
    return (_fitted_values(scenario, settings.fit.result, rng) if settings.fit.result else {}) | ranged


def _fitted_values(scenario: Scenario, result: FitResult, rng: np.random.Generator) -> dict[str, Any]:
    """A key that has been edited or set since the fit keeps its new value."""
    drawn = {key: fitted.draws for key, fitted in result.keys.items() if fitted.draws}
    if not drawn and scenario.settings.ranges:
        return {}
    if not drawn:
        raise InputError(f"The fit in '{scenario.name}' left nothing uncertain to draw. Run without drawing.")
    if len(counts := {len(draws) for draws in drawn.values()}) > 1:
        raise InputError(f"'{scenario.name}': the lists of draws in [fit.result] differ in length. Fit it again.")
    kept = standing(scenario.settings)
    if edited := [key for key in drawn if key not in kept]:
        warnings.warn(
            f"Changed since the fit, so not drawn: {', '.join(edited)}. Any other keys are drawn as they were fitted. "
            "To make them suit the change, fit again with --fix.",
            InputWarning,
            2,
        )
    chosen = rng.integers(counts.pop())
    return {key: draws[chosen] for key, draws in drawn.items() if key in kept}


def standing(settings: Settings) -> dict[str, FittedKey]:
    """The fitted keys that still have their fitted values. One that the user has changed since is the user's."""
    keys = settings.fit.result.keys if settings.fit.result else {}
    return {key: fitted for key, fitted in keys.items() if _value_or_none(settings, key) == fitted.estimate}


def _value_or_none(settings: Settings, key: str) -> Any:
    try:
        return settings.value(key)
    except InputError:  # a weight that the user has deleted
        return None
