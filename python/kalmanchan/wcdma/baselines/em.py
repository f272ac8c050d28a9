"""The online EM-Kalman filter and smoother: section 4 of Bastug, Montalbano and Slock."""

import numpy as np

from ... import checks
from ..numerology import USUAL_TAPS
from ..slot_block import Estimates, SlotBlock

_FIRST_RHO = 0.999
# The paper starts from Q = 0, but that is a fixed point of the M-step.
_FIRST_DRIVE = 0.1
# Q of an empty tap shrinks for ever; this keeps its covariances invertible.
_LEAST_DRIVE = 1e-7


# Matrices are [row, column, tap], so that NumPy's inner loops run along the taps.
def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a * b if len(a) == 1 else np.einsum("ijt,jkt->ikt", a, b)


def _adjoint(a: np.ndarray) -> np.ndarray:
    return a.transpose(1, 0, 2).conj()


def _hermitian(a: np.ndarray) -> np.ndarray:
    return 0.5 * (a + _adjoint(a))


_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., None]


def _inverse(a: np.ndarray) -> np.ndarray:
    if len(a) == 1:
        return 1 / a
    determinant = (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0]).real
    return a[::-1, ::-1].transpose(1, 0, 2) * (_COFACTOR_SIGNS / determinant)


class OnlineEm:
    """Each tap has its own state of one or two channels, and learns its own rho and Q."""

    def __init__(self, lag: int, forgetting: float) -> None:
        self._lag, self._forgetting = lag, forgetting
        self._started = False

    def feed(self, taps: np.ndarray, variances: np.ndarray) -> Estimates:
        columns = taps[:, :, None]
        noises = variances[:, :, None] * np.eye(taps.shape[1])[..., None]
        means, errors = np.empty_like(taps[:, :1]), np.empty_like(variances[:, :1])
        count = 0
        for column, noise in zip(columns, noises, strict=True):
            if self._started:
                smoothed = self._step(column, noise)
            else:
                self._start(column, noise)
                if self._lag:
                    continue
            mean, covariance = smoothed if self._lag else (self._mean, self._covariance)
            means[count], errors[count] = mean[0], covariance[0, 0].real
            count += 1
        return means[:count], errors[:count]

    def flush(self) -> Estimates | None:
        return (self._mean[:1], self._covariance[:1, :1].real) if self._lag else None

    def _start(self, measured: np.ndarray, noise: np.ndarray) -> None:
        self._mean, self._covariance = measured, noise
        self._rho, self._drive = np.full(noise.shape[-1], _FIRST_RHO), _FIRST_DRIVE * noise
        self._moments, self._weight = np.zeros((3, *noise.shape), complex), 0.0
        self._started = True

    def _step(self, measured: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moves to the next slot, and returns the smoothed state of the one that it leaves."""
        rho = self._rho
        predicted = rho * self._mean
        uncertainty = (rho * rho.conj()) * self._covariance + self._drive
        gain = _product(uncertainty, _inverse(uncertainty + noise))
        # The paper prints the previous slot's measurement here.
        correction = _product(gain, measured - predicted)
        mean, covariance = predicted + correction, _hermitian(_product(gain, noise))

        smoother_gain = rho.conj() * _product(self._covariance, _inverse(uncertainty))
        gain_adjoint = _adjoint(smoother_gain)
        earlier_mean = self._mean + _product(smoother_gain, correction)
        earlier_covariance = self._covariance + _product(
            _product(smoother_gain, covariance - uncertainty), gain_adjoint
        )

        self._moments *= self._forgetting
        self._weight = self._forgetting * self._weight + 1
        now, before, across = self._moments
        earlier_row = _adjoint(earlier_mean)
        now += mean * _adjoint(mean) + covariance
        before += earlier_mean * earlier_row + earlier_covariance
        across += mean * earlier_row + _product(covariance, gain_adjoint)
        transition = _product(across, _inverse(before))
        self._rho = 0.5 * (transition[0, 0] + transition[-1, -1])
        unexplained = _hermitian(now - _product(transition, _adjoint(across)))
        self._drive = unexplained / self._weight + _LEAST_DRIVE * noise
        self._mean, self._covariance = mean, covariance
        return earlier_mean, earlier_covariance


class em_kalman(SlotBlock):
    """An AR(1) Kalman filter for each tap, whose model is learnt online by EM.

    Inputs: the taps and variances of one channel, or of two that are filtered jointly.
    Outputs: the first channel's refined taps and, optionally, their variances.

    lag: 0 for the filter, 1 for the smoother.
    """

    def __init__(
        self, channel_len: int = USUAL_TAPS, pilots: int = 2, lag: int = 0, forgetting: float = 0.95
    ) -> None:
        lag = checks.integer("lag", lag, 0, 1)
        forgetting = checks.number("forgetting", forgetting, 0.5, 1)
        pilots = checks.integer("pilots", pilots, 1, 2)
        super().__init__("wcdma_em_kalman", channel_len, pilots, lambda: OnlineEm(lag, forgetting))
