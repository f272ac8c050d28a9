"""The link's own flags."""

from ...catalog.records import Option
from ..numerology import BITS_PER_SYMBOL, CODINGS

WAVEFORM_OPTIONS = (
    Option("modulation", "qpsk", "of all the data codes", tuple(BITS_PER_SYMBOL)),
    Option("coding", "none", "none: raw bits on all 25 codes; turbo: one user's packets", CODINGS),
)
SIM_OPTIONS = (
    *WAVEFORM_OPTIONS,
    Option("tx_antennas", 1, "transmit antennas, 1 to 4"),
    Option("rx_antennas", 1, "receive antennas, 1 to 4"),
    Option("lag", 0, "chips that the Kalman filters wait beyond the channel's length"),
    Option("schedule", "full", "the chip Kalman filter's PERIOD/UPDATES, such as 32/5"),
    Option("fir_order", 0, "of the FIR filters; 0 chooses it from the channel's length"),
    Option("fir_block", 0, "chips in an FIR filter's block; 0 for 256, or 128 for fir-exact"),
)
