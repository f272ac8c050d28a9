"""From bits to chips, and from equalized chips to soft bits.

In a stream of bits or symbols, time runs slowest, then the antenna, then the Walsh code.
"""

from collections.abc import Sequence

import numpy as np

from .. import _native, checks
from ..blocks.groups import GroupBlock
from ..blocks.python_block import vector
from .numerology import DATA_CODES, SPREADING_FACTOR, antennas, bits_per_symbol, despread, spread

_SYMBOLS = 3072  # in a batch


def _symbol_ports(tx: int) -> list[np.dtype]:
    return [vector(np.complex64, tx * DATA_CODES), vector(np.float32, tx)]


def _columns(streams: Sequence[np.ndarray]) -> np.ndarray:
    return np.stack(streams, 1) if len(streams) > 1 else streams[0][:, None]


class spreader(GroupBlock):
    """Input: bits, one per byte, for the first `code_count` data codes. The other codes carry
    random symbols, as other users' would. Outputs: each antenna's chips, of total power one."""

    def __init__(
        self, modulation: str = "qpsk", code_count: int = DATA_CODES, tx_antennas: int = 1
    ) -> None:
        self._bits = bits_per_symbol(modulation)
        self._codes = checks.integer("code_count", code_count, 1, DATA_CODES)
        self._tx = tx = antennas("tx_antennas", tx_antennas)
        labels = np.arange(1 << self._bits)[:, None] >> np.arange(self._bits) & 1
        self._points = _native.qam_map(labels.ravel(), self._bits)
        per_symbol = tx * self._codes * self._bits
        super().__init__(
            "cdma2000_spreader",
            [np.uint8],
            [np.complex64] * tx,
            per_symbol,
            SPREADING_FACTOR,
            _SYMBOLS,
            pad=True,
        )

    def begin_stream(self) -> None:
        super().begin_stream()
        self._other_users = np.random.default_rng(0)

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        symbols = _native.qam_map(inputs[0], self._bits).reshape(-1, self._tx, self._codes)
        others = self._other_users.choice(
            self._points, (*symbols.shape[:2], DATA_CODES - self._codes)
        )
        return list(spread(np.concatenate([symbols, others], 2).swapaxes(0, 1), self.groups_done))


class despreader(GroupBlock):
    """Inputs: an equalizer's chips for each transmit antenna, then their error variances.

    Outputs, an item per symbol period: the unbiased symbols [antenna][code], of unit power; and
    their error variances [antenna], infinite where the chips told nothing.
    """

    def __init__(self, tx_antennas: int = 1) -> None:
        self._tx = tx = antennas("tx_antennas", tx_antennas)
        inputs = [np.complex64] * tx + [np.float32] * tx
        super().__init__(
            "cdma2000_despreader",
            inputs,
            _symbol_ports(tx),
            SPREADING_FACTOR,
            1,
            _SYMBOLS,
            required_outputs=1,
        )

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        chips, variances = _columns(inputs[: self._tx]), _columns(inputs[self._tx :])
        symbols, errors = despread(chips, variances, self.groups_done)
        return symbols.swapaxes(0, 1).reshape(-1, self._tx * DATA_CODES), errors.T


class demapper(GroupBlock):
    """Inputs: the two outputs of `despreader`. Output: the bits of the first `code_count` data
    codes; if `soft`, as log-likelihood ratios, above zero for a 0, and otherwise one per byte."""

    def __init__(
        self,
        modulation: str = "qpsk",
        code_count: int = DATA_CODES,
        tx_antennas: int = 1,
        soft: bool = True,
    ) -> None:
        self._bits, self._soft = bits_per_symbol(modulation), soft
        self._codes = checks.integer("code_count", code_count, 1, DATA_CODES)
        tx = antennas("tx_antennas", tx_antennas)
        output = np.float32 if soft else np.uint8
        super().__init__(
            "cdma2000_demapper",
            _symbol_ports(tx),
            [output],
            1,
            tx * self._codes * self._bits,
            _SYMBOLS,
        )

    def convert(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        symbols, variances = inputs[0].reshape(-1, DATA_CODES), inputs[1].ravel()
        if self._soft:
            return [_native.cdma2000.soft_bits(symbols, variances, self._codes, self._bits).ravel()]
        return [_native.qam_slice(symbols[:, : self._codes].ravel(), self._bits)]
