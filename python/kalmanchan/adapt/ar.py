"""The autoregressive models of one fading mode, and of several."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _native, checks
from ..blocks.status import NO_SPECTRUM, Spectrum

# Band-limited fading is perfectly predictable, so its Yule-Walker equations are singular.
_WHITE_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class ArModel:
    """x(n) = sum_k coefficients[k] x(n-1-k) + w(n), with E|w|^2 = drive_variance.

    autocorrelation[k] is E[x(n+k) conj x(n)], for k from 0 to the order.
    """

    coefficients: np.ndarray
    drive_variance: float
    autocorrelation: np.ndarray

    @property
    def order(self) -> int:
        return len(self.coefficients)

    def scaled(self, gain: float) -> "ArModel":
        """The same fading at `gain` times the power."""
        return ArModel(self.coefficients, self.drive_variance * gain, self.autocorrelation * gain)

    @classmethod
    def from_autocorrelation(cls, lags: ArrayLike, floor: float = _WHITE_FLOOR) -> "ArModel":
        """The Yule-Walker fit to lags 0 to the order, with white noise of `floor` of the power."""
        acf = np.array(lags, complex)
        if acf.ndim != 1 or len(acf) < 2 or not np.isfinite(acf).all() or acf[0].real <= 0:
            raise ValueError("lags must be two or more finite numbers, the first above zero")
        return cls(*_native.fit_ar_model(acf, floor))

    @classmethod
    def from_spectrum(cls, frequencies: ArrayLike, powers: ArrayLike, order: int) -> "ArModel":
        """From spectral lines; frequencies are in cycles per step."""
        lags = np.arange(checks.integer("order", order, 1, 128) + 1)
        return cls.from_autocorrelation(
            np.exp(2j * np.pi * np.outer(lags, np.asarray(frequencies))) @ powers
        )

    @classmethod
    def jakes(cls, doppler: float, order: int, power: float = 1.0) -> "ArModel":
        """For a known Doppler shift, in cycles per step."""
        lags = np.arange(checks.integer("order", order, 1, 128) + 1)
        return cls.from_autocorrelation(power * special.j0(2 * np.pi * doppler * lags))


@dataclass(frozen=True, eq=False)
class FadingModel:
    """Modes, such as taps or carriers, that fade independently with one Doppler spectrum.

    fading: of a mode of unit power. powers, noise_var: [mode].
    restart: the channel is another, so a tracker should forget the past.
    doppler, doppler_offset: for reports, in cycles per step: the shift of a Jakes spectrum as wide,
        and the centre.
    doppler_spectrum: likewise for reports; it may be empty.
    """

    fading: ArModel
    powers: np.ndarray
    noise_var: np.ndarray
    restart: bool = False
    doppler: float = 0.0
    doppler_offset: float = 0.0
    doppler_spectrum: Spectrum = NO_SPECTRUM

    @property
    def snr_db(self) -> float:
        return float(10 * np.log10(self.powers.sum() / self.noise_var.sum()))
