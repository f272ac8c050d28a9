"""The two packet formats of Nguyen, Zhang and Raghothaman 2005, table 5.

docs/cdma2000.md lists which details are unconfirmed against the standard.
"""

import numpy as np

from .. import _native, checks
from ..blocks.scratch import Scratch
from .numerology import CODINGS, DATA_CODES, antennas, bits_per_symbol

PACKET_SYMBOLS = 96  # two slots of 1.25 ms
_TAIL_BITS, _CRC_BITS, _STREAMS = 6, 16, 5
CRC = _native.Crc(0x1C867, 0xFFFF)
_TAIL_ONCE, _TAIL_AGAIN = [0, 3], [1, 4]  # in a row

# By bits per symbol: the packet's size, and its Walsh codes.
_FORMATS = {2: (408, 3), 4: (792, 4)}
# The turbo interleaver's multipliers, by the bits in a column's index.
_MULTIPLIERS = {
    4: "5 15 5 15 1 9 9 15 13 15 7 11 15 3 15 5 13 15 9 3 1 3 15 1 13 1 9 15 11 3 15 5",
    5: "27 3 1 15 13 17 23 13 9 3 15 3 13 1 13 29 21 19 1 3 29 17 25 29 9 13 23 13 13 1 13 13",
}


def _reversed(values: np.ndarray, bits: int) -> np.ndarray:
    return (values[:, None] >> np.arange(bits) & 1) @ (1 << np.arange(bits)[::-1])


def turbo_interleaver(size: int) -> np.ndarray:
    bits = (size - 1).bit_length() - 5
    columns, rows = np.divmod(np.arange(32 << bits), 32)
    multipliers = np.array(_MULTIPLIERS[bits].split(), int)
    addresses = _reversed(rows, 5) << bits | (columns + 1) * multipliers[rows] % (1 << bits)
    return addresses[addresses < size]


def transmission_order(packet_size: int) -> np.ndarray:
    """Of a codeword's bits: the systematic ones, then both Y0 in turn, then both Y1, with each of
    the five streams interleaved."""
    bits = (packet_size - 1).bit_length() - 2
    places, quarters = np.divmod(np.arange(4 << bits), 4)
    rows = quarters << bits | _reversed(places, bits)
    rows = _STREAMS * rows[rows < packet_size, None]
    return np.concatenate([(rows + streams).ravel() for streams in ([0], [1, 3], [2, 4])])


def _places(interleaver: np.ndarray) -> np.ndarray:
    """For the turbo code. A codeword is rows of X Y0 Y1 Y0' Y1', one for each bit, and then three
    rows of X X Y0 Y1 Y1 for the tail of each constituent."""
    rows = np.arange(_STREAMS * (len(interleaver) + _TAIL_BITS)).reshape(-1, _STREAMS)
    body, tails = rows[:-_TAIL_BITS], rows[-_TAIL_BITS:, [1, 2, 4]].reshape(2, -1, 3)
    return np.concatenate([[body[:, :3], np.c_[body[interleaver, 0], body[:, 3:]]], tails], axis=1)


class PacketFormat:
    """With more antennas, more of the codeword is sent; once all has been, it repeats."""

    def __init__(self, modulation: str, tx_antennas: int) -> None:
        bits, tx = bits_per_symbol(modulation), antennas("tx_antennas", tx_antennas)
        self.size, self.codes = _FORMATS[bits]
        self.payload_bits = self.size - _TAIL_BITS - _CRC_BITS
        self.sent_bits = PACKET_SYMBOLS * tx * self.codes * bits
        self._order = transmission_order(self.size)
        interleaver = turbo_interleaver(self.size - _TAIL_BITS)
        self._code = _native.TurboCode(interleaver, _places(interleaver), CRC)
        self._soft_codewords = Scratch(np.float32)

    def codewords(self, payloads: np.ndarray) -> np.ndarray:
        """[packet, row, stream]"""
        rows = self._code.encode(payloads).reshape(len(payloads), self.size, _STREAMS)
        rows[:, -_TAIL_BITS:, _TAIL_ONCE] = rows[:, -_TAIL_BITS:, _TAIL_AGAIN]
        return rows

    def encode(self, payloads: np.ndarray) -> np.ndarray:
        """Both are [packet, bit]."""
        codewords = self.codewords(payloads).reshape(len(payloads), len(self._order))
        return codewords[:, np.resize(self._order, self.sent_bits)]

    def decode(self, ratios: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns the payloads, and whether each one's CRC holds."""
        codewords = self._soft_codewords.shaped(len(ratios), len(self._order))
        codewords.fill(0)
        for start in range(0, self.sent_bits, len(self._order)):
            lap = ratios[:, start : start + len(self._order)]
            codewords[:, self._order[: lap.shape[1]]] += np.where(
                abs(lap) < 1e30, lap.clip(-1e12, 1e12), 0
            )
        tails = codewords.reshape(len(ratios), self.size, _STREAMS)[:, -_TAIL_BITS:]
        tails[..., _TAIL_AGAIN] += tails[..., _TAIL_ONCE]
        return self._code.decode(codewords, iterations)


def payload_layout(modulation: str, coding: str, tx_antennas: int) -> tuple[int, int]:
    """The Walsh codes that carry the payload, and its bits in PACKET_SYMBOLS symbols."""
    packet = PacketFormat(modulation, tx_antennas)
    if checks.one_of("coding", coding, CODINGS) == "turbo":
        return packet.codes, packet.payload_bits
    return DATA_CODES, packet.sent_bits // packet.codes * DATA_CODES
