"""A user's own boater or model: given as a class, by a ready-made boater's name, or as `file.py:Class`."""

import hashlib
import sys
import traceback
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from abm.basics.errors import InputError, suggestion

PREFIX = "wakeline_file_"
OUR_PACKAGES = {"abm", "policy", "experiments", "figures", "wakeline"}


def as_boater(given: Any) -> Any:
    from abm.agents import Boater  # importing Mesa takes a second
    from abm.habits import BOATERS

    if is_in_file(given):
        return _class_in_file(given, Boater)
    if isinstance(given, str):
        if given not in BOATERS:
            hint = suggestion(given, BOATERS)
            raise InputError(f"Unknown boater '{given}'. {hint} Name a class of your own as file.py:Class.")
        return BOATERS[given]
    if not callable(given):
        raise InputError(f"boater is {given!r}, but it must be a subclass of Boater, a name, or 'file.py:Class'.")
    return given


def as_model(given: Any) -> Any:
    from abm.model import LakeModel

    if is_in_file(given):
        return _class_in_file(given, LakeModel)
    if not _is_subclass(given.func if isinstance(given, partial) else given, LakeModel):
        raise InputError(f"model is {given!r}, but it must be a subclass of LakeModel itself, or 'file.py:Class'.")
    return given


def is_in_file(given: object) -> bool:
    return isinstance(given, str) and ".py" in given


def name_of(given: Any) -> str:
    """What to call a boater or a model. A class from a file gets the `file.py:Class` that would load it again."""
    kind = given.func if isinstance(given, partial) else given
    name = str(getattr(kind, "__name__", kind))
    module = sys.modules.get(getattr(kind, "__module__", ""))
    return f"{module.__given__}:{name}" if module and module.__name__.startswith(PREFIX) else name


def _class_in_file(given: str, base: type) -> type:
    file, _, name = given.rpartition(":")
    if not file.endswith(".py"):
        raise InputError(f"'{given}' names no class. Write it as file.py:Class.")
    classes = {key: value for key, value in vars(_load(file)).items() if _is_subclass(value, base)}
    if name not in classes:
        hint = suggestion(name, classes) if classes else "It has none."
        raise InputError(f"{file} has no subclass of {base.__name__} called '{name}'. {hint}")
    kind: type = classes[name]
    return kind


def _load(file: str) -> ModuleType:
    """Run the file once. It and the files that it imports from beside it then travel whole to any worker."""
    path = Path(file).expanduser().absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    name = PREFIX + hashlib.sha256(source).hexdigest()[:16]
    if getattr(sys.modules.get(name), "__file__", None) == str(path):
        return sys.modules[name]
    known = set(sys.modules)
    sys.modules[name] = module = ModuleType(name)
    vars(module).update(__file__=str(path), __given__=file)
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        del sys.modules[name]
        raise InputError(f"{file} failed{_line_in(path, error)}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
    cloudpickle.register_pickle_by_value(module)
    for imported in set(sys.modules) - known - OUR_PACKAGES:
        beside = (path.with_name(f"{imported}.py"), path.parent / imported / "__init__.py")
        if imported.isidentifier() and Path(getattr(sys.modules[imported], "__file__", None) or "") in beside:
            cloudpickle.register_pickle_by_value(sys.modules[imported])
    return module


def _line_in(path: Path, error: Exception) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    return f" at line {lines[-1]}" if lines else ""


def _is_subclass(thing: object, base: type) -> bool:
    return isinstance(thing, type) and issubclass(thing, base)
