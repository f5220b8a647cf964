"""Workers on a Dask cluster. They are sent all that they need, so they share no disk with the caller."""

import asyncio
import hashlib
import logging
import math
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.extras import import_extra
from abm.replicates import shipping
from abm.replicates.dispatch import dispatch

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
    with ExitStack() as cleanup:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            cleanup.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)  # Dask logs tracebacks for faults that are reported here in a sentence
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
        job_name = f"wakeline-{uuid.uuid4().hex}"
        executor = self.client.get_executor(pure=False)

        def submit(item: Any) -> Future[Any] | Any:
            return executor.submit(_run_same_code, code_version(), job_name, shipping.pack(item))

        try:
            for worker, answer in self.client.run(code_version, on_error="return").items():
                if answer != code_version() and not isinstance(answer, OSError):  # from a worker that has just died
                    raise _other_code(worker)
            # Each worker fetches the job once. As a task's input, it would draw all tasks to the worker that held it.
            self.client.set_metadata(job_name, shipment.job)
            yield from dispatch(submit, self._threads, items, ordered, if_fatal, KilledWorker, shipment.receive)
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self.client.status != "running":
                raise InputError(
                    "The connection to the Dask scheduler was lost. Check that it is up, then run this again."
                ) from None
            raise
        finally:
            with suppress(OSError, RuntimeError):
                executor.shutdown(wait=False)
                if self.client.status == "running":
                    self.client.set_metadata(job_name, None)

    def _threads(self) -> int:
        """How many threads the cluster has, once it has any."""
        start = time.monotonic()
        warned = False
        while self.client.status == "running":
            if count := sum(self.client.nthreads().values()):
                return int(count)
            address = self.client.scheduler.address
            waited = time.monotonic() - start
            if waited >= self.patience:
                raise InputError(
                    f"The scheduler at {address} has had no workers for {self.patience:g} seconds. "
                    f"Start some with 'dask worker {address}', then run this again."
                )
            if waited >= WARN_SECONDS and not warned:
                warned = True
                warnings.warn(f"The scheduler at {address} has no workers. Waiting for one to join.", InputWarning, 2)
            time.sleep(0.5)
        raise CancelledError


@cache
def code_version() -> str:
    """A checksum of the code that computes, as two checkouts may share a version number. Line ends do not count."""
    root = Path(__file__).parents[2]
    sources = [file.read_text("utf-8") for package in PACKAGES for file in (root / package).rglob("[!.]*.py")]
    return hashlib.sha256("".join(sorted(sources)).encode()).hexdigest()


def _run_same_code(callers_version: str, job_name: str, item: bytes) -> bytes:
    if callers_version != code_version():  # on a worker that joined after the others were asked
        raise _other_code(sys.modules["distributed"].get_worker().address)
    return shipping.run(_fetched(job_name), item)


@lru_cache(maxsize=1)
def _fetched(job_name: str) -> Any:
    return sys.modules["distributed"].get_client().get_metadata(job_name)


def _other_code(worker: str) -> InputError:
    return InputError(
        f"The worker at {worker} has another version of wakeline. Install this one there, and restart it."
    )
