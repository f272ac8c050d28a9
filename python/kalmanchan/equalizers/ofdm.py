"""The equalizer for the stock OFDM Frame Equalizer."""

from typing import Any

from .. import checks
from .._native import ofdm_equalizer_kalman as native_equalizer
from ..blocks.reports import NativeReporter
from .settings import carrier_sets, complex_values, constellation_points, symbol_sets


class ofdm_equalizer_kalman(NativeReporter, native_equalizer):
    """Takes the place of `digital.ofdm_equalizer_simpledfe`: give `.base()` to
    `digital.ofdm_frame_equalizer_vcvc`, one object for each such block.

    It tracks the channel's delay modes through a frame with soft decisions, smooths them backwards,
    and gives soft symbols at the constellation's scale. It learns the noise, the delay span and the
    Doppler across frames. `status` gives tracking, snr_db, doppler (cycles per OFDM symbol),
    delay_span (as a share of the symbol) and frames.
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
        fft_len = checks.integer("fft_len", fft_len, 2, 1 << 14)
        super().__init__(
            fft_len,
            constellation_points(constellation),
            carrier_sets("occupied_carriers", occupied_carriers, fft_len),
            carrier_sets("pilot_carriers", pilot_carriers, fft_len),
            [
                complex_values("each set of pilot_symbols", row, 0, fft_len)
                for row in symbol_sets("pilot_symbols", pilot_symbols)
            ],
            checks.integer("symbols_skipped", symbols_skipped, 0, 1 << 20),
            bool(checks.one_of("input_is_shifted", input_is_shifted, (True, False))),
        )
