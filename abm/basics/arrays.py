"""Names for the array types that the packages pass around."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

Matrix: TypeAlias = Any  # two axes, as a NumPy array or a SciPy `csr_array`

_Item = TypeVar("_Item")
_Array = TypeVar("_Array", bound=NDArray[Any])


def frozen(array: _Array) -> _Array:
    """Mark an array read-only and return it."""
    array.flags.writeable = False
    return array


@overload
def at(array: Floats, index: int) -> Floats: ...
@overload
def at(array: Sequence[_Item], index: int) -> _Item: ...
def at(array: Any, index: int) -> Any:
    """`array[index]`, where a first axis of length 1 stands for every index."""
    return array[index if len(array) > 1 else 0]


def dense(matrix: Matrix) -> Floats:
    array: Floats = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return array
