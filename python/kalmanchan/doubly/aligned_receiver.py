"""The one interface behind which every receiver sits."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from .. import checks
from ..blocks.flowgraph import discard, signature
from ..blocks.python_block import STATUS_PORT
from ..blocks.reports import ReportingHierBlock
from .baselines.decision_loop import DecisionLoop
from .baselines.predictors import METHODS, methods_for
from .frames import Frame
from .learning.model import Statistics
from .parts import MakeLearner, detector, iterative_receiver, predictor, subframe_smoother
from .stream import decision_ports, samples_port, taps_port

_PERFECT_PASSES = 12


def receivers(single_carrier: bool) -> dict[str, str]:
    """Each receiver's name, and what it is."""
    return {
        "kalman": "self-tuning iterative receiver, on its own decisions",
        **{name: METHODS[name].summary for name in methods_for(single_carrier)},
        "perfect": "iterative detection, given the true channel",
    }


def side_input(method: str, own_decisions: bool) -> str | None:
    """What a receiver is told on its second input: the "sent" samples or the "true" taps."""
    if method in ("perfect", "ptp"):
        return "true"
    return None if method in ("kalman", "pw") or own_decisions else "sent"


class aligned_receiver(ReportingHierBlock):
    """Receives frames that start at its first sample, at one sample per symbol.

    Outputs, all but the first optional: bits, the equalized symbols, their error variances, and the
    taps at each sample. `kalman` needs only the frame, and publishes what it learns on "status".
    Its `learner` and `threads` are as for `iterative_receiver`.

    The other methods are told the statistics, as in `predictor`, and have a second input: the true
    taps for perfect and ptp, none for pw, and otherwise the sent samples, of which they use only
    past frames. With own_decisions they do without the sent samples.
    """

    def __init__(
        self,
        frame: Frame,
        samp_rate: float = 1e6,
        method: str = "kalman",
        *,
        doppler_hz: float | None = None,
        noise_db: float | None = None,
        own_decisions: bool = False,
        past_frames: int | None = None,
        subframe_len: int = 0,
        tap_powers: ArrayLike | None = None,
        learner: MakeLearner | None = None,
        threads: int = 0,
    ) -> None:
        samples, taps = samples_port(frame), taps_port(frame)
        checks.one_of("method", method, receivers(not frame.fft_len))
        side = side_input(method, own_decisions)
        inputs = [samples, *{None: [], "sent": [samples], "true": [taps]}[side]]
        outputs = [*decision_ports(frame), taps]
        super().__init__(
            "doubly_aligned_receiver",
            *(
                signature(*(np.dtype(item).itemsize for item, _ in ports))
                for ports in (inputs, outputs)
            ),
        )
        if method == "kalman":
            tracker = iterative_receiver(frame, samp_rate, learner=learner, threads=threads)
            self._report_for(tracker)
            self._finish(tracker, (tracker, 3))
            return
        self.message_port_register_hier_out(STATUS_PORT)  # silent: a baseline learns nothing
        if noise_db is None or (doppler_hz is None and method != "perfect"):
            raise ValueError(f"{method} must be given doppler_hz and noise_db; kalman learns them")
        if method == "perfect":
            taps_in = blocks.copy(np.dtype(taps[0]).itemsize)
            last = detector(frame, noise_db, _PERFECT_PASSES)
            self.connect((self, 1), taps_in, (last, 1))
            self.connect(blocks.null_source(gr.sizeof_float), (last, 2))
            self._finish(last, (taps_in, 0))
            return
        assert doppler_hz is not None
        told = (frame, samp_rate, doppler_hz, noise_db)
        if side is None and method != "pw":
            stats = Statistics.checked(*told, tap_powers)
            loop = DecisionLoop(frame, method, stats, past_frames, subframe_len)
            self._finish(loop, (loop, 3))
            return
        estimator, last = (
            predictor(*told, method, past_frames, tap_powers),
            detector(frame, noise_db),
        )
        self.connect(self, estimator)
        if METHODS[method].learns_from == "smoothed":
            smoother = subframe_smoother(*told, subframe_len, tap_powers)
            self.connect(self, smoother, (estimator, 1))
            self.connect((self, 1), (smoother, 1))
        elif side:
            self.connect((self, 1), (estimator, 1))
        for port in range(2):
            self.connect((estimator, port), (last, port + 1))
        self._finish(last, (estimator, 0))

    def _finish(self, last: Any, taps: tuple[Any, int]) -> None:
        self.connect(self, last)
        for port, source in enumerate([(last, 0), (last, 1), (last, 2), taps]):
            self.connect(source, (self, port))
            if port:
                discard(self, *source)
