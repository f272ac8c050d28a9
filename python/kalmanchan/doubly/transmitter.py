"""The transmitters: of bare frames, and for the air."""

import math
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..blocks.batch import BatchBlock
from ..blocks.flowgraph import signature
from ..sync.shaping import PulseShaper
from .frames import SAMP_RATE, Frame, checked_frame
from .period import Period
from .stream import FrameBlock, samples_port


class transmitter(FrameBlock):
    """Input: bits, one per byte. Output: frames of unit mean power, at one sample per symbol. The
    last frame of a finite input is filled up with zero bits."""

    def __init__(self, frame: Frame) -> None:
        bits = (np.uint8, checked_frame(frame).bits)
        super().__init__("doubly_transmitter", frame, [bits], [samples_port(frame)])

    def process_frames(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        return [self.frame.modulate(inputs[0])]


class _PreambleInserter(BatchBlock):
    def __init__(self, period: Period) -> None:
        whole = len(period.preamble) + period.payload_bits
        super().__init__("doubly_preamble", [np.uint8], [np.uint8], period.payload_bits, whole)
        self._preamble = period.preamble

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        if len(inputs[0]):
            self.emit(self._preamble)
            self.pass_tags(len(inputs[0]))
            self.emit(inputs[0])
        return len(inputs[0])


class radio_transmitter(gr.hier_block2):
    """Input: bits. Output: the frames, with a preamble in each period and a root-raised-cosine
    pulse, at `samp_rate`, twice `symbol_rate`. No real or imaginary part exceeds `peak`."""

    def __init__(self, frame: Frame, symbol_rate: float = SAMP_RATE) -> None:
        period = Period(frame, symbol_rate)
        super().__init__(
            "doubly_radio_transmitter", signature(gr.sizeof_char), signature(gr.sizeof_gr_complex)
        )
        self._shaper = shaper = PulseShaper(period.framing)
        self.samp_rate, self.bandwidth_hz = shaper.samp_rate, period.framing.bandwidth_hz
        self.peak = float(shaper.peak_gain * math.sqrt(frame.fft_len or 2 * frame.channel_len - 1))
        self.connect(self, _PreambleInserter(period), transmitter(frame), shaper, self)
