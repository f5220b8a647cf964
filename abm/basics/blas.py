"""Holding matrix products to one thread, so that one seed gives one answer on any machine's cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit holds for the whole process, so the first thread in sets it and the last one out lifts it.
_limit, _limit_lock, _limit_users = ExitStack(), threading.RLock(), 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context in which matrix products use one thread, as their rounding depends on the number."""
    global _limit_users
    with _limit_lock:
        if not _limit_users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _limit_users += 1
    try:
        yield
    finally:
        with _limit_lock:
            _limit_users -= 1
            if not _limit_users:
                _limit.close()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  SciPy brings its own BLAS, which must be loaded to be found

    return ThreadpoolController()
