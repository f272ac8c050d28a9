"""The unbiased LMMSE combiner: section 5.1 of Bastug, Montalbano and Slock."""

from typing import Any

import numpy as np

from ... import checks
from ..numerology import USUAL_TAPS
from ..slot_block import Estimates, SlotBlock
from .recursion import leaky_sums

_LEAST_POWER = 0.01  # of a tap, over its noise
# A wild early alpha would understate the variance, and start a following EM from too small a Q.
_SLOTS_BEFORE_COMBINING = 100


def unbiased_weights(alpha: Any, dedicated_var: Any, common_var: Any) -> tuple[Any, Any, Any]:
    """The weights of the two estimates, and the variance of their sum (equation 7). `common_var`
    includes the part of the common channel that is not alpha times the dedicated one."""
    precision = 1 / dedicated_var + np.abs(alpha) ** 2 / common_var
    return 1 / (dedicated_var * precision), np.conj(alpha) / (common_var * precision), 1 / precision


class CovarianceMatching:
    """Combines the first two channels, with the statistics of the last two."""

    def __init__(self, forgetting: float) -> None:
        self._forgetting = forgetting
        self._slots = 0
        self._last_sums: Any = 0

    def feed(self, taps: np.ndarray, variances: np.ndarray) -> Estimates:
        raw, noise = taps[:, -2:], variances[:, -2:]
        cross = raw[:, 1:] * raw[:, :1].conj()
        products = np.hstack([np.abs(raw) ** 2 - noise, cross, np.ones(cross.shape)])
        sums = leaky_sums(products, self._forgetting, self._last_sums)
        self._last_sums = sums[-1]
        means = sums[:, :3] / sums[:, 3:].real

        powers = np.maximum(means[:, :2].real, _LEAST_POWER * noise)
        dedicated, common = powers[:, 0], powers[:, 1]
        excess = np.abs(means[:, 2]) / np.sqrt(dedicated * common)
        alpha = means[:, 2] / dedicated / np.maximum(excess, 1)
        alpha[: max(0, _SLOTS_BEFORE_COMBINING - self._slots)] = 0
        self._slots += len(taps)
        unshared = np.maximum(common - np.abs(alpha) ** 2 * dedicated, 0)

        own, other, variance = unbiased_weights(alpha, variances[:, 0], variances[:, 1] + unshared)
        return (own * taps[:, 0] + other * taps[:, 1])[:, None], variance[:, None]

    def flush(self) -> None:
        return None


class unbiased_combiner(SlotBlock):
    """Improves a dedicated estimate with a common one, by how the two have been related.

    Inputs: the dedicated taps and variances, then the common ones. If these are `filtered`, the
    same four streams follow as they came from the LS estimator, since the relation is learnt there.
    Outputs: the dedicated taps and, optionally, their variances.
    """

    def __init__(
        self, channel_len: int = USUAL_TAPS, filtered: bool = False, forgetting: float = 0.999
    ) -> None:
        forgetting = checks.number("forgetting", forgetting, 0.5, 1)
        super().__init__(
            "wcdma_unbiased_combiner",
            channel_len,
            4 if filtered else 2,
            lambda: CovarianceMatching(forgetting),
        )
