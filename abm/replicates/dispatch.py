"""Handing items to a pool a few at a time, so that memory does not grow with their number."""

from collections.abc import Callable, Iterator, Sequence
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from abm.basics.errors import InputError

# For each thread: enough to keep it busy while results travel, or wait for an earlier one.
IN_FLIGHT_EACH = 4
WATCH_SECONDS = 1.0


class TryAgainError(Exception):
    """An item was not run, through no fault of its own."""


class WorkerDiedError(InputError):
    """An item was tried more than once, and its process died each time."""

    def __str__(self) -> str:
        return "The worker process died each time it tried this, perhaps for lack of memory. Give it more."


class Pool(Protocol):
    @property
    def threads(self) -> int:
        """How many items can run at once just now."""

    def submit(self, item: Any) -> Any:
        """Start on an item, and return its future."""

    def collect(self, future: Any) -> Any:
        """A finished future's result. It raises the item's own error, `TryAgainError` or `WorkerDiedError`."""

    def watch(self) -> None:
        """Called often while waiting. It raises if waiting is of no use."""


def dispatch(pool: Pool, items: Sequence[Any], ordered: bool, if_fatal: Callable[[Any], Any] | None) -> Iterator[Any]:
    """Yield each item's result, as `Workers.map` describes."""
    running: dict[int, Any] = {}
    early: dict[int, Any] = {}
    finished = SimpleQueue[int]()
    started = yielded = 0

    def start(position: int) -> None:
        running[position] = pool.submit(items[position])
        running[position].add_done_callback(lambda _: finished.put(position))

    while yielded < len(items):
        pool.watch()
        while started < min(len(items), yielded + IN_FLIGHT_EACH * max(pool.threads, 1)):
            start(started)
            started += 1
        try:
            position = finished.get(timeout=WATCH_SECONDS)
        except Empty:
            continue
        place = position if ordered else yielded
        try:
            early[place] = pool.collect(running.pop(position))
        except TryAgainError:
            start(position)
        except WorkerDiedError:
            if if_fatal is None:
                raise
            early[place] = if_fatal(items[position])
        while yielded in early:
            yield early.pop(yielded)
            yielded += 1
