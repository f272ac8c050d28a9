"""The bound for a tracker of one fading mode, given the spectrum and the noise."""

import numpy as np
from outside_fading import SHARE_BELOW
from scipy import linalg, signal


def wiener(noisy, spectrum, doppler, noise_var, lag):
    """The best filter that sees `lag` later estimates and 400 earlier ones."""
    edges = np.linspace(-3, 3, 1201)
    lines = np.exp(2j * np.pi * doppler * np.outer(np.arange(401 + lag), edges[1:] - 0.0025))
    covariance = linalg.toeplitz(lines.real @ np.diff(SHARE_BELOW[spectrum](edges)))
    weights = np.linalg.solve(covariance + noise_var * np.eye(len(covariance)), covariance[lag])
    return signal.fftconvolve(noisy, weights[:, None], axes=0)[lag : lag + len(noisy)]
