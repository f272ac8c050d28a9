"""A synchronizer and an aligned receiver, as one block."""

from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import discard, pass_messages, signature
from ..blocks.python_block import STATUS_PORT
from .synchronizer import Synchronizer

CHANNEL_PORT = "channel"


class SynchronizedReceiver(gr.hier_block2):
    """Input: samples. Output: the first output of `aligned`, the bits. Message ports: "status" for
    the lock, and "channel" for what `aligned` learns, if it has a "status" port."""

    def __init__(self, name: str, synchronizer: Synchronizer, aligned: Any) -> None:
        super().__init__(name, signature(gr.sizeof_gr_complex), signature(gr.sizeof_char))
        self._synchronizer, self._aligned = synchronizer, aligned
        self.connect(self, synchronizer, aligned, self)
        for port in range(1, aligned.output_signature().min_streams()):
            discard(self, aligned, port)
        pass_messages(self, synchronizer, STATUS_PORT)
        if hasattr(aligned, "status"):
            pass_messages(self, aligned, STATUS_PORT, CHANNEL_PORT)

    def result(self) -> dict[str, Any]:
        """The latest of all that it reports."""
        return {**getattr(self._aligned, "status", {}), **self._synchronizer.result()}
