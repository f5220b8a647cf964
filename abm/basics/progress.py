"""How long work reports its progress."""

import multiprocessing
import sys
import threading
from collections.abc import Callable
from html import escape
from time import monotonic
from typing import Any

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


class _NotebookBar:
    """One bar for the running cell, which all its stages share. It goes when the cell ends, however that happens."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._output: Any = None

    def report(self, shell: Any, label: str, done: int, total: int | None) -> None:
        if self._due is None:
            self._due = monotonic() + PATIENCE_SECONDS
            shell.events.register("post_run_cell", self._clear)  # IPython ignores a second registration
        if monotonic() < self._due:
            return
        self._due = monotonic() + REDRAW_SECONDS
        text = f"{label}: {done:,}" + (f" of {total:,}" if total else "")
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
