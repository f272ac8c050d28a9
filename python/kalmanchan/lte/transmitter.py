"""The downlink transmitter."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft

from ..blocks.batch import BatchBlock
from . import pbch
from .cell import ALL_SUBFRAMES, Cell, Role
from .downlink.carrier import SHORTEST_DWPTS, Carrier
from .downlink.control import Part
from .downlink.schedule import chosen_schedule
from .numerology import (
    BASE_FFT,
    BASE_SUBFRAME,
    FRAME,
    FRAME_NUMBERS,
    PILOT_SPACING,
    fft_size,
    middle,
)
from .payload import payload_layout
from .sync_signals import SYNC_SUBCARRIERS, pss, sss, sync_symbols

# Uplink-downlink configuration 1 (TS 36.211 table 4.2-2): D S U U D D S U U D.
_TDD_DOWNLINK = 0b1000110001


def transmitted_cell(
    n_prb: int, cell_id: int, ports: int, duplex: str = "fdd", cyclic_prefix: str = "normal"
) -> Cell:
    downlink = _TDD_DOWNLINK if duplex == "tdd" else ALL_SUBFRAMES
    return Cell(cell_id, n_prb, ports, duplex, downlink, cyclic_prefix)


def spread_over_ports(symbols: np.ndarray, ports: int) -> np.ndarray:
    """Transmit diversity (TS 36.211 clause 6.3.4.3), as [port, resource element]."""
    if ports == 1:
        return symbols[None]
    whole = np.pad(symbols, (0, -len(symbols) % ports))
    pairs = whole.reshape(-1, ports // 2, 2) * np.float32(np.sqrt(0.5))
    spread = np.zeros((ports, *pairs.shape), np.complex64)
    for first in range(ports // 2):
        spread[first, :, first] = pairs[:, first]
        spread[first + ports // 2, :, first] = pairs[:, first, ::-1].conj() * (-1, 1)
    return spread.reshape(ports, -1)[:, : len(symbols)]


def fixed_signals(cell: Cell, carrier: Carrier | None = None) -> np.ndarray:
    """A frame's pilots and synchronization signals, as [subframe, port, symbol, subcarrier].
    Without a `carrier`, special subframes are the shortest."""
    grid = np.zeros((FRAME, cell.ports, cell.symbols, 12 * cell.n_prb), np.complex64)
    for port in range(cell.ports):
        pilots = cell.pilots(port)
        for row, symbol in enumerate(pilots.symbols):
            first = pilots.first_subcarriers[row]
            grid[:, port, symbol, first::PILOT_SPACING] = pilots.values[:, row]
    for half in (0, 1):
        signals = sss(cell.cell_id, half), pss(cell.cell_id % 3)
        for place, signal in zip(sync_symbols(cell.duplex, cell.symbols), signals, strict=True):
            subframe, symbol = divmod(place, cell.symbols)
            middle(grid, 6)[5 * half + subframe, 0, symbol, SYNC_SUBCARRIERS] = signal
    for subframe in range(FRAME):
        if carrier:
            grid[subframe, :, carrier.downlink_symbols(subframe) :] = 0
        elif not cell.is_downlink(subframe):
            grid[subframe, :, SHORTEST_DWPTS if subframe % 5 == 1 else 0 :] = 0
    return grid


def with_parts(fixed: np.ndarray, parts: Iterable[Part]) -> np.ndarray:
    """A subframe, [port, symbol, subcarrier], with its channels added."""
    grid = fixed.reshape(len(fixed), -1).copy()
    for places, symbols in parts:
        for port, values in enumerate(spread_over_ports(symbols, len(grid))):
            grid[port][places] = values
    return grid.reshape(fixed.shape)


def pbch_part(cell: Cell, mib: pbch.Mib) -> Part:
    return np.flatnonzero(cell.roles()[0] == Role.PBCH), pbch.encode(mib, cell)


def modulated(grid: np.ndarray, cell: Cell) -> np.ndarray:
    """A subframe's samples, [port, time]."""
    half, size = grid.shape[-1] // 2, fft_size(cell.n_prb)
    spectra = np.zeros((*grid.shape[:2], size), np.complex64)
    spectra[..., -half:], spectra[..., 1 : half + 1] = grid[..., :half], grid[..., half:]
    bodies = fft.ifft(spectra, norm="ortho", overwrite_x=True)
    pieces = []
    for symbol, prefix in enumerate(cell.prefix.lengths):
        pieces += [bodies[:, symbol, -prefix * size // BASE_FFT :], bodies[:, symbol]]
    return np.concatenate(pieces, axis=1)


class transmitter(BatchBlock):
    """Input: payload bits, one per byte. Outputs: one per antenna port, at `lte.samp_rate(n_prb)`.

    The FFT is unitary and a resource element has unit power, so noise of variance N per sample
    gives an SNR of 1/N. The last subframe of a finite input is filled up with zero bits.

    coding: with "none" the bits fill every free element. "turbo" is a standard downlink, with
        control channels and system information, where they are one user's transport blocks.
    mcs, rnti: that user's. By default 5, 15 or 26 by `modulation`, and 0x1234.
    """

    def __init__(
        self,
        n_prb: int = 25,
        cell_id: int = 1,
        ports: int = 1,
        modulation: str = "qpsk",
        duplex: str = "fdd",
        cyclic_prefix: str = "normal",
        *,
        coding: str = "none",
        mcs: int | None = None,
        rnti: int | None = None,
    ) -> None:
        self._cell = cell = transmitted_cell(n_prb, cell_id, ports, duplex, cyclic_prefix)
        schedule = chosen_schedule(cell, coding, modulation, mcs, rnti)
        self._payload = schedule or payload_layout(cell, modulation)
        self._fixed = fixed_signals(cell, schedule.carrier if schedule else None)
        super().__init__(
            "lte_transmitter",
            [np.uint8],
            [np.complex64] * cell.ports,
            4 * max(map(self._payload.bits, range(FRAME))),
            4 * fft_size(n_prb) // BASE_FFT * BASE_SUBFRAME,
        )

    def begin_stream(self) -> None:
        self._time = 0
        self.batch = self._payload.bits(0)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        bits, cell, (frame, subframe) = inputs[0], self._cell, divmod(self._time, FRAME)
        if last and not len(bits):
            return 0
        parts = self._payload.parts(self._time, np.pad(bits, (0, self.batch - len(bits))))
        if subframe == 0:
            parts.append(pbch_part(cell, pbch.Mib(cell.n_prb, frame % FRAME_NUMBERS)))
        self.emit(*modulated(with_parts(self._fixed[subframe], parts), cell))
        self._time += 1
        self.batch = self._payload.bits(self._time)
        return len(bits)
