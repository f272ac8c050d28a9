"""What a link tells the synchronizer about its waveform."""

from dataclasses import dataclass

import numpy as np

from .. import _native


@dataclass(frozen=True, eq=False)
class Framing:
    """Lengths are in symbols: the chips or samples that the link's transmitter gives.

    reference: one period of the known part, zero elsewhere. It should be noise-like and unlike the
        data, and begin in the period's first `step` symbols.
    channel_len, lead: the channel is placed on so many delays, as near to `lead` as it can be.
    coherent: the length of a measured segment; at most 0.3 / Doppler.
    segments, step: up to so many segments are measured in every `step` symbols.
    on_grid: the paths may be whole symbols apart and fill all the delays. Where they prove to, the
        timing follows their phase, which fading does not move. Known parts must then be at most
        5000 symbols apart. Otherwise it follows their centroid.
    centred: the profile's centroid goes exactly on `lead`, for an echo whose peak fading moves.
    offset: the carrier is moved by this many cycles per symbol on the air. A waveform with a line
        at DC needs it, since the synchronizer removes DC.
    shared_halves: another channel is orthogonal to the reference over a segment, but not over half
        of one.
    """

    symbol_rate: float
    reference: np.ndarray
    channel_len: int
    lead: float
    coherent: int
    segments: int = 4
    step: int = 4096
    on_grid: bool = False
    rolloff: float = 0.22
    offset: float = 0.0
    centred: bool = False
    shared_halves: bool = False

    @property
    def bandwidth_hz(self) -> float:
        return self.symbol_rate * (1 + self.rolloff + 2 * abs(self.offset))

    def native(self, samp_rate: float, max_cfo_hz: float) -> _native.FrameFormat:
        """As the C++ takes it, for samples at this rate."""
        rate = self.symbol_rate
        return _native.FrameFormat(self, samp_rate / rate, max_cfo_hz / rate)
