"""Samples over ZeroMQ, as GNU Radio's own blocks send them with Pass Tags off.

As there, the sender binds and the receiver connects. An empty message marks the end.
"""

import contextlib
import importlib
import os
import stat
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .formats import sample_format
from .streams import POLL_S, IqStream

_QUEUED_MESSAGES = 256
_MESSAGE_SAMPLES = 1 << 14
_MAX_MESSAGE_BYTES = 1 << 28
_SUBSCRIBING_S = 0.25  # twice the interval at which a waiting subscriber tries to connect
_TAG_HEADER = b"\xf0\x5f\x01"


def is_endpoint(name: str) -> bool:
    return name.startswith(("tcp://", "ipc://"))


@contextlib.contextmanager
def _socket(kind: str, endpoint: str, timeout_s: float) -> Iterator[Any]:
    try:
        zmq = importlib.import_module("zmq")
    except ImportError:
        raise ValueError("ZeroMQ needs pyzmq; run: apt-get install python3-zmq") from None
    with zmq.Context() as context, context.socket(getattr(zmq, kind.upper())) as socket:
        socket.hwm, socket.linger, socket.maxmsgsize = _QUEUED_MESSAGES, 0, _MAX_MESSAGE_BYTES
        socket.sndtimeo = round(1e3 * timeout_s)
        try:
            yield socket
        except zmq.Again:
            raise ValueError(f"nothing took samples from {endpoint} for {timeout_s:g} s") from None
        except zmq.ZMQError as error:
            raise ValueError(f"cannot use {endpoint}: {zmq.strerror(error.errno)}") from None


class ZeromqInput(IqStream):
    """`kind` is "pull" or "sub"."""

    def __init__(self, endpoint: str, kind: str, format: str | None, timeout_s: float) -> None:
        super().__init__(endpoint, timeout_s=timeout_s)
        with contextlib.ExitStack() as opening:
            self._socket = opening.enter_context(_socket(kind, endpoint, timeout_s))
            if kind == "sub":
                self._socket.subscribe(b"")
            self._socket.connect(endpoint)
            try:
                self._identify(format)
            except ValueError as error:
                if self._begun:
                    raise
                peer = {"pull": "PUSH", "sub": "PUB"}[kind]
                raise ValueError(f"{error}; is a {peer} socket bound there? See --socket") from None
            self._open = opening.pop_all()

    def _receive(self) -> bytes | None:
        if not self._socket.poll(1e3 * POLL_S):
            return b""
        # What a publisher puts before the last part is its key.
        message: bytes = self._socket.recv_multipart()[-1]
        if not self._begun and message.startswith(_TAG_HEADER):
            self._begun = True
            raise ValueError(f"{self.path} sends tags with its samples; turn Pass Tags off")
        return message or None

    def close(self) -> None:
        self._open.close()


@contextlib.contextmanager
def zeromq_output(
    endpoint: str, kind: str, format: str, samp_rate: float, timeout_s: float
) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that sends samples. "push" waits for its receiver; "pub" cannot, and so
    keeps to the sample rate."""
    encode, path = sample_format(format).encode, endpoint.removeprefix("ipc://")
    # Binding deletes whatever is at the path.
    if path != endpoint and os.path.lexists(path) and not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise ValueError(f"{path} exists and is not a socket")
    with _socket(kind, endpoint, timeout_s) as socket:
        socket.bind(endpoint)
        due = time.monotonic() + _SUBSCRIBING_S

        def send(samples: np.ndarray) -> None:
            nonlocal due
            for start in range(0, len(samples), _MESSAGE_SAMPLES):
                piece = samples[start : start + _MESSAGE_SAMPLES]
                if kind == "pub":
                    time.sleep(max(0, due - time.monotonic()))
                    due += len(piece) / samp_rate
                socket.send(encode(piece))

        yield send
        socket.send(b"")
        socket.linger = round(1e3 * timeout_s)
