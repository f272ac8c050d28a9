"""The frame: training symbols, then one differentially coded bit per symbol."""

import numpy as np

from .. import checks
from .codes import m_sequence

TRAINING_SYMBOLS, FRAME_SYMBOLS = 16, 256
_MAX_TRAINING = 4096
_POLYNOMIAL = 0o100003  # x^15 + x + 1
_SCRAMBLING_START, _TRAINING_START, _USER_SPACING = 12000, 20000, 211


class Frame:
    """Positions count symbols from the start of the stream, which is the start of a frame."""

    def __init__(
        self, training_symbols: int = TRAINING_SYMBOLS, frame_symbols: int = FRAME_SYMBOLS
    ) -> None:
        self.training = checks.integer("training_symbols", training_symbols, 1, _MAX_TRAINING)
        self.length = checks.integer("frame_symbols", frame_symbols, self.training + 1, 1 << 30)
        self.payload = self.length - self.training

    def training_symbols(self, user: int) -> np.ndarray:
        return _stretch(_TRAINING_START + _USER_SPACING * user, self.training)

    def scrambling(self, code_len: int) -> np.ndarray:
        """[symbol, chip]: multiplies all users' training chips. That keeps the correlations of
        their codes, and makes the training unlike any payload, so that it can be found."""
        return _stretch(_SCRAMBLING_START, self.training * code_len).reshape(-1, code_len)

    def places(self, position: int, count: int) -> np.ndarray:
        """Where in their frames `count` symbols are."""
        return np.arange(position, position + count) % self.length

    def bits_before(self, position: int) -> int:
        frames, place = divmod(position, self.length)
        return frames * self.payload + max(place - self.training, 0)

    def position_of(self, bit: int) -> int:
        frames, place = divmod(bit, self.payload)
        return frames * self.length + self.training + place


def _stretch(start: int, count: int) -> np.ndarray:
    return m_sequence(_POLYNOMIAL).take(np.arange(start, start + count), mode="wrap")
