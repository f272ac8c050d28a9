"""The default estimator: a Kalman smoother that learns its modes and their fading."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..adapt.ar import ArModel
from ..adapt.fading import FadingLearner
from ..adapt.spectrum import mean_and_spread
from ..blocks.reports import Findings, Reporter
from ..blocks.status import Spectrum
from ..dsp.ar_kalman import ar_kalman
from .codes import MAX_SECONDARY_PILOTS
from .learning.fading_curve import FadingCurve
from .learning.lag_fit import LagFit, Modes
from .numerology import CHIP_RATE, FRAME, MAX_SAMPLES_PER_CHIP, PILOT_FIELD, SLOT_RATE, USUAL_TAPS
from .slot_block import Estimates, SlotBlock

USUAL_LAG = 15
MAX_LAG = 63
_ORDER = 16
_BATCH = 10 * FRAME
# The modes change with every batch, so the filters start afresh, this many slots before it.
_RUN_IN = 10 * FRAME
_MOST_VALUES = 1536
_TRACKING_SNR_DB = -25.0  # fits to noise alone read -26 dB at the most, and usually -40


@dataclass(frozen=True, kw_only=True)
class _ModeFindings(Findings):
    ec_n0_db: float
    modes: int
    taps: int


class ModeSmoother:
    def __init__(
        self, lag: int, tap_correlation: bool, report: Callable[[FadingLearner, Modes | None], None]
    ) -> None:
        self._lag, self._tap_correlation, self._report = lag, tap_correlation, report
        self._fading: FadingCurve | None = None
        self._modes: Modes | None = None
        self._waiting = 0  # the newest slots, which have not been returned

    def feed(self, taps: np.ndarray, variances: np.ndarray) -> Estimates:
        count, pilots, self._width = taps.shape
        rows, noise = taps.reshape(count, -1), variances.reshape(count, -1)
        if self._fading is None:
            self._fading, self._fit = FadingCurve(rows.shape[1]), LagFit(pilots, self._width)
            self._rows, self._noise = rows[:0], noise[:0]
        self._fading.observe(rows, noise, self._modes)
        run_in = _RUN_IN
        if self._fading.learner.restarted:
            self._fit, run_in = LagFit(pilots, self._width), 0

        curve = self._fading.curve
        self._fit.observe(rows, noise, curve)
        self._modes = self._fit.modes(curve, self._tap_correlation)
        self._model = ArModel.from_autocorrelation(np.r_[1, curve[:_ORDER]])
        oldest = max(len(self._rows) - self._waiting - run_in, 0)
        self._rows = np.concatenate([self._rows[oldest:], rows])
        self._noise = np.concatenate([self._noise[oldest:], noise])
        self._waiting += count
        self._report(self._fading.learner, self._modes)
        return self._smooth(max(self._waiting - self._lag, 0))

    def flush(self) -> Estimates:
        return self._smooth(self._waiting)

    def _smooth(self, count: int) -> Estimates:
        """Returns the oldest `count` of the waiting slots."""
        wanted = np.arange(count) + len(self._rows) - self._waiting
        self._waiting -= count
        modes = self._modes
        if modes is None or not len(modes.powers):
            return self._rows[wanted, None, : self._width], self._noise[wanted, None, : self._width]
        means, errors = ar_kalman(
            self._rows @ modes.analysis,
            self._noise @ np.abs(modes.analysis) ** 2,
            [self._model.scaled(power) for power in modes.powers],
            self._lag,
        )
        taps = means[wanted] @ modes.synthesis
        return taps[:, None], (errors[wanted] @ np.abs(modes.synthesis) ** 2)[:, None]


class kalman_tracker(Reporter, SlotBlock):
    """Refines LS estimates from any number of pilots, and is told nothing about the channel.

    It finds how all taps of all pilots are correlated, drops the empty taps, and runs an AR(16)
    Kalman smoother on each independent mode that is left. Slots leave ten frames at a time.

    Inputs: taps and variances for each pilot, the dedicated one first.
    Outputs: the dedicated taps and, optionally, their variances.
    The port "status" gives tracking, snr_db (the DPCCH's Ec/N0, also as ec_n0_db), doppler_hz,
    doppler_offset_hz, delay_spread_s, and how many modes and taps are in use.

    lag: how many later slots each estimate may use.
    tap_correlation: if false, each tap is tracked apart from the others, as in the paper.
    samples_per_chip: the taps' spacing, which only the reports need.
    """

    def __init__(
        self,
        channel_len: int = USUAL_TAPS,
        pilots: int = 2,
        lag: int = USUAL_LAG,
        tap_correlation: bool = True,
        samples_per_chip: int = 1,
    ) -> None:
        pilots = checks.integer("pilots", pilots, 1, 2 + MAX_SECONDARY_PILOTS)
        lag = checks.integer("lag", lag, 0, MAX_LAG)
        super().__init__(
            "wcdma_kalman_tracker",
            checks.integer("channel_len", channel_len, 1, _MOST_VALUES // pilots),
            pilots,
            lambda: ModeSmoother(lag, tap_correlation, self._publish),
            _BATCH,
            reports=True,
        )
        self._per_chip = checks.integer(
            "samples_per_chip", samples_per_chip, 1, MAX_SAMPLES_PER_CHIP
        )

    def _publish(self, fading: FadingLearner, modes: Modes | None) -> None:
        if not (modes and len(modes.powers)):
            self.report(Findings(tracking=False))
            return
        profile = modes.powers @ np.abs(modes.synthesis) ** 2 + np.finfo(float).tiny
        noise = PILOT_FIELD * fading.noise_var[: len(profile)].mean()
        delays_s = np.arange(len(profile)) / (self._per_chip * CHIP_RATE)
        snr_db = float(10 * np.log10(profile.sum() / self._per_chip / noise))
        self.report(
            _ModeFindings(
                tracking=snr_db > _TRACKING_SNR_DB,
                snr_db=snr_db,
                ec_n0_db=snr_db,
                doppler_hz=fading.doppler * SLOT_RATE,
                doppler_offset_hz=fading.doppler_offset * SLOT_RATE,
                delay_spread_s=mean_and_spread(delays_s, profile)[1],
                modes=len(modes.powers),
                taps=modes.taps_kept,
            ),
            delay_profile=Spectrum.of(delays_s, profile, "s"),
            doppler_spectrum=fading.doppler_spectrum.converted("Hz", SLOT_RATE),
        )
