"""The one loop that hands out work. It needs only `concurrent.futures` futures, from threads, processes or Dask."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from typing import Any, TypeVar

from abm.basics.blas import one_blas_thread
from abm.basics.errors import InputError
from abm.replicates.shipping import NotDelivered

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# For each thread: items handed out, so that it never idles, and items ahead of the reader, so that memory is bounded.
IN_FLIGHT_EACH, AHEAD_EACH = 2, 4
WATCH_SECONDS = 1.0


class WorkerDiedError(InputError):
    """An item was tried more than once, and its process died each time."""

    def __str__(self) -> str:
        return "The worker process died each time it tried this, perhaps for lack of memory. Give it more."


def dispatch(
    submit: Callable[[Item], Future[Any]],
    threads: Callable[[], int],
    items: Sequence[Item],
    ordered: bool,
    if_fatal: Callable[[Item], Any] | None = None,
    death: type[Exception] = BrokenExecutor,
    deliver: Callable[[], None] = lambda: None,
) -> Iterator[Any]:
    """Yield each item's result, as `Workers.map` describes. A future whose process died raises `death`."""
    waiting, suspects = list(range(len(items))), list[int]()
    running: dict[Future[Any], int] = {}
    results: dict[int, Any] = {}
    yielded, on_trial = 0, None
    while yielded < len(items):
        width = max(threads(), 1)
        # One death fails every item in hand. Run alone, an item shows whether it was to blame.
        if suspects and not running:
            on_trial = suspects[0]
            running[submit(items[on_trial])] = on_trial
        while waiting and not suspects and len(running) < IN_FLIGHT_EACH * width:
            if waiting[0] >= yielded + AHEAD_EACH * width:
                break
            position = heapq.heappop(waiting)
            running[submit(items[position])] = position
        for future in sorted(wait(running, WATCH_SECONDS, FIRST_COMPLETED).done, key=running.__getitem__):
            position = running.pop(future)
            try:
                result = future.result()
            except death:
                if position != on_trial:
                    suspects.append(position)
                    continue
                if if_fatal is None:
                    raise WorkerDiedError from None
                result = if_fatal(items[position])
            if position == on_trial:
                suspects.remove(position)
                on_trial = None
            if result is NotDelivered:
                deliver()
                heapq.heappush(waiting, position)
            else:
                results[position if ordered else yielded + len(results)] = result
        while yielded in results:
            yield results.pop(yielded)
            yielded += 1


def bind(task: Callable[[Shared, Item], Result], shared: Shared) -> Callable[[Item], Result]:
    """The function that a worker calls on each item."""
    return partial(_in_worker, task, shared)


def _in_worker(task: Callable[[Shared, Item], Result], shared: Shared, item: Item) -> Result:
    with one_blas_thread():
        return task(shared, item)
