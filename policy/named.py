"""Policies by name, such as `horizon` or `stochastic:max_fee=10,max_lakes=50`."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.basics.errors import InputError, InputWarning, suggestion
from abm.basics.progress import Progress, silent
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import read_fees
from abm.scenario.fees import FeeRule, Schedule
from policy.optimizers.adaptive import Replanner, TwoTier, dynamic_program
from policy.optimizers.effort import Effort
from policy.optimizers.goal import as_counted
from policy.optimizers.inspection_plans import usual_ranking
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import METHODS, Optimization, check_method, optimize_within, with_share_kept
from policy.optimizers.stochastic import exact_is_affordable

# A name, a fee file, a frame like one, a schedule, an optimizer's result, or a fee rule.
PolicyLike: TypeAlias = str | Path | pd.DataFrame | Schedule | Optimization | FeeRule | None

# Each name's optimizer, and the limits that it implies.
_RECIPES: dict[str, tuple[str, dict[str, Any]]] = {method: (method, {}) for method in METHODS} | {
    "robust-no-loss": ("robust", {"no_loss": True}),
    "adaptive": ("stochastic", {}),
    "two-tier": ("horizon", {"two_tier": True}),
    "two-tier-adaptive": ("horizon", {"two_tier": True}),
    "inspect": ("horizon", {"inspect": "alone"}),
    "inspect-ranked": ("horizon", {"inspect": "alone"}),
    "inspect-and-fees": ("horizon", {"inspect": "with-fees"}),
}
NAMES = ("none", *_RECIPES)
_DEFAULTS = {item.name: item.default for item in fields(Limits)}
# The limits that a rule can keep while it reacts to what happens.
_ADAPTIVE_LIMITS = ("max_fee", "where", "own_gain")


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
    limits: Limits | None = None,
    earlier: Iterable["Policy"] = (),
    seed: int = 0,
    workers: int | Workers | None = None,
    progress: Progress = silent,
) -> Policy:
    """Turn any description of a policy into a fee rule, running its optimizer within `limits` if it names one.

    A search that one of the `earlier` policies has already made for this scenario is not made again.
    """
    if isinstance(given, Policy):
        return given
    if isinstance(given, Optimization):
        if given.scenario.lake_ids != scenario.lake_ids:  # its fees belong to lakes, and not to positions
            return Policy(read_fees(given.fees(), scenario))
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
        return Policy(_from_file(scenario, Path(given)))

    name, method, limits = parse_policy(scenario, str(given), limits)
    if name == "inspect-ranked":
        return Policy(usual_ranking(scenario, limits))
    if not name.endswith("adaptive"):
        made = [each.optimization for each in earlier if each.optimization]
        known = {found.limits: found for found in made if found.scenario is scenario and found.method == method}
        if (found := known.get(limits)) is None:
            effort, unguarded = (
                Effort(f"Optimizing {method}", progress=progress),
                known.get(replace(limits, no_loss=False)),
            )
            found = optimize_within(scenario, method, limits, effort, seed, workers, unguarded)
            if limits.shape_fees or not scenario.settings.rivals:  # with rivals, the second search is slow
                found = with_share_kept(found, seed, workers, progress)
        return Policy(found.schedule, found)

    few_lakes = name == "adaptive" and exact_is_affordable(scenario)
    method = method if few_lakes else "horizon"
    effort = Effort(f"Optimizing {method}", progress=progress)
    fixed = optimize_within(scenario, method, limits, effort, seed, workers).schedule
    if few_lakes:
        with one_blas_thread():
            return Policy(
                dynamic_program(as_counted(scenario, limits), limits, Effort("Planning", progress=progress), fixed)
            )
    if name == "adaptive":
        return Policy(Replanner(as_counted(scenario, limits), fixed, limits.caps(scenario)))
    return Policy(TwoTier.following(scenario, fixed, limits.caps(scenario) > 0))


def _from_file(scenario: Scenario, path: Path) -> Schedule:
    schedule, policy = read_fees(path, scenario), scenario.settings.policy
    if schedule.inspect.any() and not {"inspection_cost", "inspector_wage"} & policy.model_fields_set:
        warnings.warn(
            f"{path.name} has inspections, but the scenario gives them no cost, so they count as free. Set "
            "policy.inspector_wage to the wage that they were planned with, or to 0 if they are free.",
            InputWarning,
            2,
        )
    return schedule


def is_named(given: object) -> bool:
    """Whether this is a policy's name, rather than a fee file's."""
    if not isinstance(given, str) or given == "none":
        return False
    return given.partition(":")[0] in NAMES or not (Path(given).suffix or Path(given).is_file())


def can_serve(scenario: Scenario, name: str, limits: Limits | None = None) -> bool:
    """Whether a named policy can be made for this scenario within these limits. `parse_policy` says why not."""
    try:
        parse_policy(scenario, name, limits)
    except InputError:
        return name == "none"
    return True


def parse_policy(scenario: Scenario, text: str, shared: Limits | None = None) -> tuple[str, str, Limits]:
    """The name, optimizer and limits in `name:limit=value,flag`, checked. Its own limits override the shared ones."""
    name, _, options = text.partition(":")
    if name not in _RECIPES:
        raise InputError(f"Unknown policy '{text}'. {suggestion(name, NAMES)}")
    method, implied = _RECIPES[name]
    values: dict[str, Any] = (shared.given() if shared else {}) | implied
    # A comma before a space and a capital belongs to a name, as in "where=county=Lake, MN".
    for option in filter(None, re.split(r",(?! +[A-Z])", options)):
        key, _, value = (part.strip() for part in option.partition("="))
        key = key.replace("-", "_")
        if key not in _DEFAULTS:
            raise InputError(f"Policy '{text}' has no limit '{key}'. {suggestion(key, _DEFAULTS)}")
        try:
            if _DEFAULTS[key] is False:
                values[key] = {"": True, "true": True, "false": False}[value.lower()]
            else:
                values[key] = value if key in ("inspect", "where") else float(value)
        except (KeyError, ValueError):
            raise InputError(f"Policy '{text}': '{value}' is no value for {key}. See 'wakeline run --help'.") from None
    if name.endswith("adaptive") and (beyond := sorted(set(values) - {*_ADAPTIVE_LIMITS, *implied})):
        raise InputError(f"Policy '{text}' has no limit '{beyond[0]}'. {suggestion(beyond[0], _ADAPTIVE_LIMITS)}")
    limits = Limits(**values)
    check_method(scenario, method, limits)
    return name, method, limits
