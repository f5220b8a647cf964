"""Drawing on two cores. matplotlib holds the interpreter, so threads would not help, and a fresh process would spend
longer importing than drawing. A forked one starts at once, with the results already in its memory."""

import gc
import mmap
import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress

import joblib

FREE, TAKEN, DONE = 0, 1, 2
LEAST_WAIT_SECONDS = 30
Task = Callable[[], object]


def run_all(tasks: Sequence[Task], own: int = 0) -> Generator[int, None, None]:
    """Run tasks that write files, and yield how many are done as they go. The first `own` run in this process.

    A second process works from the end of the list. Whatever fails or warns there, or is left unfinished, is run
    again here, so the caller meets every error and warning as if there were no second process.
    """
    with mmap.mmap(-1, len(tasks)) as states, _older_objects_unscanned():

        def run(index: int) -> int:
            states[index] = TAKEN
            tasks[index]()
            states[index] = DONE
            return states[:].count(DONE)

        def from_the_end() -> None:
            for index in reversed(range(own, len(tasks))):
                if states[index] != FREE:
                    return
                with warnings.catch_warnings(record=True) as caught:
                    run(index)
                states[index] = TAKEN if caught else DONE

        with _forked(from_the_end):
            yield from (run(index) for index in range(len(tasks)) if states[index] == FREE)
        yield from (run(index) for index in range(len(tasks)) if states[index] != DONE)


@contextmanager
def _older_objects_unscanned() -> Iterator[None]:
    """Drawing sets off the garbage collector often. Its passes over all else are slow, and make a fork copy it."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextmanager
def _forked(work: Task) -> Iterator[None]:
    """Try `work` in a forked process during the block. Only Linux forks safely."""

    def quietly() -> None:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            work()
        finally:
            os._exit(0)

    if sys.platform != "linux" or joblib.cpu_count() < 2 or multiprocessing.current_process().daemon:
        yield
        return
    process, start = multiprocessing.get_context("fork").Process(target=quietly, daemon=True), time.monotonic()
    # Python warns that another thread's lock could hang the copy. The wait below has a limit for that.
    with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        process.start()
    try:
        yield
        if process.pid:
            process.join(max(time.monotonic() - start, LEAST_WAIT_SECONDS))
    finally:
        if process.pid:
            process.kill()
            process.join()
