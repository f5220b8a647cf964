"""What is asked for: a scenario, policies and options, with every default settled and every mistake found.

Python and the command line both come in by `Request.settle`, so that they mean the same.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from abm.basics.errors import InputError, InputWarning
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fee_file import read_fees
from abm.scenario.fees import FeeRule, Schedule, acts_at
from abm.scenario.uncertainty import ParameterDraws, has_draws
from policy.forecast.exact import all_states
from policy.kinds import TUNED_FOR
from policy.like_for_like import like_for_like
from policy.optimizers.limits import Limits, as_limits
from policy.optimizers.optimization import Optimization
from policy.planner import Planner, Policy, own_rival, rival_scenarios
from policy.specs import Label, PolicySpec, is_named
from policy.wages import with_wage

# A name, a fee file, a frame like one, a schedule, an optimizer's result, or a fee rule.
PolicyLike: TypeAlias = str | Path | pd.DataFrame | Schedule | Optimization | FeeRule | Policy | PolicySpec | None
Policies: TypeAlias = Mapping[str, PolicyLike] | Sequence[PolicyLike]


@dataclass(frozen=True, eq=False)
class Request:
    scenario: Scenario
    policies: dict[str, PolicySpec | Policy]  # `none` first; a spec has yet to be optimized
    labels: dict[str, Label]  # of the built-in policies that the user has not named
    limits: Limits  # those put on every named policy
    options: RunOptions
    advise: bool  # whether to find the value of knowing, and to save time on rules that plan each season

    @classmethod
    def settle(
        cls,
        scenario: Scenario,
        policies: Policies | PolicyLike,
        options: RunOptions | None = None,
        limits: Limits | None = None,
        *,
        advise: bool = False,
    ) -> "Request":
        """Read names and files, and check them all, before any long work."""
        options = options or RunOptions()
        limits = as_limits(limits)
        wanted = {name: as_policy(scenario, given, limits) for name, given in by_name(policies).items()}
        specs = {name: spec for name, spec in wanted.items() if isinstance(spec, PolicySpec)}
        schedules = {name: fixed.schedule for name, fixed in wanted.items() if isinstance(fixed, Policy)}
        will_inspect = bool(limits.inspect) or any(spec.limits.inspect for spec in specs.values())
        scenario = with_wage(scenario, schedules.values(), will_inspect=will_inspect)

        _check_limits(scenario, limits, specs.values())
        _check_schedules(scenario, limits, schedules)
        check_options(scenario, options)
        if options.like_for_like:
            scenario, options = like_for_like(scenario, options)
        return cls(scenario, wanted, _labels(scenario, wanted, limits), limits, options, advise)

    def label(self, name: str) -> Label:
        """A policy's plain name. One that the user named keeps that name, which may be a number."""
        return self.labels.get(name, Label(str(name)))


def settle_one(
    scenario: Scenario, given: PolicyLike, options: RunOptions | None = None, limits: Limits | None = None
) -> tuple[Scenario, Policy]:
    """One policy, made, and the scenario to run it in."""
    request = Request.settle(scenario, {"the policy": given}, options, limits)
    return request.scenario, Planner(request.scenario, request.options).make(request.policies["the policy"])


def default_policies(scenario: Scenario, limits: Limits | None = None) -> list[str]:
    """What `run` compares with no fee, unless it is told."""
    limits = as_limits(limits)
    names = ["paper", "horizon"] if _can_serve(scenario, "paper", limits) else ["horizon"]
    if limits.inspect == "alone":
        names.append("inspect-ranked")
    if scenario.settings.rivals and limits.no_loss:
        names.append("robust")
    elif scenario.settings.rivals:
        names += [TUNED_FOR + name for name, rival in rival_scenarios(scenario).items() if rival is not scenario]
        names += ["robust", "robust-no-loss"]
    reacting = ["inspect-ranked-adaptive", "adaptive"] if limits.inspect == "alone" else ["adaptive"]
    return names + [name for name in reacting if _can_serve(scenario, name, limits)]


def as_policy(scenario: Scenario, given: PolicyLike, limits: Limits | None = None) -> PolicySpec | Policy:
    """Read any description of a policy, without optimizing it."""
    if isinstance(given, Policy | PolicySpec):
        return given
    if isinstance(given, Optimization):
        if given.scenario.lake_ids != scenario.lake_ids:  # its fees belong to lakes, and not to positions
            return Policy(read_fees(given.fees(), scenario))
        return Policy(given.schedule, given)
    if isinstance(given, pd.DataFrame):
        return Policy(read_fees(given, scenario))
    if _is_no_fee(given):
        return Policy(Schedule.of(scenario))
    if callable(given):
        return Policy(given)
    if is_named(given):
        return PolicySpec.parse(str(given), scenario, limits)
    if isinstance(given, str | Path):
        return Policy(read_fees(Path(given), scenario))
    raise InputError(f"{given!r} is no policy. Give a name, a fee file, a fee rule, or Schedule.of(scenario, fees).")


def by_name(policies: Policies | PolicyLike) -> dict[str, PolicyLike]:
    """The policies by distinct names, with `none` first."""
    if isinstance(policies, Mapping):
        if not _is_no_fee(policies.get("none")):
            raise InputError("The name 'none' is kept for no fee. Give that policy another name.")
        return {"none": None, **policies}
    named: dict[str, PolicyLike] = {"none": None}
    for policy in policies if isinstance(policies, list | tuple) else [policies]:
        if _is_no_fee(policy) or (is_named(policy) and policy in named):
            continue
        name = _name(policy)
        if name in named:
            name = f"{name}-{len(named)}"
        while name in named:
            name += "+"
        named[name] = policy
    return named


def _name(policy: object) -> str:
    if isinstance(policy, str | Path):
        return str(policy) if is_named(policy) else Path(policy).stem
    if isinstance(policy, Optimization):
        return policy.method
    return getattr(policy, "__name__", "fees").strip("<>")


def _is_no_fee(given: object) -> bool:
    return given is None or (isinstance(given, str) and given == "none")


def _can_serve(scenario: Scenario, name: str, limits: Limits) -> bool:
    try:
        PolicySpec.parse(name, scenario, limits).check(scenario)
    except InputError:
        return False
    return True


def _check_limits(scenario: Scenario, limits: Limits, specs: Collection[PolicySpec]) -> None:
    limits.within(scenario)  # refuses a place that has no lakes
    if limits.inspect_is_inferred:
        _check_all_may_inspect(specs)
    for spec in specs:
        spec.check(scenario)
    for name, rival in (rival_scenarios(scenario) if specs else {}).items():
        if any((spec.limits.caps(rival) < spec.limits.caps(scenario)).any() for spec in specs if spec.rival != name):
            message = (
                f"Rival '{name}' has a lower cap on fees than the scenario, but it binds only fees tuned for that "
                "rival. To bind every policy, give it as the limit max_fee."
            )
            warnings.warn(message, InputWarning, 3)


def _check_schedules(scenario: Scenario, limits: Limits, schedules: Mapping[str, Schedule | None]) -> None:
    outside = ~limits.within(scenario)
    for name, schedule in schedules.items():
        if schedule is None:
            continue
        schedule.check_fits(scenario)
        if acts_at(schedule, outside):
            message = f"'{name}' also acts outside {limits.place_name}. Limits bind only the optimized policies."
            warnings.warn(message, InputWarning, 3)


def check_options(scenario: Scenario, options: RunOptions) -> None:
    if options.engine == "exact":
        for assumed in (scenario, *rival_scenarios(scenario).values()):
            all_states(assumed)  # refuses what is too large to solve
    if options.draw_parameters:
        versions = (scenario, *rival_scenarios(scenario, drawn=True).values())
        for assumed in list(filter(has_draws, versions)) or [scenario]:
            ParameterDraws(assumed)  # refuses draws that are missing or broken


def _check_all_may_inspect(specs: Collection[PolicySpec]) -> None:
    """A budget binds every policy, so it must not turn one that was named for its fees into inspections."""
    compared = any("inspect" in spec.kind.implies and spec.kind.maker == "optimized" for spec in specs)
    for spec in specs:
        only_fees = spec.kind.method in ("paper", "flat") or "two_tier" in spec.kind.implies
        serves_both = "inspect" in spec.kind.implies or spec.kind.maker == "replanned"
        if not serves_both and (compared or only_fees):
            raise InputError(
                f"A budget that all the policies share would make '{spec.text}' inspect too. Give it to one policy, "
                "as in 'inspect:hours=300'."
            )


def _labels(scenario: Scenario, wanted: Mapping[str, PolicySpec | Policy], limits: Limits) -> dict[str, Label]:
    """Plain names for the built-in policies, of which no two are alike."""
    others = list(wanted.values())[1:]
    labels = {"none": Label("No inspections" if others and all(map(_only_inspects, others)) else "No fee")}
    built_in = {name: spec for name, spec in wanted.items() if isinstance(spec, PolicySpec) and name == spec.text}
    rival = own_rival(scenario) if built_in else ""
    for name, spec in built_in.items():
        label = spec.label(limits, rival)
        labels[name] = Label(f"{label} ({name})") if label in labels.values() else label
    return labels


def _only_inspects(wanted: PolicySpec | Policy) -> bool:
    if isinstance(wanted, PolicySpec):
        return wanted.limits.inspect == "alone"
    return bool(wanted.schedule and wanted.schedule.inspect.any() and not wanted.schedule.fees.any())
