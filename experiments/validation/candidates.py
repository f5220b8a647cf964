"""The policies that a comparison judges: which, under what names, and the making of them."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from abm.basics.arrays import Flags
from abm.basics.errors import InputError, InputWarning
from abm.basics.progress import Progress
from abm.basics.wording import listed
from abm.replicates.workers import Workers
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.validation.judging import rival_scenarios
from policy.named import Policy, PolicyLike, can_serve, is_named, make_policy, parse_policy
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import Optimization
from policy.value_of_knowing import value_of_knowing

Policies = Mapping[str, PolicyLike | Policy] | Sequence[PolicyLike]
TUNED_FOR = "tuned-for-"  # followed by a rival's name
LABELS = {
    "paper": "The paper's fees",
    "horizon": "{tools} set lake by lake",
    "stochastic": "{tools} set lake by lake, allowing for chance",
    "adaptive": "Fees reset each season",
    "flat": "One fee everywhere",
    "two-tier": "Two fees, by a lake's status today",
    "two-tier-adaptive": "Two fees that follow a lake's status",
    "inspect": "Inspections",
    "inspect-ranked": "Inspections by the usual ranking",
    "inspect-and-fees": "Inspections and fees",
    "robust": "Compromise {tools}",
    "robust-no-loss": "No-loss {tools}",
}
LIMIT_WORDS = {
    "no_loss": "forecast not to lose",
    "tiers": "in up to {} tiers",
    "max_fee": "up to ${:,g}",
    "review_every": "reviewed every {} seasons",
    "max_lakes": "at up to {:,} lakes",
    "hours": "with up to {:,.0f} hours a season",
    "budget": "with up to ${:,.0f} a season",
    "max_stations": "at up to {:,} stations",
}


def default_policies(scenario: Scenario, limits: Limits) -> list[str]:
    """What `run` compares with no fee, unless it is told."""
    names = ["paper"] * can_serve(scenario, "paper", limits) + ["horizon"]
    if limits.inspect == "alone" and can_serve(scenario, "inspect-ranked", limits):
        names.append("inspect-ranked")
    if not scenario.settings.rivals:
        return names
    if limits.no_loss:
        return [*names, "robust"]
    others = [name for name, rival in rival_scenarios(scenario).items() if rival is not scenario]
    return [*names, *(TUNED_FOR + name for name in others), "robust", "robust-no-loss"]


def make_policies(
    scenario: Scenario,
    given: Mapping[str, PolicyLike | Policy],
    limits: Limits,
    *,
    value_wanted: bool,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> tuple[dict[str, Policy], float | None]:
    """The policies, and the value of knowing which rival is true if that is wanted. The two share their searches."""
    recipes = {name: str(policy) for name, policy in given.items() if is_named(policy)}
    tuned = {name: text.removeprefix(TUNED_FOR) for name, text in recipes.items() if text.startswith(TUNED_FOR)}
    # Mistakes surface before any long work: names are parsed, and files are read, first.
    for name, text in recipes.items():
        if name in tuned:
            scenario.rival(tuned[name])
        else:
            parse_policy(scenario, text, limits)
    made = {name: make_policy(scenario, policy) for name, policy in given.items() if name not in recipes}
    for name, policy in made.items():
        _check_given(scenario, name, policy, limits)
    by_recipe = dict[str, Policy]()
    untuned = {text for name, text in recipes.items() if name not in tuned}
    for text in sorted(untuned):  # `robust` before its other forms
        by_recipe[text] = make_policy(
            scenario, text, limits=limits, earlier=by_recipe.values(), seed=seed, workers=workers, progress=progress
        )
    value = None
    if tuned or (value_wanted and scenario.settings.rivals):
        robust, horizon = (
            by_recipe[text].optimization if text in by_recipe else None for text in ("robust", "horizon")
        )
        known = {name: horizon for name, rival in rival_scenarios(scenario).items() if horizon and rival is scenario}
        knowing = value_of_knowing(scenario, limits, robust=robust, tuned=known, progress=progress)
        made |= {name: make_policy(scenario, knowing.tuned[rival]) for name, rival in tuned.items()}
        value = knowing.value
    return {name: made.get(name) or by_recipe[recipes[name]] for name in given}, value


def acts_outside(schedule: Schedule, within: Flags) -> bool:
    return bool(schedule.fees[:, ~within].any() or schedule.inspect[:, ~within].any())


def _check_given(scenario: Scenario, name: str, policy: Policy, limits: Limits) -> None:
    """The user's own schedule is judged as written, even where that gives it an unfair start."""
    schedule, costs = policy.schedule, scenario.settings.policy
    if schedule and acts_outside(schedule, limits.within(scenario)):
        words = f"'{name}' also acts outside {place_name(limits)}. Limits bind only the optimized policies."
        warnings.warn(words, InputWarning, 2)
    unpriced = not costs.inspection_cost and "inspector_wage" not in costs.model_fields_set
    if schedule and schedule.inspect.any() and unpriced:
        words = f"'{name}' has inspections, which are counted as free. Give --wage, or set policy.inspector_wage."
        warnings.warn(words, InputWarning, 2)


def plain_labels(scenario: Scenario, given: Mapping[str, PolicyLike | Policy], limits: Limits) -> dict[str, str]:
    """Plain words for the built-in policies and their limits, where the user has not named them. No two are alike."""
    labels = {"none": "No fee"}
    own_rival = next((name for name, rival in rival_scenarios(scenario).items() if rival is scenario), None)
    for text in (name for name, policy in given.items() if is_named(policy) and name == policy):
        if text.startswith(TUNED_FOR):
            label = _label("horizon", text.removeprefix(TUNED_FOR), replace(limits, no_loss=False))
        else:
            name, _, own = parse_policy(scenario, text, limits)
            label = _label(name, own_rival, own)
        labels[text] = f"{label} ({text})" if label in labels.values() else label
    return labels


def _label(name: str, rival: str | None, limits: Limits) -> str:
    tools = {None: "fees", "alone": "inspections", "with-fees": "inspections and fees"}[limits.inspect]
    kind = f"{tools} tuned for {rival}" if name == "horizon" and rival else LABELS.get(name, name).format(tools=tools)
    given = limits.given()
    if name.startswith("robust") and given.pop("no_loss", False):
        kind = LABELS["robust-no-loss"].format(tools=tools)
    parts = [words.format(given[key]) for key, words in LIMIT_WORDS.items() if key in given]
    parts = [re.sub(r"\b(1 \w+)s\b", r"\1", part) for part in parts]  # "1 tier"
    place = [f"only in {place_name(limits)}"] if limits.place else []
    return ", ".join([kind[0].upper() + kind[1:], *parts, *place])


def place_name(limits: Limits) -> str:
    """As in "county Douglas"."""
    column, values = limits.place or ("", ["all lakes"])
    return f"{column} {listed(values, 'or')}".strip()


def named_policies(policies: Policies | PolicyLike) -> dict[str, PolicyLike | Policy]:
    """The policies by name, with `none` first."""
    if isinstance(policies, Mapping):
        if not isinstance(none := policies.get("none"), str | None) or none not in (None, "none"):
            raise InputError("The name 'none' is kept for no fee. Give that policy another name.")
        return {"none": None, **policies}
    named: dict[str, PolicyLike | Policy] = {"none": None}
    for policy in policies if isinstance(policies, list | tuple) else [policies]:
        if policy is None or (isinstance(policy, str) and (policy == "none" or (is_named(policy) and policy in named))):
            continue
        name = stem = _name(policy)
        while name in named:
            name = f"{stem}-{len(named)}" if name == stem else f"{name}+"
        named[name] = policy
    return named


def _name(policy: object) -> str:
    if isinstance(policy, str | Path):
        return str(policy) if is_named(policy) else Path(policy).stem
    return policy.method if isinstance(policy, Optimization) else getattr(policy, "__name__", "fees").strip("<>")
