"""Code and commands to run in the results folder. They start from the scenario as it ran, which is saved there."""

from typing import Any

from abm.replicates.user_classes import is_in_file, name_of
from experiments.validation.comparison import Comparison
from experiments.validation.records import fee_file_names

AS_RUN = "scenario-as-run"


def optimize_command(comparison: Comparison) -> list[str]:
    """The start of a command that optimizes this scenario."""
    method = ["--method", "robust"] if comparison.scenario.rival_weights else []
    return ["wakeline", "optimize", AS_RUN, *method]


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
