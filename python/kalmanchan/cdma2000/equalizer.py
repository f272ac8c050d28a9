"""The chip Kalman equalizer that finds its own channel."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from ..blocks.batch import BatchBlock
from ..dsp.chip_kalman import Schedule
from .tracking import EARLY_TAPS, SEARCH_TAPS, STEP, Tracker

# Each stretch is equalized with a margin on both sides, for the smoothers to settle in.
_STRETCH_STEPS, _MARGIN_STEPS = 384, 20


class kalman_equalizer(BatchBlock):
    """Learns the channel from the pilot and from its own soft symbols, at any level, with paths
    from 12 chips early to 35 late.

    Inputs: each receive antenna's samples, one per chip, from the start of a PN period. Outputs:
    each transmit antenna's chips; their error variances; and optionally the taps [rx][tx][48] of
    every 256 chips, one after another. What it learns goes to the port "status".

    lag, schedule: as for `dsp.chip_kalman`.
    passes: 1 uses the pilot alone; each further one the soft symbols of the pass before.
        0 chooses from two to four, by how hard the channel is.
    """

    def __init__(
        self,
        modulation: str = "qpsk",
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        lag: int = 1,
        schedule: Schedule = None,
        passes: int = 0,
    ) -> None:
        self._tracker = tracker = Tracker(
            modulation, tx_antennas, rx_antennas, lag, schedule, passes
        )
        tx, rx = tracker.tx, tracker.rx
        super().__init__(
            "cdma2000_kalman_equalizer",
            [np.complex64] * rx,
            [np.complex64] * tx + [np.float32] * tx + [np.complex64],
            (_STRETCH_STEPS + _MARGIN_STEPS + 1) * STEP,
            _STRETCH_STEPS * STEP,
            required_outputs=2 * tx,
            reports=True,
        )

    def begin_stream(self) -> None:
        self._past = np.zeros((self._tracker.rx, EARLY_TAPS), np.complex64)
        self._step = 0

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        given, known = len(inputs[0]), self._past.shape[1]
        if not given:
            return 0
        count = given if last else _STRETCH_STEPS * STEP
        behind, ahead = known // STEP, -(-given // STEP) + (1 if last else -1)
        samples = np.empty((len(inputs), (behind + ahead) * STEP + SEARCH_TAPS), np.complex64)
        samples[:, :known], samples[:, known + given :] = self._past, np.nan
        for row, items in zip(samples, inputs, strict=True):
            row[known : known + given] = items[: len(row) - known]

        new = slice(behind, behind + count // STEP)
        with np.errstate(all="ignore"):
            chips, variances, taps = self._tracker.equalize(samples, self._step - behind, new)
        wanted = slice(behind * STEP, behind * STEP + count)
        self.pass_tags(count)
        self.emit(*chips[wanted].T, *variances[wanted].T, taps[new].ravel())
        self.report(SimpleNamespace(**self._tracker.status))

        self._past = samples[:, : known + count][:, -_MARGIN_STEPS * STEP - EARLY_TAPS :].copy()
        self._step += count // STEP
        return count
