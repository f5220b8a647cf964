"""The numba decorators, with the options that every kernel shares, and the cache of their machine code.

numba's own cache misses a change in a function of another file that a kernel calls, and crashes on a damaged file.
Mending that takes private parts of numba. If a release changes them, kernels still run, but compile in each process.
"""

import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

try:
    from numba.core.caching import FunctionCache
    from numba.core.cpu import CPUTargetOptions
    from numba.core.serialize import dumps
except ImportError:
    FunctionCache = CPUTargetOptions = object

Function = TypeVar("Function", bound=Callable[..., Any])
# The source of each compilable function's file, as it was on import: the file may be edited while we run.
_sources: dict[Any, str] = {}
# No folder can be written to, the disk is full, or numba's private parts have changed.
_NO_CACHE = (RuntimeError, OSError, AttributeError, TypeError, ValueError)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and let threads run it side by side."""
    return _compiled(function)


def vector_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, so that its loops use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers, which saves counting references to its arrays."""
    return _compiled(function, inline="always")


def leaf_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so need not count references to those that it is given."""
    return _compiled(function, _nrt=False) if hasattr(CPUTargetOptions, "_nrt") else _compiled(function)


def also_in_kernels(function: Function) -> Function:
    """Plain NumPy when Python calls it, and compiled when a kernel does."""
    _sources[function] = _source_of(function)
    return cast(Function, register_jitable(function))


def _compiled(function: Function, **options: Any) -> Function:
    _sources[function] = _source_of(function)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(*_NO_CACHE):
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    _cache_file: "_MachineCode"

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        del self._cache_file  # fails if numba has renamed it, and would go on using its own files
        self._cache_file = _MachineCode(function, Path(self.cache_path))

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(*_NO_CACHE):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(*_NO_CACHE):
            super().save_overload(*arguments)


class _MachineCode:
    """One kernel's files. Each starts with a checksum of its content and of all that it was compiled from."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self.function = function
        self.folder = folder

    def load(self, key: Any) -> Any:
        with suppress(OSError, ImportError, AttributeError):  # unreadable, or it names a class that has moved
            stored = self._path(key).read_bytes()
            if stored[:32] == self._checksum(key, stored[32:]):
                return pickle.loads(stored[32:])
        return None

    def save(self, key: Any, code: Any) -> None:
        content = dumps(code)
        scratch = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            scratch.write_bytes(self._checksum(key, content) + content)
            os.replace(scratch, self._path(key))
        finally:
            scratch.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        variant = hashlib.sha256(repr((signature, processor, sys.version_info[:2])).encode()).hexdigest()[:16]
        return self.folder / f"{self.function.__module__}.{self.function.__name__}.{variant}.nbc"

    def _checksum(self, key: Any, content: bytes) -> bytes:
        tools = (numba.__version__, np.__version__, _THIS_FILE)
        made_from = (tools, key[2], list(_fields(key[0])), list(_ingredients(self.function, set())))
        return hashlib.sha256(repr(made_from).encode() + content).digest()


def _ingredients(value: Any, seen: set[Any]) -> Iterator[object]:
    """What compiling freezes into a function: its source, its constants, and the same of all that it calls."""
    value = value.py_func if is_jitted(value) else value
    if isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, int | float | str | tuple | np.generic):
        yield value
    elif isinstance(value, type):
        yield getattr(value, "_fields", None)
    elif inspect.isfunction(value) and value in _sources and value not in seen:
        seen.add(value)
        yield _sources[value], value.__defaults__
        names = list(_names(value.__code__))
        used = [value.__globals__.get(name) for name in names]
        used += [cell.cell_contents for cell in value.__closure__ or ()]
        used += [vars(module).get(name) for module in used if isinstance(module, ModuleType) for name in names]
        for item in used:
            yield from _ingredients(item, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _fields(kinds: Any) -> Iterator[object]:
    """The fields of the named tuples among some argument types, as machine code finds them by position."""
    for kind in kinds:
        if isinstance(kind, numba.types.BaseTuple):
            yield getattr(kind, "fields", None), list(_fields(kind))


def _source_of(function: Callable[..., Any]) -> str:
    try:
        return hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()
    except OSError:
        return uuid.uuid4().hex  # typed at a prompt, so never taken for an earlier function


_THIS_FILE = _source_of(kernel)
