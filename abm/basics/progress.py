"""How long work reports its progress."""

import math
import multiprocessing
import sys
import threading
from collections.abc import Callable
from html import escape
from time import monotonic
from typing import Any

from abm.basics.wording import counted

# Called with a label, the steps done, and the steps in all where that is known.
Progress = Callable[[str, int, int | None], None]
PATIENCE_SECONDS, REDRAW_SECONDS = 1.0, 0.2


def silent(label: str, done: int, total: int | None) -> None:
    """The default report. It prints nothing, but in a notebook a cell that runs for long gets a bar."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    in_cell = threading.current_thread() is threading.main_thread() and multiprocessing.parent_process() is None
    if in_cell and hasattr(shell, "kernel"):
        _bar.report(shell, label, done, total)


class TimeLeft:
    """How long the stage under way will still take, at its pace so far."""

    def __init__(self, clock: Callable[[], float] = monotonic) -> None:
        self._clock = clock
        self._label: str | None = None
        self._done = 0

    def __call__(self, label: str, done: int, total: int | None) -> str:
        """Words such as "about 3 minutes left", or none while it is too early to tell."""
        now = self._clock()
        if label != self._label or done < self._done:
            self._label = label
            self._started = now
            self._done_at_start = done
        self._done = done
        if not total or not self._done_at_start < done < total or now - self._started < PATIENCE_SECONDS:
            return ""
        seconds = (now - self._started) * (total - done) / (done - self._done_at_start)
        if seconds < 90:
            return f"about {counted(math.ceil(seconds), 'second')} left"
        if seconds < 90 * 60:
            return f"about {round(seconds / 60)} minutes left"
        return f"about {seconds / 3600:,.1f} hours left"


class _NotebookBar:
    """One bar for the running cell, which all its stages share. It goes when the cell ends, however that happens."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._output: Any = None
        self._time_left = TimeLeft()

    def report(self, shell: Any, label: str, done: int, total: int | None) -> None:
        if self._due is None:
            self._due = monotonic() + PATIENCE_SECONDS
            shell.events.register("post_run_cell", self._clear)  # IPython ignores a second registration
        time_left = self._time_left(label, done, total)
        if monotonic() < self._due:
            return
        self._due = monotonic() + REDRAW_SECONDS
        text = f"{label}: {done:,}" + (f" of {total:,}" if total else "") + (f", {time_left}" if time_left else "")
        filled = f' value="{done}" max="{total}"' if total else ""
        bar = {"text/plain": text, "text/html": f"<progress{filled}></progress> {escape(text)}"}
        if self._output is None:
            self._output = sys.modules["IPython.display"].display(bar, raw=True, display_id=True)
        else:
            self._output.update(bar, raw=True)

    def _clear(self, result: object) -> None:
        if self._output is not None:
            self._output.update({"text/plain": "", "text/html": ""}, raw=True)
        self._due = self._output = None


_bar = _NotebookBar()
