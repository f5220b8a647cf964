"""A fit as a scenario stores it, under [fit.result]."""

from collections.abc import Collection, Mapping
from typing import Any

from abm.scenario import Scenario
from abm.scenario.uncertainty import standing

FORMAT_VERSION = 1


def rounded(value: float) -> float:
    return float(f"{value:.6g}")


def with_fit(
    scenario: Scenario, estimates: Mapping[str, float], draws: Mapping[str, list[float]], guesses: Collection[str]
) -> Scenario:
    """The scenario with its estimates in place. They leave the `assumed` list, unless they are among `guesses`."""
    settings = scenario.settings
    # An earlier fit's draws do not go with this one's, but what stood before it must not be forgotten.
    keys: dict[str, Any] = {key: fitted.model_dump(exclude={"draws"}) for key, fitted in standing(settings).items()}
    for key, estimate in estimates.items():
        first = keys.get(key, {"before": settings.value(key), "was_assumed": key in settings.assumed})
        keys[key] = first | {"estimate": estimate, "draws": draws.get(key, ())}
    assumed = [key for key in settings.assumed if key not in estimates or key in guesses]
    result = {"format_version": FORMAT_VERSION, "keys": keys}
    return scenario.with_values({**estimates, "assumed": assumed, "fit.result": result})


def without_fit(scenario: Scenario) -> Scenario:
    """The scenario as it was before any fit."""
    keys = standing(scenario.settings)
    assumed = dict.fromkeys([*scenario.settings.assumed, *(key for key, fitted in keys.items() if fitted.was_assumed)])
    before = {key: fitted.before for key, fitted in keys.items()}
    return scenario.with_values({**before, "assumed": list(assumed), "fit.result": None})
