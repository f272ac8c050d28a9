"""The one block behind which every way to track the channel and decide the bits sits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import checks
from ..adapt.parameter_filter import MAX_ORDER
from ..blocks.python_block import vector
from ..blocks.reports import Findings, Reporter
from ..blocks.status import NO_SPECTRUM
from . import detectors
from .baselines.combining import CrossCoupled, GivenChannel, Lms
from .codes import MAX_CODE_LEN, SYMBOL_RATE
from .frame import FRAME_SYMBOLS, TRAINING_SYMBOLS, Frame
from .models import KNOWN_MODELS
from .stream import SymbolBlock, checked_carriers

METHODS = {
    "kalman": "per-survivor Kalman filters that learn the fading and the noise",
    "cross-coupled": "the paper's two Kalman filters",
    "known-ar": "the paper's channel filter, given the Doppler shift",
    "lms": "a one-tap LMS filter on each carrier",
    "perfect": "given the true channel",
}
LAG, STEP = 32, 0.5
RESTART_TAG = "restart"
_SURVIVOR_ORDER, _PAPER_ORDER = 16, 2
_REPORT_SYMBOLS = 4096
# Of all carriers together. Decisions on noise alone read up to 6 dB at first, and then 3.
_TRACKING_SNR_DB = 6.0


@dataclass(frozen=True, kw_only=True)
class _TrackerFindings(Findings):
    parameters: np.ndarray | None


class tracker(Reporter, SymbolBlock):
    """Tracks one user's carriers, combines them and decodes the bits. The stream starts a frame.

    Inputs: the symbols of `decorrelator`; then the true gains, for "perfect"; then the sent
    symbols, with `genie`.
    Outputs, all but the first optional: the payload bits; their log-likelihood ratios, positive
    for a 0; for every symbol the carriers' gains, up to a common sign; and for every symbol the AR
    parameters as [carrier][a1, ..., ap, variance of the driving noise].
    The port "status" gives the last `parameters` and, where they are learnt, tracking, snr_db,
    doppler_hz and doppler_offset_hz. While "kalman" follows a moving line of sight, the offset is
    that line's shift, and doppler_hz the spread around it.

    order: of the AR model; by default 16 for "kalman", otherwise 2.
    lag: the symbols by which "kalman" delays its decisions. The outputs hide it.
    noise_var: tells "cross-coupled" and "known-ar" the noise, and that the signal has unit power.
        By default they measure both.
    doppler_hz, known_model: tell "known-ar" the fading. Its model is a fit to the "jakes"
        spectrum, or the "ar2" of the paper's eqs. 7 and 8.
    step: of "lms". With 1 it is plain differential detection.
    restart_each_frame: forgets all that was learnt, to show how it converges. The parameters get a
        "restart" tag there.
    genie: the sent symbols drive the tracker, and a bit is wrong exactly if its own symbol is
        decided wrongly. This is no receiver: it measures a tracker apart from error propagation.
    """

    def __init__(
        self,
        carriers: int = 1,
        method: str = "kalman",
        user: int = 0,
        *,
        order: int | None = None,
        lag: int = LAG,
        noise_var: float | None = None,
        doppler_hz: float | None = None,
        known_model: str = "jakes",
        step: float = STEP,
        symbol_rate: float = SYMBOL_RATE,
        training_symbols: int = TRAINING_SYMBOLS,
        frame_symbols: int = FRAME_SYMBOLS,
        restart_each_frame: bool = False,
        genie: bool = False,
    ) -> None:
        carriers, frame = checked_carriers(carriers), Frame(training_symbols, frame_symbols)
        user = checks.integer("user", user, 0, MAX_CODE_LEN - 1)
        symbol_rate = checks.number("symbol_rate", symbol_rate, 1e-3, 1e9)
        if order is None:
            order = _SURVIVOR_ORDER if method == "kalman" else _PAPER_ORDER
        order = checks.integer("order", order, 1, MAX_ORDER)
        if noise_var is not None:
            noise_var = checks.number("noise_var", noise_var, 0, 1e30)

        detector: detectors.Detector
        if checks.one_of("method", method, METHODS) == "kalman":
            if genie:
                raise ValueError(
                    "genie leaves kalman no symbols to search; choose another receiver"
                )
            detector = detectors.Survivors(carriers, order, checks.integer("lag", lag, 4, 127))
        elif method == "cross-coupled":
            detector = CrossCoupled(carriers, order, noise_var)
        elif method == "known-ar":
            rate = checks.number("doppler_hz", doppler_hz, 0, symbol_rate / 2) / symbol_rate
            model = KNOWN_MODELS[checks.one_of("known_model", known_model, KNOWN_MODELS)]
            detector = CrossCoupled(carriers, order, noise_var, model(rate, order))
        elif method == "lms":
            detector = Lms(carriers, checks.number("step", step, 1e-6, 1.99))
        else:
            detector = GivenChannel(carriers)

        gains = vector(np.complex64, carriers)
        inputs = [gains, gains] if method == "perfect" else [gains]
        super().__init__(
            "mcdscdma_tracker",
            [*inputs, np.float32] if genie else inputs,
            [np.uint8, np.float32, gains, vector(np.complex64, carriers * (detector.order + 1))],
            required_outputs=1,
            reports=True,
        )
        self.order = detector.order
        self._detector, self._frame, self._carriers = detector, frame, carriers
        self._symbol_rate, self._restarts, self._genie = symbol_rate, restart_each_frame, genie
        training = frame.training_symbols(user)
        # A frame's first symbol follows an unknown one; the last entry stands for the payload.
        self._known = np.r_[0, training[1:] * training[:-1], 0].astype(np.int8)
        self._outputs = 0

    def begin_stream(self) -> None:
        self._taken = self._next_report = 0
        self._last_sent = 1.0

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        self._outputs = len(outputs)
        return super().step(inputs, outputs)

    def process(self, inputs: Sequence[np.ndarray], last: bool) -> int:
        count, frame = len(inputs[0]), self._frame
        if not count:
            self._flush()
            return 0
        if self._restarts:
            count = min(count, frame.length - self._taken % frame.length)
            if self._taken % frame.length == 0:
                self._restart()
        self.move_tags(count, frame.bits_before)
        known = self._known[np.minimum(frame.places(self._taken, count), frame.training)]
        if self._genie:
            sent = np.where(inputs[-1][:count].ravel() < 0, -1, 1)
            known, self._last_sent = sent * np.r_[self._last_sent, sent[:-1]], sent[-1]
            inputs = inputs[:-1]
        gains = [items[:count].reshape(count, -1) for items in inputs]
        found = self._detector.detect(gains[0], known, *gains[1:])
        self._deliver(found)
        if last or self._taken >= self._next_report:
            self._report(found)
        return count

    def _restart(self) -> None:
        self._detector.restart()
        if self._outputs > 3:
            self.tag(RESTART_TAG, True, port=3)

    def _flush(self) -> None:
        """Symbols without measurements bring the last decisions out."""
        if lag := self._detector.lag:
            nothing = np.full((lag, self._carriers), np.nan, np.complex64)
            self._deliver(self._detector.detect(nothing, np.zeros(lag, np.int8)))

    def _deliver(self, found: detectors.Detection) -> None:
        position, count = self._taken - self._detector.lag, len(found.llr)
        self._taken += count
        early = max(-position, 0)
        payload = self._frame.places(position, count) >= self._frame.training
        llr = found.llr[early:][payload[early:]]
        outputs = [np.signbit(llr), llr, found.channel[early:]]
        if self._outputs > 3:
            outputs.append(self._all_parameters(found).reshape(count, -1)[early:])
        self.emit(*outputs)

    def _all_parameters(self, found: detectors.Detection) -> np.ndarray:
        return np.broadcast_to(found.parameters, (len(found.llr), self._carriers, self.order + 1))

    def _report(self, found: detectors.Detection) -> None:
        self._next_report = self._taken + min(self._taken // 4, _REPORT_SYMBOLS)
        latest = self._all_parameters(found)[-1].astype(np.complex64) if self.order else None
        findings = _TrackerFindings(parameters=latest)
        spectrum = NO_SPECTRUM
        if learnt := self._detector.learnt:
            shift = self._detector.line_shift
            offset = learnt.doppler_offset if shift is None else shift
            findings = _TrackerFindings(
                tracking=learnt.snr_db + 10 * math.log10(self._carriers) > _TRACKING_SNR_DB,
                snr_db=learnt.snr_db,
                doppler_hz=learnt.doppler * self._symbol_rate,
                doppler_offset_hz=offset * self._symbol_rate,
                parameters=latest,
            )
            rate = self._symbol_rate
            spectrum = learnt.doppler_spectrum.converted("Hz", rate, (shift or 0) * rate)
        self.report(findings, doppler_spectrum=spectrum)
