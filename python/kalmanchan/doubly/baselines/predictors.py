"""The estimators of Kannu 2004 on arrays of frames: C++ kernels, with their models fitted here."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ... import _native, checks
from ..frames import Frame
from ..learning.model import SUBFRAME_RANK, BasisModel, Statistics, fit_basis, frame_rank
from . import wiener

_LONGEST_WINDOW = 1280  # samples; the Wiener estimators grow with its cube


class Method(NamedTuple):
    summary: str
    learns_from: str  # of past frames: "pilots", "sent" samples, "smoothed" taps or "true" taps
    single_carrier_only: bool = False


METHODS = {
    "pw": Method("Wiener estimate from the pilots alone", "pilots"),
    "pdw": Method("Wiener estimate from the pilots and past data", "sent"),
    "pdk": Method("Kalman filter on past data, then the pilots", "sent"),
    "lcp": Method("sub-frame Kalman smoother, then Wiener prediction", "smoothed"),
    "lcpd": Method("lcp on a few Doppler bins", "smoothed", single_carrier_only=True),
    "lckp": Method("lcp with Kalman prediction", "smoothed", single_carrier_only=True),
    "ptp": Method("benchmark: past frames hold only training pulses", "true"),
}


def methods_for(single_carrier: bool) -> list[str]:
    return [name for name, one in METHODS.items() if single_carrier or not one.single_carrier_only]


def check_window(frame: Frame, past_frames: int, least: int = 1) -> int:
    past_frames = checks.integer("past_frames", past_frames, least, 16)
    if (past_frames + 1) * frame.length > _LONGEST_WINDOW:
        raise ValueError(
            f"past_frames + 1 frames must be at most {_LONGEST_WINDOW} samples for this estimator, "
            f"not {past_frames + 1} of {frame.length}; kalman takes any frame"
        )
    return past_frames


def smoother_arguments(
    frame: Frame, stats: Statistics, subframe_len: int
) -> tuple[int, BasisModel, np.ndarray, float]:
    """Of the first stage of LCP. subframe_len 0 takes the thesis's 10 for tmp and 5 for fmp, or
    the nearest length that divides the frame."""
    length = checks.integer("subframe_len", subframe_len, 0, frame.length)
    fitting = [size for size in range(1, frame.length + 1) if frame.length % size == 0]
    if not length:
        length = min(fitting[1:], key=lambda size: abs(size - (5 if frame.fft_len else 10)))
    if length not in fitting:
        raise ValueError(
            f"subframe_len {length} does not divide the frame of {frame.length} samples; "
            f"these do: {', '.join(map(str, fitting))}"
        )
    # Three functions suffice until a sub-frame spans a good part of a Doppler cycle.
    short = stats.doppler * length < 0.25
    rank = min(SUBFRAME_RANK, length) if short else frame_rank(stats.doppler, length)
    model = fit_basis(stats.doppler, length, rank)
    return frame.length, model, np.sqrt(stats.tap_powers), stats.noise_var


def make_smoother(frame: Frame, stats: Statistics, subframe_len: int = 0) -> Any:
    """That stage on arrays of frames."""
    return _native.doubly.subframe_smoother(*smoother_arguments(frame, stats, subframe_len))


class Predictor:
    """Estimates each frame from its own pilots and from the frames before it.

    past_frames: M of the thesis; None takes its 2 for tmp and 1 for fmp.
    errors: [sample], the error variance to expect, summed over the taps. It is exact for pw and
        ptp, and for the others it is what LCP's design assumes.
    """

    def __init__(
        self, frame: Frame, method: str, stats: Statistics, past_frames: int | None = None
    ) -> None:
        checks.one_of("method", method, methods_for(not frame.fft_len))
        if past_frames is None:
            past_frames = 1 if frame.fft_len else 2
        past_frames = check_window(frame, past_frames, least=int(method != "pw"))
        self.learns_from = METHODS[method].learns_from
        self._frame = frame
        if method == "ptp":
            self._kernel: Any = _PersistentTraining(frame, stats)
            self.errors = self._kernel.errors
            return
        if method == "pw":
            design = wiener.pilot_wiener(frame, stats, past_frames)
        elif method == "lckp":
            design = wiener.smoothed_kalman(frame, stats)
        else:
            design = wiener.smoothed_wiener(frame, stats, past_frames, method == "lcpd")
        self.errors = design.errors
        if method == "pdw":
            self._kernel = _data_wiener(frame, stats, past_frames + 1)
        elif method == "pdk":
            self._kernel = _data_kalman(frame, stats)
        else:
            self._kernel = _native.doubly.linear_predictor(design)

    def run(self, received: np.ndarray, known: np.ndarray | None = None) -> np.ndarray:
        """From frames [frame, sample] to taps [frame, sample, tap]. `known` is what the method
        learns from; a frame's is only used for later frames. Without it, give one frame at a time
        and follow it with `learn`."""
        if self.learns_from == "pilots":
            known = np.zeros((*received.shape, self._frame.channel_len), np.complex64)
        return self._kernel.run(received, None if known is None else known.reshape(len(known), -1))

    def learn(self, received: np.ndarray, known: np.ndarray) -> None:
        self._kernel.run(received, known.reshape(len(known), -1), predict=False)


def _data_wiener(frame: Frame, stats: Statistics, frames: int) -> Any:
    correlation = stats.correlation(np.arange(frames * frame.length))
    clutter = wiener.clutter(frame, stats, frames, 1)
    return _native.doubly.wiener_predictor(frame.pilots, stats.tap_powers, correlation, clutter)


def _data_kalman(frame: Frame, stats: Statistics) -> Any:
    model = fit_basis(stats.doppler, frame.length, frame_rank(stats.doppler, frame.length))
    amplitudes = np.sqrt(stats.tap_powers)
    whitener = np.linalg.inv(np.linalg.cholesky(wiener.pilot_clutter(frame, stats)))
    rows = wiener.pilot_rows(frame, model.basis) * np.tile(amplitudes, len(model.transition))
    return _native.doubly.kalman_predictor(
        model, amplitudes, stats.noise_var, whitener.T, whitener @ rows
    )


class _PersistentTraining:
    """Makes from the true taps what past frames of training pulses would have given."""

    def __init__(self, frame: Frame, stats: Statistics) -> None:
        self._amplitudes, self._weights, self._update = wiener.persistent_training(frame, stats)
        self._frame, self._noise_var, self.errors = frame, stats.noise_var, self._update.errors
        self._past = np.zeros((frame.channel_len, self._weights.shape[-1]), complex)
        self._random = np.random.default_rng(0)

    def run(self, received: np.ndarray, true_taps: np.ndarray) -> np.ndarray:
        frame, update, count = self._frame, self._update, len(received)
        # Tap d meets a pulse d samples after it was sent.
        met = np.einsum(
            "fpdd->dfp", true_taps.reshape(count, -1, frame.channel_len, frame.channel_len)
        )
        noise = self._random.standard_normal((*met.shape, 2)) @ (1, 1j)
        echoes = self._amplitudes * met + np.sqrt(self._noise_var / 2) * noise
        span = self._past.shape[1]
        echoes = np.hstack([self._past, echoes.reshape(frame.channel_len, -1)])
        self._past = echoes[:, -span:]
        windows = sliding_window_view(echoes, span, axis=1)[:, : -1 : len(self._amplitudes)]
        prior = np.einsum("dip,dfp->fid", self._weights, windows).reshape(count, -1)
        surprise = received[:, frame.pilot_start :] - prior @ update.rows.T
        coefficients = (prior + surprise @ update.gain.T).reshape(count, -1, frame.channel_len)
        return (update.basis @ coefficients).astype(np.complex64)
