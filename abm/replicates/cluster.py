"""Workers on a Dask cluster. They are sent all that they need, so they share no disk with the caller."""

import asyncio
import logging
import math
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.extras import import_extra
from abm.replicates import shipping
from abm.replicates.dispatch import WATCH_SECONDS, Item, Result, Shared, bind, dispatch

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
            with suppress(OSError):
                client.run(shipping.forget, on_error="ignore")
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
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        threads: bool = False,
        ordered: bool = True,
        if_fatal: Callable[[Item], Result] | None = None,
    ) -> Iterator[Result]:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        if not items:
            return
        parts, executor = shipping.pack(bind(task, shared)), self.client.get_executor(pure=False)

        def submit(item: Item) -> Future[Any]:
            future: Future[Any] = executor.submit(shipping.call(parts, item))
            return future

        try:
            self._deliver(parts)
            width = self._threads().__next__
            yield from dispatch(submit, width, items, ordered, if_fatal, KilledWorker, lambda: self._deliver(parts))
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self.client.status != "running":
                raise InputError(
                    "The connection to the Dask scheduler was lost. Check that it is up, then run this again."
                ) from None
            raise
        finally:
            with suppress(OSError, RuntimeError):
                executor.shutdown(wait=False)

    def _deliver(self, parts: dict[str, bytes]) -> None:
        """Send each worker the parts that it lacks. Dask's own shared data is dropped between tasks, and sent again."""
        needs: dict[tuple[str, ...], list[str]] = {}
        answers = self.client.run(shipping.lacking, tuple(parts), shipping.VERSION, on_error="return")
        for worker, answer in answers.items():
            if isinstance(answer, tuple):
                needs.setdefault(answer, []).append(worker)
            elif not isinstance(answer, OSError):  # which is from a worker that has just died
                raise InputError(
                    f"The worker at {worker} cannot run this ({answer}). Install wakeline {shipping.VERSION} there."
                )
        for names, workers in needs.items():
            if wanted := {name: parts[name] for name in names}:
                self.client.run(shipping.keep, tuple(parts), wanted, workers=workers, on_error="ignore")

    def _threads(self) -> Iterator[int]:
        """How many threads the cluster has, each time that it is asked."""
        staffed, warned, address = time.monotonic(), False, self.client.scheduler.address
        while True:
            count, now = sum(self.client.nthreads().values()), time.monotonic()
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
