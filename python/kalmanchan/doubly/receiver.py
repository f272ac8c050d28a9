"""The receiver for samples from a file or a radio."""

from collections.abc import Sequence

import numpy as np
from gnuradio import blocks, gr

from ..blocks.batch import BatchBlock
from ..blocks.flowgraph import signature
from ..blocks.reports import ReportingHierBlock
from ..sync.receiver import SynchronizedReceiver
from ..sync.synchronizer import Synchronizer
from .frames import SAMP_RATE, Frame
from .parts import MakeLearner, iterative_receiver
from .period import Period


class _PreambleRemover(BatchBlock):
    def __init__(self, period: Period) -> None:
        self._known = len(period.preamble)
        whole = self._known + period.payload_bits
        super().__init__("doubly_payload", [np.uint8], [np.uint8], whole, period.payload_bits)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        self.pass_tags(len(inputs[0]), lambda index: max(index - self._known, 0))
        self.emit(inputs[0][self._known :])
        return len(inputs[0])


def _whole_frames(frame: Frame) -> blocks.copy:
    """A recording may end in the middle of a frame, whose bits would only be guesses."""
    block = blocks.copy(gr.sizeof_gr_complex)
    block.set_output_multiple(frame.length)
    return block


class synchronizer(Synchronizer):
    """Finds the signal of `radio_transmitter`, and gives its frames, those of the preambles among
    them, as `aligned_receiver` takes them."""

    def __init__(
        self,
        frame: Frame,
        samp_rate: float,
        symbol_rate: float = SAMP_RATE,
        max_cfo_hz: float | None = None,
    ) -> None:
        super().__init__(samp_rate, Period(frame, symbol_rate).framing, max_cfo_hz)


class _PayloadReceiver(ReportingHierBlock):
    def __init__(
        self, frame: Frame, symbol_rate: float, learner: MakeLearner | None, threads: int
    ) -> None:
        super().__init__(
            "doubly_payload_receiver", signature(gr.sizeof_gr_complex), signature(gr.sizeof_char)
        )
        tracker = iterative_receiver(frame, symbol_rate, learner=learner, threads=threads)
        remover = _PreambleRemover(Period(frame, symbol_rate))
        self.connect(self, _whole_frames(frame), tracker, remover, self)
        self._report_for(tracker)


class receiver(SynchronizedReceiver):
    """`synchronizer`, then the receiver `kalman`. Input: samples at any rate that holds the signal.
    Output: the payload's bits. Message ports: "status" for the lock, and "channel".
    `learner` and `threads` are as for `iterative_receiver`, whose rate is `symbol_rate`."""

    def __init__(
        self,
        frame: Frame,
        samp_rate: float,
        symbol_rate: float = SAMP_RATE,
        max_cfo_hz: float | None = None,
        *,
        learner: MakeLearner | None = None,
        threads: int = 0,
    ) -> None:
        super().__init__(
            "doubly_receiver",
            synchronizer(frame, samp_rate, symbol_rate, max_cfo_hz),
            _PayloadReceiver(frame, symbol_rate, learner, threads),
        )
