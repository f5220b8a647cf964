"""Workers on a Dask cluster. They are sent all that they need, so they share no disk with the caller."""

import asyncio
import hashlib
import logging
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.extras import import_extra
from abm.replicates import shipping
from abm.replicates.dispatch import WATCH_SECONDS, dispatch

PACKAGES = ("abm", "policy", "experiments", "wakeline")
CONNECT_SECONDS = 5.0
# With no workers: how long before saying so, and how long before a command gives up.
WARN_SECONDS, PATIENCE_SECONDS = 2.0, 60.0


@contextmanager
def connect(address: str) -> Iterator["ClusterWorkers"]:
    """The workers of the scheduler at an address such as tcp://host:8786."""
    distributed = import_extra("distributed", "cluster")
    remedy = "Give the address that 'dask scheduler' printed, such as tcp://host:8786."
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"The scheduler's address is empty. {remedy}")
    with _dask_quiet():
        try:
            asyncio.run(_greet(distributed, address))
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # a wrong address fails in many ways, by what is wrong and what answers
            cause = f"no answer in {CONNECT_SECONDS:g} seconds" if isinstance(error, TimeoutError) else error
            raise InputError(f"Cannot reach a Dask scheduler at {address} ({cause}). {remedy}") from None
        try:
            yield ClusterWorkers(client, PATIENCE_SECONDS)
        finally:
            with suppress(OSError):
                client.close()


async def _greet(distributed: Any, address: str) -> None:
    """Ask who is there. A `Client` waits for ever on a port that accepts the call and then says nothing."""
    security = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(CONNECT_SECONDS), distributed.rpc(address, connection_args=security) as peer:
        if (kind := (await peer.identity())["type"]) in ("Worker", "Nanny"):
            raise ValueError(f"that is a {kind.lower()}")


@dataclass(frozen=True)
class ClusterWorkers:
    """A client's workers. `patience` is how many seconds to wait while there are none."""

    client: Any
    patience: float = math.inf

    def __post_init__(self) -> None:
        if self.client.asynchronous or self.client.status != "running":
            raise InputError("The Dask Client is closed or asynchronous. Pass an open, ordinary one.")

    def map(
        self,
        task: Callable[[Any, Any], Any],
        shared: Any,
        items: Sequence[Any],
        *,
        threads: bool = False,
        ordered: bool = True,
        if_fatal: Callable[[Any], Any] | None = None,
    ) -> Iterator[Any]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        shipment = shipping.Shipment(partial(task, shared))
        executor = self.client.get_executor(pure=False)

        def submit(item: Any) -> Future[Any] | Any:
            return executor.submit(_run_same_code, code_version(), job, shipping.pack(item))

        try:
            for worker, answer in self.client.run(code_version, on_error="return").items():
                if answer != code_version() and not isinstance(answer, OSError):  # from a worker that has just died
                    raise _other_code(worker)
            # As a task's result the job is sent once, and Dask takes it to each worker, even one that joins later.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                job = self.client.submit(bytes, shipment.job, pure=False)
            threads = self._threads().__next__
            yield from dispatch(submit, threads, items, ordered, if_fatal, KilledWorker, shipment.receive)
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self.client.status != "running":
                raise InputError(
                    "The connection to the Dask scheduler was lost. Check that it is up, then run this again."
                ) from None
            raise
        finally:
            with suppress(OSError, RuntimeError):
                executor.shutdown(wait=False)

    def _threads(self) -> Iterator[int]:
        """How many threads the cluster has, each time that it is asked."""
        address = self.client.scheduler.address
        staffed = time.monotonic()
        warned = False
        while True:
            if self.client.status != "running":  # to ask would be to wait for a connection
                raise CancelledError
            count = sum(self.client.nthreads().values())
            now = time.monotonic()
            if count:
                staffed, warned = now, False
            elif now - staffed >= self.patience:
                raise InputError(
                    f"The scheduler at {address} has had no workers for {self.patience:g} seconds. "
                    f"Start some with 'dask worker {address}', then run this again."
                )
            elif now - staffed >= WARN_SECONDS and not warned:
                warned = True
                warnings.warn(f"The scheduler at {address} has no workers. Waiting for one to join.", InputWarning, 2)
            yield count
            while time.monotonic() - now < WATCH_SECONDS:
                yield count


@cache
def code_version() -> str:
    """A checksum of the code that computes, as two checkouts may share a version number. Line ends do not count."""
    root = Path(__file__).parents[2]
    sources = [file.read_text("utf-8") for package in PACKAGES for file in (root / package).rglob("[!.]*.py")]
    return hashlib.sha256("".join(sorted(sources)).encode()).hexdigest()


def _run_same_code(callers_version: str, job: bytes, item: bytes) -> bytes:
    if callers_version != code_version():  # on a worker that joined after the others were asked
        raise _other_code(sys.modules["distributed"].get_worker().address)
    return shipping.run(job, item)


def _other_code(worker: str) -> InputError:
    return InputError(
        f"The worker at {worker} has another version of wakeline. Install this one there, and restart it."
    )


@contextmanager
def _dask_quiet() -> Iterator[None]:
    """Dask logs tracebacks for the faults that are reported here in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
