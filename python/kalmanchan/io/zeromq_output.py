"""Sends samples over ZeroMQ, and ends only once the readers have them."""

import contextlib
import fcntl
import importlib
import os
import stat
import sys
import termios
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .formats import sample_format
from .zeromq import load_zmq, open_socket

_FEWEST_SAMPLES, _MOST_SAMPLES = 1 << 6, 1 << 14  # of a message
# A reader's queue of 1000 messages opens again only when it is half empty, and until then the
# reader looks stalled. So it must get through many times 500 messages within a timeout.
_MESSAGES_PER_TIMEOUT = 4096
_LOOK_S = 0.005
_SUBSCRIBING_S = 0.25  # twice the interval at which a waiting subscriber tries to connect


class _Readers:
    """The connections of a bound socket. ZeroMQ acknowledges nothing, but the kernel knows what
    each connection has yet to take."""

    def __init__(self, socket: Any) -> None:
        zmq = load_zmq()
        self.have_come = False
        self._socket, self._zmq = socket, zmq
        self._next_event = importlib.import_module("zmq.utils.monitor").recv_monitor_message
        self._events = socket.get_monitor_socket(
            zmq.EVENT_ACCEPTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        self._descriptors: dict[int, bool] = {}  # whether each has turned out to be a reader

    def has_one_left(self) -> bool:
        """Since the last call."""
        has_left = False
        while self._events.poll(0):
            event = self._next_event(self._events)
            if event["event"] == self._zmq.EVENT_ACCEPTED:
                self._descriptors[int(event["value"])] = False
            elif event["event"] == self._zmq.EVENT_DISCONNECTED:
                has_left |= self._descriptors.pop(int(event["value"]), False)
            elif new := [number for number, reads in self._descriptors.items() if not reads]:
                self._descriptors[new[-1]] = self.have_come = True  # a handshake names none
        return has_left

    def untaken_bytes(self) -> int:
        total = 0
        for descriptor in (number for number, reads in self._descriptors.items() if reads):
            # It may just have been closed. Off Linux this fails, and only ZeroMQ's queue counts.
            with contextlib.suppress(OSError):
                answer = fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4))
                total += int.from_bytes(answer, sys.byteorder)
        return total

    def close(self) -> None:
        self._socket.disable_monitor()
        self._events.close(0)


class _Sender:
    def __init__(self, socket: Any, readers: _Readers, endpoint: str, timeout_s: float) -> None:
        self._socket, self._readers, self._endpoint = socket, readers, endpoint
        self._timeout_s, self._zmq = timeout_s, load_zmq()
        self._newest: Any = None  # tells when the newest samples have left ZeroMQ's own queue
        self._sent = 0
        self._has_lost_reader = False

    def send(self, data: bytes, sample_bytes: int) -> None:
        self._has_lost_reader |= self._readers.has_one_left()
        left = memoryview(data)
        while left:
            size = min(len(left), sample_bytes * self._message_samples())
            message, left = left[:size], left[size:]
            if not left:
                message = self._zmq.Frame(message, track=True, copy=False)
                self._newest = message.tracker
            self._put(message)
            self._sent += size // sample_bytes

    def finish(self) -> None:
        raise NotImplementedError

    def _message_samples(self) -> int:
        return _MOST_SAMPLES

    def _put(self, message: Any) -> None:
        raise NotImplementedError

    def _try(self, message: Any) -> bool:
        try:
            self._socket.send(message, self._zmq.DONTWAIT)
        except self._zmq.Again:
            return False
        return True

    def _drain(self) -> bool:
        def is_all_taken() -> bool:
            time.sleep(_LOOK_S)
            return (not self._newest or self._newest.done) and not self._readers.untaken_bytes()

        return self._wait(is_all_taken, is_all_queued=True)

    def _wait(self, is_over: Callable[[], bool], is_all_queued: bool = False) -> bool:
        """For as long as the readers go on taking samples."""
        since, untaken, is_standing = time.monotonic(), 0, False
        while True:
            over = is_over()
            # One that leaves while the last samples are flowing may have had them all.
            if self._readers.has_one_left() and (is_standing or not is_all_queued):
                self._has_lost_reader = True
            before, untaken = untaken, self._readers.untaken_bytes()
            is_standing = 0 < untaken == before
            if untaken != before:
                since = time.monotonic()
            if over or time.monotonic() - since > self._timeout_s:
                return over

    def _mark_end(self) -> None:
        self._try(b"")
        self._socket.linger = round(1e3 * self._timeout_s)


class _Pusher(_Sender):
    """Keeps to its reader's pace."""

    _began = 0.0

    def finish(self) -> None:
        if not self._drain():
            raise self._stalled()
        if self._has_lost_reader:
            raise ValueError(f"a reader of {self._endpoint} left before it had all its samples")
        self._mark_end()

    def _message_samples(self) -> int:
        if not self._sent:
            return _FEWEST_SAMPLES
        timeouts = max(1, (time.monotonic() - self._began) / self._timeout_s)
        wanted = int(self._sent / timeouts / _MESSAGES_PER_TIMEOUT)
        return min(max(_FEWEST_SAMPLES, wanted), _MOST_SAMPLES)

    def _put(self, message: Any) -> None:
        def is_queued() -> bool:
            return bool(self._socket.poll(1e3 * _LOOK_S, self._zmq.POLLOUT)) and self._try(message)

        if not self._try(message) and not self._wait(is_queued):
            raise self._stalled()
        self._began = self._began or time.monotonic()

    def _stalled(self) -> ValueError:
        said = f"nothing took samples from {self._endpoint} for {self._timeout_s:g} s"
        if self._has_lost_reader:
            return ValueError(f"{said}: its reader left before the end")
        if self._readers.have_come:
            return ValueError(f"{said}, so the end was not delivered; --timeout waits longer")
        return ValueError(f"{said}; is a PULL socket connected to it? See --socket")


class _Publisher(_Sender):
    """Keeps to the sample rate, and says when that costs a subscriber samples."""

    def __init__(
        self,
        socket: Any,
        readers: _Readers,
        endpoint: str,
        timeout_s: float,
        samp_rate: float,
        notify: Callable[[str], None],
    ) -> None:
        super().__init__(socket, readers, endpoint, timeout_s)
        self._samp_rate, self._notify = samp_rate, notify
        self._start, self._has_dropped = time.monotonic() + _SUBSCRIBING_S, False
        socket.xpub_nodrop = True

    def finish(self) -> None:
        if self._drain():
            self._mark_end()
        else:
            self._tell_of_loss()
        if not self._readers.have_come:
            self._notify(f"no subscriber joined {self._endpoint}")

    def _put(self, message: Any) -> None:
        time.sleep(max(0, self._start + self._sent / self._samp_rate - time.monotonic()))
        if not self._try(message):
            self._tell_of_loss()
            self._socket.xpub_nodrop = False  # the others must not wait for it
            self._try(message)

    def _tell_of_loss(self) -> None:
        if not self._has_dropped:
            self._notify(f"a subscriber of {self._endpoint} fell behind, and lost samples")
        self._has_dropped = True


@contextlib.contextmanager
def zeromq_output(
    endpoint: str,
    kind: str,
    format: str,
    samp_rate: float,
    timeout_s: float,
    notify: Callable[[str], None],
) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that sends samples. `kind` is "push" or "pub"."""
    samples_as, path = sample_format(format), endpoint.removeprefix("ipc://")
    # Binding deletes whatever is at the path.
    if path != endpoint and os.path.lexists(path) and not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise ValueError(f"{path} exists and is not a socket")
    # To a subscriber, XPUB is PUB; but it can tell when a queue is full.
    with (
        open_socket("xpub" if kind == "pub" else kind, endpoint) as socket,
        contextlib.closing(_Readers(socket)) as readers,
    ):
        socket.bind(endpoint)
        link = socket, readers, endpoint, timeout_s
        sender = _Publisher(*link, samp_rate, notify) if kind == "pub" else _Pusher(*link)
        yield lambda samples: sender.send(samples_as.encode(samples), samples_as.sample_bytes)
        sender.finish()
