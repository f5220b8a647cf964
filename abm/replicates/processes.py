"""Worker processes on this machine. They leave Ctrl-C to their parent, and never outlive it."""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager, suppress
from queue import Empty
from typing import Any

from joblib.externals import loky

from abm.replicates import parcels
from abm.replicates.dispatch import WorkerDiedError

# Starting processes takes seconds, so those of the last job are kept this long for the next.
IDLE_SECONDS = 300
_idle: list["Processes"] = []
_idle_lock = threading.Lock()


@contextmanager
def process_pool(job: Callable[[Any], Any], count: int) -> Iterator["Processes"]:
    packed = parcels.pack(job, "parent")
    pool = _take_idle(count) or Processes(count)
    pool.job = packed
    try:
        yield pool
    except BaseException:
        pool.stop()
        raise
    _keep_idle(pool)


class Processes:
    job: tuple[parcels.Label, dict[str, bytes]]
    retirement: threading.Timer

    def __init__(self, count: int) -> None:
        self.threads, self._items = count, dict[Any, Any]()  # by future
        self._start()

    def submit(self, item: Any) -> Any:
        label, packed = self.job
        task = (parcels.run, label, pickle.dumps(item), packed)
        try:
            future = self._executor.submit(*task)
        except BrokenExecutor:
            self.stop()
            self._start()
            future = self._executor.submit(*task)
        self._items[future] = item
        return future

    def collect(self, future: Any) -> Any:
        item = self._items.pop(future)
        if isinstance(future.exception(), BrokenExecutor):
            # One death fails every item in hand. Run alone, an item shows whether it was to blame.
            wait(self._items)
            future = self.submit(item)
            del self._items[future]
            if isinstance(future.exception(), BrokenExecutor):
                raise WorkerDiedError
        return future.result()

    def watch(self) -> None:
        """A dead process fails every future, so there is nothing to watch for."""

    def stop(self) -> None:
        # Shut down with tasks still in its queue, loky prints a KeyError.
        with suppress(AttributeError, Empty):
            while True:
                self._executor._work_ids.get_nowait()
        self._executor.shutdown(kill_workers=True)

    @property
    def is_current(self) -> bool:
        """Whether these processes would import what new ones would. A notebook's user may have edited a module."""
        for module in list(sys.modules.values()):
            with suppress(AttributeError, KeyError, OSError, TypeError):
                # A plain look-up would wake the modules that load lazily.
                if self._started < os.stat(object.__getattribute__(module, "__dict__")["__file__"]).st_mtime:
                    return False
        return self._places == (os.getcwd(), *sys.path)

    def _start(self) -> None:
        self._started, self._places = time.time(), (os.getcwd(), *sys.path)
        self._executor = loky.ProcessPoolExecutor(self.threads, initializer=_settle_in, initargs=(os.getpid(),))
        with _interrupts_ignored():
            self._executor.submit(int)  # the first task starts the processes


def _take_idle(count: int) -> Processes | None:
    with _idle_lock:
        pool = _idle.pop() if _idle else None
    if pool:
        pool.retirement.cancel()
        if pool.threads == count and pool.is_current:
            return pool
        pool.stop()
    return None


def _keep_idle(pool: Processes) -> None:
    def retire() -> None:
        with _idle_lock:
            if pool in _idle:
                _idle.remove(pool)
                pool.stop()

    pool.retirement = threading.Timer(IDLE_SECONDS, retire)
    pool.retirement.daemon = True
    with _idle_lock:
        _idle.append(pool)
        pool.retirement.start()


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


def _settle_in(parent: int) -> None:
    def leave_when_orphaned() -> None:
        while os.getppid() == first_parent:
            time.sleep(0.2)
        os._exit(1)

    # On Windows a launcher may stand between the two, and the id of a dead parent does not change.
    first_parent = parent if os.name == "posix" else os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_orphaned, daemon=True).start()
    # loky takes 300 MB of growth for a leak, and restarts the worker with a warning. A large scenario needs more.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
