"""The equalizer for the stock OFDM Frame Equalizer."""

from typing import Any

from .. import _native, checks
from ..blocks.reports import NativeReporter
from .ofdm_learner import PilotLearner
from .ofdm_settings import MAX_FFT_LEN, carriers_of
from .settings import constellation_points


class ofdm_equalizer_kalman(NativeReporter, _native.ofdm_equalizer_kalman):
    """Takes the place of `digital.ofdm_equalizer_simpledfe`: give `.base()` to
    `digital.ofdm_frame_equalizer_vcvc`, one object for each such block.

    It is the tracker of `ofdm_pilot_equalizer`, started from the stock channel estimate, and gives
    soft symbols at the constellation's scale. `ofdm_equalizer_outputs` gives their variances and
    the channel. `status` has tracking, snr_db, doppler (cycles per OFDM symbol), delay_span (as a
    share of the symbol) and frames.
    """

    def __init__(
        self,
        fft_len: int,
        constellation: Any,
        occupied_carriers: Any = (),
        pilot_carriers: Any = (),
        pilot_symbols: Any = (),
        symbols_skipped: int = 0,
        input_is_shifted: bool = True,
    ) -> None:
        fft_len = checks.integer("fft_len", fft_len, 2, MAX_FFT_LEN)
        super().__init__(
            fft_len,
            constellation_points(constellation),
            carriers_of(occupied_carriers, pilot_carriers, pilot_symbols, fft_len),
            checks.integer("symbols_skipped", symbols_skipped, 0, 1 << 20),
            checks.flag("input_is_shifted", input_is_shifted),
            PilotLearner,
        )


class ofdm_equalizer_outputs(_native.ofdm_equalizer_outputs):
    """Goes straight behind the `digital.ofdm_frame_equalizer_vcvc` that has this equalizer, and
    gives what that block has no ports for.

    Outputs, a vector for each OFDM symbol: the symbols again, with their tags; their error
    variances; and optionally the channel. The port "status" gives the equalizer's after each frame.
    """

    def __init__(self, equalizer: ofdm_equalizer_kalman) -> None:
        if not isinstance(equalizer, ofdm_equalizer_kalman):
            raise ValueError(f"equalizer must be an ofdm_equalizer_kalman, not {equalizer!r}")
        super().__init__(equalizer)
