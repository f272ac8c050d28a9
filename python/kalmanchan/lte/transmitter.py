"""The downlink transmitter."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .. import _native
from ..blocks.batch import BatchBlock
from . import pbch
from .cell import ALL_SUBFRAMES, Cell, Role
from .numerology import BASE_FFT, BASE_SUBFRAME, FRAME, PILOT_SPACING, fft_size, middle
from .payload import payload_layout
from .sync_signals import SYNC_SUBCARRIERS, pss, sss, sync_symbols

# Uplink-downlink configuration 1 (TS 36.211 table 4.2-2): D S U U D D S U U D.
_TDD_DOWNLINK = 0b1000110001
_TDD_SPECIAL_SYMBOLS = 3


def transmitted_cell(
    n_prb: int, cell_id: int, ports: int, duplex: str = "fdd", cyclic_prefix: str = "normal"
) -> Cell:
    downlink = _TDD_DOWNLINK if duplex == "tdd" else ALL_SUBFRAMES
    return Cell(cell_id, n_prb, ports, duplex, downlink, cyclic_prefix)


def spread_over_ports(symbols: np.ndarray, ports: int) -> np.ndarray:
    """Transmit diversity (TS 36.211 clause 6.3.4.3), as [port, resource element]."""
    if ports == 1:
        return symbols[None]
    pairs = symbols.reshape(-1, ports // 2, 2) * np.float32(np.sqrt(0.5))
    spread = np.zeros((ports, *pairs.shape), np.complex64)
    for first in range(ports // 2):
        spread[first, :, first] = pairs[:, first]
        spread[first + ports // 2, :, first] = pairs[:, first, ::-1].conj() * (-1, 1)
    return spread.reshape(ports, -1)


def fixed_signals(cell: Cell) -> np.ndarray:
    """A frame's pilots and synchronization signals, as [subframe, port, symbol, subcarrier]."""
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
        if not cell.is_downlink(subframe):
            grid[subframe, :, _TDD_SPECIAL_SYMBOLS if subframe % 5 == 1 else 0 :] = 0
    return grid


class transmitter(BatchBlock):
    """Input: payload bits, one per byte. Outputs: one per antenna port, at `lte.samp_rate(n_prb)`.

    The FFT is unitary and a resource element has unit power, so noise of variance N per sample
    gives an SNR of 1/N. The last subframe of a finite input is filled up with zero bits.
    """

    def __init__(
        self,
        n_prb: int = 25,
        cell_id: int = 1,
        ports: int = 1,
        modulation: str = "qpsk",
        duplex: str = "fdd",
        cyclic_prefix: str = "normal",
    ) -> None:
        self._cell = cell = transmitted_cell(n_prb, cell_id, ports, duplex, cyclic_prefix)
        self._layout = payload_layout(cell, modulation)
        self._fixed = fixed_signals(cell)
        self._fft_size = fft_size(n_prb)
        scale = self._fft_size // BASE_FFT
        super().__init__(
            "lte_transmitter",
            [np.uint8],
            [np.complex64] * cell.ports,
            4 * max(map(self._layout.bits, range(FRAME))),
            4 * scale * BASE_SUBFRAME,
        )
        self._prefixes = np.multiply(cell.prefix.lengths, scale)

    def begin_stream(self) -> None:
        self._subframe = 0
        self.batch = self._layout.bits(0)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        bits = inputs[0]
        if last and not len(bits):
            return 0
        self.emit(*self._modulate(self._map(np.pad(bits, (0, self.batch - len(bits))))))
        self._subframe += 1
        self.batch = self._layout.bits(self._subframe)
        return len(bits)

    def _map(self, bits: np.ndarray) -> np.ndarray:
        frame, subframe = divmod(self._subframe, FRAME)
        cell, layout = self._cell, self._layout
        grid = self._fixed[subframe].copy()
        symbols = _native.qam_map(bits ^ layout.scrambling[subframe], layout.bits_per_symbol)
        parts = [(layout.masks[subframe], symbols)]
        if subframe == 0:
            mib = pbch.Mib(cell.n_prb, frame % 1024)
            parts.append((cell.roles()[0] == Role.PBCH, pbch.encode(mib, cell)))
        for mask, part in parts:
            for port, values in enumerate(spread_over_ports(part, cell.ports)):
                grid[port][mask] = values
        return grid

    def _modulate(self, grid: np.ndarray) -> np.ndarray:
        half = grid.shape[-1] // 2
        spectra = np.zeros((*grid.shape[:2], self._fft_size), np.complex64)
        spectra[..., -half:], spectra[..., 1 : half + 1] = grid[..., :half], grid[..., half:]
        bodies = fft.ifft(spectra, norm="ortho", overwrite_x=True)
        pieces = []
        for symbol, prefix in enumerate(self._prefixes):
            pieces += [bodies[:, symbol, -prefix:], bodies[:, symbol]]
        return np.concatenate(pieces, axis=1)
