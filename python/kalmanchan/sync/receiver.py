"""A synchronizer and an aligned receiver, as one block."""

from typing import Any

from gnuradio import gr

from ..blocks.flowgraph import discard_outputs, signature
from ..blocks.reports import CHANNEL_PORT, ReportingHierBlock
from .shaping import PER_SYMBOL, PulseShaper
from .synchronizer import Synchronizer


def rate_with_pulse(samp_rate: float, symbol_rate: float) -> float:
    """The rate for the synchronizer of a `SynchronizedReceiver` that may be given bare symbols."""
    return PER_SYMBOL * samp_rate if samp_rate == symbol_rate else samp_rate


class SynchronizedReceiver(ReportingHierBlock):
    """Input: samples. Output: the first output of `aligned`, the bits. Message ports: "status" for
    the lock, and "channel" for what `aligned` learns.

    bare: the input has one sample per symbol. The synchronizer needs a pulse, so it is given one.
    """

    def __init__(
        self, name: str, synchronizer: Synchronizer, aligned: Any, bare: bool = False
    ) -> None:
        super().__init__(name, signature(gr.sizeof_gr_complex), signature(gr.sizeof_char))
        shaping = [PulseShaper(synchronizer._framing)] if bare else []
        self.connect(self, *shaping, synchronizer, aligned, self)
        discard_outputs(self, aligned, first=1)
        self._report_for(aligned, CHANNEL_PORT)
        self._report_for(synchronizer)
