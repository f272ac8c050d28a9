"""From bits to chips, and from equalized chips to soft bits.

In a stream of bits or symbols, time runs slowest, then the antenna, then the Walsh code.
"""

from collections.abc import Sequence

import numpy as np

from .. import _native, checks
from ..blocks.groups import GroupBlock
from ..blocks.python_block import vector
from ..blocks.scratch import Scratch
from .numerology import DATA_CODES, SPREADING_FACTOR, antennas, bits_per_symbol, despread, spread

_SYMBOLS = 3072  # in a batch


def _symbol_ports(tx: int) -> list[np.dtype]:
    return [vector(np.complex64, tx * DATA_CODES), vector(np.float32, tx)]


def _side_by_side(arrays: Sequence[np.ndarray] | np.ndarray, room: Scratch) -> np.ndarray:
    """Along a new second axis."""
    if len(arrays) == 1:
        return arrays[0][:, None]
    rows, *others = arrays[0].shape
    return np.stack(list(arrays), 1, out=room.shaped(rows, len(arrays), *others))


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
        self._chips, self._variances = Scratch(np.complex64), Scratch(np.float32)
        self._by_antenna, self._by_time = Scratch(np.complex64), Scratch(np.complex64)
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
        chips = _side_by_side(inputs[: self._tx], self._chips)
        variances = _side_by_side(inputs[self._tx :], self._variances)
        room = self._by_antenna.shaped(self._tx, len(chips) // SPREADING_FACTOR, DATA_CODES)
        symbols, errors = despread(chips, variances, self.groups_done, room)
        return _side_by_side(symbols, self._by_time).reshape(-1, self._tx * DATA_CODES), errors.T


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
        self._results = Scratch(output)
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
        room = self._results.shaped(len(symbols), self._codes * self._bits)
        if self._soft:
            _native.cdma2000.soft_bits(symbols, variances, self._codes, self._bits, room)
        else:
            _native.cdma2000.hard_bits(symbols, self._codes, self._bits, room)
        return [room.ravel()]
