"""Delay profiles, measured taps, Doppler shifts and closed-form error rates."""

from ..signatures import tidy_signatures as _tidy_signatures
from .profiles import PROFILES, Profile
from .replay import Replay
from .theory import doppler_hz, ici_power, rayleigh_qpsk_ber

__all__ = ["PROFILES", "Profile", "Replay", "doppler_hz", "ici_power", "rayleigh_qpsk_ber"]

_tidy_signatures(__name__)
