"""Code and commands to run in the results folder. They start from the scenario as it ran, which is saved there."""

from typing import Any

from abm.replicates.user_classes import is_in_file, name_of
from experiments.validation.comparison import Comparison
from experiments.validation.records import fee_file_names

AS_RUN = "scenario-as-run"


def other_plans(comparison: Comparison, policy: str) -> dict[str, list[str]]:
    """Commands that keep a policy's limits. The page adds the place, and the hours or the number of prices."""
    limits = comparison.limits.given() | comparison.limits_of(policy).given()
    start = ["wakeline", "optimize", AS_RUN]
    safe = {}
    if comparison.scenario.rival_weights:
        start += ["--method", "robust"]
        safe = {"no_loss": True}  # as the report's own advice is
    inspections = ("inspect", "hours", "budget", "max_stations") if limits.get("inspect") == "alone" else ()
    return {
        "hours": start + _flags(limits, without=("where", "hours", "budget", "self_funded")),
        "tiers": start + _flags(limits | safe, without=("where", "tiers", "two_tier", *inspections)),
    }


def _flags(limits: dict[str, Any], without: tuple[str, ...]) -> list[str]:
    words = []
    for name, value in limits.items():
        if name not in without:
            words.append(f"--{name.replace('_', '-')}")
            words += [] if value is True else [str(value).removesuffix(".0")]
    return words


def python_call(comparison: Comparison) -> str:
    """`...` stands for an object that only its author has."""
    files = fee_file_names(comparison)
    lines = ["import wakeline", "", f"scenario = wakeline.load({AS_RUN!r})", "policies = {"]
    for name in list(comparison.request.policies)[1:]:
        source = name if name in comparison.labels else files.get(name)
        lines.append(f"    {name!r}: {source!r}," if source else f"    {name!r}: ...,  # your fee rule")
    options: dict[str, Any] = {name: getattr(comparison, name) for name in ("engine", "replicates", "seed")}
    arguments = [f"{name}={_code(value)}" for name, value in (options | comparison.options).items()]
    if limits := comparison.limits.given():
        arguments.append(f"limits=wakeline.Limits(**{limits!r})")
    return "\n".join([*lines, "}", f"comparison = wakeline.run(scenario, policies, {', '.join(arguments)})"])


def _code(option: Any) -> str:
    if callable(option):
        name = name_of(option)
        return repr(name) if is_in_file(name) else name
    return "..." if isinstance(option, dict) else repr(option)
