"""A scenario with parameters drawn from its fit."""

import warnings
from typing import Any

import numpy as np

from abm.basics.errors import InputError, InputWarning
from abm.scenario.scenario import Scenario
from abm.scenario.settings import FittedKey, Settings


def draw_parameters(scenario: Scenario, rng: np.random.Generator) -> Scenario:
    """One of the fit's joint draws. A key that has been edited or set since the fit keeps its new value."""
    result = scenario.settings.fit.result
    if result is None:
        raise InputError(
            f"'{scenario.name}' has no fit to draw parameters from. "
            "Run 'wakeline fit SCENARIO --out fitted.toml', and use that file."
        )
    drawn = {key: fitted.draws for key, fitted in result.keys.items() if fitted.draws}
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
    return scenario.with_values({key: draws[chosen] for key, draws in drawn.items() if key in kept})


def standing(settings: Settings) -> dict[str, FittedKey]:
    """The fitted keys that still have their fitted values. One that the user has changed since is the user's."""
    keys = settings.fit.result.keys if settings.fit.result else {}
    return {key: fitted for key, fitted in keys.items() if _value_or_none(settings, key) == fitted.estimate}


def _value_or_none(settings: Settings, key: str) -> Any:
    try:
        return settings.value(key)
    except InputError:  # a weight that the user has deleted
        return None
