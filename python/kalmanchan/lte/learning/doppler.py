"""Learns how the delay modes fade: their Doppler spectrum, and the AR models that follow.

It shares the line fit (`SpectrumLearner`) with `adapt.doppler`, but not the steps around it. LTE's
pilots are unevenly spaced, and it refits often, so each fit starts from the last and keeps every
line above a fixed share of the noise. Starting cold and testing lines as `adapt.doppler` does takes
five times the iterations, and gives other errors: the same in fast fading, up to 1 dB less in slow.
"""

import numpy as np

from ...adapt.ar import ArModel
from ...adapt.spectrum import SpectrumLearner, mean_and_spread, scatter_of
from ...blocks.status import NO_SPECTRUM, Spectrum
from ..cell import Cell
from ..numerology import FRAME, SUBFRAME_S

_SLOT_S = SUBFRAME_S / 2
_AR_ORDER = 24
_INTERPOLATION_SLOTS = 11  # as in the C++ tracker
# The share of the fading's power that the mean of a slot's two pilot symbols may lose.
_SLOW_LOSS = 0.07
_SLOW_ALIASES = 0.3  # of the noise: the power beyond the long windows' reach
_LEAST_LINE = 0.2  # of the noise: a line's energy over a window
_LIKE_STEP = 2.0  # by chance, the steps of a subframe or two seldom grow so much
_STILL_STEP = 0.01  # that of about 10 Hz, which any spectrum allows for
# Noise and other cells' pilots leave stray lines, of up to this share of the noise on each side.
_STRAY_POWER, _MOST_STRAY = 0.3, 0.25  # the second, of the fading's power


class _Lines:
    """A line spectrum, fitted to windows of `subframes` that start at every slot."""

    def __init__(
        self, cell: Cell, subframes: int, in_slot_s: np.ndarray, reach_hz: float, step_hz: float
    ) -> None:
        # The placing of the window with the most downlink in it.
        placings = cell.is_downlink(np.arange(FRAME)[:, None] + np.arange(subframes))
        used = max(placings, key=lambda placing: (placing.sum(), placing[0]))
        self.slots = np.flatnonzero(np.repeat(used, 2))
        self.frequencies_hz = np.arange(-reach_hz, reach_hz + 1, step_hz)
        self._step_hz = step_hz
        times_s = (_SLOT_S * self.slots[:, None] + in_slot_s).ravel()
        self.learner = SpectrumLearner(np.exp(2j * np.pi * np.outer(times_s, self.frequencies_hz)))

    def _windows(self, values: np.ndarray) -> np.ndarray:
        """From [port, slot, sample of a slot, mode]: those without an erasure, as rows."""
        slots = np.arange(values.shape[1] - self.slots[-1])[:, None] + self.slots
        slots = slots[values[0, slots, :, 0].all((1, 2))]
        windows = values[:, slots].transpose(1, 0, 4, 2, 3)
        return np.ascontiguousarray(windows, complex).reshape(-1, len(self.learner.steering))

    def fit(self, values: np.ndarray) -> bool:
        snapshots = self._windows(values)
        if len(snapshots):
            self.learner.observe(scatter_of(snapshots), len(snapshots), keep=0)
            self.learner.fit()
        return bool(len(snapshots))

    def spectrum(self) -> np.ndarray:
        """Of unit power. Flat until there is a fit."""
        powers = self.learner.powers
        significant = powers * len(self.learner.steering) > _LEAST_LINE * self.learner.noise
        spectrum = powers * significant if significant.any() else np.ones(len(powers))
        return spectrum / spectrum.sum()

    def centre_and_spread_hz(self) -> tuple[float, float]:
        """Stray lines far out would decide the spread, so the tails are moved in to the rest. That
        hardly narrows Jakes's spectrum, whose power lies at its edges."""
        spectrum, learner = self.spectrum(), self.learner
        stray = min(_STRAY_POWER * learner.noise / (learner.powers.sum() + 1e-300), _MOST_STRAY)
        edges = np.searchsorted(np.cumsum(spectrum), [stray, 1 - stray]).clip(0, len(spectrum) - 1)
        return mean_and_spread(self.frequencies_hz.clip(*self.frequencies_hz[edges]), spectrum)

    def autocorrelation(self, lags_s: np.ndarray) -> np.ndarray:
        """Each line stands for a triangle that reaches to its neighbours."""
        distinct, places = np.unique(np.round(lags_s, 12), return_inverse=True)
        lines = np.exp(2j * np.pi * np.outer(distinct, self.frequencies_hz)) @ self.spectrum()
        return (lines * np.sinc(self._step_hz * distinct) ** 2)[places].reshape(lags_s.shape)


class DopplerLearner:
    """Takes the modes' values as [port, slot, pilot symbol, mode], all with the same noise and
    zero where erased. Short windows show the whole spectrum. If it is narrow, long windows of
    slot means then show it in detail."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        self._in_slot_s = cell.prefix.symbol_s * cell.pilots(0).symbols[:2]
        self.wide = _Lines(cell, 4, self._in_slot_s, 1700, 50)
        self._narrow = _Lines(cell, 10, np.zeros(1), 750, 12.5)
        self._spectrum, self._last_step = self.wide.spectrum(), 0.0
        self.forget()

    def forget(self) -> None:
        self.wide.learner.forget()
        self._narrow.learner.forget()
        # For a window of the wide lines, to the energy one. Slots that it skips have zeros.
        self.whitening = np.empty(0, complex)
        self.is_slow = False

    def fit(self, values: np.ndarray, may_be_slow: bool) -> None:
        pairs = values[values.all((2, 3))]
        step = np.linalg.norm(pairs[:, 1] - pairs[:, 0]) / (np.linalg.norm(pairs) + 1e-30)
        if not self.wide.fit(values):
            # Too few for a window. The last spectrum is a better guess than a flat one, if the
            # values move no faster than they did.
            if not 0 < step < _LIKE_STEP * self._last_step + _STILL_STEP:
                self._spectrum = self.wide.spectrum()
            return
        learner = self.wide.learner
        whitening = np.linalg.inv(np.linalg.cholesky(learner.fitted_covariance()))
        usual = np.sum(whitening @ learner.covariance * whitening.conj()).real
        self.whitening = np.zeros((self.wide.slots[-1] + 1, 2, len(whitening)), complex)
        self.whitening[self.wide.slots] = whitening.T.reshape(-1, 2, len(whitening)) / usual**0.5

        frequencies_hz, spectrum = self.wide.frequencies_hz, self.wide.spectrum()
        self._spectrum, self._last_step = spectrum, float(step)
        loss = spectrum @ np.sin(np.pi * frequencies_hz * self._in_slot_s[1]) ** 2
        beyond = spectrum @ (np.abs(frequencies_hz) > self._narrow.frequencies_hz[-1])
        slow = loss < _SLOW_LOSS and beyond * learner.powers.sum() < _SLOW_ALIASES * learner.noise
        slot_means = values.mean(2, keepdims=True) * values.all(2, keepdims=True)
        self.is_slow = may_be_slow and bool(slow) and self._narrow.fit(slot_means)
        if not self.is_slow:
            self._narrow.learner.forget()

    def symbol_model(self) -> ArModel:
        per_symbol = self.wide.frequencies_hz * self._cell.prefix.symbol_s
        return ArModel.from_spectrum(per_symbol, self._spectrum, _AR_ORDER)

    def slot_model(self) -> ArModel:
        return ArModel.from_autocorrelation(
            self._narrow.autocorrelation(_SLOT_S * np.arange(_AR_ORDER + 1))
        )

    def interpolation(self) -> np.ndarray:
        """[port // 2, symbol of a slot, slot]: the Wiener filter from the means at the pilots of
        the slots around, to each symbol."""
        cell, frequencies_hz = self._cell, self._narrow.frequencies_hz
        # The floor keeps it true for shifts that the spectrum has not shown yet.
        spectrum = self._narrow.spectrum() + 1e-5

        def tones(times_s: np.ndarray) -> np.ndarray:
            return np.exp(2j * np.pi * np.outer(times_s, frequencies_hz))

        slots = tones(_SLOT_S * (np.arange(_INTERPOLATION_SLOTS) - _INTERPOLATION_SLOTS // 2))
        wanted, weights = tones(cell.prefix.symbol_s * np.arange(cell.symbols // 2)), []
        for pilots_s in (self._in_slot_s, np.array([cell.prefix.symbol_s])):
            means = slots * tones(pilots_s).mean(0)
            adjoint = (means * spectrum).conj().T
            weights.append(
                wanted @ adjoint @ np.linalg.inv(means @ adjoint + 1e-8 * np.eye(len(means)))
            )
        return np.array(weights)

    def centre_and_spread_hz(self) -> tuple[float, float] | None:
        lines = self._narrow if self.is_slow else self.wide
        return lines.centre_and_spread_hz() if lines.learner.fitted else None

    def reported(self) -> Spectrum:
        lines = self._narrow if self.is_slow else self.wide
        fitted = lines.learner.fitted
        return Spectrum.of(lines.frequencies_hz, lines.spectrum(), "Hz") if fitted else NO_SPECTRUM

    def steady_slots(self) -> int:
        """How many slots can be averaged with little loss."""
        return int(np.clip(0.18 / _SLOT_S / np.sqrt(self.mean_square_hz() + 1), 1, 10))

    def mean_square_hz(self) -> float:
        return float(self.wide.spectrum() @ self.wide.frequencies_hz**2)
