"""Equalizers for the stock OFDM and single-carrier chains. The top package exports the blocks."""

from .ofdm import ofdm_equalizer_kalman
from .ofdm_rx import ofdm_rx_kalman
from .single_carrier import kalman_equalizer, single_carrier_receiver
from .single_carrier_arrays import (
    EqualizedSymbols,
    equalize_single_carrier,
    receive_single_carrier,
)

__all__ = [
    "EqualizedSymbols",
    "equalize_single_carrier",
    "kalman_equalizer",
    "ofdm_equalizer_kalman",
    "ofdm_rx_kalman",
    "receive_single_carrier",
    "single_carrier_receiver",
]
