"""Equalizers for any OFDM or single-carrier signal. The top package exports the blocks."""

from ..signatures import tidy_signatures as _tidy_signatures
from .ofdm import ofdm_equalizer_kalman, ofdm_equalizer_outputs
from .ofdm_packets import ofdm_rx_kalman, ofdm_tx_kalman
from .ofdm_pilots import EqualizedGrid, equalize_ofdm, ofdm_pilot_equalizer
from .single_carrier import kalman_equalizer, single_carrier_receiver
from .single_carrier_arrays import (
    EqualizedSymbols,
    equalize_single_carrier,
    receive_single_carrier,
)

__all__ = [
    "EqualizedGrid",
    "EqualizedSymbols",
    "equalize_ofdm",
    "equalize_single_carrier",
    "kalman_equalizer",
    "ofdm_equalizer_kalman",
    "ofdm_equalizer_outputs",
    "ofdm_pilot_equalizer",
    "ofdm_rx_kalman",
    "ofdm_tx_kalman",
    "receive_single_carrier",
    "single_carrier_receiver",
]

_tidy_signatures(__name__)
