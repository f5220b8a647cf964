"""The command, or the Python call, that gives a comparison again."""

import shlex
import warnings
from typing import Any

from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.settings import by_dotted_key
from experiments.examples import EXAMPLES, load
from experiments.validation.comparison import Comparison
from experiments.validation.records import fee_file_names
from experiments.validation.validation import Validation
from policy.named import NAMES, parse_policy

# --precision only chooses the number of replicates, which is known by now.
SPELLED_OUT = ("--engine", "--replicates", "--seed", "--precision")


def full_command(comparison: Comparison, command: str) -> str:
    """The command as typed, with the engine, replicates and seed that it came to."""
    try:
        words = shlex.split(command)
    except ValueError:
        return command
    end = words.index("--") if "--" in words else len(words)
    kept, options = [], iter(words[:end])
    for word in options:
        if word in SPELLED_OUT:
            next(options, None)
        elif word.partition("=")[0] not in SPELLED_OUT:
            kept.append(word)
    run = ["--engine", comparison.engine, "--replicates", str(comparison.replicates), "--seed", str(comparison.seed)]
    return shlex.join([*kept, *run, *words[end:]])


def python_call(comparison: Comparison) -> str:
    """Code to run in the results folder. `...` stands for an object that only its author has."""
    files = fee_file_names(comparison)
    lines = ["import wakeline", "", f"scenario = {_scenario_code(comparison.scenario)}", "policies = {"]
    for name, result in list(comparison.policies.items())[1:]:
        source = name if _is_recipe(result) else files.get(name)
        lines.append(f"    {name!r}: {source!r}," if source else f"    {name!r}: ...,  # your fee rule")
    options = f"engine={comparison.engine!r}, replicates={comparison.replicates}, seed={comparison.seed}"
    if comparison.options.get("draw_parameters"):
        options += ", draw_parameters=True"
    if boater := comparison.options.get("boater"):
        options += f", boater={boater.__name__}"
    return "\n".join([*lines, "}", f"comparison = wakeline.run(scenario, policies, {options})"])


def flat_settings(scenario: Scenario) -> dict[str, Any]:
    """Every setting by its dotted key."""
    return by_dotted_key(scenario.settings.model_dump(exclude={"tables", "fit"}))


def _scenario_code(scenario: Scenario) -> str:
    built_in = (name for name in EXAMPLES if load(name).path == scenario.path)
    source = next(built_in, None) or str(scenario.path and scenario.path.resolve())
    try:
        with warnings.catch_warnings(action="ignore"):  # they were given when the scenario was first read
            saved = load(source)
        before = flat_settings(saved)
        changes = {key: value for key, value in flat_settings(scenario).items() if before.get(key) != value}
        if saved.with_values(changes).fingerprint == scenario.fingerprint:
            return f"wakeline.load({source!r}, {changes!r})" if changes else f"wakeline.load({source!r})"
    except InputError:
        pass
    return f"...  # the scenario that you built, whose fingerprint begins {scenario.fingerprint[:12]}"


def _is_recipe(result: Validation) -> bool:
    """Whether the policy's name is enough to make it again. Anyone may give their own fees a built-in's name."""
    if result.name.partition(":")[0] not in NAMES[1:]:
        return False
    try:
        name, method, limits = parse_policy(result.simulation.scenario, result.name)
    except InputError:
        return False
    if found := result.policy.optimization:
        return found.converged and (found.method, found.limits) == (method, limits)
    return name.endswith("adaptive") and type(result.policy.rule).__module__.startswith("policy.")
