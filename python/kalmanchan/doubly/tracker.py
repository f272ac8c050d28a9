"""The iterative receiver on arrays of frames: the C++ kernel, and the learning around it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .frames import Frame
from .learning.learner import Learner, first_dopplers

_MOST_ROUNDS = 10  # over the first batch of a signal
_SETTLED_DRIFT = 0.1
_LEVEL_RANGE = (0.03, 10.0)  # of a batch over what is expected; beyond it, the signal is a new one
_LEAST_LOCK = 0.5
# Wrong decisions can explain any samples down to about 8 dB, and pass the lock test once that is
# taken for the noise. So below this SNR, only symbols with little doubt are believed.
_TRUSTED_SNR_DB = 9.0
_SUSPICIOUS_DOUBT, _HOPELESS_DOUBT = 0.03, 0.25  # mean posterior variances of the symbols
_SETTLING_SAMPLES = 2560
_OVERFIT = 1.3  # unsure decisions absorb this share of the noise, per unit of doubt
# Fresh starts may go over this share of the samples received, and this many samples in advance.
_SEARCH_SHARE, _SEARCH_CREDIT = 0.125, 40_000
_WORTHWHILE = 0.8  # what a fresh start must bring the unexplained power down to


class Decisions(NamedTuple):
    """Each has a row per frame. `taps` is [frame, sample, tap]."""

    bits: np.ndarray
    symbols: np.ndarray
    variances: np.ndarray
    taps: np.ndarray


class _Track:
    """One kernel and its learner, from one start. The attributes describe the last batch."""

    def __init__(self, frame: Frame, level: float, doppler: float) -> None:
        self._frame, self._gain = frame, min(1 / math.sqrt(level), 1e30)
        self.learner = Learner(frame, doppler)
        self._kernel = _native.doubly.iterative_receiver(frame, self.learner.model)
        self.lock, self.doubt, self.passes, self.unexplained = 0.0, 1.0, 0.0, math.inf
        self.samples = 0  # in all batches
        self.lost = 0  # frames with a window that failed the lock test

    @property
    def level(self) -> float:
        return (self.learner.tap_powers.sum() + self.learner.noise_var) / self._gain**2

    @property
    def troubled(self) -> bool:
        trusted = self.learner.snr_db > _TRUSTED_SNR_DB or self.doubt < _SUSPICIOUS_DOUBT
        return self.lock < _LEAST_LOCK or self.doubt > _HOPELESS_DOUBT or not trusted

    def settle(self, received: np.ndarray) -> None:
        """Goes over the start of a batch until its statistics are known, and then runs it."""
        start = received[: max(_SETTLING_SAMPLES // self._frame.length, 3)]
        for _ in range(_MOST_ROUNDS):
            model = self.learner.model
            self._rerun(start)
            if self.learner.model is model:
                break
        if len(start) < len(received):
            self._rerun(received)

    def _rerun(self, received: np.ndarray) -> None:
        self._kernel = _native.doubly.iterative_receiver(self._frame, self.learner.model)
        self.learner.forget_batches()
        self.run(received)

    def run(self, received: np.ndarray) -> None:
        with np.errstate(over="ignore"):
            scaled = received.view(np.float32) * np.float32(self._gain)
        bits, symbols, variances, taps, reports = self._kernel.receive(scaled.view(np.complex64))
        self.samples += received.size
        taps *= np.float32(1 / self._gain)
        self.decisions = Decisions(bits ^ self._frame.scrambling, symbols, variances, taps)
        _, self.doubt, self.passes, self.lock = reports.mean(axis=0).tolist()
        self.lost = int(np.sum(reports[:, 3] < 0.999))
        moments, misfits = self._kernel.take_moments(), reports[reports[:, 0] > 0, 0]
        if len(misfits) and np.isfinite(moments).all():
            # The median leaves out frames with bursts of wrong decisions.
            misfit = _median(misfits) * (
                1 + _OVERFIT * min(_median(reports[:, 1]), _HOPELESS_DOUBT)
            )
            noise = misfit * self.learner.model.noise_var
            self.unexplained = noise / self._gain**2 + self.doubt * self.level
            self.learner.observe(moments, misfit)
            if self.learner.drift() > _SETTLED_DRIFT:
                self.learner.refit()
                self._kernel.set_model(self.learner.model)


def _median(values: np.ndarray) -> float:
    return float(np.sort(values)[len(values) // 2]) if len(values) else 0.0


class Tracker:
    """Is told nothing but the frame. What it learns from one batch serves the next. It starts
    afresh on a new signal, and now and then while its decisions are poor."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._track, self._started = _Track(frame, 1.0, first_dopplers(frame)[0]), False
        self._search_debt = 0.0
        self._frames = self._frames_lost = 0

    def receive(self, received: np.ndarray) -> Decisions:
        """`received` is [frame, sample] and finite."""
        powers = 2 * np.mean(np.square(received.view(np.float32), dtype=float), axis=1)
        level, track = _median(powers[powers > 0]), self._track
        familiar = self._started and _LEVEL_RANGE[0] < level / track.level < _LEVEL_RANGE[1]
        if level and not familiar:
            self._track, self._started = self._fresh_start(received, level), True
        else:
            had_lock = track.lock >= _LEAST_LOCK
            track.run(received)
            self._search_debt = max(self._search_debt - _SEARCH_SHARE * received.size, 0)
            due = self._search_debt < _SEARCH_CREDIT or (had_lock and track.lock < _LEAST_LOCK)
            if level and track.troubled and due:
                fresh = self._fresh_start(received, level)
                if fresh.unexplained < _WORTHWHILE * track.unexplained:
                    self._track = fresh
        self._frames += len(received)
        self._frames_lost += self._track.lost
        return self._track.decisions

    def summary(self, samp_rate: float) -> dict[str, Any]:
        track, learner = self._track, self._track.learner
        return {
            "tracking": not track.troubled,
            "doppler_hz": learner.doppler * samp_rate,
            "snr_db": learner.snr_db,
            "tap_powers": (learner.tap_powers / learner.tap_powers.sum()).tolist(),
            "passes": track.passes,
            "frames": self._frames,
            "frames_lost": self._frames_lost,
        }

    def _fresh_start(self, received: np.ndarray, level: float) -> _Track:
        tried = []
        for doppler in first_dopplers(self._frame):
            tried.append(_Track(self._frame, level, doppler))
            tried[-1].settle(received)
            if not tried[-1].troubled:
                break
        self._search_debt += sum(track.samples for track in tried)
        return min(tried, key=lambda track: track.unexplained)
