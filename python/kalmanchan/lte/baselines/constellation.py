"""Recognises the payload's constellation, for the estimators that make decisions on it."""

import numpy as np
from scipy import special

from ..numerology import BITS_PER_SYMBOL

_MOST_SYMBOLS = 2000
# Nats per real number. In heavy noise every constellation looks Gaussian, and any will do.
_BENEFIT_OF_THE_DOUBT = 0.03


def recognise(symbols: np.ndarray, variances: np.ndarray) -> int:
    """The likeliest bits per symbol of unbiased estimates. 0 if none fits better than Gaussian
    noise, as on a live cell, where users differ and some elements are empty."""
    known = np.flatnonzero(np.isfinite(variances))
    if not len(known):
        return 0
    known = known[:: -(-len(known) // _MOST_SYMBOLS)]
    parts = np.stack([symbols[known].real, symbols[known].imag]).astype(float)
    spread = np.maximum(variances[known], 1e-4, dtype=float)  # twice each part's variance
    power = max(np.average(2 * (parts**2).mean(0) - spread, weights=1 / (1 + spread) ** 2), 0)
    scores = {0: np.mean(-(parts**2) / (power + spread) - np.log(power + spread) / 2)}
    for bits in BITS_PER_SYMBOL.values():
        levels = np.arange(1.0 - 2 ** (bits // 2), 2 ** (bits // 2), 2)
        levels /= np.sqrt(2 * np.mean(levels**2))
        # Capped, since the variances understate the interference on a few elements.
        distances = np.minimum((parts[..., None] - levels) ** 2 / spread[:, None], 10)
        fits = special.logsumexp(-distances, axis=-1, b=1 / len(levels)) - np.log(spread) / 2
        scores[bits] = np.mean(fits) + _BENEFIT_OF_THE_DOUBT
    return max(scores, key=scores.__getitem__)
