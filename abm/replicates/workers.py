"""Where work runs. Results come back in order, so they do not depend on how many workers there are."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from multiprocessing.pool import ThreadPool
from numbers import Integral
from typing import Any, Protocol, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from abm.basics.errors import InputError
from abm.replicates.dispatch import dispatch
from abm.replicates.processes import process_pool

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(Protocol):
    def map(
        self,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        threads: bool = False,
        ordered: bool = True,
        if_fatal: Callable[[Item], Result] | None = None,
    ) -> Iterator[Result]:
        """Yield `task(shared, item)` for each item: in order, or else as they finish.

        `threads` says that the task releases the GIL. `if_fatal` gives the result of an item that kills its process.
        """


@dataclass(frozen=True)
class LocalWorkers:
    """This machine's cores: all of them unless `count` says otherwise."""

    count: int | None = None

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= 1024:
            raise InputError(f"workers is {self.count}, but it must be from 1 to 1024.")

    def map(
        self,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        threads: bool = False,
        ordered: bool = True,
        if_fatal: Callable[[Item], Result] | None = None,
    ) -> Iterator[Result]:
        count, job = min(self.count or joblib.cpu_count(), len(items)), bind(task, shared)
        with one_blas_thread():
            # A daemon, such as a worker of the caller's own pool, may have no children.
            if count <= 1 or (not threads and multiprocessing.current_process().daemon):
                yield from map(job, items)
            else:
                with _thread_pool(job, count) if threads else process_pool(job, count) as pool:
                    yield from dispatch(pool, items, ordered, if_fatal)


@dataclass(frozen=True)
class _Threads:
    pool: ThreadPool
    job: Callable[[Any], Any]
    threads: int

    def submit(self, item: Any) -> Any:
        future = Future[Any]()
        self.pool.apply_async(self.job, [item], callback=future.set_result, error_callback=future.set_exception)
        return future

    def collect(self, future: Any) -> Any:
        return future.result()

    def watch(self) -> None:
        """Threads do not die."""


@contextmanager
def _thread_pool(job: Callable[[Any], Any], count: int) -> Iterator[_Threads]:
    # Unlike an executor's threads, these do not hold up the exit after Ctrl-C.
    with ThreadPool(count) as pool:
        yield _Threads(pool, job, count)


def as_workers(workers: object) -> Workers:
    """Workers from a number of local cores, None for all of them, or a Dask `Client`."""
    if workers is None:
        return LocalWorkers()
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        return LocalWorkers(int(workers))
    if isinstance(workers, LocalWorkers):
        return workers
    if "distributed" in sys.modules:  # whoever has a client has imported it
        from distributed import Client

        from abm.replicates.cluster import ClusterWorkers

        if isinstance(workers, ClusterWorkers):
            return workers
        if isinstance(workers, Client):
            return ClusterWorkers(workers)
    raise InputError(
        f"workers is {workers!r}, but it must be a whole number of cores or a Dask Client. "
        "For a cluster or its address, pass distributed.Client(cluster)."
    )


def bind(task: Callable[[Shared, Item], Result], shared: Shared) -> Callable[[Item], Result]:
    """The function that a worker calls on each item."""
    return partial(_in_worker, task, shared)


def _in_worker(task: Callable[[Shared, Item], Result], shared: Shared, item: Item) -> Result:
    with one_blas_thread():
        return task(shared, item)


# The limit holds for the whole process, so the first thread in sets it and the last one out lifts it.
_limit, _limit_lock, _limit_users = ExitStack(), threading.RLock(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context in which matrix products use one thread, as their rounding depends on the number."""
    global _limit_users
    with _limit_lock:
        if not _limit_users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _limit_users += 1
    try:
        yield
    finally:
        with _limit_lock:
            _limit_users -= 1
            if not _limit_users:
                _limit.close()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings its own BLAS, which must be loaded to be found

    return ThreadpoolController()
