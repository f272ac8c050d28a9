"""The raised cosine and its root, which the links shape their symbols with."""

import numpy as np
from gnuradio.filter import firdes

REACH = 12  # symbols on each side of a pulse's peak, and so its delay


def raised_cosine(time: np.ndarray, rolloff: float) -> np.ndarray:
    """At times in symbols. This form of the window has no pole to step round."""
    window = np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5)
    return np.sinc(time) * window * np.pi / 4


def root_raised_cosine(per_symbol: int, rolloff: float, reach: int = REACH) -> np.ndarray:
    """The taps of an interpolating filter that keeps the mean power."""
    taps = firdes.root_raised_cosine(1, per_symbol, 1, rolloff, 2 * reach * per_symbol + 1)
    return np.array(taps) * np.sqrt(per_symbol) / np.linalg.norm(taps)


def peak_gain(taps: np.ndarray, per_symbol: int) -> float:
    """The largest output of an interpolating filter, for inputs of at most 1."""
    return float(max(np.abs(taps[phase::per_symbol]).sum() for phase in range(per_symbol)))
