"""Fits one Doppler spectrum to noisy series, at the time scale that suits their fading."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .spectrum import SpectrumLearner, mean_and_spread
from .windows import WINDOW, block_means, fill, windows_of

_LINES = np.arange(-48, 48) / 96  # cycles per step
_STEERING = np.exp(2j * np.pi * np.outer(np.arange(WINDOW), _LINES))
_MOST_WINDOWS = 1024
_MOST_WINDOWS_WITH_HOLES = 192
# Fading that stays inside this band is looked at again, through means of so many steps.
_NARROW_BAND, _ZOOM = 0.065, 4


@dataclass(frozen=True, eq=False)
class DopplerSpectrum:
    """Lines of unit power in all, at frequencies in cycles per step, each `blur` wide (RMS)."""

    frequencies: np.ndarray
    powers: np.ndarray
    blur: float = 0.0

    def autocorrelation(self, lags: np.ndarray) -> np.ndarray:
        lines = np.exp(2j * np.pi * np.outer(lags, self.frequencies)) @ self.powers
        return lines * np.exp(-2 * (np.pi * self.blur * lags) ** 2)

    def covariance(self, spacing: int) -> np.ndarray:
        """Of a window whose entries are `spacing` steps apart."""
        return linalg.toeplitz(self.autocorrelation(spacing * np.arange(WINDOW)))


# Until there is a window to fit: every rate of fading is possible, and slow ones are likelier.
_PRIOR_POWERS = 1 / (1 + (_LINES / 0.02) ** 2)
UNKNOWN_FADING = DopplerSpectrum(_LINES, _PRIOR_POWERS / _PRIOR_POWERS.sum())


def fit_doppler(series: np.ndarray, spacing: int) -> DopplerSpectrum | None:
    """`series` is [step, mode], of about unit power, with an estimate every `spacing` steps.
    None if it holds no window."""
    spectrum, stride = None, spacing
    while fitted := _fit_lines(block_means(series, stride)):
        powers, noise = fitted
        if not powers.any():
            # Too weak to see at this scale; slow fading may stand out at the next.
            spectrum, narrow = spectrum or _in_steps(UNKNOWN_FADING.powers, stride, series), True
        else:
            spectrum = _in_steps(powers, stride, series)
            narrow = powers[abs(_LINES) > _NARROW_BAND].sum() < 0.05 * noise
        stride *= _ZOOM
        if not narrow or len(series) < 2 * WINDOW * stride:
            break
    return spectrum


def _in_steps(powers: np.ndarray, stride: int, series: np.ndarray) -> DopplerSpectrum:
    frequencies = _LINES / stride
    # A short record shows only some of the Doppler shifts that are to come.
    spread = mean_and_spread(frequencies, powers)[1]
    periods = spread * series.size
    blur = np.hypot(0.05 / len(series), spread * 0.5 / np.sqrt(1 + periods))
    return DopplerSpectrum(frequencies, powers / powers.sum(), float(blur))


def _fit_lines(series: np.ndarray) -> tuple[np.ndarray, float] | None:
    """The powers of the lines that stand out of the noise, and the noise."""
    windows = windows_of(series, _MOST_WINDOWS)[0]
    if not len(windows):
        return None
    holes = np.isnan(windows).any()
    if holes:
        windows = windows[:: -(-len(windows) // _MOST_WINDOWS_WITH_HOLES)]
    learner = SpectrumLearner(_STEERING)
    covariance = UNKNOWN_FADING.covariance(1) + 0.01 * np.eye(WINDOW)
    # With holes this is expectation-maximisation.
    for iteration in range(8 if holes else 3):
        if holes or not iteration:
            learner.observe(fill(windows, covariance)[1], len(windows), keep=0)
        learner.fit()
        covariance = learner.fitted_covariance()

    # White noise and a floor under all the lines look alike. Capon's spectrum adds them up.
    inverse_form = np.einsum("ij,ij->j", _STEERING.conj(), np.linalg.solve(covariance, _STEERING))
    density = WINDOW / inverse_form.real
    scatter = 1 / np.sqrt(min(len(windows), np.sum(~np.isnan(series)) / WINDOW))
    noise = float(np.median(density[density <= density.min() * (1 + 4 * scatter)]))
    booked_as_lines = max(noise - learner.noise, 0) / len(_LINES)
    significant = density > noise * (1 + 3.5 * scatter)
    return np.maximum(learner.powers - booked_as_lines, 0) * significant, noise
