"""A cell's levels and its channel's figures: ten readings a second, and a summary of the run."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .numerology import SUBFRAME_S
from .pilot_power import PilotPower, PilotSums

READING_SUBFRAMES = 100
# To so many decimals, which bounds the memory of a median.
_DECIMALS = {
    "rsrp_db": 2,
    "rsrq_db": 2,
    "snr_db": 2,
    "doppler_hz": 1,
    "doppler_offset_hz": 1,
    "delay_spread_s": 9,
}

Reading = dict[str, float]
PowerListener = Callable[[PilotSums, int, float, Mapping[str, Any]], None]  # as `CellMeter.add`


class _Medians:
    """Of each figure, over time."""

    def __init__(self) -> None:
        self._times: defaultdict[str, Counter[float]] = defaultdict(Counter)

    def add(self, figures: Mapping[str, Any], time: int) -> None:
        for key in _DECIMALS.keys() & figures.keys():
            if math.isfinite(figures[key]):
                self._times[key][round(figures[key], _DECIMALS[key])] += time

    def read(self) -> Reading:
        return {key: self._median(key) for key in _DECIMALS if key in self._times}

    def _median(self, key: str) -> float:
        values, times = np.array(sorted(self._times[key].items())).T
        return float(values[np.searchsorted(np.cumsum(times), times.sum() / 2)])


class CellMeter:
    """Listens to a channel estimator. `listeners` get each reading, with its start in `time_s`."""

    def __init__(self, samp_rate: float) -> None:
        self._samp_rate = samp_rate
        self.listeners: list[Callable[[Reading], None]] = []
        self._whole, self._levels = _Medians(), Reading()
        self._count = 0
        self._start_s = 0.0
        self._power, self._recent = PilotPower(samp_rate), _Medians()

    def add(self, sums: PilotSums, count: int, time_s: float, learnt: Mapping[str, Any]) -> None:
        """Takes the next `count` subframes, and what the estimator held true in them."""
        if abs(time_s - self._start_s - self._count * SUBFRAME_S) > SUBFRAME_S / 2:
            self.end_reading()
        if not self._count:
            self._start_s = time_s
        self._power.add(sums)
        for medians in (self._whole, self._recent):
            medians.add(learnt, count)
        self._count += count
        if self._count >= READING_SUBFRAMES:
            self.end_reading()

    def end_reading(self) -> None:
        if not self._count:
            return
        self._levels = self._power.read()
        self._whole.add(self._levels, self._count)
        reading = {"time_s": self._start_s} | self._levels | self._recent.read()
        self._power, self._recent, self._count = PilotPower(self._samp_rate), _Medians(), 0
        for listener in self.listeners:
            listener(reading)

    @property
    def levels(self) -> Reading:
        """The latest RSRP and RSRQ."""
        return self._levels or self._power.read()

    def summary(self) -> Reading:
        return self.levels | self._whole.read()
