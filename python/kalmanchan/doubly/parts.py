"""The single stages of the receivers.

`doppler_hz`, `noise_db` and `tap_powers` tell a block the channel's true statistics: Jakes fading,
the noise power per sample in dB above 1, and each tap's mean power (by default equal, 1 in all).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.learners import Learner, NativeBatchBlock, learner_starter
from ..blocks.reports import NativeReporter
from ..blocks.threads import thread_count
from .baselines.predictors import Predictor, smoother_arguments
from .frames import Frame, checked_frame
from .learning.learner import em_learner
from .learning.model import Statistics, noise_variance
from .learning.records import DoublyModel, WindowStatistics
from .stream import FrameBlock, decision_ports, samples_port, taps_port

MakeLearner = Callable[[], Learner[WindowStatistics, DoublyModel]]


def starter(learner: MakeLearner | None) -> Callable[[], Any]:
    make = em_learner() if learner is None else learner
    return learner_starter(make, WindowStatistics, DoublyModel)


class subframe_smoother(NativeBatchBlock, _native.doubly.smoother_block):
    """The first stage of LCP. Inputs: the received samples, and those that were sent. Output: the
    taps at each sample, given all up to the end of its sub-frame.

    subframe_len: L of the thesis, which must divide the frame; 0 for its 10 (tmp) or 5 (fmp).
    """

    def __init__(
        self,
        frame: Frame,
        samp_rate: float,
        doppler_hz: float,
        noise_db: float,
        subframe_len: int = 0,
        tap_powers: ArrayLike | None = None,
    ) -> None:
        stats = Statistics.checked(
            checked_frame(frame), samp_rate, doppler_hz, noise_db, tap_powers
        )
        super().__init__(*smoother_arguments(frame, stats, subframe_len))
        self.frame = frame
        self.status: dict[str, Any] = {}  # it learns nothing


class predictor(FrameBlock):
    """Estimates each frame's taps from its pilots and from the frames before it.

    Inputs: the received samples; then the sent samples for pdw and pdk, the smoother's taps for
    lcp, lcpd and lckp, or the true taps for ptp. Outputs: the taps at each sample; optionally, the
    error variance to expect of them, summed.

    past_frames: M of the thesis; None for its 2 (tmp) or 1 (fmp).
    """

    def __init__(
        self,
        frame: Frame,
        samp_rate: float,
        doppler_hz: float,
        noise_db: float,
        method: str = "pdk",
        past_frames: int | None = None,
        tap_powers: ArrayLike | None = None,
    ) -> None:
        samples, taps = samples_port(frame), taps_port(frame)
        stats = Statistics.checked(frame, samp_rate, doppler_hz, noise_db, tap_powers)
        self._predictor = Predictor(frame, method, stats, past_frames)
        known = {"pilots": [], "sent": [samples]}.get(self._predictor.learns_from, [taps])
        super().__init__(
            "doubly_predictor", frame, [samples, *known], [taps, (np.float32, frame.length)]
        )

    def process_frames(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        errors = np.tile(self._predictor.errors.astype(np.float32), len(inputs[0]))
        return self._predictor.run(*inputs), errors


class detector(FrameBlock):
    """Detects, and decodes, through the taps that it is given. One pass is the linear MMSE
    equalizer, with interference between symbols or tones and the taps' error allowed for; further
    passes cancel what has been decided. Every pass cancels the echo of the frame before.

    Inputs: the received samples, the taps, and their summed error variance. Outputs: bits;
    optionally the equalized symbols, and their error variances.
    """

    def __init__(self, frame: Frame, noise_db: float, passes: int = 1) -> None:
        inputs = [samples_port(frame), taps_port(frame), (np.float32, frame.length)]
        self._settings = checks.integer("passes", passes, 1, 100), noise_variance(noise_db)
        super().__init__("doubly_detector", frame, inputs, decision_ports(frame))

    def begin_stream(self) -> None:
        super().begin_stream()
        self._kernel = _native.doubly.detector(self.frame, *self._settings)

    def process_frames(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        bits, symbols, variances = self._kernel.detect(*inputs)
        return bits ^ self.frame.scrambling, symbols, variances


class iterative_receiver(NativeReporter, NativeBatchBlock, _native.doubly.iterative_receiver):
    """The receiver `kalman`: estimates the channel and the symbols together, on its own soft
    decisions. It is told nothing about the channel; `samp_rate` only scales its reports.

    Input: samples. Outputs: bits; optionally the equalized symbols, their error variances, and the
    taps at each sample. The port "status" gives tracking, snr_db, doppler_hz, delay_spread_s,
    tap_powers, passes (per frame), frames, and frames_lost: those that failed the lock test.

    learner: `em_learner()`, the default; `given_statistics(...)`; or a class of your own, whose
        `learn` takes `WindowStatistics` and gives a `DoublyModel`. Each fresh start has one.
    threads: decide the samples that queue at the input; 0 for one on each usable core, up to 8.
        With 1 it starts none, and keeps the queue short. The output is the same for any number.
    """

    def __init__(
        self,
        frame: Frame,
        samp_rate: float = 1e6,
        *,
        learner: MakeLearner | None = None,
        threads: int = 0,
    ) -> None:
        samp_rate = checks.number("samp_rate", samp_rate, 1e-6, 1e12)
        threads = thread_count(threads, _native.doubly.most_threads)
        super().__init__(samp_rate, checked_frame(frame), starter(learner), threads)
        self.frame = frame
