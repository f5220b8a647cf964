"""The command, or the Python call, that gives a comparison again."""

import shlex
import warnings
from typing import Any

from abm.basics.errors import InputError
from abm.replicates.user_classes import is_in_file, name_of
from abm.scenario import Scenario
from abm.scenario.settings import by_dotted_key
from experiments.examples import EXAMPLES, load
from experiments.validation.comparison import Comparison
from experiments.validation.records import fee_file_names

# --precision only chooses the number of replicates, which is known by now.
SPELLED_OUT = ("--engine", "--replicates", "--seed", "--precision")
MOST_BUILT_IN_LAKES, LARGE_EXAMPLES = 100, ("state", "several-states")
CHANGING = ("--set", "--rival", "--wage", "--least-shift")


def full_command(comparison: Comparison, command: str) -> str:
    """The command as typed, with the engine, replicates and seed that it came to."""
    if not (words := _words(command)):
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


def optimize_command(scenario: Scenario, command: str | None) -> list[str]:
    """The start of a command that optimizes this scenario, with the changes that `command` made to it."""
    kept, words = [], iter(_words(command or ""))
    for word in words:
        if word.partition("=")[0] in CHANGING:
            kept += [word] if "=" in word else [word, next(words, "")]
    robust = ["--method", "robust"] if scenario.settings.rivals else []
    typed = next((word for word in _words(command or "") if word in LARGE_EXAMPLES), "SCENARIO")
    return ["wakeline", "optimize", _built_in_name(scenario) or str(scenario.path or typed), *kept, *robust]


def python_call(comparison: Comparison) -> str:
    """Code to run in the results folder. `...` stands for an object that only its author has."""
    files = fee_file_names(comparison)
    lines = ["import wakeline", "", f"scenario = {_scenario_code(comparison.scenario)}", "policies = {"]
    for name in list(comparison.policies)[1:]:
        if comparison.policies[name].policy.cut_from:  # `run` adds it again
            continue
        source = name if name in comparison.labels else files.get(name)
        lines.append(f"    {name!r}: {source!r}," if source else f"    {name!r}: ...,  # your fee rule")
    options = f"engine={comparison.engine!r}, replicates={comparison.replicates}, seed={comparison.seed}"
    if comparison.options.get("draw_parameters"):
        options += ", draw_parameters=True"
    for kind in ("boater", "model"):
        if given := comparison.options.get(kind):
            name = name_of(given)
            options += f", {kind}={name!r}" if isinstance(given, str) or is_in_file(name) else f", {kind}={name}"
    if sample := comparison.options.get("sample"):
        options += f", sample={sample}"
    if limits := comparison.limits.given():
        options += f", limits=wakeline.Limits({', '.join(f'{key}={value!r}' for key, value in limits.items())})"
    return "\n".join([*lines, "}", f"comparison = wakeline.run(scenario, policies, {options})"])


def flat_settings(scenario: Scenario) -> dict[str, Any]:
    """Every setting by its dotted key."""
    return by_dotted_key(scenario.settings.model_dump(exclude={"tables", "fit"}))


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:
        return []


def _built_in_name(scenario: Scenario) -> str | None:
    """The small example that a scenario is. The large ones are too slow to build only to be compared."""
    names = [name for name in EXAMPLES if name not in LARGE_EXAMPLES and scenario.lake_count <= MOST_BUILT_IN_LAKES]
    same_place = (
        name for name in names if (known := load(name)).path == scenario.path and known.lake_ids == scenario.lake_ids
    )
    return next(same_place, None)


def _scenario_code(scenario: Scenario) -> str:
    source = _built_in_name(scenario) or str(scenario.path and scenario.path.resolve())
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
