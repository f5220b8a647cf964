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
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

import loky
import psutil

from abm.basics.interrupts import interrupts_ignored
from abm.replicates import shipping
from abm.replicates.dispatch import dispatch

IDLE_SECONDS = 300  # starting processes takes seconds, so those of the last job are kept this long for the next
_STARTED = time.time()


def in_processes(
    job: Callable[[Any], Any], count: int, items: Sequence[Any], ordered: bool, if_fatal: Callable[[Any], Any] | None
) -> Iterator[Any]:
    shipment = shipping.Shipment(job)
    executor: Any = None

    def submit(item: Any) -> Future[Any] | Any:
        nonlocal executor
        call = (shipping.run, shipment.job, shipping.pack(item))
        if executor:
            with suppress(BrokenExecutor):
                return executor.submit(*call)
        with interrupts_ignored():  # the first task starts the processes, which then ignore Ctrl-C from birth
            executor = loky.get_reusable_executor(
                count, timeout=IDLE_SECONDS, initializer=_settle_in, initargs=(os.getpid(), _importable_code())
            )
            return executor.submit(*call)

    # loky replaces a worker that has grown by 300 MB, as a large scenario makes it. That loses nothing.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs", module="loky")
    keep = False
    try:
        yield from dispatch(submit, lambda: count, items, ordered, if_fatal, receive=shipment.receive)
        keep = not multiprocessing.parent_process()  # a child would wait for idle processes before it could end
    finally:
        if executor and not keep:
            executor.shutdown(kill_workers=True)


def _importable_code() -> tuple[object, ...]:
    """What changes when new processes would import other code than the idle ones, as after an edit in a notebook."""
    last_edit = _STARTED
    for module in list(sys.modules.values()):
        with suppress(AttributeError, KeyError, OSError, TypeError):
            file = object.__getattribute__(module, "__dict__")["__file__"]  # a plain look-up would wake lazy modules
            last_edit = max(last_edit, os.stat(file).st_mtime)
    return last_edit, os.getcwd(), *sys.path


def _settle_in(parent: int, code: object) -> None:
    """loky starts new processes whenever these arguments change, which is all that `code` is for."""

    def leave_when_orphaned() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_orphaned, daemon=True).start()
