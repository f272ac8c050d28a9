"""A transport block's code: segments, turbo code and rate matching (TS 36.212 clause 5.1)."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _native
from ..coding import COLUMNS, TURBO_COLUMNS, interleaved
from .tables import INTERLEAVERS

ITERATIONS = 8
_BLOCK_CRC, _SEGMENT_CRC, _CRC_BITS = _native.Crc(0x1864CFB), _native.Crc(0x1800063), 24
_LARGEST_SEGMENT, _TAIL_STEPS = 6144, 3
_UNLIMITED = 1 << 30


class Transmission(NamedTuple):
    """A block's soft bits from one subframe, descrambled."""

    ratios: np.ndarray
    unit: int  # bits that a segment takes together: those of a symbol, or of a pair with diversity
    rv: int


def _circular_buffer(size: int) -> np.ndarray:
    """For each place, its bit as 3 step + stream, which is negative for a dummy (5.1.4.1.2)."""
    x, y, z = (3 * interleaved(size + 4, TURBO_COLUMNS, n // 2) + n for n in range(3))
    return np.r_[x, np.c_[y, z].ravel()]


@functools.lru_cache(maxsize=32)
def turbo_code(size: int, is_segment: bool) -> _native.TurboCode:
    """Its codewords are the circular buffer without the dummies."""
    (f1, f2), steps, buffer = INTERLEAVERS[size], np.arange(size), _circular_buffer(size)
    interleaver = (f1 * steps + f2 * steps**2) % size
    # The tails' twelve bits are dealt to the three streams in turn (5.1.3.2.2).
    tails = 3 * size + np.arange(4 * _TAIL_STEPS).reshape(2, _TAIL_STEPS, 2)
    bodies = [np.c_[3 * steps, 3 * steps + 1], np.c_[3 * interleaver, 3 * steps + 2]]
    places = np.argsort(buffer[buffer >= 0])[np.concatenate([bodies, tails], axis=1)]
    return _native.TurboCode(interleaver, places, _SEGMENT_CRC if is_segment else _BLOCK_CRC)


class BlockFormat(NamedTuple):
    size: int
    code: _native.lte.BlockCode


@functools.lru_cache(maxsize=64)
def block_format(size: int, soft_bits: int = _UNLIMITED) -> BlockFormat:
    """Every size in the standard's tables splits into equal segments, with no filler bits.
    `soft_bits` is the most of one block that the receiver is taken to keep."""
    total = size + _CRC_BITS
    segments = 1 if total <= _LARGEST_SEGMENT else -(-total // (_LARGEST_SEGMENT - _CRC_BITS))
    length = total // segments + _CRC_BITS * (segments > 1)
    is_sent = _circular_buffer(length) >= 0
    rows, kept = len(is_sent) // (3 * COLUMNS), min(soft_bits // segments, len(is_sent))
    places = [rows * (2 * -(-kept // (8 * rows)) * rv + 2) % kept for rv in range(4)]
    circle, *starts = (int(is_sent[:place].sum()) for place in (kept, *places))
    code = turbo_code(length, segments > 1)
    return BlockFormat(size, _native.lte.BlockCode(code, _BLOCK_CRC, segments, circle, starts))


class SoftBlock(NamedTuple):
    """The sum of a block's transmissions, decoded. `bits` are the best guess."""

    form: BlockFormat
    sums: _native.lte.SoftBlock
    transmissions: int
    passed: bool
    bits: np.ndarray

    def plus(self, heard: Transmission) -> "SoftBlock":
        _native.lte.add_to_blocks([(sums := self.sums.copy(), *heard, ITERATIONS)])
        return SoftBlock(self.form, sums, self.transmissions + 1, sums.passed(), sums.bits())


def decode_blocks(blocks: Sequence[tuple[BlockFormat, Sequence[Transmission]]]) -> list[SoftBlock]:
    """Each from all of its transmissions."""
    sums = [_native.lte.SoftBlock(form.code) for form, _ in blocks]
    _native.lte.add_to_blocks(
        [
            (own, *soft, ITERATIONS * (count == len(heard)))
            for own, (_, heard) in zip(sums, blocks, strict=True)
            for count, soft in enumerate(heard, 1)
        ]
    )
    return [
        SoftBlock(form, own, len(heard), own.passed(), own.bits())
        for own, (form, heard) in zip(sums, blocks, strict=True)
    ]


def decode_block(form: BlockFormat, *heard: Transmission) -> SoftBlock:
    return decode_blocks([(form, heard)])[0]
