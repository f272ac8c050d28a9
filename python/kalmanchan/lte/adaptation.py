"""The block that learns the tracker's model and sends it ahead, in step with the symbols."""

from collections.abc import Sequence

import numpy as np

from .learner import ModelLearner
from .numerology import FRAME, SYMBOLS, middle
from .stream import SubframeBlock, symbol_item

MODEL_TAG = "lte_model"
_BLOCK = 10  # subframes that share a model


class adaptation(SubframeBlock):
    """Passes symbols through and tags them with the model for `kalman_tracker`. It is told nothing
    about the channel. The port "status" gives snr_db, doppler_hz, doppler_offset_hz and
    delay_spread_s.

    With look_ahead, ten subframes wait for the eleventh, and their model has seen all eleven.
    Without it, each subframe leaves at once, with a model of it and the past.
    """

    def __init__(self, n_prb: int, look_ahead: bool = True) -> None:
        item = symbol_item(n_prb)
        # Buffers are sized for the longer batch in both modes, to keep the scheduler's share low.
        super().__init__(
            "lte_adaptation",
            [item],
            [item],
            (_BLOCK + 1) * SYMBOLS,
            _BLOCK * SYMBOLS,
            reports=True,
        )
        self._look_ahead = look_ahead
        if not look_ahead:
            self.batch = SYMBOLS

    def start_run(self) -> None:
        self._learner = ModelLearner(self.cell)
        self._seen_ahead = 0
        self._unseen: list[np.ndarray] = []
        self._stride = 1

    def process_subframes(self, inputs: Sequence[np.ndarray], run_ends: bool) -> int:
        grid = middle(inputs[0], self.cell.n_prb)
        done = len(grid) // SYMBOLS
        if self._look_ahead:
            if len(grid) > self._seen_ahead * SYMBOLS:
                self._learn(grid[self._seen_ahead * SYMBOLS :], self.subframe + self._seen_ahead)
            self._seen_ahead = int(not run_ends)
            done -= self._seen_ahead
        else:
            self._learn_from_the_past(grid)
        self.pass_tags(done * SYMBOLS)
        self.emit(inputs[0][: done * SYMBOLS])
        return done

    def _learn_from_the_past(self, subframe: np.ndarray) -> None:
        # A first model is needed at once; then the steps grow to a whole block.
        self._unseen.append(subframe.copy())
        if len(self._unseen) == self._stride:
            self._learn(np.concatenate(self._unseen), self.subframe + 1 - self._stride)
            self._unseen, self._stride = [], min(self._stride + 1, _BLOCK)

    def _learn(self, grid: np.ndarray, subframe: int) -> None:
        if model := self._learner.observe(grid, subframe % FRAME):
            self.tag(MODEL_TAG, model)
            self.report(self._learner.summary())
