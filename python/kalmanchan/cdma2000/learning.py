"""The learners of `kalman_equalizer`."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import _native, checks
from ..adapt import ArModel, FadingLearner, FadingModel
from ..adapt.refit import Refits
from .numerology import CHIP_RATE, SEARCH_TAPS, STEP

_AR_ORDER = 8
# A tap is tracked if it has this share of a measurement's noise, and this share of the channel.
_LEAST_CLARITY, _LEAST_SHARE = 0.1, 1e-4
_REMEMBERED, _LONGEST_REST = 3, 32  # stretches
_MISFIT = 2  # a ratio to the expected noise that is no chance
# The fit measures a tap's noise to about 5 %, so a tap stands out by this ratio.
_CLEAR_RATIO = 1.25
# Under this ratio to its noise, the strongest tap is all but lost among the 32 that the fit pools.
_FAINT_RATIO = 4

_Energies = tuple[np.ndarray, np.ndarray, int]


@dataclass(frozen=True, eq=False)
class TapStatistics:
    """One pass's measurements of the taps over 80 ms, as [step, mode]. A step is 256 chips, and a
    mode one of [rx, tx, 48 taps], from 12 chips early to 35 late.

    measured: NaN where there is none.
    restart: earlier ones are no guide: the pass has been resting, or the last model did not fit.

    A model for them leaves a delay out by giving it no power.
    """

    measured: np.ndarray
    variances: np.ndarray
    restart: bool

    @classmethod
    def from_flat(
        cls, modes: int, measured: np.ndarray, variances: np.ndarray, restart: bool
    ) -> "TapStatistics":
        return cls(measured.reshape(-1, modes), variances.reshape(-1, modes), restart)

    def _energies(self) -> _Energies:
        """Each mode's energy and that of its noise, over so many steps."""
        seen = np.isfinite(self.measured.sum(1))
        energy = np.sum(abs(self.measured[seen]) ** 2, 0, float)
        return energy, self.variances[seen].sum(0, float), int(seen.sum())

    def _surprise(self, powers: np.ndarray) -> bool:
        """Whether they are those of another channel, or no guide for another reason."""
        return self.restart or _native.cdma2000.is_surprising(self.measured, self.variances, powers)


@dataclass(frozen=True, eq=False)
class _ModelWithRest(FadingModel):
    """`_rest`: the block leaves out so many stretches, unless one surprises these powers."""

    _rest: tuple[int, np.ndarray] | None = None


class _TapLearner:
    """Most of the taps searched are empty, and a fit costs more than equalizing a stretch. So the
    fit is shown the last few stretches only now and then, and whenever they surprise it.

    skips: the block is told which stretches no fit will see, and does not call for those."""

    def __init__(self, order: int, skips: bool = False) -> None:
        self._order, self._skips = order, skips
        self._powers: np.ndarray | None = None
        self._refits = Refits[np.ndarray](_REMEMBERED, 1, _rest_after)
        self._seen = 0  # stretches, since the last start

    def learn(self, statistics: TapStatistics) -> FadingModel | None:
        powers = self._powers
        if powers is None or statistics._surprise(powers):
            self._refits.start_over()
            self._seen = 0
        self._add(statistics.measured)
        if not self._refits.due:
            return None
        measured = np.concatenate(self._refits.batches)
        fitter = FadingLearner(measured.shape[1], self._order)
        if fitted := fitter.observe(measured):
            self._refits.fitted()
        elif powers is not None:
            return None
        model = self._unswamped(fitter.fading_model(), measured, statistics._energies())
        self._powers, model = model.powers, _without_empty_taps(model)
        if not (self._skips and fitted):
            return model
        skipped = max(_rest_after(self._seen) - _REMEMBERED, 0)
        for _ in range(skipped):  # the next ones push these out
            self._add(statistics.measured)
        return _ModelWithRest(**vars(model), _rest=(skipped, self._powers))

    def _add(self, measured: np.ndarray) -> None:
        self._refits.add(measured, 1)
        self._seen += 1

    def _unswamped(
        self, model: FadingModel, measured: np.ndarray, energies: _Energies
    ) -> FadingModel:
        """Pooled with dozens of empty taps, the spectrum of a few faint or fast paths can be lost.
        Their fading is then taken for noise, of which the strongest tap can have no more than an
        empty one, nor much more than was expected."""
        _, expected, steps = energies
        strongest, usual = model.powers.argmax(), np.median(model.noise_var)
        if model.powers[strongest] < _FAINT_RATIO * usual:
            return self._refitted(model, measured)
        noise = model.noise_var[strongest]
        if noise > _CLEAR_RATIO * usual or steps * noise > _MISFIT * expected[strongest]:
            refitted = self._refitted(model, measured)
            if _MISFIT * refitted.noise_var[strongest] < noise:
                return refitted
        return model

    def _refitted(self, model: FadingModel, measured: np.ndarray) -> FadingModel:
        """To the taps that stand out."""
        levels = model.powers + model.noise_var
        clear = levels >= min(_CLEAR_RATIO * np.median(model.noise_var), levels.max())
        fitter = FadingLearner(int(clear.sum()), self._order)
        fitter.observe(measured[:, clear])
        powers, noise_var = model.powers.copy(), model.noise_var.copy()
        powers[clear], noise_var[clear] = fitter.powers, fitter.noise_var
        return replace(fitter.fading_model(), powers=powers, noise_var=noise_var)


def _rest_after(stretches: int) -> int:
    """Rests of 2, 8 and 32."""
    return min(3 * stretches - 1, _LONGEST_REST)


def _without_empty_taps(model: FadingModel) -> FadingModel:
    powers = model.powers.reshape(-1, SEARCH_TAPS)
    profile = powers.mean(0)
    least = max(_LEAST_CLARITY * np.median(model.noise_var), _LEAST_SHARE * profile.sum())
    return replace(model, powers=(powers * (profile >= min(least, profile.max()))).ravel())


def tap_learner(order: int = _AR_ORDER) -> Callable[[], Any]:
    """The default learner of `kalman_equalizer`. It finds the taps, their powers and their Doppler
    spectrum, and fits an AR model of this order."""
    return partial(_TapLearner, checks.integer("order", order, 1, 64))


def own_learner() -> _TapLearner:
    """`tap_learner()`'s, for when nothing but the block can call it."""
    return _TapLearner(_AR_ORDER, skips=True)


class _GivenDoppler:
    def __init__(self, doppler: float) -> None:
        self._doppler, self._fading = doppler, ArModel.jakes(doppler, _AR_ORDER)
        self._history: deque[_Energies] = deque(maxlen=_REMEMBERED)
        self._model: FadingModel | None = None

    def learn(self, statistics: TapStatistics) -> FadingModel | None:
        energies = statistics._energies()
        if self._model and statistics._surprise(self._model.powers):
            self._history.clear()
        self._history.append(energies)
        energy, noise, steps = (np.sum(part, 0) for part in zip(*self._history, strict=True))
        if not steps:  # silence, in which any model will do
            energy, noise, steps = np.ones(len(energy)), np.ones(len(energy)), 1
        powers = np.maximum(energy - noise, _LEAST_SHARE * noise) / steps
        self._model = FadingModel(self._fading, powers, noise / steps, doppler=self._doppler)
        return _without_empty_taps(self._model)


def given_doppler(doppler_hz: float) -> Callable[[], Any]:
    """A learner for `kalman_equalizer` that is given the true Doppler shift of a Jakes spectrum,
    which the block then reports. It measures only the taps' powers."""
    step_rate = CHIP_RATE / STEP
    doppler = checks.number("doppler_hz", doppler_hz, 0, step_rate / 2) / step_rate
    return partial(_GivenDoppler, doppler)
