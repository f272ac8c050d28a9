"""Runs a flowgraph in the background and hands it items from ordinary Python code."""

import contextlib
import queue
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .flowgraph import take_error
from .messages import to_pmt
from .python_block import WORK_DONE, PythonBlock

_WAITING_PIECES = 8
_POLL_S = 0.1

_Piece = tuple[np.ndarray, Mapping[str, Any]]


class Feed(PythonBlock):
    """The only source of `top`. Connect it there, and `put` while it is `running`."""

    def __init__(self, item: Any, outputs: int, buffered_items: int) -> None:
        super().__init__("feed", [], [item] * outputs)
        for port in range(outputs):
            self.set_min_output_buffer(port, buffered_items)
        self.top = gr.top_block()
        self._pieces: queue.Queue[_Piece | None] = queue.Queue(_WAITING_PIECES)
        self._left = np.empty((outputs, 0))
        self._waiter = threading.Thread(target=self.top.wait, daemon=True)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Ends when every item has been through the flowgraph, which is then taken apart."""
        self.top.start()
        self._waiter.start()
        try:
            yield
        finally:
            if self._offer(None):
                self._waiter.join()
            self.top.disconnect_all()
            del self.top  # `lifetime` holds this block for as long as its flowgraph lives
        if error := take_error():
            raise error

    def put(self, items: np.ndarray, tags: Mapping[str, Any]) -> None:
        """`items` are [output, item], and `tags` go on the first. Raises what a block raised."""
        if not self._offer((items, tags)):
            raise take_error() or RuntimeError("a flowgraph ended before its input")

    def _offer(self, piece: _Piece | None) -> bool:
        while self._waiter.is_alive():
            with contextlib.suppress(queue.Full):
                self._pieces.put(piece, timeout=_POLL_S)
                return True
        return False

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        if not self._left.shape[1]:
            if not (piece := self._pieces.get()):
                return WORK_DONE
            self._left, tags = piece
            for port in range(len(outputs)):
                for key, value in tags.items():
                    self.add_item_tag(port, self.nitems_written(0), pmt.intern(key), to_pmt(value))
        count = min(self._left.shape[1], *map(len, outputs))
        for output, items in zip(outputs, self._left, strict=True):
            output[:count] = items[:count]
        self._left = self._left[:, count:]
        return count
