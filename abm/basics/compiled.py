"""The numba decorators, with the options that every kernel shares and with their types kept."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and let threads run it side by side."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def vector_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, so that its loops use vector instructions."""
    return cast(Function, numba.njit(**_OPTIONS, fastmath={"reassoc", "contract"})(function))


def inline_kernel(function: Function) -> Function:
    """A kernel that is pasted into its callers, which saves counting references to its arrays."""
    return cast(Function, numba.njit(**_OPTIONS, inline="always")(function))


def also_in_kernels(function: Function) -> Function:
    """Plain NumPy when Python calls it, and compiled when a kernel does."""
    return cast(Function, register_jitable(function))
