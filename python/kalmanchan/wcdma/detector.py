"""From samples and a channel to the DPCH's bits."""

from .. import _native, checks
from . import codes
from .numerology import MAX_TAPS, USUAL_TAPS, data_symbols

EQUALIZERS = ("kalman", "rake")


class detector(_native.wcdma.detector):
    """Despreads the DPCH after the chip Kalman filter, or as a RAKE. It finds the cell's power and
    the noise by itself.

    Inputs: one sample per chip, starting with a frame; and the dedicated taps for every 256 chips.
    Outputs: the payload bits; then, optionally, their QPSK symbols and those symbols' variances.
    """

    def __init__(
        self,
        scrambling_code: int = 0,
        dpch_code: int = codes.USUAL_DPCH_CODE,
        slot_format: int = 11,
        *,
        channel_len: int = USUAL_TAPS,
        equalizer: str = "kalman",
    ) -> None:
        super().__init__(
            lambda code: codes.dpch_spreading(code, dpch_code),
            codes.check_scrambling_code(scrambling_code),
            data_symbols(slot_format),
            checks.integer("channel_len", channel_len, 1, MAX_TAPS),
            checks.one_of("equalizer", equalizer, EQUALIZERS) == "kalman",
        )
