"""Worker processes on this machine. They leave Ctrl-C to their parent, and never outlive it.

The executor is loky's, as the standard one would run a user's script again in each process.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from abm.basics.interrupts import interrupts_ignored
from abm.replicates import shipping

# Starting processes takes seconds, so those of the last job are kept this long for the next.
IDLE_SECONDS = 300
_idle: list["_Pool"] = []


@contextmanager
def process_pool(job: Callable[[Any], Any], count: int) -> Iterator[Callable[[Any], Future[Any]]]:
    """Yield the function that starts the job on one item."""
    parts, pool = shipping.pack(job), _idle_pool(count) or _Pool(count)
    # loky replaces a worker that has grown by 300 MB, as a large scenario makes it. That loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", module="joblib")
    try:
        yield lambda item: pool.submit(shipping.call(parts, item, enclosed=True))
    except BaseException:
        pool.stop()
        raise
    if multiprocessing.parent_process():  # such a process would wait for idle children before it could end
        pool.stop()
    else:
        _idle.append(pool)


class _Pool:
    latest: Future[Any]

    def __init__(self, count: int) -> None:
        self.count, self.started, self.places = count, time.time(), (os.getcwd(), *sys.path)
        self.executor: Any = None

    def submit(self, call: Callable[[], Any]) -> Future[Any]:
        if self.executor:
            with suppress(BrokenExecutor):
                return self._start(call)
            self.stop()
        with interrupts_ignored():  # the first task starts the processes, which then ignore Ctrl-C from birth
            self.executor = ProcessPoolExecutor(
                self.count, timeout=IDLE_SECONDS, initializer=_settle_in, initargs=(os.getpid(),)
            )
            return self._start(call)

    def _start(self, call: Callable[[], Any]) -> Future[Any]:
        future: Future[Any] = self.executor.submit(call)
        self.latest = future
        return future

    def stop(self) -> None:
        if self.executor:
            # Shut down before it has queued every task, loky prints a KeyError.
            deadline = time.monotonic() + 1
            while not (self.latest.running() or self.latest.done()) and time.monotonic() < deadline:
                time.sleep(0.001)
            self.executor.shutdown(kill_workers=True)

    @property
    def is_current(self) -> bool:
        """Whether these processes would import what new ones would. A notebook's user may have edited a module."""
        for module in list(sys.modules.values()):
            with suppress(AttributeError, KeyError, OSError, TypeError):
                # A plain look-up would wake the modules that load lazily.
                if self.started < os.stat(object.__getattribute__(module, "__dict__")["__file__"]).st_mtime:
                    return False
        return self.places == (os.getcwd(), *sys.path)


def _idle_pool(count: int) -> _Pool | None:
    """An idle pool that can serve, if there is one. The others are stopped."""
    with suppress(IndexError):
        while (pool := _idle.pop()).count != count or not pool.is_current:
            pool.stop()
        return pool
    return None


if hasattr(os, "register_at_fork"):  # a forked child would inherit an idle pool without the threads that serve it
    os.register_at_fork(before=lambda: _idle_pool(0))


def _settle_in(parent: int) -> None:
    def leave_when_orphaned() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.2)
        os._exit(1)

    # On Windows a launcher may stand between the two, and the id of a dead parent does not change.
    first_parent = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_orphaned, daemon=True).start()
