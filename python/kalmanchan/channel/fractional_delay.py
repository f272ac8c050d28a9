"""Filters that delay by any fraction of a sample."""

import numpy as np

HALF_LENGTH = 16
_KAISER_BETA = 4.5
_INNER_BANDWIDTH = 0.92


def delay_filter(delay: float) -> np.ndarray:
    """Real taps of unit energy that delay by HALF_LENGTH + `delay` samples.

    The response is flat to 0.41 of the sample rate. Any real filter loses energy towards half the
    rate; the band above 0.41 is raised to make that up, so that white signals keep their power too.
    """
    whole = round(delay)
    if abs(delay - whole) < 1e-6:
        return np.r_[np.zeros(HALF_LENGTH + whole), 1.0]
    first = int(delay) + 1
    t = np.arange(first, first + 2 * HALF_LENGTH) - HALF_LENGTH - delay
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (t / HALF_LENGTH) ** 2)) / np.i0(_KAISER_BETA)
    full = np.sinc(t) * window
    outer = full - _INNER_BANDWIDTH * np.sinc(_INNER_BANDWIDTH * t) * window
    boost = np.roots([outer @ outer, 2 * full @ outer, full @ full - 1]).real.max()
    return np.r_[np.zeros(first), full + boost * outer]
