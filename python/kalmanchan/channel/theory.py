"""Closed forms for fading channels."""

import math

_SPEED_OF_LIGHT = 299_792_458.0


def doppler_hz(speed_kmh: float, carrier_hz: float) -> float:
    """The largest Doppler shift."""
    return speed_kmh / 3.6 * carrier_hz / _SPEED_OF_LIGHT


def ici_power(doppler_hz: float, subcarrier_spacing_hz: float) -> float:
    """OFDM inter-carrier interference under Jakes fading, relative to the signal, while small."""
    return (math.pi * doppler_hz / subcarrier_spacing_hz) ** 2 / 6


def rayleigh_qpsk_ber(snr_db: float, branches: int = 1) -> float:
    """Coherent Gray QPSK with maximal-ratio combining; snr_db is per symbol and branch."""
    per_bit = 10 ** (snr_db / 10) / 2
    single = (1 - math.sqrt(per_bit / (1 + per_bit))) / 2
    return single**branches * sum(
        math.comb(branches - 1 + k, k) * (1 - single) ** k for k in range(branches)
    )
