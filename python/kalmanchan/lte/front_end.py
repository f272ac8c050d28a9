"""From samples at any rate to OFDM symbols, given the timing and the carrier offset."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from .. import _native, checks
from .numerology import (
    BANDWIDTHS,
    BASE_FFT,
    BASE_RATE,
    BASE_SUBFRAME,
    PREFIXES,
    SPACING_HZ,
    Prefix,
    subcarriers,
)

MAX_SAMP_RATE = 250e6
# A subframe still counts when this many base samples of it lie outside a recording.
EDGE_TOLERANCE = 5.0


def check_samp_rate(samp_rate: float) -> float:
    return checks.number("the sample rate", samp_rate, BASE_RATE, MAX_SAMP_RATE)


def half_bandwidth_hz(n_prb: int) -> float:
    return (6 * n_prb + 0.5) * SPACING_HZ


def lowest_rate(n_prb: int) -> float:
    """That leaves the resampling filter room for its skirts."""
    return half_bandwidth_hz(n_prb) / 0.47


def widest_n_prb(samp_rate: float) -> int:
    return max(n for n in BANDWIDTHS if lowest_rate(n) <= check_samp_rate(samp_rate))


@dataclass(frozen=True)
class Timing:
    """Where a subframe lies in the input. Lengths in "base" samples are at 1.92 MS/s."""

    start: float  # in input samples
    stretch: float  # input samples per base sample
    carrier: float  # cycles per input sample
    phase: float = 0.0  # cycles, at `start`

    def but(self, **changes: Any) -> "Timing":
        return dataclasses.replace(self, **changes)

    def later(self, base_samples: float) -> "Timing":
        step = base_samples * self.stretch
        return self.but(start=self.start + step, phase=(self.phase + self.carrier * step) % 1)

    def subframes_before(self, end: float) -> int:
        return max(0, int(((end - self.start) / self.stretch + EDGE_TOLERANCE) // BASE_SUBFRAME))


class FrontEnd:
    """Resamples each FFT window on its own, so the input rate need not fit any FFT size."""

    def __init__(self, samp_rate: float, n_prb: int, prefix: Prefix = PREFIXES["normal"]) -> None:
        self._prefix = prefix
        edge_hz = half_bandwidth_hz(n_prb)
        rate = min(samp_rate, 3.4 * edge_hz)
        self._size = 64 * fft.next_fast_len(int(np.ceil(rate / SPACING_HZ / 64)), real=True)
        stop_hz = min(samp_rate, self._size * SPACING_HZ) - edge_hz
        resampler = _native.WindowResampler(edge_hz / samp_rate, stop_hz / samp_rate)
        # White noise keeps its variance per sample as its variance per resource element.
        gain = np.sqrt(samp_rate / SPACING_HZ) / self._size
        undo_backoff = np.exp(2j * np.pi * subcarriers(n_prb) * prefix.backoff / BASE_FFT)
        self.kernel = _native.OfdmFrontEnd(resampler, self._size, gain * undo_backoff)
        self.window_lead = prefix.backoff / BASE_FFT + 0.5 / self._size

    def symbols(
        self, samples: np.ndarray, timing: Timing, bodies: np.ndarray, dc: complex = 0
    ) -> np.ndarray:
        """The symbols whose prefixes end `bodies` base samples after `timing.start`."""
        offsets = (bodies - self._prefix.backoff) * timing.stretch
        return self.kernel.demodulate(
            samples,
            timing.start + offsets,
            timing.stretch * BASE_FFT / self._size,
            dc,
            timing.carrier,
            timing.phase + timing.carrier * offsets,
        )

    def subframes(
        self, samples: np.ndarray, timing: Timing, count: int, dc: complex = 0
    ) -> np.ndarray:
        return self.symbols(samples, timing, self._prefix.body_starts(count), dc)
