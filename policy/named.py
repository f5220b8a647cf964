"""Policies by name, such as `horizon` or `stochastic:max_fee=10,max_lakes=50`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.basics.errors import InputError, suggestion
from abm.basics.progress import Progress, silent
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import read_fees
from abm.scenario.fees import FeeRule, Schedule
from policy.optimizers.adaptive import Replanner, TwoTier, dynamic_program
from policy.optimizers.effort import Effort
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import METHODS, Optimization, check_method, optimize, optimize_within
from policy.optimizers.stochastic import exact_is_affordable

# A name, a fee file, a frame like one, a schedule, an optimizer's result, or a fee rule.
PolicyLike: TypeAlias = str | Path | pd.DataFrame | Schedule | Optimization | FeeRule | None

# Each name's optimizer, and the limits that it implies.
_RECIPES: dict[str, tuple[str, dict[str, Any]]] = {method: (method, {}) for method in METHODS} | {
    "adaptive": ("stochastic", {}),
    "two-tier": ("horizon", {"two_tier": True}),
    "two-tier-adaptive": ("horizon", {"two_tier": True}),
    "inspect": ("horizon", {"inspect": "alone"}),
    "inspect-ranked": ("horizon", {"inspect": "alone"}),
    "inspect-and-fees": ("horizon", {"inspect": "with-fees"}),
}
NAMES = ("none", *_RECIPES)


@dataclass(frozen=True, eq=False)
class Policy:
    rule: FeeRule
    optimization: Optimization | None = None

    @property
    def schedule(self) -> Schedule | None:
        """The fees, unless they depend on what happens."""
        return self.rule if isinstance(self.rule, Schedule) else None

    @property
    def does_nothing(self) -> bool:
        return self.schedule is not None and not self.schedule.fees.any() and not self.schedule.inspect.any()


def make_policy(
    scenario: Scenario,
    given: PolicyLike | Policy,
    *,
    seed: int = 0,
    workers: int | Workers | None = None,
    progress: Progress = silent,
) -> Policy:
    """Turn any description of a policy into a fee rule, running its optimizer if it names one."""
    if isinstance(given, Policy):
        return given
    if isinstance(given, Optimization):
        return Policy(given.schedule, given)
    if isinstance(given, pd.DataFrame):
        return Policy(read_fees(given, scenario))
    if given is None or (isinstance(given, str) and given == "none"):
        return Policy(Schedule.of(scenario))
    if callable(given):
        return Policy(given)
    if not isinstance(given, str | Path):
        raise InputError(
            f"{given!r} is no policy. Give a name, a fee file, a fee rule, or Schedule.of(scenario, fees)."
        )
    if not is_named(given):
        return Policy(read_fees(Path(given), scenario))

    name, method, limits = parse_policy(scenario, str(given))
    if name == "inspect-ranked":
        return Policy(InspectionSearch(scenario, limits, Effort()).ranked(Schedule.of(scenario).fees).schedule)
    if not name.endswith("adaptive"):
        found = optimize(scenario, method, limits, seed=seed, workers=workers, progress=progress)
        return Policy(found.schedule, found)

    few_lakes = name == "adaptive" and exact_is_affordable(scenario)
    method = method if few_lakes else "horizon"
    effort = Effort(f"Optimizing {method}", progress=progress)
    fixed = optimize_within(scenario, method, limits, effort, seed, workers).schedule
    if few_lakes:
        with one_blas_thread():
            return Policy(dynamic_program(scenario, limits, Effort("Planning", progress=progress), fixed))
    if name == "adaptive":
        return Policy(Replanner(scenario, fixed, limits.caps(scenario)))
    return Policy(TwoTier.following(scenario, fixed, limits.caps(scenario) > 0))


def is_named(given: object) -> bool:
    """Whether this is a policy's name, rather than a fee file's."""
    if not isinstance(given, str) or given == "none":
        return False
    return given.partition(":")[0] in NAMES or not (Path(given).suffix or Path(given).is_file())


def parse_policy(scenario: Scenario, text: str) -> tuple[str, str, Limits]:
    """The name, optimizer and limits in `name:limit=value,flag`, checked."""
    name, _, options = text.partition(":")
    if name not in _RECIPES:
        raise InputError(f"Unknown policy '{text}'. {suggestion(name, NAMES)}")
    method, values = _RECIPES[name][0], dict(_RECIPES[name][1])
    known = ["max_fee"] if name.endswith("adaptive") else [item.name for item in fields(Limits)]
    for option in filter(None, options.split(",")):
        key, _, value = (part.strip() for part in option.partition("="))
        key = key.replace("-", "_")
        if key not in known:
            raise InputError(f"Policy '{text}' has no limit '{key}'. {suggestion(key, known)}")
        try:
            if key in ("two_tier", "self_funded"):
                values[key] = {"": True, "true": True, "false": False}[value.lower()]
            else:
                values[key] = value if key == "inspect" else float(value)
        except (KeyError, ValueError):
            raise InputError(f"Policy '{text}': '{value}' is no value for {key}. See 'wakeline run --help'.") from None
    limits = Limits(**values)
    check_method(scenario, method, limits)
    return name, method, limits
