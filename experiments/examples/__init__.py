"""The built-in scenarios, and the loader that takes their names as well as paths."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.scenario import Scenario
from abm.scenario.scenario_file import load_scenario
from abm.scenario.settings import by_dotted_key
from experiments.examples.generated import made_up_state, several_states
from experiments.examples.region import made_up_region
from experiments.examples.young_state import young_state

_FILES = {
    "demo": "demo/scenario.toml",
    "three-lakes": "three-lakes/scenario.toml",
    "paper-low": "paper/low.toml",
    "paper-middle": "paper/middle.toml",
    "paper-high": "paper/high.toml",
}
_GENERATED: dict[str, Callable[[], Scenario]] = {
    "region": made_up_region,
    "state": made_up_state,
    "young-state": young_state,
    "several-states": several_states,
}
EXAMPLES = (*_GENERATED, *_FILES)


def load(
    source: str | Path = "region", changes: Mapping[str, Any] | None = None, *, rival: str | None = None
) -> Scenario:
    """Read a scenario file, a folder that holds `scenario.toml`, or a built-in example.

    `changes` sets dotted keys, such as `{"spread.pickup": 0.05}`. `rival` applies that rival's changes first.
    """
    if rival is not None:
        later = {key: value for key, value in (changes or {}).items() if not key.startswith(("tables.", "rivals."))}
        return _open(source, changes).rival(rival).with_values(later)
    scenario = _open(source, changes)
    for name, own in scenario.settings.rivals.items():
        for key in sorted(by_dotted_key(own.changes).keys() & (changes or {}).keys()):
            if (whole := f"rivals.{name}.changes.{key}") not in (changes or {}):
                message = f"The rival '{name}' has its own {key}, which stays as it is. To change it too, set {whole}."
                warnings.warn(message, InputWarning, 2)
    return scenario


def _open(source: str | Path, changes: Mapping[str, Any] | None) -> Scenario:
    path = Path(source)
    if path.is_file() or (path / "scenario.toml").is_file():
        return load_scenario(path, changes)
    name = "paper-low" if str(source) == "paper" else str(source).replace("/", "-")
    if name in _FILES:
        return load_scenario(Path(__file__).parent / _FILES[name], changes)
    if name in _GENERATED:
        return _GENERATED[name]().with_values(changes or {})
    raise InputError(f"{source}: no such scenario. Give a TOML file, or a built-in example: {', '.join(EXAMPLES)}.")
