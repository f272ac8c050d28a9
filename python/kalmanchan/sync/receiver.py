"""A synchronizer and an aligned receiver, as one block."""

from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import discard, signature
from ..blocks.reports import CHANNEL_PORT, ReportingHierBlock
from .synchronizer import Synchronizer


class SynchronizedReceiver(ReportingHierBlock):
    """Input: samples. Output: the first output of `aligned`, the bits. Message ports: "status" for
    the lock, and "channel" for what `aligned` learns."""

    def __init__(self, name: str, synchronizer: Synchronizer, aligned: Any) -> None:
        super().__init__(name, signature(gr.sizeof_gr_complex), signature(gr.sizeof_char))
        self.connect(self, synchronizer, aligned, self)
        for port in range(1, aligned.output_signature().min_streams()):
            discard(self, aligned, port)
        self._report_for(aligned, CHANNEL_PORT)
        self._report_for(synchronizer)
