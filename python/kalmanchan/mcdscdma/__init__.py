"""Synchronous multicarrier DS-CDMA, after Jamoos, Labarre, Grivel and Najim. Equation numbers are
those of their paper.

Chips travel as one stream per carrier. After the decorrelator, one item is one symbol of all the
carriers. Blocks find their place in the frame by counting from their first item.
"""

from ..signatures import tidy_signatures as _tidy_signatures
from .aligned_receiver import aligned_receiver
from .channel import carrier_fading
from .codes import gold_codes
from .decorrelator import decorrelator
from .multicarrier import carrier_combiner, carrier_splitter, samp_rate
from .receiver import receiver, synchronizer
from .spreader import spreader
from .tracker import tracker
from .transmitter import transmitter

__all__ = [
    "aligned_receiver",
    "carrier_combiner",
    "carrier_fading",
    "carrier_splitter",
    "decorrelator",
    "gold_codes",
    "receiver",
    "samp_rate",
    "spreader",
    "synchronizer",
    "tracker",
    "transmitter",
]

_tidy_signatures(__name__)
