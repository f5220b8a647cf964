"""Work packed for other processes, and the shelf on which a worker keeps it between tasks.

A job's scenarios are packed apart from it and named by their content, so a worker that holds one needs no second copy.
"""

import hashlib
import io
import pickle
import threading
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import cloudpickle

from abm.basics.errors import InputError

# A worker keeps the latest job of each of this many senders.
MOST_SENDERS = 4
VERSION = version("wakeline")


@dataclass(frozen=True)
class Label:
    """What a worker must hold to run a job."""

    sender: str
    job: str
    scenarios: tuple[str, ...]
    version: str


class NotHeldError(Exception):
    """The worker does not hold the job: it joined or restarted after the job was sent."""


@dataclass(eq=False)
class _Parcel:
    name: str
    packed: bytes
    parts: dict[str, "_Parcel"] = field(default_factory=dict)
    content: Any = None


_packed_scenarios: WeakKeyDictionary[Any, tuple[str, bytes]] = WeakKeyDictionary()
_jobs: dict[str, _Parcel] = {}  # by sender, oldest first
_scenarios: WeakValueDictionary[str, _Parcel] = WeakValueDictionary()  # each lives as long as a job needs it
_opening = threading.RLock()


def pack(job: Callable[[Any], Any], sender: str) -> tuple[Label, dict[str, bytes]]:
    """A job's label, and its parcels by name. Classes and functions from `__main__` travel whole."""
    from abm.scenario import Scenario  # not above, as a Dask scheduler imports this module too

    parcels: dict[str, bytes] = {}

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> str | None:
            if not isinstance(part, Scenario):
                return None
            if part not in _packed_scenarios:
                packed = cloudpickle.dumps(part)
                _packed_scenarios[part] = hashlib.sha256(packed).hexdigest(), packed
            name, parcels[name] = _packed_scenarios[part]
            return name

    buffer = io.BytesIO()
    try:
        Packer(buffer).dump(job)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The fee rule or boater class cannot be sent to other processes: {error}. Mend that, or use one worker."
        ) from None
    label = Label(sender, uuid.uuid4().hex, tuple(parcels), VERSION)
    return label, parcels | {label.job: buffer.getvalue()}


def lacking(label: Label) -> tuple[str, ...]:
    """The names of the parcels that this worker has yet to be sent."""
    if label.version != VERSION:  # its results might differ from the caller's own
        raise InputError(f"it has wakeline {VERSION}")
    if _held(label):
        return ()
    return (label.job, *(name for name in label.scenarios if name not in _scenarios))


def keep(label: Label, parcels: Mapping[str, bytes]) -> None:
    """Shelve a job in place of its sender's last one."""
    parts = {}
    for name in label.scenarios:
        if (part := _scenarios.get(name)) is None and name not in parcels:
            return  # dropped since the sender asked; the first task will say so
        parts[name] = _scenarios[name] = part or _Parcel(name, parcels[name])
    forget(label.sender)
    _jobs[label.sender] = _Parcel(label.job, parcels[label.job], parts)
    for sender in list(_jobs)[:-MOST_SENDERS]:
        forget(sender)


def forget(sender: str) -> None:
    _jobs.pop(sender, None)


def run(label: Label, item: bytes, parcels: Mapping[str, bytes] | None = None) -> Any:
    """Run the job on one pickled item. Over a local pipe it is simplest to send `parcels` along each time."""
    if parcels and not _held(label):
        keep(label, parcels)
    if (job := _held(label)) is None:
        raise NotHeldError
    try:
        function = _open(job)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load the job: {error}. Install that code on the workers, or define it in your script."
        ) from None
    return function(pickle.loads(item))


def _held(label: Label) -> _Parcel | None:
    job = _jobs.get(label.sender)
    return job if job and job.name == label.job else None


class _Opener(pickle.Unpickler):
    def __init__(self, parcel: _Parcel) -> None:
        super().__init__(io.BytesIO(parcel.packed))
        self._parts = parcel.parts

    def persistent_load(self, name: str) -> Any:
        return _open(self._parts[name])


def _open(parcel: _Parcel) -> Any:
    with _opening:
        if parcel.content is None:
            parcel.content, parcel.packed = _Opener(parcel).load(), b""
    return parcel.content
