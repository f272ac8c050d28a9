"""The detectors that decide each symbol at once: the paper's, LMS, and the true channel."""

import numpy as np

from ... import _native
from ...adapt.ar import ArModel
from ...adapt.level import LevelWatch
from ...adapt.parameter_filter import DEFAULT_MEMORY
from ..detectors import START_NOISE, Detection, Detector
from ..learning import Learning, News

# The paper gives no start for its second filter. From a = 0 the channel filter's gain is zero and
# nothing ever moves; from a wide prior, one run in four ends at a false solution.
_START_COEFFICIENTS, _START_VARIANCE, _START_DRIVE = (1.8, -0.9), 0.01, 0.01


class _Combining(Detector):
    """Decides each symbol by eq. 12."""

    def __init__(self, carriers: int) -> None:
        super().__init__()
        self._combiner = _native.mcdscdma.MrcDetector(carriers)

    def restart(self) -> None:
        self._combiner.reset()


class GivenChannel(_Combining):
    def detect(self, symbols: np.ndarray, known: np.ndarray, *channel: np.ndarray) -> Detection:
        llr, estimates, _ = self._combiner.detect_given(symbols, known, *channel)
        return Detection(llr, estimates, np.zeros(1))


class Lms(_Combining):
    def __init__(self, carriers: int, step: float) -> None:
        super().__init__(carriers)
        self._step, self._level = step, LevelWatch()

    def detect(self, symbols: np.ndarray, known: np.ndarray, *channel: np.ndarray) -> Detection:
        if self._level.jumped(symbols):
            self.restart()
        llr, estimates, _ = self._combiner.detect_lms(symbols, known, self._step)
        return Detection(llr, estimates, np.zeros(1))


class CrossCoupled(_Combining):
    """The paper's filters; given a `model`, the first of them alone.

    With a `noise_var` the signal's power is taken to be one, as in the paper. Without, both are
    measured.
    """

    def __init__(
        self, carriers: int, order: int, noise_var: float | None, model: ArModel | None = None
    ) -> None:
        super().__init__(carriers)
        if model:
            start = model.coefficients, 0.0, model.drive_variance
        else:
            first = _START_COEFFICIENTS if order > 1 else (sum(_START_COEFFICIENTS),)
            start = np.pad(first, (0, order - len(first))), _START_VARIANCE, _START_DRIVE
        self.order = len(start[0])
        self._combiner.set_predictor(_native.ArParameterFilter(*start, DEFAULT_MEMORY), not model)
        self._learning = Learning(carriers, 1) if noise_var is None else None
        self._level, self._power, self._noise_var = LevelWatch(), 1.0, noise_var or 0.0

    def detect(self, symbols: np.ndarray, known: np.ndarray, *channel: np.ndarray) -> Detection:
        if self._level.jumped(symbols):
            self.restart()
            if self._learning:
                self._learning.forget()
                self._power = self._level.power or 1.0
                self._noise_var = START_NOISE * self._power
        llr, estimates, unmodulated, parameters = self._combiner.detect_kalman(
            symbols, known, self._power, max(self._noise_var, 1e-6 * self._power)
        )
        if self._learning and self._learning.add(unmodulated, estimates) is News.FITTED:
            self._noise_var = self._learning.learner.noise_var.mean()
            self.learnt = self._learning.learner.fading_model()
        return Detection(llr, estimates, parameters)
