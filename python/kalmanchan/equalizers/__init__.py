"""Equalizers for the stock OFDM and single-carrier chains. The top package exports them."""

from .ofdm import ofdm_equalizer_kalman
from .ofdm_rx import ofdm_rx_kalman
from .single_carrier import kalman_equalizer

__all__ = ["kalman_equalizer", "ofdm_equalizer_kalman", "ofdm_rx_kalman"]
