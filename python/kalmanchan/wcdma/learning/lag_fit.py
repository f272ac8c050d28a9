"""Learns how the taps of all pilots vary together, from products of their estimates at a lag."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

LAGS = 32
MEMORY = 8000  # slots
# A tap is kept if its power is this many deviations of what an empty tap would show.
_TAP_SIGNIFICANCE = 2.0
# In a short record, a strong mode's lag products can sum to nothing by chance. So whatever power
# shows at lag 0 beyond this many times the noise counts too.
_PLAIN_POWER = 3.0
_MOST_VALUES = 256  # in one eigendecomposition; the weakest taps beyond it are dropped


class Modes(NamedTuple):
    """Independent modes. A row z of estimates, [pilot][tap], gives them as `z @ analysis` with
    noise of about unit variance; `modes @ synthesis` gives the first pilot's taps."""

    powers: np.ndarray
    analysis: np.ndarray
    synthesis: np.ndarray
    taps_kept: int


class LagFit:
    """E[z(n) z(n-l)^H] is the covariance times one curve c(l) for all taps and, from lag 1 on, free
    of noise. So the covariance is the least-squares amplitude of these products on the curve."""

    def __init__(self, pilots: int, taps: int) -> None:
        self._pilots, self._taps = pilots, taps
        size = pilots * taps
        self._products, self._noise = np.zeros((size, size), complex), np.zeros(size)
        self._squares = np.zeros_like(self._products)  # at lag 0
        self._weights = np.zeros(LAGS, complex)  # of each lag in the products
        self._slots = self._scatter = 0.0
        self._recent = np.zeros((0, size), complex)

    def observe(self, rows: np.ndarray, variances: np.ndarray, curve: np.ndarray) -> None:
        """Takes the next slots, and the best guess so far of the curve at lags 1 to LAGS."""
        count, known = len(rows), np.concatenate([self._recent, rows])
        lags = np.arange(len(self._recent), len(known))[:, None] - np.arange(len(known))
        lags[(lags < 0) | (lags > LAGS)] = 0
        pairs = np.bincount(lags.ravel(), minlength=LAGS + 1)[1:]
        # Weighting the past first leaves one outer product a slot, in place of one for each lag.
        past = np.r_[0, curve][lags] @ known

        keep = np.exp(-count / MEMORY)
        self._products = keep * self._products + rows.T @ past.conj()
        self._squares = keep * self._squares + rows.T @ rows.conj()
        self._weights = keep * self._weights + pairs * curve.conj()
        self._scatter = keep**2 * self._scatter + pairs @ np.abs(curve) ** 2
        self._noise = keep * self._noise + variances.sum(axis=0)
        self._slots = keep * self._slots + count
        self._recent = known[-LAGS:]

    def modes(self, curve: np.ndarray, tap_correlation: bool) -> Modes | None:
        """None until there are products to fit."""
        fitted = self._weights @ curve
        if not fitted.real > 0:
            return None
        deviations = np.sqrt(self._noise / self._slots)
        amplitude = self._products / fitted / np.outer(deviations, deviations)
        covariance = (amplitude + amplitude.conj().T) / 2
        plain = self._squares / self._slots / np.outer(deviations, deviations)
        # The deviation that noise alone gives each entry.
        doubt = np.sqrt(self._scatter / 2) / abs(fitted)

        by_tap = np.arange(len(covariance)).reshape(self._pilots, self._taps).T
        tap_powers = np.maximum(np.diag(covariance).real, np.diag(plain).real - _PLAIN_POWER)
        tap_powers = tap_powers[by_tap].sum(axis=1)
        strongest = np.argsort(-tap_powers, kind="stable")[: _MOST_VALUES // self._pilots]
        full = tap_powers[strongest] > _TAP_SIGNIFICANCE * doubt * np.sqrt(self._pilots)
        kept = by_tap[strongest[: max(full.sum(), 1)]]

        groups = kept.reshape(1, -1) if tap_correlation else kept
        values, vectors = np.linalg.eigh(covariance[groups[:, :, None], groups[:, None]])
        # Noise spreads a matrix's eigenvalues up to this edge, and lifts those beyond it.
        edge = 2 * doubt * np.sqrt(groups.shape[1] - 1)
        excess = np.maximum(values.ravel() - edge, 0)
        powers = np.sqrt(excess * (excess + 2 * edge))
        basis = np.zeros((len(covariance), kept.size), complex)
        basis[kept.ravel()] = linalg.block_diag(*vectors)
        powers = np.maximum(powers, (plain @ basis * basis.conj()).real.sum(axis=0) - _PLAIN_POWER)
        basis, powers = basis[:, powers > 0], powers[powers > 0]
        synthesis = (basis * deviations[:, None])[: self._taps].T
        return Modes(powers, basis.conj() / deviations[:, None], synthesis, len(kept))
