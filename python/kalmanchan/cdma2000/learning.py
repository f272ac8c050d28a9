"""Keeps a model of the taps up to date, with few fits."""

from collections import deque

import numpy as np

from .. import _native
from ..adapt import ArModel, FadingLearner
from ..dsp.ar_kalman import ar_kalman

SEARCH_TAPS: int = _native.cdma2000.search_taps

_AR_ORDER, _SMOOTHING_STEPS = 8, 15
# A tap is tracked if it has this share of a measurement's noise, and this share of the channel.
_LEAST_CLARITY, _LEAST_SHARE = 0.1, 1e-4
_REMEMBERED, _LONGEST_REST = 3, 32  # stretches
# Beyond these ratios to what the model expects, a stretch is another channel and not a fade.
_RISE, _FALL, _MISFIT = 8, 50, 2


class TapModel:
    """Most of the taps searched are empty, and a fit costs as much as equalizing a stretch. So the
    learner is shown the last few stretches only now and then, and whenever they surprise it."""

    def __init__(self, links: int) -> None:
        self._links = links
        self._learner = FadingLearner(links * SEARCH_TAPS, _AR_ORDER)
        self._history: deque[np.ndarray] = deque(maxlen=_REMEMBERED)
        self._rest = self._due_in = 0
        self._adopt()

    def smooth(
        self, measured: np.ndarray, variances: np.ndarray, new: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Takes [step, mode], of which the steps `new` have not been learnt from. Returns the
        estimates and error variances of the modes `self.modes`."""
        if self._is_surprising(measured[new], variances[new]):
            self.start_over()
        self._history.append(measured[new])
        self._due_in -= 1
        if self._due_in <= 0:
            self._learner.forget()
            if self._learner.observe(np.concatenate(self._history)):
                self._adopt()
                self._due_in = self._rest = min(max(4 * self._rest, 2), _LONGEST_REST)

        measured, variances = measured[:, self.modes], variances[:, self.modes]
        estimates, errors = ar_kalman(measured, variances, self._models, _SMOOTHING_STEPS)
        misfits = np.mean(abs(measured - estimates) ** 2 / variances, 1)
        if np.mean(misfits > _MISFIT) > 0.5:
            self.start_over()  # the fading has become faster
        return estimates, errors

    def start_over(self) -> None:
        self._history.clear()
        self._rest = self._due_in = 0

    def _is_surprising(self, measured: np.ndarray, variances: np.ndarray) -> bool:
        seen = np.isfinite(measured.sum(1))
        energy = np.sum(abs(measured[seen]) ** 2, 0, float)
        expected, noise = seen.sum() * self._learner.powers, variances[seen].sum(0, float)
        risen = energy > _RISE * expected + _MISFIT * noise
        return bool(risen.any() or _FALL * energy.sum() < expected.sum())

    def _adopt(self) -> None:
        learner = self._learner
        profile = learner.powers.reshape(-1, SEARCH_TAPS).mean(0)
        noise = np.median(learner.noise_var)
        least = max(_LEAST_CLARITY * noise, _LEAST_SHARE * profile.sum())
        tracked = profile >= min(least, profile.max())
        self.profile, self.doppler = profile * tracked, learner.doppler
        self.stands_out = bool(self.profile.sum() > noise / 2)
        self.modes = np.flatnonzero(np.tile(tracked, self._links))
        self._models: list[ArModel] = [learner.model.scaled(p) for p in learner.powers[self.modes]]
