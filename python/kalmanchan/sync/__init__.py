"""Pulse shaping and synchronisation for the links whose waveform has a periodic known part.

Private: each air interface offers these blocks with its own framing filled in.
"""

from .framing import Framing
from .receiver import SynchronizedReceiver, rate_with_pulse
from .shaping import PulseShaper
from .synchronizer import Synchronizer, SynchronizerBlock

__all__ = [
    "Framing",
    "PulseShaper",
    "SynchronizedReceiver",
    "Synchronizer",
    "SynchronizerBlock",
    "rate_with_pulse",
]
