"""The error and the warnings that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used but is probably not what was meant."""


class UnwrittenWarning(InputWarning):
    """The disk did not take a file, and the others are kept. A command goes on, and then ends as a failure."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the first few."""
    names = list(known)
    if nearest := get_close_matches(given, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
