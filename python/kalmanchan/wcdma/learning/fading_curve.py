"""Learns the one autocorrelation over slots that all taps share."""

import numpy as np
from scipy import linalg, special

from ...adapt.fading import FadingLearner
from .lag_fit import LAGS, MEMORY, Modes

_LAGS = np.arange(1, LAGS + 1)
_RATES = np.geomspace(1e-4, 0.45, 400)[:, None]
# Gauss-Markov fading, as in the paper, and Jakes fading.
_SHAPES = np.vstack([np.exp(-_RATES * _LAGS), special.j0(2 * np.pi * _RATES * _LAGS)])
_SHAPE_NORMS = np.linalg.norm(_SHAPES, axis=1)
_OFFSET_POINTS = 4096

_JUDGED_SLOTS, _JUDGED_MODES = 30, 8


class FadingCurve:
    """There are two candidates. The pooled lag fit has only a width and an offset to find, so it
    settles fast; the free spectrum of `FadingLearner` fits any fading. `curve`, at lags 1 to LAGS,
    is the one that has better foreseen each batch of slots before learning from it."""

    def __init__(self, size: int) -> None:
        self.learner = FadingLearner(size, LAGS)
        self._start()

    def _start(self) -> None:
        size = self.learner.modes
        self._products, self._pairs = np.zeros((LAGS, size), complex), np.zeros(LAGS)
        self._recent = np.zeros((0, size), complex)
        self._candidates: list[np.ndarray] = []
        self._misfits = np.zeros(2)

    @property
    def curve(self) -> np.ndarray:
        return self._candidates[int(np.argmin(self._misfits))]

    def observe(self, rows: np.ndarray, variances: np.ndarray, modes: Modes | None) -> None:
        """Takes the next slots as [slot, value], and the modes that were found before them."""
        self.learner.observe(rows, variances)
        keep = np.exp(-len(rows) / MEMORY)
        if self.learner.restarted:
            self._start()
        elif modes and len(rows) >= _JUDGED_SLOTS:
            misfits = [_misfit(curve, rows, modes) for curve in self._candidates]
            self._misfits = keep * self._misfits + misfits

        self._products *= keep
        self._pairs *= keep
        known = np.concatenate([self._recent, rows])
        conjugate = known.conj()
        for lag in range(1, min(LAGS + 1, len(known))):
            first = max(len(self._recent), lag)
            self._products[lag - 1] += (known[first:] * conjugate[first - lag : -lag]).sum(axis=0)
            self._pairs[lag - 1] += len(known) - first
        self._recent = known[-LAGS:]

        free = self.learner.model.autocorrelation
        self._candidates = [free[1:] / free[0], self._pooled_fit()]

    def _pooled_fit(self) -> np.ndarray:
        # Strong taps count alike, since their own fading limits what they tell; weak ones less.
        powers, noise = self.learner.powers, self.learner.noise_var
        pooled = self._products @ (powers / (powers + noise) ** 2) / np.maximum(self._pairs, 1)
        # Squaring removes the sign of a real curve, and leaves a tone at twice the offset.
        tone = np.argmax(np.fft.fft(np.r_[0, pooled**2], _OFFSET_POINTS).real)
        turning = np.exp(1j * np.pi * np.fft.fftfreq(_OFFSET_POINTS)[tone] * _LAGS)
        return _SHAPES[np.argmax(_SHAPES @ (pooled / turning).real / _SHAPE_NORMS)] * turning


def _misfit(curve: np.ndarray, rows: np.ndarray, modes: Modes) -> float:
    """The negative log-likelihood of the strongest modes, in windows."""
    strongest = np.argsort(modes.powers)[-_JUDGED_MODES:]
    count = len(rows) // _JUDGED_SLOTS
    series = rows[: count * _JUDGED_SLOTS] @ modes.analysis[:, strongest]
    gains, axes = np.linalg.eigh(linalg.toeplitz(np.r_[1, curve][:_JUDGED_SLOTS]))
    along_axes = axes.conj().T @ series.reshape(count, _JUDGED_SLOTS, len(strongest))
    expected = np.outer(np.maximum(gains, 0), modes.powers[strongest]) + 1
    return float(np.sum(np.abs(along_axes) ** 2 / expected + np.log(expected)))
