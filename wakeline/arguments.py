"""How a message names an argument: as its caller would type it, in Python or on the command line."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_as_flags = ContextVar("as_flags", default=False)
_SINGULAR = {"columns": "column", "meanings": "meaning", "terms": "term"}


@contextmanager
def as_flags() -> Iterator[None]:
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


def argument(name: str, value: str | int | Mapping[str, str | bool] | None = None) -> str:
    """Such as `crs='EPSG:32615'` in Python, and `--crs EPSG:32615` inside `as_flags`."""
    if not _as_flags.get():
        return f"`{name}`" if value is None else f"{name}={value!r}"
    flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
    if value is None:
        return flag
    typed = [f"{key}={_as_word(given)}" for key, given in value.items()] if isinstance(value, Mapping) else [value]
    return " ".join(f"{flag} {shlex.quote(str(text))}" for text in typed)


def _as_word(value: str | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value
