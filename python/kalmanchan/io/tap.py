"""Runs a chain of blocks in the background and hands its output to ordinary Python code."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.arrays import ChunkSink
from ..blocks.flowgraph import take_error

STALL_S = 1.0


class Tap(ChunkSink):
    """Holds about `room` samples; beyond that the chain waits. Counts the tags named `tag`."""

    def __init__(self, chain: Sequence[Any], room: int = 1 << 18, tag: str = "") -> None:
        super().__init__("tap", np.complex64)
        self.tags = 0
        self._tag, self._room = tag, room
        self._pieces: deque[np.ndarray] = deque()
        self._changed = threading.Condition()
        self._closed = self._ended = False
        self._stalls = 0
        self._idle_since: float | None = None
        self._top = gr.top_block()
        self._top.connect(*chain, self)
        self._waiter = threading.Thread(target=self._wait_for_end, daemon=True)
        try:
            self._top.start()
            self._waiter.start()
        except KeyboardInterrupt:  # the caller has no tap to close yet
            self.close()
            raise

    def take(self, items: np.ndarray) -> None:
        if self._tag:
            tags = self.get_tags_in_window(0, 0, len(items))
            self.tags += sum(str(tag.key) == self._tag for tag in tags)
        with self._changed:
            self._stalls, self._idle_since = self.stalls(), None
            self._changed.wait_for(lambda: self._room > 0 or self._closed)
            self._idle_since = time.monotonic()
            if not self._closed:
                self._pieces.append(items.copy())
                self._room -= len(items)
                self._changed.notify_all()

    def stalls(self) -> int:
        """How often the chain has given nothing for STALL_S, though there was room."""
        with self._changed:
            since = None if self._ended else self._idle_since
            return self._stalls + (since is not None and time.monotonic() - since > STALL_S)

    def get(self, timeout_s: float | None = None) -> np.ndarray | None:
        """The next samples: an empty array if the time runs out, and None at the end."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._pieces or self._ended, timeout_s):
                return np.empty(0, np.complex64)
            if self._pieces:
                self._room += len(self._pieces[0])
                self._changed.notify_all()
                return self._pieces.popleft()
        if error := take_error():
            raise error
        return None

    def chunks(self) -> Iterator[np.ndarray]:
        while (samples := self.get()) is not None:
            yield samples

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._top.stop()
        if self._waiter.is_alive():
            self._waiter.join(10)
        else:
            self._top.wait()
        self._top.disconnect_all()

    def _wait_for_end(self) -> None:
        self._top.wait()
        with self._changed:
            self._ended = True
            self._changed.notify_all()
