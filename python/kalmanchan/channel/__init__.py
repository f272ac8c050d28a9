"""Delay profiles, Doppler shifts and closed-form error rates."""

from .profiles import PROFILES, Profile
from .theory import doppler_hz, ici_power, rayleigh_qpsk_ber

__all__ = ["PROFILES", "Profile", "doppler_hz", "ici_power", "rayleigh_qpsk_ber"]
