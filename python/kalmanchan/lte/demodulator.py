"""OFDM demodulation when the timing, the frequency and the cell are known."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .. import checks
from ..blocks.batch import BatchBlock
from .numerology import BASE_FFT, BASE_SUBFRAME, SYMBOLS, fft_size, occupied_bins
from .stream import CELL_TAG, cell_tag, symbol_item
from .transmitter import transmitted_cell

BATCH_SUBFRAMES = 5


class demodulator(BatchBlock):
    """Takes the synchronizer's place in simulations. It is told the cell, and that a frame starts
    `delay` samples into a stream at `lte.samp_rate(n_prb)`. Each FFT starts where its prefix ends.
    """

    def __init__(
        self,
        n_prb: int = 25,
        cell_id: int = 1,
        ports: int = 1,
        duplex: str = "fdd",
        delay: int = 0,
        cyclic_prefix: str = "normal",
    ) -> None:
        self._cell = transmitted_cell(n_prb, cell_id, ports, duplex, cyclic_prefix)
        self._size = fft_size(n_prb)
        self._delay = checks.integer("delay", delay, 0, 1 << 30)
        self._subframe_samples = BASE_SUBFRAME * self._size // BASE_FFT
        self._starts = self._cell.prefix.body_starts(BATCH_SUBFRAMES) * (self._size // BASE_FFT)
        super().__init__(
            "lte_demodulator",
            [np.complex64],
            [symbol_item(n_prb)],
            BATCH_SUBFRAMES * self._subframe_samples,
            BATCH_SUBFRAMES * SYMBOLS,
        )

    def begin_stream(self) -> None:
        self._to_skip, self._tagged = self._delay, False

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        samples = inputs[0]
        if self._to_skip:
            skipped = min(self._to_skip, len(samples))
            self._to_skip -= skipped
            return skipped
        subframes = len(samples) // self._subframe_samples
        if not subframes:
            return 0
        if not self._tagged:
            self.tag(CELL_TAG, cell_tag(self._cell, window_lead=0.5 / self._size))
            self._tagged = True
        windows = np.lib.stride_tricks.sliding_window_view(samples, self._size)
        spectra = fft.fft(
            windows[self._starts[: subframes * self._cell.symbols]], norm="ortho", overwrite_x=True
        )
        self.emit(occupied_bins(spectra, self._cell.n_prb))
        return subframes * self._subframe_samples
