"""The files that the present command or call has read, which none of its outputs may replace or move."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Protect the files noted in this block, or in the function that it decorates, until the outermost one ends."""
    known = _inputs.get()
    token = _inputs.set(set() if known is None else known)
    try:
        yield
    finally:
        _inputs.reset(token)


def note_inputs(*paths: Path | None) -> None:
    """Every reader of a user's file calls this."""
    if (known := _inputs.get()) is not None:
        known.update(Path(path).absolute() for path in paths if path is not None)


def input_at(place: Path) -> Path | None:
    """The input that a place is or holds. The disk decides, so links and a change of case hide nothing."""
    for path in sorted(_inputs.get() or ()):
        with suppress(OSError):
            if any(os.path.samefile(place, part) for part in (path, *path.resolve().parents)):
                return path
    return None
