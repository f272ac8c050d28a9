"""The master information block and its coding (TS 36.212 clause 5.3.1, TS 36.211 clause 6.6)."""

import binascii
import functools
from collections import deque
from dataclasses import dataclass

import numpy as np

from .. import _native
from .cell import Cell, Role
from .coding import convolutional_buffer
from .numerology import BANDWIDTHS, FRAME_NUMBERS

PERIOD = 4  # frames over which one MIB is spread
_FRAME_BITS = {"normal": 480, "extended": 432}
_BLOCK_BITS = 40
_MIN_AGREEMENT = 3.0  # standard deviations
_CRC_MASKS = {1: 0x0000, 2: 0xFFFF, 4: 0x5555}
_PHICH_RESOURCES = ("1/6", "1/2", "1", "2")


@dataclass(frozen=True)
class Mib:
    n_prb: int
    frame_number: int
    phich_extended: bool = False
    phich_resource: str = "1"

    def next(self) -> "Mib":
        """That of the frame after."""
        number = (self.frame_number + 1) % FRAME_NUMBERS
        return Mib(self.n_prb, number, self.phich_extended, self.phich_resource)


@functools.cache
def _rate_matching(cyclic_prefix: str) -> np.ndarray:
    """For each bit of a period, its index among the coded bits [stream][bit]."""
    return np.resize(convolutional_buffer(_BLOCK_BITS), (PERIOD, _FRAME_BITS[cyclic_prefix]))


@functools.lru_cache(maxsize=16)
def _scrambling(cell: Cell) -> np.ndarray:
    bits = PERIOD * _FRAME_BITS[cell.cyclic_prefix]
    return _native.lte.gold_sequence(cell.cell_id, bits).reshape(PERIOD, -1)


def _crc(message: bytes, ports: int) -> bytes:
    return (binascii.crc_hqx(message, 0) ^ _CRC_MASKS[ports]).to_bytes(2, "big")


@functools.lru_cache(maxsize=32)
def _period_signs(word: int, cell: Cell) -> np.ndarray:
    message = word.to_bytes(3, "big")
    block = np.unpackbits(np.frombuffer(message + _crc(message, cell.ports), np.uint8))
    bits = _native.lte.tail_biting_encode(block)[_rate_matching(cell.cyclic_prefix)]
    return 1.0 - 2.0 * (bits ^ _scrambling(cell))


def sent_signs(mib: Mib, cell: Cell) -> np.ndarray:
    """Of the scrambled bits of the MIB's frame. Positive means 0."""
    word = (
        BANDWIDTHS.index(mib.n_prb) << 21
        | mib.phich_extended << 20
        | _PHICH_RESOURCES.index(mib.phich_resource) << 18
        | mib.frame_number // PERIOD % 256 << 10
    )
    return _period_signs(word, cell)[mib.frame_number % PERIOD]


def encode(mib: Mib, cell: Cell) -> np.ndarray:
    """The QPSK symbols of the MIB's frame."""
    return _native.qam_map((sent_signs(mib, cell) < 0).view(np.uint8), 2)


@functools.lru_cache(maxsize=32)
def places(cell: Cell) -> np.ndarray:
    """[symbol, subcarrier] of subframe 0: does it carry the PBCH?"""
    return cell.roles()[0] == Role.PBCH.value


def soft_bits(symbols: np.ndarray, variances: np.ndarray, cell: Cell) -> np.ndarray:
    """From the equalized subframe 0. Positive means 0."""
    carried = places(cell)
    weighted = symbols[carried] / np.maximum(variances[carried], 1e-12)
    return weighted.astype(np.complex64, copy=False).view(np.float32)


def _is_plainly(mib: Mib, soft: np.ndarray, cell: Cell) -> bool:
    """If every coded bit has that MIB's sign, `decode` could find no other."""
    agreement = soft * sent_signs(mib, cell)
    coded = np.bincount(_rate_matching(cell.cyclic_prefix)[mib.frame_number % PERIOD], agreement)
    return bool(coded.min() > 0 and coded.sum() > _MIN_AGREEMENT * (agreement @ agreement) ** 0.5)


def decode(frames: np.ndarray, cell: Cell, first_guess: int = 0) -> Mib | None:
    """The MIB of the last of one to four consecutive frames, given as rows of soft bits.
    Each guess of that frame's place in the period combines the earlier frames that share it."""
    signs, matching = 1.0 - 2.0 * _scrambling(cell), _rate_matching(cell.cyclic_prefix)
    for guess in range(first_guess, first_guess + PERIOD):
        quarter = guess % PERIOD
        shared = slice(max(0, quarter + 1 - len(frames)), quarter + 1)
        descrambled = frames[-(quarter + 1) :] * signs[shared]
        combined = np.bincount(matching[shared].ravel(), descrambled.ravel())
        bits = _native.lte.tail_biting_decode(combined)
        block = np.packbits(bits).tobytes()
        word = int.from_bytes(block[:3], "big")
        if block[3:] != _crc(block[:3], cell.ports) or word >> 21 >= len(BANDWIDTHS):
            continue
        # The last frame must bear the MIB out: earlier frames alone would pass the CRC, and so
        # would the zeros that an erased frame decodes to.
        sent = 1.0 - 2.0 * _native.lte.tail_biting_encode(bits)[matching[quarter]]
        if sent @ descrambled[-1] > _MIN_AGREEMENT * np.linalg.norm(descrambled[-1]):
            frame_number = (word >> 10 & 0xFF) * PERIOD + quarter
            resource = _PHICH_RESOURCES[word >> 18 & 3]
            return Mib(BANDWIDTHS[word >> 21], frame_number, bool(word >> 20 & 1), resource)
    return None


class MibReader:
    """Reads the frames of one run. A frame that fails alone is combined with those before it."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._middle = cell, cell.but(n_prb=6)
        self._recent: deque[np.ndarray] = deque(maxlen=PERIOD)
        self._guess = 0
        self._last: Mib | None = None

    def read(
        self, symbols: np.ndarray, variances: np.ndarray, follows: bool = True
    ) -> tuple[Mib | None, bool]:
        """From the middle of subframe 0; `follows` the frame that was read last. Also tells whether
        the frame decoded alone."""
        if not follows:
            self._recent.clear()
        self._recent.append(soft_bits(symbols, variances, self._middle))
        expected = self._last and self._last.next()
        if expected and _is_plainly(expected, self._recent[-1], self._middle):
            alone: Mib | None = expected
        else:
            alone = decode(self._recent[-1][None], self._cell, self._guess)
        self._last = mib = alone or decode(np.array(self._recent), self._cell, self._guess)
        if mib or self._guess:
            self._guess = (mib.frame_number if mib else self._guess) + 1
        return mib, bool(alone)
