"""Printing. Results go to standard output and progress to standard error; users' text is never read as markup."""

import re
import sys
import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from abm.basics.progress import Progress, TimeLeft

if TYPE_CHECKING:
    from rich.console import Console

    from abm.scenario import Scenario

QUIET_SECONDS = 3.0
WIDTH = 100  # columns, for text that is meant to be read on one screen


def say(text: str = "") -> None:
    _console().print(_printable(text), soft_wrap=not sys.stdout.isatty())


def say_wrapped(text: str = "") -> None:
    """Break lines between words, even in a file or a pipe."""
    indent = "    " if text.startswith(" ") else ""
    width = min(_console().width, WIDTH)
    say(textwrap.fill(text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False))


def say_aside(text: str) -> None:
    """A line on standard error. The work goes on if nobody reads that any more."""
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    from experiments.validation.records import to_json

    print(to_json(value))


def print_table(
    headers: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1, widest: int | None = None
) -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(header, justify="left" if position < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    _console().print(table, width=widest)


def introduce(scenario: "Scenario") -> None:
    say(f"{scenario.name}: {scenario.size_in_words}.")
    if scenario.settings.assumed:
        say(f"Assumed, not measured: {', '.join(scenario.settings.assumed)}.")


@contextmanager
def progress_display() -> Iterator[Progress]:
    """A bar on a terminal, and otherwise a line at each new stage and every few seconds."""
    if not sys.stderr.isatty():
        yield _ProgressLines()
        return
    from rich import progress as bars
    from rich.console import Console

    label = bars.TextColumn("{task.description}", markup=False)
    left = bars.TextColumn("{task.fields[left]}")
    columns = (label, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn(), left)
    time_left = TimeLeft()
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        tasks: dict[str, bars.TaskID] = {}

        def show(stage: str, done: int, total: int | None) -> None:
            if stage not in tasks:
                while tasks:
                    display.remove_task(tasks.popitem()[1])
                tasks[stage] = display.add_task(_printable(stage), total=total, left="")
            display.update(tasks[stage], completed=done, total=total, left=time_left(stage, done, total))

        yield show


class _ProgressLines:
    def __init__(self) -> None:
        self._stages: set[str] = set()
        self._last = time.monotonic()
        self._time_left = TimeLeft()

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        time_left = self._time_left(stage, done, total)
        if stage not in self._stages:
            say_aside(f"{_printable(stage)}...")
        elif time.monotonic() - self._last >= QUIET_SECONDS:
            line = f"{_printable(stage)}: {done:,}" + (f" of {total:,}" if total else "")
            say_aside(f"{line}, {time_left}" if time_left else line)
        else:
            return
        self._stages.add(stage)
        self._last = time.monotonic()


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)


def _printable(text: str) -> str:
    """Without control characters, which a terminal would act on."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)
