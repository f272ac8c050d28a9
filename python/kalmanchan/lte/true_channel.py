"""The true channel of a simulation, for the `perfect` receiver and for measuring the others."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _native
from ..blocks.batch import BatchBlock
from ..blocks.python_block import vector
from ..channel.fading import DELAY
from ..channel.profiles import resolve_profile
from .demodulator import BATCH_SUBFRAMES
from .numerology import (
    BASE_FFT,
    BASE_SUBFRAME,
    SYMBOLS,
    fft_size,
    prefix_named,
    samp_rate,
    subcarriers,
)
from .stream import antenna_count, estimator_items

# The output waits here for the slowest estimator.
_BUFFER_SUBFRAMES = 96


class true_channel(BatchBlock):
    """Turns the taps output of a `fading_channel` into each symbol's frequency response,
    [port][subcarrier], averaged over the demodulator's FFT window. It has one output per receive
    antenna.

    `profile` and `taps_decimation` are the channel's; `coarsest_decimation` gives the largest.
    """

    def __init__(
        self,
        n_prb: int,
        profile: Any,
        ports: int = 1,
        taps_decimation: int = 1,
        rx_antennas: int = 1,
        cyclic_prefix: str = "normal",
    ) -> None:
        coarsest = self.coarsest_decimation(n_prb)
        if taps_decimation < 1 or coarsest % taps_decimation:
            raise ValueError(f"taps_decimation must divide {coarsest}, not be {taps_decimation}")
        self._antennas, prefix = antenna_count(rx_antennas), prefix_named(cyclic_prefix)
        self._symbols, outputs = prefix.symbols, [estimator_items(n_prb, ports)[1]] * self._antennas
        rate, size = samp_rate(n_prb), fft_size(n_prb)
        filters = [
            _native.delay_filter(delay * rate) for delay in resolve_profile(profile, rate).delays_s
        ]
        turns = -2j * np.pi * subcarriers(n_prb) / size
        self._responses = np.array(
            [taps @ np.exp(np.outer(np.arange(len(taps)) - DELAY, turns)) for taps in filters],
            np.complex64,
        )
        scale = size // BASE_FFT // taps_decimation
        self._lead, self._window = DELAY // taps_decimation, BASE_FFT * scale
        self._starts = self._lead + scale * prefix.body_starts(BATCH_SUBFRAMES)
        self._subframe_items = BASE_SUBFRAME * scale
        super().__init__(
            "lte_true_channel",
            [vector(np.complex64, self._antennas * int(ports) * len(filters))],
            outputs,
            self._lead + BATCH_SUBFRAMES * self._subframe_items,
            BATCH_SUBFRAMES * SYMBOLS,
        )
        for antenna in range(self._antennas):
            self.set_min_output_buffer(antenna, _BUFFER_SUBFRAMES * SYMBOLS)

    @staticmethod
    def coarsest_decimation(n_prb: int) -> int:
        return math.gcd(DELAY, fft_size(n_prb) // BASE_FFT)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        taps = inputs[0]
        subframes = (len(taps) - self._lead) // self._subframe_items
        if subframes < 1:
            return 0
        starts = self._starts[: subframes * self._symbols]
        windows = np.lib.stride_tricks.sliding_window_view(taps, self._window, axis=0)
        mean = np.full(self._window, 1 / self._window, np.complex64)
        with np.errstate(all="ignore"):
            gains = np.array([windows[start] @ mean for start in starts])
        paths = len(self._responses)
        responses = gains.reshape(-1, paths) @ self._responses
        self.emit(*responses.reshape(len(starts), self._antennas, -1).swapaxes(0, 1))
        return subframes * self._subframe_items
