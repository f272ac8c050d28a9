"""From the users' bits to the chips that every carrier sends (eq. 1)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.python_block import vector
from .codes import CODE_LEN, USERS, spreading_codes
from .frame import FRAME_SYMBOLS, TRAINING_SYMBOLS, Frame
from .stream import SymbolBlock


def weighted_codes(codes: np.ndarray, powers_db: ArrayLike) -> np.ndarray:
    """Each code at its user's amplitude. The last power holds for all further users."""
    given = np.ravel(powers_db).tolist()
    if not 1 <= len(given) <= len(codes):
        raise ValueError(f"powers_db must have from 1 to {len(codes)} values, not {len(given)}")
    levels = np.array([checks.number("powers_db", power, -100, 100) for power in given])
    return codes * 10 ** (np.pad(levels, (0, len(codes) - len(given)), "edge")[:, None] / 20)


def training_chips(frame: Frame, codes: np.ndarray) -> np.ndarray:
    """The sum over the users, who have these weighted codes."""
    symbols = np.array([frame.training_symbols(user) for user in range(len(codes))]).T
    return (symbols @ codes * frame.scrambling(codes.shape[1])).astype(np.complex64).ravel()


class spreader(SymbolBlock):
    """Frames, differentially codes and spreads the bits of synchronous users, and adds them up.

    Inputs: the bits of the first `inputs` users. Every further user k sends `prbs_source(k)`.
    Outputs: the chips; and, optionally, the users' symbols as +1 and -1.

    powers_db: each user's energy per bit and carrier. The last value holds for the rest.
    codes: [user, chip], in place of `users` Gold codes of `code_len` chips.
    """

    def __init__(
        self,
        users: int = USERS,
        *,
        code_len: int = CODE_LEN,
        codes: ArrayLike | None = None,
        powers_db: ArrayLike = 0.0,
        inputs: int = 1,
        training_symbols: int = TRAINING_SYMBOLS,
        frame_symbols: int = FRAME_SYMBOLS,
    ) -> None:
        weighted = weighted_codes(spreading_codes(users, code_len, codes), powers_db)
        users, code_len = weighted.shape
        inputs = checks.integer("inputs", inputs, 1, users)
        frame = Frame(training_symbols, frame_symbols)
        super().__init__(
            "mcdscdma_spreader",
            [np.uint8] * inputs,
            [np.complex64, vector(np.float32, users)],
            output_items=code_len,
            required_outputs=1,
        )
        self.peak = float(abs(weighted).sum(0).max())
        self._frame, self._code_len = frame, code_len
        # Real symbols times these give the real and imaginary parts of the chips.
        self._codes = weighted.astype(np.complex64).view(np.float32)
        self._training = np.array([frame.training_symbols(k) for k in range(users)], np.float32).T
        self._training_chips = training_chips(frame, weighted)
        self._others = range(inputs, users)

    def begin_stream(self) -> None:
        self._sequences = [_native.mcdscdma.Prbs(user) for user in self._others]
        self._bits_sent, self._last_symbols = 0, self._training[-1]

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count, frame = len(inputs[0]), self._frame
        self.move_tags(count, lambda bit: frame.position_of(bit) * self._code_len)
        bits = np.array([*inputs, *(sequence.take(count) for sequence in self._sequences)]).T
        while len(bits):
            place = self._bits_sent % frame.payload
            if place == 0:
                self.emit(self._training_chips, self._training)
                self._last_symbols = self._training[-1]
            run, bits = bits[: frame.payload - place], bits[frame.payload - place :]
            inverted = np.bitwise_xor.accumulate(run) & 1
            symbols = self._last_symbols * (1 - 2 * inverted.astype(np.float32))
            self.emit((symbols @ self._codes).view(np.complex64).ravel(), symbols)
            self._last_symbols = symbols[-1]
            self._bits_sent += len(run)
        return count
