"""Where work runs. Results come back in order, so they do not depend on how many workers there are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from abm.errors import InputError

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], *, threads: bool = False
    ) -> Iterator[Result]:
        """Yield `task(shared, item)` for each item, in order. `threads` says that the task releases the GIL."""


@dataclass(frozen=True)
class LocalWorkers:
    """This machine's cores: all of them unless `count` says otherwise."""

    count: int | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= 1024:
            raise InputError(f"workers is {self.count}, but it must be from 1 to 1024.")

    def map(
        self, task: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item], *, threads: bool = False
    ) -> Iterator[Result]:
        count = min(self.count or joblib.cpu_count(), len(items))
        with one_blas_thread():
            if count <= 1:
                yield from (task(shared, item) for item in items)
                return
            backend = "threading" if threads else "loky"
            pool = joblib.Parallel(count, backend, return_as="generator", batch_size=1, max_nbytes=None)
            yield from pool(joblib.delayed(_in_worker)(task, shared, item) for item in items)


def as_workers(workers: int | Workers | None) -> Workers:
    return LocalWorkers(workers) if workers is None or isinstance(workers, int) else workers


def one_blas_thread() -> Any:
    """A context in which matrix products use one thread, as their rounding depends on the number."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings its own BLAS, which must be loaded to be found

    return ThreadpoolController()


def _in_worker(task: Callable[[Shared, Item], Result], shared: Shared, item: Item) -> Result:
    with one_blas_thread():
        return task(shared, item)
