"""Sending a job to other processes, which keep it between tasks.

A job travels in parts, by name. Its scenarios are parts of their own, so a worker that holds one needs no second copy.
"""

import hashlib
import io
import pickle
import threading
import uuid
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from abm.basics.errors import InputError

VERSION = version("wakeline")
MOST_JOBS = 3  # several callers may share a cluster

_packed_scenarios: WeakKeyDictionary[Any, tuple[str, bytes]] = WeakKeyDictionary()
# In a worker: its parts, which are bytes until first used, and its latest jobs, each as the names of its parts.
_parts: dict[str, Any] = {}
_jobs: list[tuple[str, ...]] = []
_lock = threading.RLock()


class NotDelivered:
    """The answer of a worker that joined or restarted after the job was sent."""


def pack(job: Callable[[Any], Any]) -> dict[str, bytes]:
    """A job's parts, the job itself last. Lambdas, and classes from a script or a notebook, travel whole."""
    from abm.scenario import Scenario  # not above, as a Dask scheduler imports this module too

    parts: dict[str, bytes] = {}

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> str | None:
            if not isinstance(part, Scenario):
                return None
            if part not in _packed_scenarios:
                packed = cloudpickle.dumps(part)
                _packed_scenarios[part] = hashlib.sha256(packed).hexdigest(), packed
            name, parts[name] = _packed_scenarios[part]
            return name

    try:
        Packer(buffer := io.BytesIO()).dump(job)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"Your own rule or class cannot be sent to other processes: {error}. Mend that, or use one worker."
        ) from None
    return parts | {uuid.uuid4().hex: buffer.getvalue()}


def call(parts: Mapping[str, bytes], item: Any, *, enclosed: bool = False) -> Callable[[], Any]:
    """What a worker calls to run the job on one item. The parts are `enclosed`, or were delivered before."""
    return partial(_run, tuple(parts), cloudpickle.dumps(item), parts if enclosed else {})


def lacking(names: tuple[str, ...], senders_version: str) -> tuple[str, ...]:
    if senders_version != VERSION:  # its results might differ from the caller's own
        raise InputError(f"it has wakeline {VERSION}")
    return tuple(name for name in names if name not in _parts)


def keep(names: tuple[str, ...], parts: Mapping[str, bytes]) -> None:
    """Hold a job's parts, and drop those that only older jobs needed."""
    with _lock:
        _jobs[:] = [*(job for job in _jobs if job != names), names][-MOST_JOBS:]
        held = {**parts, **_parts}
        _parts.clear()
        _parts.update({name: held[name] for job in _jobs for name in job if name in held})


def forget() -> None:
    with _lock:
        _jobs.clear()
        _parts.clear()


def _run(names: tuple[str, ...], item: bytes, parts: Mapping[str, bytes]) -> Any:
    with _lock:
        if parts:
            keep(names, parts)
        if lacking(names, VERSION):
            return NotDelivered
        try:
            job = _open(names[-1])
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"A worker cannot load the job: {error}. Install that code on the workers, or define it in your script."
            ) from None
    return job(pickle.loads(item))


class _Opener(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return _open(name)


def _open(name: str) -> Any:
    if isinstance(_parts[name], bytes):
        _parts[name] = _Opener(io.BytesIO(_parts[name])).load()
    return _parts[name]
