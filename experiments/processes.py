"""Worker processes on this machine. They leave Ctrl-C to their parent, and never outlive it."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from joblib.externals import loky

from abm.errors import InputError
from experiments import parcels
from experiments.dispatch import dispatch

IDLE_SECONDS = 300
# Starting processes takes seconds, so they are kept for the next job, by their number.
_idle: dict[int, Any] = {}


def map_in_processes(job: Callable[[Any], Any], items: Sequence[Any], count: int, *, ordered: bool) -> Iterator[Any]:
    label, packed = parcels.pack(job, "parent")
    executor = _idle.pop(count, None) or _start(count)
    try:
        yield from dispatch(_Processes(executor, count, label, packed), items, ordered=ordered)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise InputError(
                "A worker process was killed, perhaps for lack of memory. Run it again, with fewer workers if need be."
            ) from None
        raise
    while _idle:
        _idle.popitem()[1].shutdown()
    _idle[count] = executor


@dataclass(frozen=True)
class _Processes:
    executor: Any
    threads: int
    label: parcels.Label
    packed: dict[str, bytes]

    def submit(self, item: Any) -> Any:
        return self.executor.submit(parcels.run, self.label, pickle.dumps(item), self.packed)

    def collect(self, future: Any) -> Any:
        return future.result()

    def watch(self) -> None:
        """A dead process fails every future, so there is nothing to watch for."""


def _start(count: int) -> Any:
    executor = loky.ProcessPoolExecutor(count, timeout=IDLE_SECONDS, initializer=_follow, initargs=(os.getpid(),))
    with _interrupts_ignored():
        executor.submit(int)  # the first task starts the processes
    return executor


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    """Processes started in this block ignore Ctrl-C from birth, before any code of ours can run in them."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _follow(parent: int) -> None:
    def leave_when_orphaned() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.2)
        os._exit(1)

    # On Windows a launcher may stand between the two, and the id of a dead parent does not change.
    first_parent = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_orphaned, daemon=True).start()
