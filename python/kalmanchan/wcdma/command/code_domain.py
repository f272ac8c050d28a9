"""What a cell sends on each channelization code, from a few of its frames and its P-CPICH alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import gr
from scipy import fft

from ...blocks.arrays import array_sink, array_source
from ...blocks.batch import BatchBlock
from ...blocks.flowgraph import discard, run
from .. import codes
from ..interpolator import channel_interpolator
from ..least_squares import ls_estimator
from ..numerology import (
    FRAME,
    MAX_TAPS,
    OFFSET_STEP,
    RUN_TAG,
    SEGMENT,
    SEGMENTS,
    SLOT,
    SPREADING,
    USUAL_TAPS,
    estimate_items,
    estimate_width,
)
from ..tracker import kalman_tracker

_FRAME_CHIPS = FRAME * SLOT
_FRAMES = 10
_SPARE_TAPS = MAX_TAPS - USUAL_TAPS
_WINDOW = 4 * SEGMENT  # chips, of which the equalizer gives the middle segment
_NOISE_SHARE = 0.02  # that it allows for: little, so that the codes come out orthogonal
# A frame's 60 pilot symbols score 1 on random data. Among all codes and offsets, one frame of those
# reaches this once in 3000 cells; a DPCH does at an Es/N0 of -4 dB.
_PILOT_SCORE = 18
_LEAST_SHARE = 1e-4  # of the strongest code: a weaker one may be only what leaks from others


class Snapshot(BatchBlock):
    """Keeps the first frames of a synchronizer's latest cell, as far as they are unbroken."""

    def __init__(self, scrambling_code: int) -> None:
        super().__init__("wcdma_snapshot", [np.complex64], [], _FRAME_CHIPS, 1)
        self.scrambling_code = scrambling_code
        self.frames: list[np.ndarray] = []

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        if len(inputs[0]) < _FRAME_CHIPS:
            return len(inputs[0])
        for _, tag in self.input_tags(1, RUN_TAG):
            named = pmt.to_python(tag.value).get("scrambling_code", self.scrambling_code)
            if named != self.scrambling_code or len(self.frames) < _FRAMES:
                self.scrambling_code, self.frames = named, []
        if len(self.frames) < _FRAMES:
            self.frames.append(inputs[0].copy())
        return _FRAME_CHIPS


class CodeDomain(NamedTuple):
    scrambling_code: int
    chips: np.ndarray  # equalized and descrambled, as [frame, chip]
    levels: np.ndarray  # the channel's amplitude in them, for each 256 chips
    delays: np.ndarray  # in chips
    profile: np.ndarray  # the channel's mean power at each

    def symbols(self, spreading: int) -> np.ndarray:
        """As [code, frame, symbol]."""
        tree = np.array([codes.ovsf(spreading, code) for code in range(spreading)], np.complex64)
        despread = tree @ self.chips.reshape(-1, spreading).T / spreading
        return despread.reshape(spreading, len(self.chips), -1)

    def shares(self) -> np.ndarray:
        """Of the power, for each code of spreading factor 256. The SCH belongs to no code, so the
        first symbol of each slot is left out."""
        symbols = self.symbols(codes.COMMON_SPREADING)
        powers = np.mean(abs(symbols.reshape(len(symbols), -1, SEGMENTS)[..., 1:]) ** 2, (1, 2))
        return powers / powers.sum()

    def dpch_offsets(self) -> dict[int, int]:
        """For each code that has the pilot fields of slot format 10 or 11."""
        symbols = self.symbols(SPREADING)[1:]
        symbols -= symbols.mean(axis=2, keepdims=True)  # so that constant data match nothing
        pilots = codes.pilot_symbols().ravel()

        def correlated(values: np.ndarray, pattern: np.ndarray) -> np.ndarray:
            by_symbol = fft.ifft(fft.fft(values) * fft.fft(pattern).conj())
            return by_symbol[..., :: OFFSET_STEP // SPREADING]

        # Against the power in the same places, since an empty code has only the SCH's bursts.
        matches = np.sum(abs(correlated(symbols, pilots)) ** 2, axis=1)
        usual = correlated(np.sum(abs(symbols) ** 2, axis=1), abs(pilots)).real
        scores = matches / (usual + _LEAST_SHARE * usual.max())
        found = np.flatnonzero(scores.max(axis=1) > _PILOT_SCORE)
        return {int(index) + 1: int(scores[index].argmax()) for index in found}


def _common_channel(samples: np.ndarray, scrambling_code: int) -> np.ndarray:
    """As [segment, tap]."""
    width = estimate_width(USUAL_TAPS, _SPARE_TAPS)
    pilots = ls_estimator(scrambling_code, centred=True, spare_taps=_SPARE_TAPS)
    top, tracker, sink = (
        gr.top_block(),
        kalman_tracker(width, 1),
        array_sink(estimate_items(width)[0]),
    )
    top.connect(array_source(samples), pilots)
    for port in range(2):
        discard(top, pilots, port)
        top.connect((pilots, 2 + port), (tracker, port))
    top.connect(tracker, channel_interpolator(width), sink)
    run(top)
    return sink.data()


def code_domain(snapshot: Snapshot, frames: int = _FRAMES) -> CodeDomain:
    samples = np.concatenate(snapshot.frames[:frames])
    taps = _common_channel(samples, snapshot.scrambling_code)
    response = fft.fft(taps, _WINDOW)
    powers = abs(response) ** 2
    gains = powers.mean(axis=1, keepdims=True) + np.finfo(np.float32).eps
    # The output keeps the channel's level, so that the noise of a fade is not blown up.
    weights = response.conj() * np.sqrt(gains) / (powers + _NOISE_SHARE * gains)
    edge = (_WINDOW - SEGMENT) // 2
    padded = np.pad(samples, (edge + _SPARE_TAPS, edge - _SPARE_TAPS))
    windows = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[::SEGMENT]
    chips = fft.ifft(fft.fft(windows) * weights)[:, edge:-edge].reshape(-1, _FRAME_CHIPS)
    return CodeDomain(
        snapshot.scrambling_code,
        chips * codes.scrambling_chips(snapshot.scrambling_code).conj(),
        np.sqrt(gains[:, 0]),
        np.arange(taps.shape[1]) - _SPARE_TAPS,
        np.mean(abs(taps) ** 2, axis=0),
    )
