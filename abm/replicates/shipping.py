"""Sending work to other processes, and its results back. Both travel as bytes, so a pool's own code opens neither."""

import io
import pickle
import uuid
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import cloudpickle

from abm.basics.blas import one_blas_thread
from abm.basics.errors import InputError


class Shipment:
    """The caller's side of one job. Lambdas, and classes from a script or a notebook, travel whole."""

    def __init__(self, job: Callable[[Any], Any]) -> None:
        self.job = pack((uuid.uuid4(), job))  # so that no worker takes it for an earlier job, which it has used
        self._warned: set[tuple[str, type[Warning]]] = set()

    def receive(self, reply: bytes) -> Any:
        """The result in a worker's reply. Each of the job's warnings is given here, once."""
        try:
            result, caught = pickle.loads(reply)
        except Exception as error:  # opening runs the user's own code
            raise InputError(f"A worker's result cannot be read back: {error}. Mend that, or use one worker.") from None
        for message, category in caught:
            if (message, category) not in self._warned:
                self._warned.add((message, category))
                warnings.warn(message, category, 2)
        return result


def run(job: bytes, item: bytes) -> bytes:
    """The worker's side: its reply for one item."""
    with warnings.catch_warnings(record=True) as caught, one_blas_thread():
        try:
            result = _opened(job)(pickle.loads(item))
        except Exception as error:
            try:
                pickle.loads(cloudpickle.dumps(error))
            except Exception:  # as it is, this error would hang or break the pool
                raise RuntimeError(f"{type(error).__name__}: {error}").with_traceback(error.__traceback__) from None
            raise
    return pack((result, [(str(warning.message), warning.category) for warning in caught]))


@lru_cache(maxsize=1)
def _opened(job: bytes) -> Any:
    try:
        return pickle.loads(job)[1]
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load the job: {error}. Install that code on the workers, or define it in your script."
        ) from None


def pack(value: Any) -> bytes:
    buffer = io.BytesIO()
    try:
        _Pickler(buffer).dump(value)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"Your own rule, class or result cannot be sent to other processes: {error}. Mend that, or use one worker."
        ) from None
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        # A cached function is sent by name, and a worker cannot look up those of a script or a closure.
        if isinstance(value, type(_opened)) and (value.__module__ == "__main__" or "<locals>" in value.__qualname__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
