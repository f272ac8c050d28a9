"""Schmidl and Cox's detector of a symbol whose two halves repeat, with carrier correction.

It marks the samples that GNU Radio's `ofdm_sync_sc_cfb` marks. That block overflows at high levels,
and is built on `delay`, which loses its delay when a flowgraph is unlocked.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks.batch import BatchBlock

_THRESHOLD = 0.9
_BATCH = 8192


def _moving_sum(values: np.ndarray, length: int) -> np.ndarray:
    """Of the `length` values up to each."""
    sums = np.cumsum(values)
    sums[length:] -= sums[:-length].copy()
    return sums


class PacketDetector(BatchBlock):
    """Outputs: the samples, a symbol late and without the last packet's carrier offset; and a byte
    for each, which is 1 where a packet starts."""

    def __init__(self, fft_len: int, cp_len: int) -> None:
        self._fft_len, self._cp_len = fft_len, cp_len
        self._context = 2 * (fft_len + cp_len)
        batch = max(_BATCH, 4 * self._context)
        outputs = [np.complex64, np.uint8]
        super().__init__("packet_detector", [np.complex64], outputs, batch + self._context, batch)

    def begin_stream(self) -> None:
        self._past = np.zeros(2 * self._context, complex)
        self._phase = self._turn = 0.0  # radians, and radians per sample

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        given, known, delay = len(inputs[0]), len(self._past), self._fft_len + self._cp_len
        count = given if last else given - self._context
        samples = np.concatenate([self._past, inputs[0]])
        samples[~np.isfinite(samples)] = 0
        starts, turns = self._find(samples)
        wanted = (starts >= known) & (starts < known + count)
        starts, turns = starts[wanted] - known, np.r_[self._turn, turns[wanted]]

        made = count or delay  # at the end, what is still in the delay
        phases = self._phase + np.cumsum(np.repeat(turns, np.diff(np.r_[0, starts, made])))
        angles = phases.astype(np.float32)
        marks = np.zeros(made, np.uint8)
        marks[starts] = 1
        self.pass_tags(count, lambda index: index + delay)
        self.emit(samples[known - delay :][:made] * (np.cos(angles) - 1j * np.sin(angles)), marks)
        self._past = samples[count : count + known]
        self._phase, self._turn = phases[-1] % (2 * np.pi), turns[-1]
        return count

    def _find(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The middle of each plateau of the timing metric, and the carrier's turn there."""
        half = self._fft_len // 2
        products = np.zeros_like(samples)
        # The sync word is on the odd carriers, so its second half is minus the first.
        products[half:] = -samples[half:] * samples[:-half].conj()
        match = _moving_sum(products, half)
        energy = _moving_sum(samples.real**2 + samples.imag**2, self._fft_len) / 2
        high = (match.real**2 + match.imag**2 > _THRESHOLD * energy**2) & (energy > 0)
        edges = np.flatnonzero(np.diff(high, prepend=False, append=False)).reshape(-1, 2)
        middles, busy_until = [], 0
        for first, end in edges.tolist():
            if first >= busy_until and end - first > 1:
                middles.append((first + end) // 2)
                busy_until = end + self._cp_len
        return np.array(middles, int), np.angle(match[middles]) / half
