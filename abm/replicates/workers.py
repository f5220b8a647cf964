"""Where work runs. Results come back in order, so they do not depend on how many workers there are."""

import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import ThreadPool
from numbers import Integral
from typing import Any, TypeVar

from loky import cpu_count

from abm.basics.blas import one_blas_thread as one_blas_thread
from abm.basics.errors import InputError
from abm.replicates.cluster import ClusterWorkers
from abm.replicates.dispatch import dispatch
from abm.replicates.processes import in_processes

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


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
        """Yield `task(shared, item)` for each item: in order, or else as they finish.

        `threads` says that the task releases the GIL. `if_fatal` gives the result of an item that kills its process.
        """
        count = min(self.count or cpu_count(), len(items))
        job = partial(task, shared)
        with one_blas_thread():
            # A daemon, such as a worker of the caller's own pool, may have no children.
            if count <= 1 or (not threads and multiprocessing.current_process().daemon):
                yield from map(job, items)
            elif threads:
                with ThreadPool(count) as pool:  # unlike an executor's threads, these do not delay the exit on Ctrl-C
                    yield from dispatch(lambda item: _on_thread(pool, job, item), lambda: count, items, ordered)
            else:
                yield from in_processes(job, count, items, ordered, if_fatal)


Workers = LocalWorkers | ClusterWorkers


def _on_thread(pool: ThreadPool, job: Callable[[Any], Any], item: Any) -> Future[Any]:
    future = Future[Any]()
    pool.apply_async(job, [item], callback=future.set_result, error_callback=future.set_exception)
    return future


def as_workers(workers: object) -> Workers:
    """Workers from a number of local cores, None for all of them, or a Dask `Client`."""
    if workers is None:
        return LocalWorkers()
    if isinstance(workers, Integral) and not isinstance(workers, bool):
        return LocalWorkers(int(workers))
    if isinstance(workers, Workers):
        return workers
    distributed = sys.modules.get("distributed")  # whoever has a client has imported it
    if distributed and isinstance(workers, distributed.Client):
        return ClusterWorkers(workers)
    raise InputError(
        f"workers is {workers!r}, but it must be a whole number of cores or a Dask Client. "
        "For a cluster or its address, pass distributed.Client(cluster)."
    )
