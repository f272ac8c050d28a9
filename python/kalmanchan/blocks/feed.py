"""Runs a flowgraph in the background and hands it items from ordinary Python code."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import _native
from .flowgraph import take_error
from .messages import to_pmt

_NO_TAGS = pmt.make_dict()


class Feed(_native.feed):
    """The only source of `top`. Connect it there, and `send` while it is `running`."""

    def __init__(self, item: Any, outputs: int, buffered_items: int) -> None:
        super().__init__(np.dtype(item).itemsize, outputs, buffered_items)
        self.top = gr.top_block()
        self._waiter = threading.Thread(target=self.top.wait, daemon=True)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Ends when every item has been through the flowgraph, which is then taken apart."""
        self.top.start()
        self._waiter.start()
        try:
            yield
        finally:
            self.close()
            self._waiter.join()
            self.top.disconnect_all()
            del self.top
        if error := take_error():
            raise error

    def send(self, items: np.ndarray, tags: Mapping[str, Any]) -> None:
        """`items` are [output, item], and `tags` go on the first. Raises what a block raised."""
        unsent = to_pmt(tags) if tags else _NO_TAGS
        while items.shape[1]:
            if count := self.put(items, unsent):
                items, unsent = items[:, count:], _NO_TAGS
            elif not self._waiter.is_alive():
                raise take_error() or RuntimeError("a flowgraph ended before its input")
