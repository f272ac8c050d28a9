"""Equalizes a stretch of samples whose channel is unknown.

The first pass measures the taps against the pilot, smooths them and runs the chip Kalman filter.
The users' chips, nine times stronger than the pilot, limit those measurements. So each later pass
takes away the soft symbols of the one before, measures what is left, and equalizes again. No
decision outlives its stretch, so there is no loop that could lose lock.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, checks
from ..dsp.chip_arrays import chip_model
from ..dsp.chip_kalman import Schedule, chip_kalman_kernel, parse_schedule
from . import numerology
from .learning import SEARCH_TAPS, TapModel
from .numerology import CHIP_RATE, DATA_CODES, PILOT_SHARE, SPREADING_FACTOR, antennas

EARLY_TAPS = 12  # of the SEARCH_TAPS, before delay 0
STEP: int = _native.cdma2000.step_chips
_HELD: int = _native.cdma2000.held_chips

# Many taps that fade fast need more passes. Beyond two, one is added for each time that their
# errors make up this share of the noise.
_ERROR_PER_PASS, _MOST_PASSES = 0.04, 4
# The passes before the last only make soft symbols, which a held gain does as well and faster.
_DRAFT_SCHEDULE = (64, 8)
_FIRST_NOISE_SHARE = 0.03  # of the received power, until there is a residual to measure


def _interpolator() -> np.ndarray:
    """[part of a step, neighbour]: the parabola that has the given means over three steps."""
    time = (np.arange(STEP // _HELD) + 0.5) * _HELD / STEP - 0.5
    bend = (time**2 - np.mean(time**2)) / 2
    return np.stack([bend - time / 2, 1 - 2 * bend, bend + time / 2], 1).astype(np.float32)


@dataclass(frozen=True)
class Channel:
    taps: np.ndarray  # [step, rx, tx, SEARCH_TAPS], the means over each step
    span: slice  # outside it, they are zero
    held: np.ndarray  # [channel, rx, tx, tap of the span], one for every few chips
    error: np.ndarray  # [step]: what the taps' errors add to a sample's noise


def _step_powers(samples: np.ndarray) -> np.ndarray:
    """[step, rx]; NaN for a step with no signal, or a sample that is not finite."""
    steps = (samples.shape[1] - SEARCH_TAPS) // STEP
    parts = samples[:, EARLY_TAPS : EARLY_TAPS + steps * STEP].view(np.float32)
    parts = parts.reshape(len(samples), steps, -1)
    powers = np.einsum("rsi,rsi->sr", parts, parts) / STEP
    return np.where((powers > 0) & (powers < 1e34), powers, np.nan)


def _typical(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else 0.0


class Tracker:
    """Keeps only what it has learnt from one stretch to the next."""

    def __init__(
        self,
        modulation: str,
        tx_antennas: int,
        rx_antennas: int,
        lag: int,
        schedule: Schedule,
        passes: int,
    ) -> None:
        self._bits = numerology.bits_per_symbol(modulation)
        self.tx = antennas("tx_antennas", tx_antennas)
        self.rx = antennas("rx_antennas", rx_antennas)
        self._lag, self._schedule = checks.integer("lag", lag, 0, 64), schedule
        period, updates = parse_schedule(schedule)
        self._draft_schedule = _DRAFT_SCHEDULE if period == updates else schedule
        self._automatic = not checks.integer("passes", passes, 0, _MOST_PASSES)
        self._models = [TapModel(self.rx * self.tx) for _ in range(int(passes) or _MOST_PASSES)]
        self._pilot_energy = STEP * PILOT_SHARE / self.tx
        self._interpolator = _interpolator()
        self._noise_share = _FIRST_NOISE_SHARE
        self.status: dict[str, Any] = {}

    def equalize(
        self, samples: np.ndarray, first_step: int, new: slice
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """samples: [rx, sample], for whole steps and SEARCH_TAPS more, from EARLY_TAPS before the
        step `first_step`. new: the steps to learn from.

        Returns the chips and their variances [chip, tx], and the taps [step, rx, tx, SEARCH_TAPS].
        """
        count, first_symbol = samples.shape[1] - SEARCH_TAPS, first_step * STEP // SPREADING_FACTOR
        pilots = [numerology.pilot_chips(t, first_step * STEP, count) for t in range(self.tx)]
        powers = _step_powers(samples)
        level = _typical(powers)

        measured = self._correlate(samples, pilots)
        # The data on a tap's own path are orthogonal to its pilot.
        own = np.sum(abs(measured) ** 2, 2, keepdims=True) / self.tx
        interference = np.maximum(powers[..., None, None] - own, 0.2 * powers[..., None, None])
        channel = self._smooth(self._models[0], measured, interference, new)
        noise = self._noise_share * level

        passes = 1
        for model in self._models[1:]:
            settled = np.mean(channel.error) < _ERROR_PER_PASS * (passes - 1) * noise
            if self._automatic and settled:
                model.start_over()
                continue
            passes += 1
            sent = self._soft_chips(
                *self._filter(samples, channel, noise, 0, self._draft_schedule), first_symbol
            )
            residual = self._cancel(samples, sent, channel)
            measured = channel.taps + self._correlate(residual, pilots)
            channel = self._smooth(model, measured, _step_powers(residual)[..., None, None], new)
            noise = _typical(_step_powers(self._cancel(samples, sent, channel)))
        chips, variances = self._filter(samples, channel, noise, self._lag, self._schedule)
        if passes == 1:
            sent = self._soft_chips(chips, variances, first_symbol)
            noise = _typical(_step_powers(self._cancel(samples, sent, channel)))

        self._noise_share = float(np.clip(noise / level, 1e-4, 1)) if level else _FIRST_NOISE_SHARE
        self._describe(channel, noise, passes)
        return chips, variances, channel.taps

    def _correlate(self, samples: np.ndarray, pilots: list[np.ndarray]) -> np.ndarray:
        sums = np.array(
            [[_native.cdma2000.correlate(y, chips) for chips in pilots] for y in samples]
        )
        return np.moveaxis(sums, 2, 0) * np.float32((STEP * self._pilot_energy) ** -0.5)

    def _smooth(
        self, model: TapModel, measured: np.ndarray, interference: np.ndarray, new: slice
    ) -> Channel:
        steps = len(measured)
        variances = np.broadcast_to(interference / self._pilot_energy, measured.shape)
        variances = variances.reshape(steps, -1)
        values = np.where(np.isnan(variances), np.nan, measured.reshape(steps, -1))
        estimates, errors = model.smooth(values, variances, new)
        modes = model.modes
        taps = np.zeros(measured.shape, np.complex64)
        taps.reshape(steps, -1)[:, modes] = estimates

        span = slice(modes[0], modes[-1] % SEARCH_TAPS + 1)
        inside = taps[..., span].reshape(steps, -1).view(np.float32)
        padded = np.vstack([2 * inside[0] - inside[1], inside, 2 * inside[-1] - inside[-2]])
        held = self._interpolator @ np.stack([padded[:-2], inside, padded[2:]], 1)
        held = held.view(np.complex64).reshape(-1, self.rx, self.tx, span.stop - span.start)
        return Channel(taps, span, held, errors.sum(1) / (self.rx * self.tx))

    def _filter(
        self, samples: np.ndarray, channel: Channel, noise: float, lag: int, schedule: Schedule
    ) -> tuple[np.ndarray, np.ndarray]:
        model = chip_model(channel.held.shape[-1], self.tx, self.rx, 1 / self.tx)
        kernel = chip_kalman_kernel(model, lag, schedule)
        reached = samples[:, channel.span.start : channel.span.start - SEARCH_TAPS].T
        noise_var = np.repeat(noise + channel.error, STEP // _HELD)
        chips, variances = kernel.process(reached, channel.held, noise_var, _HELD, True)
        return chips[kernel.delay :], variances[kernel.delay :]

    def _soft_chips(
        self, chips: np.ndarray, variances: np.ndarray, first_symbol: int
    ) -> np.ndarray:
        symbols, errors = numerology.despread(chips, variances, first_symbol)
        means = _native.cdma2000.soften(symbols.reshape(-1, DATA_CODES), errors.ravel(), self._bits)
        return numerology.spread(means.reshape(symbols.shape), first_symbol)

    def _cancel(self, samples: np.ndarray, sent: np.ndarray, channel: Channel) -> np.ndarray:
        residual = samples.copy()
        for antenna, row in enumerate(residual):
            reached = row[channel.span.start : channel.span.start - SEARCH_TAPS]
            _native.cdma2000.cancel(sent, channel.held, antenna, reached)
        return residual

    def _describe(self, channel: Channel, noise: float, passes: int) -> None:
        model = self._models[passes - 1]
        profile = model.profile
        delays, power = np.arange(SEARCH_TAPS), profile.sum()
        spread = np.sqrt(profile @ (delays - profile @ delays / power) ** 2 / power)
        self.status = {
            "pilot_found": noise > 0 and model.stands_out,
            "snr_db": float(10 * np.log10(power / noise)) if noise else np.nan,
            "doppler_hz": model.doppler * CHIP_RATE / STEP,
            "delay_spread_s": float(spread / CHIP_RATE),
            "channel_len": channel.held.shape[-1],
            "passes": passes,
        }
