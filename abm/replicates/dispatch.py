"""The one loop that hands out work. It needs only `concurrent.futures` futures, from threads, processes or Dask."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import islice
from typing import Any

from abm.basics.errors import InputError

AHEAD_EACH = 3  # items handed out for each thread: enough that it never idles, and few enough to bound memory
WATCH_SECONDS = 1.0


class WorkerDiedError(InputError):
    """An item was tried more than once, and its process died each time."""

    def __str__(self) -> str:
        return "The worker process died each time it tried this, perhaps for lack of memory. Give it more."


def dispatch(
    submit: Callable[[Any], Future[Any]],
    threads: Callable[[], int],
    items: Sequence[Any],
    ordered: bool,
    if_fatal: Callable[[Any], Any] | None = None,
    death: type[Exception] = BrokenExecutor,
    receive: Callable[[Any], Any] = lambda result: result,
) -> Iterator[Any]:
    """Yield each item's result, as `LocalWorkers.map` describes. A future whose process died raises `death`."""

    def first_done(*futures: Future[Any]) -> Future[Any]:
        while not (done := wait(futures, WATCH_SECONDS, FIRST_COMPLETED).done):
            threads()  # which raises if the workers have gone for good
        return next(future for future in futures if future in done)

    waiting = iter(items)
    running: dict[Future[Any], Any] = {}
    for _ in items:
        room = AHEAD_EACH * threads() - len(running)
        running |= {submit(item): item for item in islice(waiting, max(room, 0))}
        future = first_done(next(iter(running))) if ordered else first_done(*running)
        item = running.pop(future)
        if isinstance(future.exception(), death):
            # One death fails every item in hand. Run alone, an item shows whether it was to blame.
            for other in running:
                first_done(other)
            future = first_done(submit(item))
        if not isinstance(future.exception(), death):
            yield receive(future.result())
        elif if_fatal:
            yield if_fatal(item)
        else:
            raise WorkerDiedError
