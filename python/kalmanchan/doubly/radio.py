"""tmp and fmp on the air: a preamble, a pulse shape, and the search for both.

The thesis's frames have too few pilots to synchronize on, and the same ones in every frame. So each
period of about 2560 samples starts with frames of known data, through which the tracker runs on.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..blocks.batch import BatchBlock
from ..blocks.flowgraph import signature
from ..blocks.python_block import STATUS_PORT
from ..blocks.release import pass_messages
from ..sync.framing import Framing
from ..sync.receiver import SynchronizedReceiver
from ..sync.shaping import PulseShaper
from ..sync.synchronizer import Synchronizer
from .frames import Frame, checked_frame, fixed_bits
from .options import SAMP_RATE
from .stages import iterative_receiver, transmitter
from .stream import batch_frames

_PERIOD_SAMPLES = 2560
_PREAMBLE_SAMPLES = 128
_LONGEST_FRAME = 1250  # four of them are as far apart as the synchronizer can have its preambles
_COHERENT = 32  # samples: 0.3 cycles at the thesis's Doppler shift


class Period:
    """A preamble, then frames of payload."""

    def __init__(self, frame: Frame, symbol_rate: float) -> None:
        checks.integer(
            "the frame length on the air", checked_frame(frame).length, 1, _LONGEST_FRAME
        )
        known = math.ceil(_PREAMBLE_SAMPLES / frame.length)
        frames = max(_PERIOD_SAMPLES // frame.length, 4)
        self.preamble = fixed_bits("preamble", known * frame.bits)
        self.payload_bits = (frames - known) * frame.bits
        reference = np.zeros((frames, frame.length), np.complex64)
        reference[:known] = frame.modulate(self.preamble.reshape(known, -1))
        self.framing = Framing(
            checks.number("symbol_rate", symbol_rate, 1e-3, 1e10),
            reference.ravel(),
            channel_len=frame.channel_len,
            lead=(frame.channel_len - 1) // 2,
            coherent=_COHERENT,
            on_grid=True,
            offset=0.5 / frame.length,  # DC then lies between the lines of the pilots
        )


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


class _PreambleRemover(BatchBlock):
    def __init__(self, period: Period) -> None:
        self._known = len(period.preamble)
        whole = self._known + period.payload_bits
        super().__init__("doubly_payload", [np.uint8], [np.uint8], whole, period.payload_bits)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        self.pass_tags(len(inputs[0]), lambda index: max(index - self._known, 0))
        self.emit(inputs[0][self._known :])
        return len(inputs[0])


class _WholeFrames(BatchBlock):
    """A recording may end in the middle of a frame, whose bits would only be guesses."""

    def __init__(self, frame: Frame) -> None:
        batch = batch_frames(frame) * frame.length
        super().__init__("doubly_whole_frames", [np.complex64], [np.complex64], batch, batch)
        self._length = frame.length

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0]) // self._length * self._length
        self.pass_tags(count)
        self.emit(inputs[0][:count])
        return count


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


class _PayloadReceiver(gr.hier_block2):
    def __init__(self, frame: Frame, symbol_rate: float) -> None:
        super().__init__(
            "doubly_payload_receiver", signature(gr.sizeof_gr_complex), signature(gr.sizeof_char)
        )
        self._tracker = iterative_receiver(frame, symbol_rate)
        remover = _PreambleRemover(Period(frame, symbol_rate))
        self.connect(self, _WholeFrames(frame), self._tracker, remover, self)
        pass_messages(self, self._tracker, STATUS_PORT)

    @property
    def status(self) -> dict[str, Any]:
        return self._tracker.status


class receiver(SynchronizedReceiver):
    """`synchronizer`, then the receiver `kalman`. Input: samples at any rate that holds the signal.
    Output: the payload's bits. Message ports: "status" for the lock, and "channel"."""

    def __init__(
        self,
        frame: Frame,
        samp_rate: float,
        symbol_rate: float = SAMP_RATE,
        max_cfo_hz: float | None = None,
    ) -> None:
        super().__init__(
            "doubly_receiver",
            synchronizer(frame, samp_rate, symbol_rate, max_cfo_hz),
            _PayloadReceiver(frame, symbol_rate),
        )
