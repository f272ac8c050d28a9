"""A receiver for DVB-T (ETSI EN 300 744) in a moving vehicle. The transmitter is gr-dtv's."""

from ..signatures import tidy_signatures as _tidy_signatures
from .parameters import SAMP_RATE
from .receiver import receiver

__all__ = ["SAMP_RATE", "receiver"]

_tidy_signatures(__name__)
