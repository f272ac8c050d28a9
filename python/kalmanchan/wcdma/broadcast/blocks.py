"""From chips to the frame number and the operator."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ... import _native
from ...blocks.batch import BatchBlock
from ...blocks.messages import to_pmt
from ...blocks.python_block import STATUS_PORT
from .. import codes
from ..numerology import RUN_TAG
from . import coding, rrc
from .operators import operators_in

_BATCH_FRAMES = rrc.MIB_PERIOD


class pccpch_demodulator(_native.wcdma.pccpch_demodulator):
    """A RAKE on the P-CPICH, which finds its own paths up to 128 chips early or late.

    Input: one matched-filtered sample per chip, starting with a frame.
    Output: the P-CCPCH's soft bits, 270 a frame; positive means 0.
    """

    def __init__(self, scrambling_code: int = 0) -> None:
        super().__init__(codes.check_scrambling_code(scrambling_code))


class bch_decoder(BatchBlock):
    """Input: the P-CCPCH's soft bits, positive for 0, starting with a frame of either parity.

    For each block that passes its CRC, the port "status" gives `result()`, and the block as `data`.
    """

    def __init__(self) -> None:
        batch = _BATCH_FRAMES * coding.FRAME_BITS
        super().__init__("wcdma_bch_decoder", [np.float32], [], batch, 1, reports=True)
        self._blocks = self._passed = 0
        self._cell: Any = None
        self._sfn: int | None = None
        self._plmn: list[str] | None = None

    def result(self) -> dict[str, Any]:
        """blocks and crc_passed; sfn, the first frame's number in the last block that passed; and
        plmn, a list of operators such as "460-01". Those two are None until they are known."""
        counts = {"blocks": self._blocks, "crc_passed": self._passed}
        return counts | {"sfn": self._sfn, "plmn": self._plmn}

    def begin_stream(self) -> None:
        self._pair = np.zeros((2, coding.FRAME_BITS), np.float32)
        self._frames = 0  # since the run began, or since the last block that passed

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        soft = np.where(np.isfinite(inputs[0]), inputs[0], 0)
        runs = {at // coding.FRAME_BITS: tag for at, tag in self.input_tags(len(soft), RUN_TAG)}
        whole = soft[: len(soft) - len(soft) % coding.FRAME_BITS]
        for index, frame in enumerate(whole.reshape(-1, coding.FRAME_BITS)):
            if index in runs:
                self._begin_run(runs[index].value)
            self._take(frame)
        return len(soft)

    def _begin_run(self, lock: Any) -> None:
        self.begin_stream()
        key = pmt.intern("scrambling_code")
        cell = pmt.to_python(pmt.dict_ref(lock, key, pmt.PMT_NIL)) if pmt.is_dict(lock) else None
        if cell != self._cell:
            self._cell, self._sfn, self._plmn = cell, None, None

    def _take(self, frame: np.ndarray) -> None:
        """Only the CRC tells which frames make a pair, so each is tried with the one before,
        unless that one ended a block."""
        self._pair[0], self._pair[1] = self._pair[1], frame
        self._frames += 1
        self._blocks += self._frames % 2 == 0
        if self._frames < 2 or not (block := coding.decode(self._pair)):
            return
        self._frames = 0
        self._passed += 1
        self._sfn = rrc.frame_number(block)
        if self._sfn % rrc.MIB_PERIOD == 0 and (named := operators_in(block)) is not None:
            self._plmn = named
        port = pmt.intern(STATUS_PORT)
        if not pmt.is_null(self.message_subscribers(port)):
            self.message_port_pub(port, to_pmt(self.result() | {"data": block}))
