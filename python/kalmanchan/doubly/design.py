"""Chooses the pilots of fmp, and gives the errors that need no simulation."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .baselines.predictors import check_window
from .baselines.wiener import persistent_training, pilot_wiener
from .frames import Frame, check_ofdm_sizes, checked_frame, clustered_frame
from .learning.model import Statistics

# The thesis's scenario: 0.01 cycles per sample on 64 tones, at 15 dB.
_USUAL_DOPPLER_IN_TONES = 0.64
_USUAL_SNR_DB = 15.0
_LARGEST_EXACT = 320  # samples; a longer frame would take seconds to design


def nmse_db(
    frame: Frame,
    method: str,
    doppler: float,
    snr_db: float,
    past_frames: int = 0,
    tap_powers: ArrayLike | None = None,
) -> float:
    """The exact error of "pw" or "ptp", over the channel's power. `doppler` is in cycles per
    sample. With equal taps, the error per tap of eq. 4.22 is 10 log10(channel_len) dB lower."""
    stats = Statistics.checked(checked_frame(frame), 1, doppler, -snr_db, tap_powers)
    past_frames = check_window(frame, past_frames, least=0)
    if checks.one_of("method", method, ("pw", "ptp")) == "pw":
        errors = pilot_wiener(frame, stats, past_frames).errors
    else:
        errors = persistent_training(frame, stats)[2].errors
    return 10 * math.log10(errors[: frame.scored].mean() / stats.tap_powers.sum())


def cluster_mse_db(
    fft_len: int, cp_len: int, channel_len: int, pilots: int, doppler: float, snr_db: float
) -> dict[int, float]:
    """The error per tap of eq. 4.22 for each cluster size that divides the pilots."""
    fft_len, cp_len, channel_len, pilots = check_ofdm_sizes(fft_len, cp_len, channel_len, pilots)
    return {
        size: nmse_db(
            clustered_frame(fft_len, cp_len, channel_len, pilots, size), "pw", doppler, snr_db
        )
        - 10 * math.log10(channel_len)
        for size in _divisors(pilots)
    }


def best_cluster_size(
    fft_len: int, cp_len: int, channel_len: int, pilots: int, doppler: float, snr_db: float
) -> int:
    """The cluster size with the least exact error. `doppler` is in cycles per sample."""
    errors = cluster_mse_db(fft_len, cp_len, channel_len, pilots, doppler, snr_db)
    return min(errors, key=errors.__getitem__)


def _divisors(number: int) -> list[int]:
    return [int(size) for size in np.arange(1, number + 1) if number % size == 0]


@functools.lru_cache(maxsize=16)
def _usual_cluster_size(fft_len: int, cp_len: int, channel_len: int, pilots: int) -> int:
    if fft_len + cp_len > _LARGEST_EXACT:
        return max(size for size in _divisors(pilots) if size * channel_len <= pilots)  # eq. 4.21
    doppler = _USUAL_DOPPLER_IN_TONES / fft_len
    return best_cluster_size(fft_len, cp_len, channel_len, pilots, doppler, _USUAL_SNR_DB)


def fmp_frame(
    fft_len: int = 64,
    cp_len: int = 6,
    channel_len: int = 7,
    pilots: int = 16,
    cluster_size: int = 0,
    coding: str = "none",
) -> Frame:
    """CP-OFDM with `pilots` tones in evenly spaced clusters. `coding` is as for `tmp_frame`.

    cluster_size 0 takes the best size for a Doppler shift of 0.64 tones at 15 dB; for frames of
    over 320 samples, the largest that leaves a cluster for each tap.
    """
    fft_len, cp_len, channel_len, pilots = check_ofdm_sizes(fft_len, cp_len, channel_len, pilots)
    if cluster_size == 0:
        cluster_size = _usual_cluster_size(fft_len, cp_len, channel_len, pilots)
    return clustered_frame(fft_len, cp_len, channel_len, pilots, cluster_size, coding)
