"""One waveform from the carriers' chips, and back.

Each carrier has a root-raised-cosine pulse and a band of its own, as in Kondo and Milstein's
scheme, so that none disturbs another whatever their fading. There are two samples per chip for
each carrier.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..channel.pulses import root_raised_cosine
from .codes import CODE_LEN, MAX_CODE_LEN, SYMBOL_RATE
from .stream import SymbolBlock, checked_carriers

ROLLOFF = 0.25
SPACING = 1 + ROLLOFF  # in chip rates
# In this many chips every carrier turns a whole number of times. A pulse reaches as far each way.
_ROW = 8
_ROWS_PER_SYMBOL = 4  # about: it only sizes the batches


def samples_per_chip(carriers: int) -> int:
    return 2 * checked_carriers(carriers)


def samp_rate(
    carriers: int = 1, symbol_rate: float = SYMBOL_RATE, code_len: int = CODE_LEN
) -> float:
    """The rate of the multicarrier waveform."""
    chips = checks.integer("code_len", code_len, 1, MAX_CODE_LEN)
    return checks.number("symbol_rate", symbol_rate, 1e-3, 1e9) * chips * samples_per_chip(carriers)


def pulses(carriers: int) -> np.ndarray:
    """[chip and carrier, sample]: what each chip of a row adds to the row of samples before it,
    to its own and to the one after. Each has unit energy; carrier 0 is the lowest."""
    per_chip = samples_per_chip(carriers)
    row = _ROW * per_chip
    pulse = root_raised_cosine(per_chip, ROLLOFF, _ROW)
    placed = [np.pad(pulse, (i * per_chip, row - 1 - i * per_chip)) for i in range(_ROW)]
    frequencies = (np.arange(carriers) - (carriers - 1) / 2) * SPACING / per_chip
    turns = np.exp(2j * np.pi * np.outer(frequencies, np.arange(3 * row)))
    return (np.array(placed)[:, None] * turns).reshape(-1, 3 * row) / np.linalg.norm(pulse)


def peak_gain(carriers: int) -> float:
    """The largest part of a sample, for real chips of at most 1 that all carriers share."""
    summed = pulses(carriers).reshape(_ROW, carriers, -1).sum(1).reshape(3 * _ROW, -1)
    return float(max(abs(summed.real).sum(0).max(), abs(summed.imag).sum(0).max()))


class RowFilter:
    """Each output row is a matrix times three input rows: the one before, its own and the next."""

    def __init__(self, matrices: Sequence[np.ndarray]) -> None:
        self._matrices = [np.ascontiguousarray(matrix, np.complex64) for matrix in matrices]
        self._width = len(matrices[0])
        self.clear()

    def clear(self) -> None:
        self._held = np.zeros(self._width, np.complex64)

    def push(self, values: np.ndarray) -> np.ndarray:
        """The outputs that are complete."""
        held = np.concatenate([self._held, values], dtype=np.complex64)
        rows = held[: len(held) // self._width * self._width].reshape(-1, self._width)
        count = max(len(rows) - 2, 0)
        self._held = held[count * self._width :]
        with np.errstate(all="ignore"):
            total = rows[:count] @ self._matrices[0]
            for i in (1, 2):
                total += rows[i : i + count] @ self._matrices[i]
        return total.ravel()

    def flush(self) -> np.ndarray:
        """The rest, as if zeros followed."""
        owed = (len(self._held) - self._width) * self._matrices[0].shape[1] // self._width
        return self.push(np.zeros(2 * self._width))[:owed]


def combining_filter(carriers: int) -> RowFilter:
    return RowFilter(np.split(pulses(carriers), 3, axis=1)[::-1])


class _FilterBank(SymbolBlock):
    """Streams in and out are interleaved for a RowFilter."""

    def __init__(self, name: str, rows: RowFilter, ports: tuple[int, int], rates: Any) -> None:
        sizes = [_ROW * _ROWS_PER_SYMBOL * rate for rate in rates]
        super().__init__(name, [np.complex64] * ports[0], [np.complex64] * ports[1], *sizes)
        self._rows, self._outputs, self._rates = rows, ports[1], rates

    def begin_stream(self) -> None:
        self._rows.clear()

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count, (taken, made) = len(inputs[0]), self._rates
        self.move_tags(count, lambda item: item * made // taken, self._outputs)
        interleaved = np.stack(inputs, 1).ravel() if len(inputs) > 1 else inputs[0]
        values = self._rows.push(interleaved) if count else self._rows.flush()
        whole = len(values) // self._outputs * self._outputs
        self.emit(*values[:whole].reshape(-1, self._outputs).T)
        return count


class carrier_combiner(_FilterBank):
    """Inputs: each carrier's chips. Output: the waveform, at 2 `carriers` samples per chip, with
    the first chip's peak on the first sample. A chip keeps its energy."""

    def __init__(self, carriers: int = 1) -> None:
        carriers = checked_carriers(carriers)
        rates = 1, samples_per_chip(carriers)
        super().__init__("mcdscdma_combiner", combining_filter(carriers), (carriers, 1), rates)


class carrier_splitter(_FilterBank):
    """The matched filters of `carrier_combiner`. Input: the waveform. Outputs: each carrier's
    chips, with the noise power per chip that the input has per sample."""

    def __init__(self, carriers: int = 1) -> None:
        carriers = checked_carriers(carriers)
        rows = RowFilter(np.split(pulses(carriers).conj().T, 3))
        super().__init__("mcdscdma_splitter", rows, (1, carriers), (samples_per_chip(carriers), 1))
