"""Finds the power of a user's QAM over that of the pilots (TS 36.213 clause 5.2).

Only the user is told it, so it is measured. SIB2 gives how it differs in the symbols with pilots.
"""

import numpy as np

from .shared_channel import Points

_STEP_DB = 0.25  # the standard's values lie within 0.03 dB of a step
_AMPLITUDES = (10 ** (np.arange(-13, 10, _STEP_DB) / 20)).astype(np.float32)
# Table 5.2-1, by p-b: for one port, and for two or four.
_BESIDE_PILOTS = (1, 4 / 5, 3 / 5, 2 / 5), (5 / 4, 1, 3 / 4, 1 / 2)
_ELEMENTS = 64  # of each kind, from one block
_MEMORY = 0.95
_MOST_PATIENCE = 32  # blocks that may fail before it is measured again
# In nats: the most that the past counts against a ratio, the lead over the ratios a decibel away
# that ends the measuring, and how far SIB2 is believed.
_MOST_EVIDENCE, _SETTLED, _TRUST_IN_SIB2 = 200.0, 30.0, 20.0


def _log_likelihoods(symbols: np.ndarray, variances: np.ndarray, bits: int) -> np.ndarray:
    """For each amplitude, from the surest elements."""
    with np.errstate(all="ignore"):
        usable = np.flatnonzero(np.abs(symbols) + variances < 1e6)
    surest = usable[np.argsort(variances[usable], kind="stable")[:_ELEMENTS]]
    side = 2 ** (bits // 2)
    levels = np.arange(1 - side, side, 2, np.float32) * (1.5 / (side**2 - 1)) ** 0.5
    # A ratio between two steps is as much as noise.
    precisions = 1 / (variances[surest].repeat(2) + np.float32(1e-3))
    parts = symbols[surest].view(np.float32)
    costs = (parts - np.outer(levels, _AMPLITUDES)[..., None]) ** 2 * precisions
    least = costs.min(0)
    total = np.sum(np.log(np.exp(np.maximum(least - costs, -20)).sum(0)) - least, axis=1)
    return total - total.max()


class PowerRatio:
    def __init__(self, ports: int) -> None:
        ratios_db = 10 * np.log10(_BESIDE_PILOTS[ports > 1])
        steps = np.arange(len(_AMPLITUDES)) + np.round(ratios_db / _STEP_DB).astype(int)[:, None]
        self._beside = steps.clip(0, len(_AMPLITUDES) - 1)  # [p-b, step]
        self._evidence = np.zeros(self._beside.shape)
        self._amplitudes = 1.0, 1.0
        self._patience = self._failures = 0

    def doubt(self) -> None:
        """A block has failed. Each measure that changes nothing lets twice as many fail."""
        self._failures += 1

    def removed_from(self, points: Points, bits_per_symbol: int, p_b: int | None) -> Points:
        if self._failures >= self._patience:
            self._measure(points, bits_per_symbol, p_b)
        usual, beside = self._amplitudes
        if usual == beside == 1:
            return points
        gains = np.where(points.beside_pilots, np.float32(1 / beside), np.float32(1 / usual))
        with np.errstate(all="ignore"):
            return Points(points.symbols * gains, points.variances * gains**2, points.beside_pilots)

    def _measure(self, points: Points, bits_per_symbol: int, p_b: int | None) -> None:
        usual, beside = (
            _log_likelihoods(points.symbols[kind], points.variances[kind], bits_per_symbol)
            for kind in (~points.beside_pilots, points.beside_pilots)
        )
        seen = usual + beside[self._beside]
        self._evidence = np.maximum(_MEMORY * self._evidence, -_MOST_EVIDENCE) + seen
        self._evidence -= self._evidence.max()
        belief = self._evidence + _TRUST_IN_SIB2 * (np.arange(len(seen)) == p_b)[:, None]
        row, step = np.unravel_index(belief.argmax(), belief.shape)
        before = self._amplitudes[0]
        self._amplitudes = _AMPLITUDES[step].item(), _AMPLITUDES[self._beside[row, step]].item()
        rivals = belief.copy()
        rivals[row, max(step - 3, 0) : step + 4] = -np.inf
        is_settled = rivals.max() < belief[row, step] - _SETTLED
        has_held = abs(20 * np.log10(self._amplitudes[0] / before)) < 1.5 * _STEP_DB
        self._patience = min(2 * self._patience * has_held + 1, _MOST_PATIENCE) * is_settled
        self._failures = 0
