"""Learns one Doppler spectrum of any shape for all taps, with the fit of `adapt`.

A Jakes model serves every spectrum that ends where it does, and is quicker to learn and to run. But
what lies beyond its edge it cannot follow at all. So the fit is made while there is power there.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import fft

from ...adapt.doppler import DopplerSpectrum, fit_doppler
from ...adapt.refit import Refits
from ...adapt.windows import WINDOW
from ...blocks.status import NO_SPECTRUM, Spectrum
from .model import AnyFading
from .records import WindowStatistics

# Doppler cycles in a step of the measurements. The rest of their band is for skirts and noise.
_TURNS_PER_STEP, _MOST_TURNS_PER_STEP = 0.2, 0.3
_MEMORY, _LONGEST_REST = 2048, 8192  # steps: 16 and 64 batches of the thesis's frames
_LEAST_STEPS = 2 * WINDOW
_REST = 2  # times the steps seen so far
# Another channel shows as a rise in the share of lost windows, or in what passes for noise.
_NEW_LOSSES, _NEW_NOISE = 0.15, 1.5
_USUAL_BATCHES = 4  # the memory of the usual losses
# A Jakes model is checked after so many steps, which costs little; and after every batch that
# loses this share of its windows.
_CHECK_STEPS, _MANY_LOSSES = 768, 0.1
_CLEAR = 2.0  # a tap's measurements over their noise, for it to have a say

# The density just beyond the edge over that far from it. Wrong decisions on Jakes fading give up to
# 2.5, and skirts that matter 7 or more. A start suspects them sooner, because a model that is too
# narrow soon loses the decisions that would show them.
_SKIRT_LEVEL, _FIRST_SKIRT_LEVEL = 3.0, 2.0
_CUT_FRAME_FACTOR = 2.5  # where a frame is several windows, slips of the phase give up to 7
_TAPER, _TAPER_REACH, _TAPER_BINS = 12, 4, 2.7  # Kaiser's, to -90 dB; its lobe, and a sample's bins
# The decisions hide a part of the phase's walk. Half of this does as well, and 5 worse.
_WALK_MARGIN = 3.0


class ShapeLearner:
    """step: the samples that a measurement should span.
    fading: the last fit; None while a Jakes model will do.
    spectrum: its lines, in cycles per sample.
    """

    def __init__(self, first_doppler: float) -> None:
        self.step = _step_for(first_doppler)
        self.fading: AnyFading | None = None
        self.spectrum = NO_SPECTRUM
        self._refits = Refits[np.ndarray](
            _MEMORY, _LEAST_STEPS, lambda seen: min(_REST * seen, _LONGEST_REST)
        )
        self._usual_losses, self._usual_noise = 0.0, np.inf
        self._starting, self._lossy = True, False

    def observe(self, statistics: WindowStatistics, noise_var: float) -> None:
        measured = statistics.measured.reshape(-1, statistics.channel_len)
        unbroken = _longest_run(measured)
        changed = (
            statistics.replaces
            or statistics.lost > self._usual_losses + _NEW_LOSSES
            or noise_var > _NEW_NOISE * self._usual_noise
        )
        if changed or len(unbroken) < len(measured):
            self._refits.start_over()
        if len(unbroken):
            self._refits.add(unbroken, len(unbroken))
        self._starting, self._lossy = statistics.replaces, statistics.lost > _MANY_LOSSES
        if changed or self._usual_noise == np.inf:
            self._usual_losses, self._usual_noise = statistics.lost, noise_var
        self._usual_losses += (statistics.lost - self._usual_losses) / _USUAL_BATCHES
        self._usual_noise = min(self._usual_noise, noise_var)

    def keep_up_with(self, doppler: float) -> None:
        """Shortens the steps if the fading has become too fast for them."""
        if doppler * self.step > _MOST_TURNS_PER_STEP:
            self.step = _step_for(doppler)
            self._refits.start_over()

    def update(self, jakes_edge: float, cut: bool) -> bool:
        """Returns whether `fading` has changed. The edge is in cycles per sample, and `cut` tells
        whether a frame is several windows."""
        if not self._due():
            return False
        batches = self._refits.batches if self.fading else self._refits.newest(_CHECK_STEPS)
        series = np.concatenate(batches, dtype=complex)
        # Every clear tap counts alike, so that a strong slow one cannot hide the fast ones.
        levels = np.mean(abs(series) ** 2, 0)
        clear = levels >= min(_CLEAR * self._usual_noise / self.step, levels.max())
        alike, walk = series[:, clear] / np.sqrt(levels[clear]), phase_walk(series)
        level = _FIRST_SKIRT_LEVEL if self._starting else _SKIRT_LEVEL
        level *= _CUT_FRAME_FACTOR if cut else 1
        needed = walk or skirt_level(alike, jakes_edge * self.step) > level
        found = fit_doppler(alike, 1) if needed else None
        if found and not self.fading:
            self._refits.start_from_last(len(series))
        self._refits.fitted()
        last, self.fading = self.fading, self._fading_of(found, walk) if found else None
        self.spectrum = (
            Spectrum.of(found.frequencies / self.step, found.powers) if found else NO_SPECTRUM
        )
        return self.fading is not last

    def _due(self) -> bool:
        refits = self._refits
        if self.fading:  # a start goes over its first batch many times, and one fit is enough
            return refits.due and not self._starting
        return refits.due or refits.since_fit >= (_LEAST_STEPS if self._lossy else _CHECK_STEPS)

    def _fading_of(self, found: DopplerSpectrum, walk: float) -> AnyFading:
        powers = found.powers / np.sinc(found.frequencies) ** 2  # undoes the droop of a step's mean
        found = replace(found, powers=powers / powers.sum())
        doppler = float(np.sqrt(2 * found.powers @ found.frequencies**2)) / self.step
        return AnyFading(doppler, partial(_correlation, found, _WALK_MARGIN * walk, self.step))


def _step_for(doppler: float) -> int:
    return round(_TURNS_PER_STEP / doppler)


def _longest_run(measured: np.ndarray) -> np.ndarray:
    """Of steps without a gap, whose edges would look like skirts."""
    heard = measured.any(1)
    if heard.all():
        return measured
    bounds = np.r_[-1, np.flatnonzero(~heard), len(measured)]
    longest = np.argmax(np.diff(bounds))
    return measured[bounds[longest] + 1 : bounds[longest + 1]]


def _correlation(spectrum: DopplerSpectrum, walk: float, step: int, lags: np.ndarray) -> np.ndarray:
    """The filters are real, so the spectrum is mirrored. A walk gives it Lorentzian skirts."""
    return spectrum.autocorrelation(lags / step).real * np.exp(-walk / 2 * lags / step)


@lru_cache(maxsize=8)
def _taper(count: int) -> np.ndarray:
    return np.kaiser(count, _TAPER)


def skirt_level(series: np.ndarray, edge: float) -> float:
    """The density of [step, tap] just beyond `edge`, in cycles per step, over that far from it,
    less four deviations of the periodogram."""
    count, taps = series.shape
    density = np.mean(abs(fft.fft(series.T * _taper(count))) ** 2, 0)
    lobe = _TAPER_REACH / count
    beyond = abs(fft.fftfreq(count)) - edge
    near = density[(beyond > lobe) & (beyond < edge / 2 + 2 * lobe)]
    far = density[beyond > (0.5 - edge) / 2]
    if not (len(near) and len(far)):
        return 0.0
    deviation = np.sqrt(_TAPER_BINS / taps * (1 / len(near) + 1 / len(far)))
    return float(near.mean() / far.mean() / (1 + 4 * deviation))


def phase_walk(series: np.ndarray) -> float:
    """The variance in a step of a phase that all taps of [step, tap] share, less three standard
    errors. Fading and noise move the taps as much along themselves as across; an oscillator moves
    them only across. The third difference leaves little of the fading."""
    middle, jerk = series[1:-2] + series[2:-1], np.diff(series, 3, axis=0)
    along = np.sum(jerk * middle.conj(), 1)
    excess = -(along**2).real / np.maximum(np.sum(abs(middle) ** 2, 1), 1e-30)
    certain = excess.mean() - 3 * excess.std() * np.sqrt(2 / len(excess))
    # A walk's means over steps have a third difference with 8 / 3 of its variance.
    return float(max(certain, 0) / (8 / 3 * np.mean(np.sum(abs(series) ** 2, 1))))
