"""The keys that a study varies, and their values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from numbers import Real
from os import PathLike, fspath
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, suggestion
from abm.scenario import Scenario
from abm.scenario.scenario_file import table_files
from abm.scenario.settings import known_keys
from abm.scenario.terms import term

# One value for each varied key.
Point = dict[str, Any]

MOST_POINTS = 1_000_000
WHOLE_KEYS = ("seasons", "days", "spread.survival_days")
WEIGHTS = ("choice.weights", "spread.weights")


@dataclass(frozen=True)
class Span:
    """The numbers from `low` to `high`, spread evenly or else evenly in their logarithm."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def of(cls, key: str, given: Any) -> "Span":
        """From `(low, high)` or `(low, high, "log")`."""
        parts = list(given) if isinstance(given, list | tuple | np.ndarray) else []
        if len(parts) < 2 or parts[2:] not in ([], ["log"]) or not all(map(_is_number, parts[:2])):
            raise InputError(f"'{key}' needs a range of two numbers, low and high, and then 'log' if wanted.")
        span = cls(float(parts[0]), float(parts[1]), len(parts) == 3)
        if not span.low < span.high:
            raise InputError(f"The range of '{key}' runs from {span.low:g} to {span.high:g}. Put the lower end first.")
        if span.log and span.low <= 0:
            raise InputError(f"The range of '{key}' is logarithmic, so it must start above 0.")
        return span

    def at(self, shares: Floats) -> Floats:
        """The values that lie these shares of the way along."""
        values = self.low * (self.high / self.low) ** shares if self.log else self.low + (self.high - self.low) * shares
        return np.clip(values, self.low, self.high)


def steps(key: str, span: Span, count: Any) -> list[float]:
    """So many values along a span, ends included. Keys that count things get the nearest whole numbers."""
    if not (_is_number(count) and count % 1 == 0 and 2 <= count <= MOST_POINTS):
        raise InputError(f"The range of '{key}' has {count} steps. Give a whole number from 2 to {MOST_POINTS:,}.")
    values = span.at(np.linspace(0, 1, int(count)))
    # Rounded, so that 0.3 is not 0.30000000000000004.
    values = np.where(abs(values) < 1e-14 * (span.high - span.low) * (not span.log), 0, values)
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
    known = [key for key in known_keys() if key not in (*WEIGHTS, "assumed")]
    known = [key for key in known if not any(other.startswith(f"{key}.") for other in known)]
    for key in map(str, varied):
        section = ".".join(key.split(".")[:2])
        if section in WEIGHTS and key != section:
            if "tables.lakes" not in varied:
                term(scenario.inputs, key.removeprefix(f"{section}."), section)
        elif key not in known:
            weights = [f"{name}.{column}" for name in WEIGHTS for column in scenario.settings.value(name)]
            misplaced = [other for other in known if other.rpartition(".")[2] == key.rpartition(".")[2]]
            hint = suggestion(misplaced[0] if misplaced else key, known + weights)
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
    return "none" if value is None else str(value)


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    return is_real and -1e300 < value < 1e300


def _plain(key: str, value: Any) -> Any:
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if value is None:
        return None
    if not _is_number(value):
        raise InputError(f"'{key}' cannot be {value!r}. Give finite numbers or words.")
    return int(value) if key in WHOLE_KEYS and value % 1 == 0 else float(value)
