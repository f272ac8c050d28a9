"""Learns a line spectrum, of delays or of Doppler shifts, from noisy snapshots."""

import numpy as np
from scipy.linalg import blas

_FIRST_ITERATIONS = 12
_LATER_ITERATIONS = 4
# No power reaches zero, from which it could not grow again; nor does the noise, to keep R regular.
LINE_FLOOR = 1e-3
_NOISE_FLOOR = 1e-6


class SpectrumLearner:
    """Fits the snapshots' covariance C with R = A diag(powers) A^H + noise I, by maximum
    likelihood. The columns of `steering` (A) are the candidate lines, with entries of size one.
    The noise is never taken to be under `noise_floor` of the snapshots' power."""

    def __init__(self, steering: np.ndarray, noise_floor: float = _NOISE_FLOOR) -> None:
        self.steering, self._noise_floor = steering, noise_floor
        self._adjoint = np.ascontiguousarray(steering.conj().T)
        self.forget()

    def forget(self) -> None:
        size, lines = self.steering.shape
        self.powers, self.noise = np.zeros(lines), 0.0
        self._scatter, self._count = np.zeros((size, size), complex), 0.0
        self._inverse: np.ndarray | None = None
        self._usual_misfit = 1.0

    @property
    def fitted(self) -> bool:
        return self._inverse is not None

    @property
    def has_snapshots(self) -> bool:
        return self._count > 0

    @property
    def covariance(self) -> np.ndarray:
        return self._scatter / self._count

    def fitted_covariance(self) -> np.ndarray:
        """R"""
        model = (self.steering * self.powers) @ self._adjoint
        model.flat[:: len(model) + 1] += self.noise
        return model

    def surprise(self, scatter: np.ndarray, count: float) -> float:
        """How much larger new snapshots are, once whitened by the fit, than those it was made on.
        Near 1 while the fit holds. `scatter` is the sum of x x^H over `count` snapshots."""
        if self._inverse is None:
            return 1.0
        return float(np.vdot(self._inverse, scatter).real / count / self._usual_misfit)

    def observe(self, scatter: np.ndarray, count: float, keep: float = 1.0) -> None:
        """Adds snapshots, after weighting all earlier ones by `keep`."""
        self._scatter = keep * self._scatter + scatter
        self._count = keep * self._count + count

    def fit(self) -> None:
        """A few fixed-point steps from the last fit. Needs snapshots that are not all zero."""
        size, lines = self.steering.shape
        covariance = self.covariance
        total = np.trace(covariance).real / size
        if not self.fitted:
            self.powers, self.noise = np.full(lines, total / lines), total / 10
        for _ in range(_LATER_ITERATIONS if self.fitted else _FIRST_ITERATIONS):
            inverse = self._floor_and_invert(total)
            whitened = inverse @ covariance @ inverse
            self.powers = self.powers * self._per_line(whitened) / self._per_line(inverse)
            self.noise *= whitened.trace().real / inverse.trace().real
        self._inverse = self._floor_and_invert(total)
        self._usual_misfit = np.vdot(self._inverse, covariance).real

    def _per_line(self, matrix: np.ndarray) -> np.ndarray:
        """a^H M a for every line a."""
        return np.einsum("ij,ji->i", self._adjoint @ matrix, self.steering).real

    def _floor_and_invert(self, total: float) -> np.ndarray:
        size = len(self.steering)
        self.noise = max(self.noise, self._noise_floor * total)
        self.powers = np.maximum(self.powers, LINE_FLOOR * self.noise / size)
        return np.linalg.inv(self.fitted_covariance())


def scatter_of(snapshots: np.ndarray, weight: float = 1.0) -> np.ndarray:
    """The sum of x x^H over the rows x, times `weight`."""
    upper = blas.zherk(weight, snapshots.T)  # with zeros below the diagonal
    upper.flat[:: len(upper) + 1] /= 2
    return upper + upper.conj().T


def mean_and_spread(positions: np.ndarray, powers: np.ndarray) -> tuple[float, float]:
    """The centroid of a line spectrum, and its RMS width."""
    mean = np.average(positions, weights=powers)
    return float(mean), float(np.sqrt(np.average((positions - mean) ** 2, weights=powers)))
