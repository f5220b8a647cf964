"""What a study's results depend on, in a form that can be saved and compared."""

import hashlib
import inspect
import io
import pickle
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import version
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from abm.basics.errors import InputError
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.settings import by_dotted_key
from experiments.studies.lineup import Lineup
from experiments.studies.worlds import Worlds

# Parts whose values are digests or long lists, which a message names without quoting.
UNQUOTED = {
    "fingerprint": "the scenario's content",
    "grid": "the grid",
    "ranges": "the ranges",
    "boater": "the boater class",
}


def identify(worlds: Worlds, lineup: Lineup, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "wakeline version": version("wakeline"),
        "settings": by_dotted_key(worlds.base.settings.model_dump(mode="json", exclude={"tables"})),
        "fingerprint": worlds.base.fingerprint,
        "tables": {tables: variant.fingerprint for tables, variant in worlds.variants.items()},
        "policies": [
            name if lineup.optimized.get(name, name) == name else f"{name}={lineup.optimized[name]}"
            for name in lineup.names
        ],
        "fees": {name: _digest(policy.rule) for name, policy in lineup.fixed.items()},
        **options,
        "boater": options["boater"] and _digest(options["boater"]),
    }


def differences(saved: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What has changed, in words."""
    found = list(_changed_values(saved["settings"], now["settings"]))
    # A fingerprint covers the settings too, so it adds nothing once one of them is named.
    covered = {"settings", "tables", "fees", *(["fingerprint"] if found else [])}
    parts = [part for part in now if part not in covered and saved.get(part) != now[part]]
    found += [UNQUOTED[part] for part in parts if part in UNQUOTED]
    found += _changed_values(
        *({part: side.get(part) for part in parts if part not in UNQUOTED} for side in (saved, now))
    )
    if not found:
        # A table that could not be read before is no change: mending it lets its points run.
        found += [f"the content of {name}" for name, was in saved["tables"].items() if now["tables"].get(name) != was]
    return found + [
        f"the fees of '{name}'" for name, fees in now["fees"].items() if saved["fees"].get(name, fees) != fees
    ]


def _changed_values(saved: dict[str, Any], now: dict[str, Any]) -> Iterator[str]:
    def shown(value: Any) -> str:
        return ", ".join(value) if isinstance(value, list) else "none" if value is None else str(value)

    for key in saved | now:
        if saved.get(key) != now.get(key):
            yield f"{key} (was {shown(saved.get(key))}; now {shown(now.get(key))})"


class _Describer(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles in a way that is the same from run to run. What it writes is never read back."""

    def persistent_id(self, part: object) -> object:
        if isinstance(part, Scenario):
            return part.fingerprint
        if isinstance(part, np.ndarray) and part.dtype != object:
            return f"{part.shape}{hashlib.sha256(part.tobytes()).hexdigest()}"
        if isinstance(part, set | frozenset):  # their order differs from run to run
            return sorted(map(_digest, part))
        # Where code stands does not matter, and a notebook gives it a new file name after each restart.
        if isinstance(part, CodeType):
            return [part.co_code, part.co_consts, part.co_names]
        if isinstance(part, dict) and "__file__" in part and "__name__" in part:
            return [(name, value) for name, value in part.items() if name != "__file__"]
        return None

    def reducer_override(self, part: object) -> Any:
        # cloudpickle gives a script's class a random id; its members say what it does.
        if isinstance(part, type) and _is_in_script(part):
            members = {name: member for name, member in vars(part).items() if _is_own(name, member)}
            return list, ([part.__qualname__, part.__bases__],), members
        return super().reducer_override(part)


def _is_in_script(code: Any) -> bool:
    return bool(code.__module__ == "__main__" or "<" in code.__qualname__)


def _is_own(name: str, member: object) -> bool:
    return inspect.isfunction(member) or not name.startswith(("__", "_abc"))


def _digest(thing: Any) -> str:
    """A schedule by its numbers; a rule or a class by its code and the values that it holds."""
    if isinstance(thing, Schedule):
        return hashlib.sha256(thing.fees.tobytes() + thing.inspect.tobytes()).hexdigest()
    buffer = io.BytesIO()
    try:
        _Describer(buffer, protocol=5).dump(thing)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"A study that is saved needs rules that can be pickled: {error}. Mend that.") from None
    code = thing if inspect.isfunction(thing) or inspect.isclass(thing) else type(thing)
    if not _is_in_script(code):
        with suppress(OSError, TypeError):  # imported code is pickled by name alone
            buffer.write(inspect.getsource(code).encode())
    return hashlib.sha256(buffer.getvalue()).hexdigest()
