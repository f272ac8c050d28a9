"""The block that reads the MIB of every frame."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pmt

from ..blocks.messages import to_pmt
from . import pbch
from .cell import Role
from .numerology import FRAME, FRAME_NUMBERS, middle
from .stream import SubframeBlock, symbol_item

MIB_PORT = "mib"


class pbch_decoder(SubframeBlock):
    """Inputs: the equalizer's symbols and variances. Publishes each MIB that passes its CRC on the
    port "mib". A frame that fails alone is combined with those before it.

    Optional output, a byte per frame: 1 if it decoded alone, 2 if by combining, 0 if it failed.
    """

    def __init__(self, n_prb: int) -> None:
        in_sig = [symbol_item(n_prb), symbol_item(n_prb, np.float32)]
        super().__init__("lte_pbch_decoder", in_sig, [np.uint8], FRAME, 1, required_outputs=0)
        self.message_port_register_out(pmt.intern(MIB_PORT))
        self.frames = self.mibs_decoded = self.mibs_combined = 0
        self.mib: pbch.Mib | None = None
        self._sums = np.zeros(3)

    def start_run(self) -> None:
        self._reader = pbch.MibReader(self.cell)
        self._expected: pbch.Mib | None = None
        self._middle = self.cell.but(n_prb=6)

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        step = self.cell.symbols
        for at in range(-self.subframe % FRAME * step, len(inputs[0]), FRAME * step):
            symbols, variances = (middle(items[at : at + step], 6) for items in inputs)
            self.emit(np.array([self._read_frame(symbols, variances)]))
            self._measure_error(symbols, variances)
        return len(inputs[0]) // step

    @property
    def error_db(self) -> float | None:
        """The error on the PBCH's symbols, against those that the MIB gives when it is encoded
        again, over every frame from the first MIB on. Elements count by their inverse variance,
        and a common gain is fitted first, so that neither fades nor a biased estimate decide it."""
        weight, match, energy = self._sums
        if not match > 0:
            return None
        return float(10 * np.log10(max(energy * weight / match**2 - 1, 1e-12)))

    def _measure_error(self, symbols: np.ndarray, variances: np.ndarray) -> None:
        if not self._expected:
            return
        carried = self._middle.roles()[0] == Role.PBCH.value
        sent, seen = pbch.encode(self._expected, self._middle), symbols[carried].astype(complex)
        sent = sent / np.abs(sent.astype(complex))
        weights = 1 / np.maximum(variances[carried], 1e-12, dtype=float)
        if 0 < weights.sum() < np.inf and np.isfinite(seen).all():
            weights /= weights.sum()
            self._sums += 1, weights @ (seen * sent.conj()).real, weights @ np.abs(seen) ** 2
        number = (self._expected.frame_number + 1) % FRAME_NUMBERS
        self._expected = dataclasses.replace(self._expected, frame_number=number)

    def _read_frame(self, symbols: np.ndarray, variances: np.ndarray) -> int:
        self.frames += 1
        mib, alone = self._reader.read(symbols, variances)
        if not mib:
            return 0
        self.mib = self._expected = mib
        self.mibs_decoded += alone
        self.mibs_combined += not alone
        if not pmt.is_null(self.message_subscribers(pmt.intern(MIB_PORT))):
            fields = {"cell_id": self.cell.cell_id, "ports": self.cell.ports, "combined": not alone}
            self.message_port_pub(pmt.intern(MIB_PORT), to_pmt(fields | vars(mib)))
        return 1 if alone else 2
