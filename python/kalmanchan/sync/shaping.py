"""The transmit half: a root-raised-cosine pulse at two samples per symbol."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr
from gnuradio.filter import interp_fir_filter_ccf

from ..blocks.batch import BatchBlock
from ..blocks.flowgraph import signature
from ..channel.pulses import peak_gain, root_raised_cosine
from .framing import Framing

PER_SYMBOL = 2
_BATCH = 16384


class _Mixer(BatchBlock):
    """The stock rotator's rounding depends on how the scheduler cuts the stream."""

    def __init__(self, cycles_per_sample: float) -> None:
        super().__init__("mixer", [np.complex64], [np.complex64], _BATCH, _BATCH)
        self._turns = np.exp(2j * np.pi * cycles_per_sample * np.arange(_BATCH)).astype(
            np.complex64
        )
        self._cycles_per_sample = cycles_per_sample

    def begin_stream(self) -> None:
        self._phase = 0.0

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count = len(inputs[0])
        self.pass_tags(count)
        self.emit(inputs[0] * self._turns[:count] * np.complex64(np.exp(2j * np.pi * self._phase)))
        self._phase = (self._phase + self._cycles_per_sample * count) % 1
        return count


class PulseShaper(gr.hier_block2):
    """Symbols in; samples of the same mean power out, at `samp_rate`. No real or imaginary part
    exceeds `peak_gain` times the largest symbol's magnitude."""

    def __init__(self, framing: Framing) -> None:
        item = gr.sizeof_gr_complex
        super().__init__("pulse_shaper", signature(item), signature(item))
        taps = root_raised_cosine(PER_SYMBOL, framing.rolloff)
        self.samp_rate = PER_SYMBOL * framing.symbol_rate
        self.peak_gain = peak_gain(taps, PER_SYMBOL)

        chain = [interp_fir_filter_ccf(PER_SYMBOL, taps)]
        if framing.offset:
            chain.append(_Mixer(framing.offset / PER_SYMBOL))
        self.connect(self, *chain, self)
