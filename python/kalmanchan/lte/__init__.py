"""The LTE downlink of TS 36.211.

Between blocks, one item is one OFDM symbol: 12 n_prb subcarriers, lowest first, without DC. An
"lte_cell" tag starts each unbroken run of subframes.
"""

from .. import _native
from ..signatures import tidy_signatures as _tidy_signatures
from .baselines.least_squares import ls_estimator
from .demodulator import demodulator
from .downlink.decoder import downlink_decoder
from .estimator import channel_estimator, estimate_channel
from .learning.adaptation import adaptation
from .numerology import samp_rate
from .payload import payload_demapper
from .payload_receiver import payload_receiver
from .pbch_decoder import pbch_decoder
from .receiver import receiver
from .synchronizer import synchronizer
from .transmitter import transmitter
from .true_channel import true_channel

equalizer = _native.lte.equalizer
kalman_tracker = _native.lte.kalman_tracker

__all__ = [
    "adaptation",
    "channel_estimator",
    "demodulator",
    "downlink_decoder",
    "equalizer",
    "estimate_channel",
    "kalman_tracker",
    "ls_estimator",
    "payload_demapper",
    "payload_receiver",
    "pbch_decoder",
    "receiver",
    "samp_rate",
    "synchronizer",
    "transmitter",
    "true_channel",
]

_tidy_signatures(__name__)
