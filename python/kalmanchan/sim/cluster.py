"""Performs tasks on a Dask cluster, which itself runs a lost worker's tasks again."""

import queue
import sys
import threading
import time
import warnings
from concurrent.futures import CancelledError
from typing import Any

from .. import __version__
from .task import Outcome, Task, perform
from .workers import Reply

_CONNECT_S = 10
_RECOUNT_S = 2.0
# A block's error and the BLAS thread limit belong to the whole process.
_one_at_a_time = threading.Lock()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise ValueError(
                "a scheduler needs Dask: install python3-distributed, or the extra "
                "gr-kalmanchan[dask]"
            ) from None
        self._address = address
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {error}") from None
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._killed = distributed.KilledWorker
        self._tasks: dict[Any, Task] = {}  # by future, which Dask cancels if nothing refers to it
        self._threads, self._counted_at = 0, -_RECOUNT_S

    def has_room(self) -> bool:
        if time.monotonic() > self._counted_at + _RECOUNT_S:
            self._count_threads()
        # Twice over, so that no worker waits for the network.
        return len(self._tasks) < max(1, 2 * self._threads)

    def submit(self, task: Task) -> None:
        if self._client.status != "running":
            raise self._lost()
        future = self._client.submit(_perform_there, task, __version__, pure=False)
        self._tasks[future] = task
        future.add_done_callback(self._finished.put)

    def receive(self) -> Reply:
        try:
            future = self._finished.get()
            task = self._tasks.pop(future)
            error = future.exception()
            if isinstance(error, self._killed):
                error = ChildProcessError(
                    f"a run of {task.case.source} killed several Dask workers"
                )
            elif isinstance(error, ImportError):
                error = ValueError(f"a Dask worker cannot load kalmanchan: {error}")
            return task, error or future.result()
        except (CancelledError, OSError):
            raise self._lost() from None

    def close(self) -> None:
        self._client.close()

    def _count_threads(self) -> None:
        try:
            threads: dict[str, Any] = self._client.nthreads()
        except (AttributeError, OSError):  # a client that is reconnecting has no `scheduler`
            raise self._lost() from None
        self._threads, self._counted_at = sum(threads.values()), time.monotonic()
        if not threads:
            print(f"kalmanchan: waiting for a Dask worker at {self._address}", file=sys.stderr)

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"lost the Dask scheduler at {self._address}")


def _perform_there(task: Task, version: str) -> Outcome:
    if version != __version__:
        raise ValueError(f"a Dask worker has kalmanchan {__version__}, not {version}")
    with _one_at_a_time:
        return perform(task)
