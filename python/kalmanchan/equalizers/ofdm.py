"""The equalizer for the stock OFDM Frame Equalizer."""

from typing import Any

from .._native import ofdm_equalizer_kalman as native_equalizer
from .layout import carrier_layout
from .settings import constellation_points, model_ladder


class ofdm_equalizer_kalman(native_equalizer):
    """Takes the place of `digital.ofdm_equalizer_simpledfe`: give `.base()` to
    `digital.ofdm_frame_equalizer_vcvc`, one object for each such block.

    It tracks the channel's delay modes through a frame with soft decisions, smooths them backwards,
    and gives soft symbols at the constellation's scale. It learns the noise, the delay span and the
    Doppler across frames. `status` gives snr_db, doppler (cycles per OFDM symbol), delay_span (as
    a share of the symbol) and frames.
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
        carriers = occupied_carriers, pilot_carriers, pilot_symbols
        super().__init__(
            carrier_layout(fft_len, *carriers, symbols_skipped, input_is_shifted),
            constellation_points(constellation),
            model_ladder(),
        )

    @property
    def status(self) -> dict[str, float]:
        return self._status()
