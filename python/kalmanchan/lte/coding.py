"""What the broadcast, control and shared channels share: interleaving and scrambling."""

import functools

import numpy as np

from .. import _native

COLUMNS = 32
# TS 36.212 table 5.1.4-1 is the five-bit reversal, and table 5.1.4-2 has its halves swapped.
TURBO_COLUMNS = np.array([int(f"{column:05b}"[::-1], 2) for column in range(COLUMNS)])
_CONVOLUTIONAL_COLUMNS = np.roll(TURBO_COLUMNS, COLUMNS // 2)


def interleaved(count: int, columns: np.ndarray, shift: int = 0) -> np.ndarray:
    """The sub-block interleaver (TS 36.212 clause 5.1.4.1.1): for each output, the input that it
    takes, or a negative number for a dummy."""
    padded = np.roll(np.arange(-(-count % COLUMNS), count), -shift)
    return padded.reshape(-1, COLUMNS)[:, columns].T.ravel()


def convolutional_order(count: int) -> np.ndarray:
    """That of the convolutional code, without the dummies."""
    order = interleaved(count, _CONVOLUTIONAL_COLUMNS)
    return order[order >= 0]


@functools.cache
def convolutional_buffer(block_bits: int) -> np.ndarray:
    """For each place of the circular buffer, its index among the coded bits [stream][bit]."""
    streams = convolutional_order(block_bits) + block_bits * np.arange(3)[:, None]
    return streams.ravel().astype(np.int32)


_gold_sequence = functools.lru_cache(maxsize=64)(_native.lte.gold_sequence)


def scrambling(c_init: int, count: int) -> np.ndarray:
    # A few lengths serve every allocation, so that the sequences stay in the cache.
    return _gold_sequence(c_init, 1 << count.bit_length())[:count]
