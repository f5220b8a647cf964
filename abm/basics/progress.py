"""How long work reports its progress."""

from collections.abc import Callable

# Called with a label, the steps done, and the steps in all where that is known.
Progress = Callable[[str, int, int | None], None]


def silent(label: str, done: int, total: int | None) -> None:
    """Report nothing."""
