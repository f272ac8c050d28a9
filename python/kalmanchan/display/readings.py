"""Turns any receiver's figures into the words and curves of the status display."""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..blocks.status import Spectrum

Figures = Mapping[str, Any]

UNKNOWN = "\N{EN DASH}"
_STALE_S = 3.0  # a locked synchronizer reports ten times a second
_PREFIXES = {-9: "n", -6: "\N{MICRO SIGN}", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


class Health(enum.Enum):
    UNKNOWN = enum.auto()
    BAD = enum.auto()
    DOUBTFUL = enum.auto()
    GOOD = enum.auto()


@dataclass(frozen=True)
class Reading:
    value: str
    note: str = ""


@dataclass(frozen=True)
class Curve:
    """Without lines, `note` says why. `band` is the span of a spectrum whose shape is not known."""

    title: str
    unit: str = ""
    lines: Spectrum | None = None
    band: tuple[float, float] | None = None
    note: str = ""


@dataclass(frozen=True)
class Readings:
    health: Health
    state: Reading
    figures: dict[str, Reading]
    delays: Curve
    shifts: Curve


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """What to divide by, and the unit with its prefix. Only hertz and seconds take one."""
    if unit not in ("Hz", "s") or not size:
        return 1.0, unit
    exponent = 3 * math.floor(math.log10(abs(size)) / 3)
    exponent = min(max(exponent, 0 if unit == "Hz" else -9), 9)
    return 10.0**exponent, _PREFIXES[exponent] + unit


def _quantity(value: float, unit: str, note: str = "") -> Reading:
    value = float(f"{value:.3g}")
    scale, prefixed = scale_for(value, unit)
    if unit in ("Hz", "s"):
        return Reading(f"{round(value / scale, 2) + 0:g} {prefixed}", note)
    return Reading(f"{value:.2g}", unit)


def _number(figures: Figures, key: str) -> float | None:
    value = figures.get(key)
    return float(value) if isinstance(value, Real) and math.isfinite(value) else None


def _spectrum(figures: Figures, key: str) -> Spectrum | None:
    """Anything may have sent the message, so what is malformed counts as absent."""
    try:
        lines = Spectrum.of(**figures[key])
    except (KeyError, TypeError, ValueError, IndexError):
        return None
    usable = len(lines.powers) and np.isfinite([lines.places, lines.powers]).all()
    return lines if usable else None


def _state(figures: Figures, age_s: float | None, finds_frames: bool) -> tuple[Health, Reading]:
    locked, tracking = _number(figures, "locked"), _number(figures, "tracking")
    if age_s is None:
        return Health.UNKNOWN, Reading("Waiting", "no report yet")
    if locked == 0 and finds_frames:
        return Health.GOOD, Reading("Bursts", "between two now")
    if locked == 0:
        return Health.BAD, Reading("Searching", "no lock")
    if age_s > _STALE_S:
        return Health.UNKNOWN, Reading("Silent", f"for {age_s:.0f} s")
    if locked and tracking == 0:
        return Health.DOUBTFUL, Reading("Locked", "not tracking")
    if locked:
        return Health.GOOD, Reading("Locked", "and tracking" if tracking else "")
    if tracking is None:
        return Health.UNKNOWN, Reading("Running", "lock not reported")
    if tracking:
        return Health.GOOD, Reading("Tracking", "lock not reported")
    return Health.BAD, Reading("No channel", "none stands out")


def _errors(figures: Figures) -> Reading:
    def count(key: str) -> int:
        return int(_number(figures, key) or 0)

    if "ber" in figures:
        if not count("bits"):
            return Reading(UNKNOWN, "no match")
        wrong, total, what = count("bit_errors"), count("bits"), "bits"
    elif "good_packets" in figures:
        wrong, what = count("bad_packets"), "packets"
        total = wrong + count("good_packets")
    elif "delivered" in figures:
        wrong, total, what = count("detected") - count("delivered"), count("detected"), "packets"
    else:
        return Reading(UNKNOWN, "not reported")
    if not total:
        return Reading(UNKNOWN, "no packets yet")
    rate = f"{wrong / total:.1e}" if what == "bits" and wrong else f"{100 * wrong / total:.1f} %"
    many = f"{total / 1e6:.1f} M" if total >= 1e6 else f"{total} "
    if what == "bits" and _number(figures, "aligned") == 0:
        return Reading(rate if wrong else "0", "no match now")
    return Reading(rate if wrong else "0", f"of {many}{what}")


class _Channel:
    """The figures that have units. Some blocks know no rate, and count by the symbol or vector."""

    def __init__(self, figures: Figures, symbol_rate_hz: float) -> None:
        self._figures, self._rate = figures, symbol_rate_hz
        own_unit = "cycles/vector" if "doppler_offset" in figures else "cycles/symbol"
        self._per_symbol = (symbol_rate_hz, "Hz") if symbol_rate_hz else (1.0, own_unit)
        only_lock = "locked" in figures and not {"tracking", "snr_db"} & figures.keys()
        self._absence = "not heard yet" if only_lock else "not reported"

    def _shift(self, key_hz: str, key: str) -> tuple[float, str] | None:
        if (hertz := _number(self._figures, key_hz)) is not None:
            return hertz, "Hz"
        cycles, (scale, unit) = _number(self._figures, key), self._per_symbol
        return None if cycles is None else (cycles * scale, unit)

    def _reading(self, found: tuple[float, str] | None) -> Reading:
        return _quantity(*found) if found else Reading(UNKNOWN, self._absence)

    def snr(self) -> Reading:
        snr_db = _number(self._figures, "snr_db")
        return self._reading(None) if snr_db is None else Reading(f"{snr_db:.1f} dB")

    def doppler(self) -> Reading:
        return self._reading(self._shift("doppler_hz", "doppler"))

    def carrier_offset(self) -> Reading:
        offset = _number(self._figures, "offset")
        if "delivered" in self._figures and offset is not None:
            return _quantity(offset, "carriers")
        found = self._shift("cfo_hz", "offset")
        return _quantity(*found) if found else Reading(UNKNOWN, "not reported")

    def delay_spread(self) -> Reading:
        if (spread_s := _number(self._figures, "delay_spread_s")) is not None:
            return _quantity(spread_s, "s")
        lines = self.delays().lines
        if not lines or lines.unit == "modes":
            return self._reading(None)
        spread = math.sqrt(lines.powers @ (lines.places - lines.powers @ lines.places) ** 2)
        return _quantity(spread, lines.unit, "of the profile")

    def delays(self) -> Curve:
        if not (lines := _spectrum(self._figures, "delay_profile")):
            return Curve("Delay profile", note=self._absence)
        if lines.unit == "symbols" and self._rate:
            lines = lines.converted("s", 1 / self._rate)
        return Curve("Mode powers" if lines.unit == "modes" else "Delay profile", lines.unit, lines)

    def shifts(self) -> Curve:
        title = "Doppler spectrum"
        if lines := _spectrum(self._figures, "doppler_spectrum"):
            if lines.unit != "Hz" and self._rate:
                lines = lines.converted("Hz", self._rate)
            return Curve(title, lines.unit, lines)
        width, unit = self._shift("doppler_hz", "doppler") or (0, "")
        if width <= 0:
            return Curve(title, note=self._absence)
        centre = (self._shift("doppler_offset_hz", "doppler_offset") or (0, unit))[0]
        return Curve(
            title, unit, None, (centre - width, centre + width), "only its width is learnt"
        )


class Reader:
    """Reads one receiver's figures, time after time."""

    def __init__(self, symbol_rate_hz: float) -> None:
        self._symbol_rate_hz = symbol_rate_hz
        self._frames, self._frame_time_s = 0.0, -math.inf

    def read(self, figures: Figures, heard_s: float | None, now_s: float) -> Readings:
        """`heard_s` is the time of the receiver's last report, or None before its first."""
        # A single-carrier block has no lock between bursts, but its count goes on.
        frames = _number(figures, "frames") or _number(figures, "trainings") or 0
        if heard_s is not None and "phase_walk_deg" in figures and frames != self._frames:
            self._frames, self._frame_time_s = frames, heard_s
        age_s = None if heard_s is None else now_s - heard_s
        state = _state(figures, age_s, now_s - self._frame_time_s < _STALE_S)

        channel = _Channel(figures, self._symbol_rate_hz)
        shown = {
            "SNR": channel.snr(),
            "Doppler": channel.doppler(),
            "Delay spread": channel.delay_spread(),
            "Carrier offset": channel.carrier_offset(),
            "Error rate": _errors(figures),
        }
        return Readings(*state, shown, channel.delays(), channel.shifts())
