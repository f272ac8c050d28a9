"""The block that learns the tracker's model and sends it ahead, in step with the symbols."""

from collections.abc import Sequence

import numpy as np

from ...blocks.reports import Reporter
from ..numerology import FRAME, SYMBOLS, middle
from ..stream import SubframeBlock, symbol_item
from .learner import CausalLearner, ModelLearner

MODEL_TAG = "lte_model"
CHANGE_TAG = "lte_change"  # the tracker does not smooth across it
_BLOCK = 10  # subframes that share a model


class adaptation(Reporter, SubframeBlock):
    """Passes symbols through and tags them with the model for `kalman_tracker`. It is told nothing
    about the channel. The port "status" gives tracking, snr_db, doppler_hz, doppler_offset_hz
    and delay_spread_s.

    With look_ahead, ten subframes wait for the eleventh, and their model has seen all eleven. Where
    the channel changes abruptly, a new model starts at once. Without look_ahead, each subframe
    leaves at once, with a model of it and the past.
    """

    def __init__(self, n_prb: int, look_ahead: bool = True) -> None:
        item = symbol_item(n_prb)
        # Buffers are sized for the longer batch in both modes, to keep the scheduler's share low.
        super().__init__(
            "lte_adaptation", [item], [item], _BLOCK + 1, _BLOCK * SYMBOLS, reports=True
        )
        self._look_ahead = look_ahead
        if not look_ahead:
            self.subframes, self.batch = 1, SYMBOLS

    def start_run(self) -> None:
        self._learner = (ModelLearner if self._look_ahead else CausalLearner)(self.cell)
        self._seen_ahead = 0

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        symbols, seen = self.cell.symbols, self._seen_ahead
        self._seen_ahead = int(self._look_ahead and not run_ends)
        count = len(inputs[0]) - self._seen_ahead * symbols
        self.pass_tags(count)
        unseen, first = middle(inputs[0][seen * symbols :], self.cell.n_prb), 0
        if len(unseen) and (model := self._learner.observe(unseen, (self.subframe + seen) % FRAME)):
            if self._look_ahead and self._learner.change is not None:
                first = max(0, seen + self._learner.change) * symbols
                self.emit(inputs[0][:first])
                self.tag(CHANGE_TAG, True)
            self.tag(MODEL_TAG, model)
            self.report(self._learner.findings(), **self._learner.spectra())
        self.emit(inputs[0][first:count])
        return count // symbols
