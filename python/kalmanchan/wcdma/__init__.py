"""The WCDMA FDD downlink of TS 25.211 and TS 25.213, with a DPCH of spreading factor 128.

Sample streams start with a frame. A channel estimate is two streams with one item per slot: the
taps, and their error variances. A "sync" tag starts a new run of frames, and the scrambling code in
it replaces the one that a block was given. A slot is one of the DPCH's, which start `dpch_offset`
times 256 chips after the run does.
"""

from ..signatures import tidy_signatures as _tidy_signatures
from .aligned_receiver import aligned_receiver
from .baselines.bounds import riccati_bounds, steady_state_nmse_db
from .baselines.combiner import unbiased_combiner
from .baselines.em import em_kalman
from .baselines.slot_rate import slot_rate_nmse_db
from .broadcast.blocks import bch_decoder, pccpch_demodulator
from .channel import beamformed_channel, channel_len
from .codes import scrambling_chips
from .detector import detector
from .estimator import channel_estimator
from .interpolator import channel_interpolator
from .least_squares import ls_estimator
from .numerology import CHIP_RATE
from .receiver import receiver, synchronizer
from .tracker import kalman_tracker
from .transmitter import transmitter

__all__ = [
    "CHIP_RATE",
    "aligned_receiver",
    "bch_decoder",
    "beamformed_channel",
    "channel_estimator",
    "channel_interpolator",
    "channel_len",
    "detector",
    "em_kalman",
    "kalman_tracker",
    "ls_estimator",
    "pccpch_demodulator",
    "receiver",
    "riccati_bounds",
    "scrambling_chips",
    "slot_rate_nmse_db",
    "steady_state_nmse_db",
    "synchronizer",
    "transmitter",
    "unbiased_combiner",
]

_tidy_signatures(__name__)
