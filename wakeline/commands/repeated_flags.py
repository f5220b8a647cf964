"""The parser keeps only the last value of a repeated flag. This says so, for every command."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from abm.basics.errors import InputWarning

# These KEY=VALUE flags may name a key twice, and their commands deal with that. Any other keeps a key's last value.
_REPEATING_KEYS = ("--column", "--vary", "--where")


def warn_of_dropped_values(parameters: Iterable[Any], typed: Sequence[str]) -> None:
    """`parameters` are a command's own, and `typed` is the whole command line."""
    options = {flag: option for option in parameters for flag in (*option.opts, *option.secondary_opts)}
    settings: dict[tuple[str, str], list[str]] = defaultdict(list)  # By option and key: each setting as typed.
    words = iter(typed)
    for word in words:
        if word == "--":
            break
        flag, equals, value = word.partition("=")
        if not flag.startswith("-") or flag not in options:
            continue
        option = options[flag]
        if not (equals or option.is_flag):
            value = next(words, "")
        keyed = "=" in (option.metavar or "") and flag not in _REPEATING_KEYS
        if keyed or not option.multiple:
            key = value.partition("=")[0].strip().casefold() if option.multiple else ""
            settings[option.name, key].append(f"{flag} {value}".strip())
    for *earlier, last in settings.values():
        if dropped := [setting for setting in dict.fromkeys(earlier) if setting != last]:
            message = f"Only the last of a repeated flag counts: {last} is used, and not {' or '.join(dropped)}."
            warnings.warn(message, InputWarning, stacklevel=2)
