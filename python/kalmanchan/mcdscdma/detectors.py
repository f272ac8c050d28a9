"""The ways to track the carriers and decide the bits, on arrays [symbol, carrier].

`known` is b(n) b(n-1) where the receiver knows it, and 0 elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import _native
from ..adapt.ar import ArModel
from ..adapt.level import LevelWatch
from ..adapt.parameter_filter import DEFAULT_MEMORY
from .learning import Learning, News

_START_NOISE = 0.03  # of the signal's power

# The paper gives no start for its second filter. From a = 0 the channel filter's gain is zero and
# nothing ever moves; from a wide prior, one run in four ends at a false solution.
_START_COEFFICIENTS, _START_VARIANCE, _START_DRIVE = (1.8, -0.9), 0.01, 0.01

# The search starts by expecting any shift up to this, in cycles per symbol.
_START_DOPPLER = 0.17
# Further out, a spectrum is the image of the true one that inverting every bit gives.
_LARGEST_OFFSET = 0.25
# A white floor under the learnt spectrum, relative to the noise: the fit is never exact.
_MODEL_FLOOR = 3e-4


class Detection(NamedTuple):
    llr: np.ndarray
    channel: np.ndarray
    parameters: np.ndarray  # [symbol, carrier, order + 1], or what broadcasts to it


class Detector:
    """Results come `lag` symbols late. `learnt` is replaced whenever there is news."""

    lag, order = 0, 0

    def __init__(self) -> None:
        self.learnt: dict[str, Any] = {}

    def detect(self, symbols: np.ndarray, known: np.ndarray, *channel: np.ndarray) -> Detection:
        raise NotImplementedError

    def restart(self) -> None:
        raise NotImplementedError


class Survivors(Detector):
    """Per-survivor processing, with a model that its own past decisions teach it."""

    def __init__(self, carriers: int, order: int, lag: int) -> None:
        super().__init__()
        self.order, self.lag = order, lag
        self._search = _native.mcdscdma.SurvivorSearch(carriers, order, lag)
        self._learning, self._level = Learning(carriers, order), LevelWatch()
        self.restart()

    def restart(self) -> None:
        self._search.reset()
        self._learn_afresh()

    def detect(self, symbols: np.ndarray, known: np.ndarray, *channel: np.ndarray) -> Detection:
        llr, estimates, unmodulated = self._search.detect(symbols, known)
        result = Detection(llr, estimates, self._parameters)
        learner, power = self._learning.learner, self._level.power
        if self._level.jumped(symbols) and self._level.power < power:
            self.restart()
            return result
        news = self._learning.add(unmodulated, estimates)
        mirrored = news is News.FITTED and abs(learner.doppler_offset) > _LARGEST_OFFSET
        if news is News.LOST or mirrored:
            self._learn_afresh()
        elif news is News.FITTED:
            power = learner.powers.mean()
            self._use(learner.model.autocorrelation, learner.noise_var.mean() / power, power)
            self.learnt = learner.summary()
        return result

    def _learn_afresh(self) -> None:
        self._learning.forget()
        lags = np.sinc(2 * _START_DOPPLER * np.arange(self.order + 1))
        self._use(lags, _START_NOISE, self._level.power)

    def _use(self, lags: np.ndarray, noise: float, power: float) -> None:
        noise = min(max(noise, 1e-4), 10)
        model = ArModel.from_autocorrelation(lags, _MODEL_FLOOR * noise)
        self._search.set_model(model, noise)
        self._parameters = np.r_[-model.coefficients, model.drive_variance * power]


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
                self._noise_var = _START_NOISE * self._power
        llr, estimates, unmodulated, parameters = self._combiner.detect_kalman(
            symbols, known, self._power, max(self._noise_var, 1e-6 * self._power)
        )
        if self._learning and self._learning.add(unmodulated, estimates) is News.FITTED:
            self._noise_var = self._learning.learner.noise_var.mean()
            self.learnt = self._learning.learner.summary()
        return Detection(llr, estimates, parameters)
