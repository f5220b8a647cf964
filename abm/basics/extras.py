"""Libraries that only some installations have."""

from importlib import import_module
from typing import Any

from abm.basics.errors import InputError


def import_extra(module: str, extra: str) -> Any:
    """Import a module that an extra installs, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"This needs {module.partition('.')[0]}, from the '{extra}' extra. "
            f'In your clone of wakeline, run: pip install ".[{extra}]"'
        ) from None
