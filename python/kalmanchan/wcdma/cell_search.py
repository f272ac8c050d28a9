"""The three-step cell search, at an unknown carrier and clock."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..sync import Guess
from . import codes
from .numerology import FRAME, SLOT

_SLOTS = 2 * FRAME
WINDOW_CHIPS = (_SLOTS + 2) * SLOT
_PER_CHIP = 2
_SLOT_SAMPLES = _PER_CHIP * SLOT
_BURST = codes.SCH_CHIPS

_CARRIER_STEP = 0.5 / _BURST  # cycles per chip; half a step off costs 0.2 dB
_CLOCK_ERRORS = np.arange(-3, 4) * 17e-6
_SLOTS_PER_SUM = 3  # in which the timing drifts by less than half a chip
_MARGIN = 16  # samples: more than it drifts in the whole window
_TIMINGS_TRIED, _GROUPS_TRIED = 4, 2
_PILOT_SIGNIFICANCE = 6.0  # deviations of what a wrong code shows


class _Timing(NamedTuple):
    score: float
    start: int  # sample of a slot
    carrier: float
    clock_error: float


def _slot_timings(samples: np.ndarray, max_carrier: float) -> list[_Timing]:
    """Step 1: the P-SCH's power at each place in the slot, summed over the slots."""
    template = np.zeros(len(samples), np.complex64)
    template[: _PER_CHIP * _BURST : _PER_CHIP] = codes.primary_sync()
    spectrum, matched = fft.fft(samples), fft.fft(template).conj()
    sum_starts = np.arange(0, _SLOTS, _SLOTS_PER_SUM)
    centres = (sum_starts + (_SLOTS_PER_SUM - 1) / 2) * _SLOT_SAMPLES
    drifts = _MARGIN + np.rint(np.outer(_CLOCK_ERRORS, centres)).astype(int)

    timings = []
    reach = round(max_carrier / _CARRIER_STEP)
    for carrier in _CARRIER_STEP * np.arange(-reach, reach + 1):
        shifted = np.roll(spectrum, -round(carrier * WINDOW_CHIPS))
        sums = fft.ifft(shifted * matched, overwrite_x=True)
        powers = sums.real**2 + sums.imag**2
        slots = np.lib.stride_tricks.sliding_window_view(powers, _SLOT_SAMPLES + 2 * _MARGIN)
        slots = slots[: _SLOTS * _SLOT_SAMPLES : _SLOT_SAMPLES]
        partial = slots.reshape(len(sum_starts), _SLOTS_PER_SUM, -1).sum(axis=1)
        moved = np.lib.stride_tricks.sliding_window_view(partial, _SLOT_SAMPLES, axis=1)
        folded = moved[np.arange(len(sum_starts)), drifts].sum(axis=1)
        clock, start = divmod(int(folded.argmax()), _SLOT_SAMPLES)
        score = folded[clock, start]
        timings.append(_Timing(score, _MARGIN + start, carrier, _CLOCK_ERRORS[clock]))
    return sorted(timings, reverse=True)


def _chips(samples: np.ndarray, timing: _Timing) -> np.ndarray:
    """[slot, chip], with the carrier taken off."""
    times = np.arange(_SLOTS * SLOT)
    nearest = np.rint(timing.start + _PER_CHIP * (1 + timing.clock_error) * times).astype(int)
    return (samples[nearest] * np.exp(-2j * np.pi * timing.carrier * times)).reshape(_SLOTS, SLOT)


def _groups(chips: np.ndarray) -> list[tuple[int, int]]:
    """Step 2: the likeliest code groups, each with the first slot's number in its frame. The P-SCH
    gives the phase against which the S-SCH is read."""
    bursts = chips[:, :_BURST]
    phases = bursts @ codes.primary_sync().conj()
    agreement = (bursts @ codes.secondary_syncs().conj().T * phases.conj()[:, None]).real
    slots = np.arange(_SLOTS)
    expected = codes.secondary_sync_table()[:, (np.arange(FRAME)[:, None] + slots) % FRAME]
    scores = agreement[slots, expected].sum(axis=2)
    return [divmod(int(best), FRAME) for best in np.argsort(-scores, axis=None)[:_GROUPS_TRIED]]


def _cell(chips: np.ndarray, timing: _Timing, group: int, first_slot: int) -> Guess | None:
    """Step 3: the one of the group's codes that brings out the P-CPICH, if any does."""
    numbers = group * codes.CODES_PER_GROUP + np.arange(codes.CODES_PER_GROUP)
    pilots = np.array([codes.common_pilot(number) for number in numbers])
    frames = chips.reshape(-1, FRAME * SLOT // _BURST, _BURST)
    known = np.roll(pilots, -first_slot * SLOT, axis=1).reshape(len(pilots), -1, _BURST).conj()
    symbols = np.einsum("fsc,psc->pfs", frames, known).reshape(len(pilots), -1)
    powers = np.mean(np.abs(symbols) ** 2, axis=1)
    best = int(powers.argmax())
    if powers[best] <= np.median(powers) * (1 + _PILOT_SIGNIFICANCE / np.sqrt(symbols.shape[1])):
        return None
    turn = np.angle(np.vdot(symbols[best, :-1], symbols[best, 1:])) / (2 * np.pi * _BURST)
    to_frame = -first_slot % FRAME * SLOT * (1 + timing.clock_error)
    start = timing.start / _PER_CHIP + to_frame
    return Guess(start, timing.carrier + turn, pilots[best], int(numbers[best]))


def find_cell(samples: np.ndarray, max_carrier: float) -> list[Guess]:
    """The strongest cell, if any, in WINDOW_CHIPS chips of two samples each. `max_carrier` is in
    cycles per chip."""
    for timing in _slot_timings(samples, max_carrier)[:_TIMINGS_TRIED]:
        chips = _chips(samples, timing).astype(np.complex64)
        for group, first_slot in _groups(chips):
            if guess := _cell(chips, timing, group, first_slot):
                return [guess]
    return []
