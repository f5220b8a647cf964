"""The keys that a study varies, and their values."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from os import PathLike, fspath
from typing import Any

import numpy as np

from abm.basics.errors import InputError, suggestion
from abm.scenario import Scenario, rivals
from abm.scenario.ranges import Range, is_number
from abm.scenario.scenario_file import table_files
from abm.scenario.settings import by_dotted_key, key_parts, known_keys
from abm.scenario.terms import term

# One value for each varied key.
Point = dict[str, Any]

MOST_POINTS = 1_000_000
WHOLE_KEYS = ("seasons", "start_year", *rivals.WHOLE_KEYS)
# The last names of the keys that hold a section or a list.
SEVERAL_VALUES = {
    *("tables", "choice", "fleets", "spread", "damages", "policy", "fit", "rivals", "ranges"),
    *("assumed", "weights", "changes", "result"),
}


def steps(key: str, span: Range, count: Any) -> list[float]:
    """So many values along a range, ends included. Keys that count things get the nearest whole numbers."""
    if not (is_number(count) and count % 1 == 0 and 2 <= count <= MOST_POINTS):
        raise InputError(f"The range of '{key}' has {count} steps. Give a whole number from 2 to {MOST_POINTS:,}.")
    values = span.at(np.linspace(0, 1, int(count)))
    # Rounded, so that 0.3 is not 0.30000000000000004.
    values = np.where(abs(values) < 1e-14 * (span.high - span.low) * (span.distribution == "uniform"), 0, values)
    return list(dict.fromkeys(round(value) if key in WHOLE_KEYS else float(f"{value:.12g}") for value in values))


def check_grid(scenario: Scenario, grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each key's values as plain numbers and words. A value out of range is left to fail at its own points."""
    check_keys(scenario, grid)
    checked = {}
    for key, given in grid.items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        values = [_plain(key, value) for value in (given if several else [given])]
        if not values:
            raise InputError(f"'{key}' has no values. Give at least one.")
        if len(set(values)) < len(values):
            raise InputError(f"'{key}' lists a value twice. Give each once.")
        checked[key] = sorted(values, key=repr) if isinstance(given, set | frozenset) else values
    check_size(math.prod(map(len, checked.values())))
    return checked


def grid_points(grid: Mapping[str, list[Any]]) -> list[Point]:
    """Every combination. The last key changes fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def check_keys(scenario: Scenario, varied: Mapping[str, Any]) -> None:
    if not isinstance(varied, Mapping) or not varied:
        raise InputError("There is nothing to vary. Give at least one scenario key, with its values.")
    settings = scenario.settings
    known = [key for key in known_keys() if ".NAME." not in key]
    for section, names in (("fleets", settings.fleets), ("rivals", settings.rivals)):
        patterns = [key for key in known_keys() if key.startswith(f"{section}.NAME.")]
        known += [key.replace("NAME", name) for name in names for key in patterns]
    weights = [key for key in known if key.endswith(".weights")]
    known = [key for key in known if key_parts(key)[-1] not in SEVERAL_VALUES]
    for key in map(str, varied):
        *sections, last = key_parts(key)
        if (section := ".".join(sections)) in weights:
            if "tables.lakes" not in varied:
                term(scenario.inputs, last, section)
        elif key not in known:
            given = [name for name in by_dotted_key(settings.model_dump()) if name.startswith(tuple(weights))]
            misplaced = [other for other in known if other.rpartition(".")[2] == last]
            hint = suggestion(misplaced[0] if misplaced else key, known + given)
            raise InputError(f"Cannot vary '{key}': the scenario has no such key with a single value. {hint}")
        elif is_table(key) and not table_files(scenario):
            raise InputError(f"Cannot vary '{key}', as this scenario was not read from a file. Save it, and load that.")


def check_size(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"The study has {points:,} points, above the limit of {MOST_POINTS:,}. Ask for fewer.")


def is_table(key: str) -> bool:
    return key.startswith("tables.")


def as_columns(point: Point) -> Point:
    """A point by column name. The column `welfare` is taken, by the dollars."""
    return {"welfare_measure" if key == "welfare" else key: value for key, value in point.items()}


def in_words(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value_in_words(value)}" for key, value in point.items())


def value_in_words(value: Any) -> str:
    if isinstance(value, float):  # six digits, but 2500000 and not 2.5e+06
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if not is_number(value):
        raise InputError(f"'{key}' cannot be {value!r}. Give finite numbers or words.")
    return int(value) if key in WHOLE_KEYS and value % 1 == 0 else float(value)
