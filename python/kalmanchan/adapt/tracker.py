"""Blocks that track any vector of fading modes from noisy estimates of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .._native import kalman_bank as native_bank
from ..blocks.batch import BatchBlock
from ..blocks.flowgraph import discard, signature
from ..blocks.python_block import vector
from ..blocks.reports import Findings, Reporter, ReportingHierBlock
from ..blocks.status import Spectrum
from .bank import MAX_LAG
from .fading import MAX_MODES, MAX_ORDER, FadingLearner

MODEL_TAG = "fading_model"
_TRACKING_SNR_DB = -10.0  # fits to noise alone read -11 dB at first, and later -17 or less


@dataclass(frozen=True, kw_only=True)
class _StepFindings(Findings):
    """In cycles per vector, since the block is told no rate."""

    doppler: float
    doppler_offset: float


def _items(modes: int, with_variances: bool) -> list[Any]:
    """The item types of estimates and, if wanted, of their variances."""
    modes = checks.integer("modes", modes, 1, MAX_MODES)
    estimates = vector(np.complex64, modes)
    return [estimates, vector(np.float32, modes)] if with_variances else [estimates]


class adaptation(Reporter, BatchBlock):
    """Passes vectors of estimates through and tags them with the model for `kalman_bank`.

    With known_noise, a second input gives each estimate's variance. `batch` vectors wait for a
    model that has seen them. The port "status" gives tracking, snr_db, and doppler and
    doppler_offset in cycles per vector.
    """

    def __init__(
        self, modes: int, order: int = 16, known_noise: bool = False, batch: int = 256
    ) -> None:
        inputs = _items(modes, known_noise)
        self._learner = FadingLearner(modes, order, skirts=True)
        batch = checks.integer("batch", batch, 1, min(1 << 16, (1 << 22) // self._learner.modes))
        super().__init__("adaptation", inputs, inputs[:1], batch, batch, reports=True)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        learner, count = self._learner, len(inputs[0])
        if learner.observe(*(items.reshape(count, learner.modes) for items in inputs)):
            model = learner.fading_model()
            self.tag(MODEL_TAG, model)
            self.report(
                _StepFindings(
                    tracking=model.snr_db > _TRACKING_SNR_DB,
                    snr_db=model.snr_db,
                    doppler=model.doppler,
                    doppler_offset=model.doppler_offset,
                ),
                delay_profile=Spectrum.of(np.arange(learner.modes), model.powers, "modes"),
                doppler_spectrum=model.doppler_spectrum.converted("cycles/vector"),
            )
        self.pass_tags(count)
        self.emit(inputs[0])
        return count


class kalman_bank(native_bank):
    """One Kalman filter per mode, with the model from an `adaptation` block before it, whose order
    may be up to `order`.

    Inputs: vectors of estimates, with NaN, Inf or zero where there is none; with known_noise, also
    their variances. Outputs: the tracked vectors and, optionally, their error variances.

    lag: 0 filters. Above 0, each output has seen that many later vectors; it stays aligned with
    its input. Below 0, each output is the prediction for that many vectors after its input.
    """

    def __init__(
        self, modes: int, lag: int = 0, order: int = 16, known_noise: bool = False
    ) -> None:
        super().__init__(
            checks.integer("modes", modes, 1, MAX_MODES),
            checks.integer("lag", lag, -MAX_LAG, MAX_LAG),
            checks.integer("order", order, 1, MAX_ORDER),
            bool(known_noise),
        )


class channel_tracker(ReportingHierBlock):
    """`adaptation` and `kalman_bank` in one block, with the inputs and outputs of the bank and the
    port "status". It is told nothing about the channel."""

    def __init__(
        self, modes: int, lag: int = 0, order: int = 16, known_noise: bool = False, batch: int = 256
    ) -> None:
        learning = adaptation(modes, order, known_noise, batch)
        bank = kalman_bank(modes, lag, order, known_noise)
        sizes = [item.itemsize for item in _items(modes, True)]
        super().__init__(
            "channel_tracker", signature(*(sizes if known_noise else sizes[:1])), signature(*sizes)
        )
        self.connect(self, learning, bank, self)
        self.connect((bank, 1), (self, 1))
        discard(self, bank, 1)
        if known_noise:
            self.connect((self, 1), (learning, 1))
            self.connect((self, 1), (bank, 1))
        self._report_for(learning)
