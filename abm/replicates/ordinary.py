"""Whether a user's model is sure to follow the scenario's own law, in which the mean count of arrivals is known."""

from collections import Counter
from typing import Any

from abm.bookkeeping import hooks
from abm.model import LakeModel
from abm.scenario import Scenario

MODEL_PHASES = ("step", "run_season", "open_season", "go_boating", "close_season")


def is_ordinary(model: LakeModel, scenario: Scenario) -> bool:
    """Ask before a season: an answer that depended on how the season went would bias the estimates."""
    spread = scenario.settings.spread
    if model.world is not scenario or (model.pickup, model.survival_days) != (spread.pickup, spread.survival_days):
        return False
    if _has_property(model, "pickup", "survival_days"):
        return False
    for name in MODEL_PHASES:
        if getattr(type(model), name) is not getattr(LakeModel, name) or (name != "step" and name in vars(model)):
            return False
    if hooks.with_own_phases(model.boaters):
        return False
    groups = Counter(boater.group for boater in model.boaters)
    sizes = [fleet.sizes[group] for fleet, group in model._registrar.groups]
    return sizes == [groups[group] for group in range(len(sizes))] and all(map(_is_ordinary_boater, model.boaters))


def _is_ordinary_boater(boater: Any) -> bool:
    return not (
        any(hooks.has_hook(boater, name) for name in hooks.ARGUMENTS)
        or _has_property(boater, "private_ramp", "income_utility")
        or hooks.on_private_ramp(boater)
        or hooks.income_utility(boater) != boater._fleet.income_utility
    )


def _has_property(thing: object, *names: str) -> bool:
    """Whether one of these is worked out anew each time, and so may change at any moment."""
    return any(isinstance(getattr(type(thing), name, None), property) for name in names)
