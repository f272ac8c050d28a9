"""The cdma2000 1xEV-DV downlink as Nguyen, Zhang and Raghothaman 2005 simulate it: 1.2288 Mchip/s,
a pilot with a tenth of the power, and 25 Walsh codes of 32 chips that share the rest."""

from ..signatures import tidy_signatures as _tidy_signatures
from .aligned_receiver import aligned_receiver
from .equalizer import kalman_equalizer
from .learning import TapStatistics, given_doppler, tap_learner
from .numerology import CHIP_RATE, short_pn
from .packets import packet_decoder, packet_encoder
from .receiver import receiver, synchronizer
from .spreading import demapper, despreader, spreader
from .transmitter import transmitter
from .true_channel import channel_len, chip_channel, true_channel

__all__ = [
    "CHIP_RATE",
    "TapStatistics",
    "aligned_receiver",
    "channel_len",
    "chip_channel",
    "demapper",
    "despreader",
    "given_doppler",
    "kalman_equalizer",
    "packet_decoder",
    "packet_encoder",
    "receiver",
    "short_pn",
    "spreader",
    "synchronizer",
    "tap_learner",
    "transmitter",
    "true_channel",
]

_tidy_signatures(__name__)
