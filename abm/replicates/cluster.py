"""Workers on a Dask cluster. They are sent all that they need, so they share no disk with the caller."""

import asyncio
import logging
import math
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from abm.basics.errors import InputError, InputWarning
from abm.basics.extras import import_extra
from abm.replicates import parcels
from abm.replicates.dispatch import WATCH_SECONDS, TryAgainError, WorkerDiedError, dispatch
from abm.replicates.workers import Item, Result, Shared, bind

CONNECT_SECONDS = 5.0
# With no workers: how long before saying so, and how long before a command gives up.
WARN_SECONDS, PATIENCE_SECONDS = 2.0, 60.0
FETCH_SECONDS = 60.0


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
            workers = ClusterWorkers(client, PATIENCE_SECONDS)
            yield workers
            with suppress(OSError):
                client.run(parcels.forget, workers.sender, on_error="ignore")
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

    @property
    def sender(self) -> str:
        return f"{self.client.id}-{threading.get_ident()}"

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
        if items:
            pool = _Cluster(self.client, self.patience, *parcels.pack(bind(task, shared), self.sender))
            pool.deliver()
            try:
                yield from dispatch(pool, items, ordered, if_fatal)
            finally:
                pool.cancel()


class _Cluster:
    """One job on the cluster.

    Parcels go straight to the workers that lack them. Dask's own shared data would travel again and again, as its
    memory manager drops a worker's copy whenever no task there is waiting for it.
    """

    def __init__(self, client: Any, patience: float, label: parcels.Label, packed: dict[str, bytes]) -> None:
        self.client, self.patience, self.label, self.packed = client, patience, label, packed
        self.threads, self._warned, self._running = 0, False, set[Any]()
        self._last_looked, self._last_staffed = -math.inf, time.monotonic()

    def deliver(self) -> None:
        needs: dict[tuple[str, ...], list[str]] = {}
        with self._scheduler():
            for worker, answer in self.client.run(parcels.lacking, self.label, on_error="return").items():
                if isinstance(answer, OSError) or not answer:  # a worker that has just died, or one that is ready
                    continue
                if isinstance(answer, Exception):
                    raise InputError(
                        f"The worker at {worker} cannot run this ({answer}). "
                        f"Install wakeline {self.label.version} there."
                    )
                needs.setdefault(tuple(answer), []).append(worker)
            for names, workers in needs.items():
                wanted = {name: self.packed[name] for name in names}
                self.client.run(parcels.keep, self.label, wanted, workers=workers, on_error="ignore")

    def submit(self, item: Any) -> Any:
        with self._scheduler():
            future = self.client.submit(parcels.run, self.label, pickle.dumps(item), pure=False)
        self._running.add(future)
        return future

    def cancel(self) -> None:
        if self._running:
            with suppress(InputError), self._scheduler():
                self.client.cancel(list(self._running))

    def collect(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._running.discard(future)
        with self._scheduler():
            try:
                if future.status != "error":
                    return future.result(FETCH_SECONDS)
            except (TimeoutError, parcels.NotHeldError):  # the result died with its worker
                raise TryAgainError from None
            error = future.exception()
        if isinstance(error, parcels.NotHeldError):
            self.deliver()
            raise TryAgainError
        if isinstance(error, KilledWorker):
            raise WorkerDiedError
        raise error

    def watch(self) -> None:
        if (now := time.monotonic()) - self._last_looked < WATCH_SECONDS:
            return
        with self._scheduler():
            self.threads, self._last_looked = sum(self.client.nthreads().values()), now
            address = self.client.scheduler.address
        if self.threads:
            self._last_staffed, self._warned = now, False
        elif now - self._last_staffed >= self.patience:
            raise InputError(
                f"The scheduler at {address} has had no workers for {self.patience:g} seconds. "
                f"Start some with 'dask worker {address}', then run this again."
            )
        elif now - self._last_staffed >= WARN_SECONDS and not self._warned:
            self._warned = True
            warnings.warn(f"The scheduler at {address} has no workers. Waiting for one to join.", InputWarning, 2)

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        """A block that talks to the scheduler."""
        lost = InputError("The connection to the Dask scheduler was lost. Check that it is up, then run this again.")
        if self.client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self.client.status != "running":
                raise lost from None
            raise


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
