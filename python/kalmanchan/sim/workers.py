"""Performs tasks on this machine's cores."""

import contextlib
import gc
import multiprocessing.connection
import os
import select
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from typing import NoReturn, Protocol

from .task import Outcome, Task, perform

Reply = tuple[Task, Outcome | Exception]

_START_WORKER = (
    f"import sys; sys.path[:] = sys.argv[2:]\nfrom {__name__} import serve; serve(int(sys.argv[1]))"
)
_ENDINGS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers(Protocol):
    def has_room(self) -> bool: ...
    def submit(self, task: Task) -> None: ...
    def receive(self) -> Reply: ...
    def close(self) -> None: ...


class ThisProcess:
    def __init__(self) -> None:
        self._waiting: list[Task] = []

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def receive(self) -> Reply:
        task = self._waiting.pop()
        return task, _attempt(task)

    def close(self) -> None:
        pass


class Processes:
    """Up to `jobs` workers, each started when there is a task for it.

    Unlike multiprocessing's pools, they do not run the caller's script again, they end when it is
    killed, and the death of one costs only a second attempt at its task.
    """

    # A forked worker has nothing to import, but is safe only in a process with no other threads
    # at work, which a library cannot know. The command does, and sets this. On macOS the system's
    # own libraries make it unsafe in any process.
    may_fork = False

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._pids: dict[Connection, int] = {}
        self._busy: dict[Connection, Task] = {}
        self._retried: list[Task] = []

    def has_room(self) -> bool:
        return len(self._busy) < self._jobs

    def submit(self, task: Task) -> None:
        pipe = next((pipe for pipe in self._pids if pipe not in self._busy), None) or self._start()
        self._busy[pipe] = task
        with contextlib.suppress(ConnectionError):  # `receive` deals with a dead worker
            pipe.send(task)

    def receive(self) -> Reply:
        while True:
            pipe = multiprocessing.connection.wait(list(self._busy))[0]
            assert isinstance(pipe, Connection)
            task = self._busy.pop(pipe)
            try:
                return task, pipe.recv()
            except (EOFError, ConnectionError):
                status = self._end(pipe)
            if task in self._retried:
                cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
                return task, ChildProcessError(f"a run of {task.case.source} died twice: {cause}")
            self._retried.append(task)
            self.submit(task)

    def close(self) -> None:
        for pipe in list(self._pids):
            self._end(pipe)

    def _start(self) -> Connection:
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            if not self.may_fork or sys.platform == "darwin":
                os.set_inheritable(theirs.fileno(), True)
                command = [sys.executable, "-c", _START_WORKER, str(theirs.fileno()), *sys.path]
                pid = os.posix_spawn(sys.executable, command, os.environ, setsigmask=_ENDINGS)
            elif not (pid := os.fork()):
                for pipe in (ours, *self._pids):
                    pipe.close()
                serve(theirs.fileno())
        self._pids[ours] = pid
        if len(self._pids) == usable_cores() and hasattr(os, "sched_setaffinity"):
            # With every core busy, a flowgraph's threads hand over faster on one core than across.
            for worker, core in zip(self._pids.values(), os.sched_getaffinity(0), strict=True):
                os.sched_setaffinity(worker, {core})
        return ours

    def _end(self, pipe: Connection) -> int:
        pid = self._pids.pop(pipe)
        os.kill(pid, signal.SIGKILL)
        pipe.close()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def serve(descriptor: int) -> NoReturn:
    """A worker's life. Ctrl-C and its like are for the parent to act on."""
    try:
        for number in _ENDINGS:
            signal.signal(number, signal.SIG_IGN)
        threading.Thread(target=_end_with_parent, args=(descriptor,), daemon=True).start()
        pipe = Connection(descriptor)
        gc.freeze()
        while True:
            reply = _attempt(pipe.recv())
            if isinstance(reply, Exception) and sys.version_info >= (3, 11):
                reply.add_note("In a worker:\n" + "".join(traceback.format_tb(reply.__traceback__)))
            pipe.send(reply)
    finally:
        os._exit(1)


def _end_with_parent(descriptor: int) -> None:
    hang_up = select.poll()
    hang_up.register(descriptor, select.POLLHUP)
    hang_up.poll()
    os._exit(0)


def _attempt(task: Task) -> Outcome | Exception:
    try:
        return perform(task)
    except Exception as error:
        return error
