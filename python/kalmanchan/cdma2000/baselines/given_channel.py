"""The equalizers that are given the true channel, by name."""

from typing import Any

from ... import dsp
from ...dsp.chip_kalman import Schedule
from ..numerology import codes_in_use, short_pn
from ..true_channel import TAPS_DECIMATION

GIVEN_METHODS = {
    "perfect": "chip Kalman filter",
    "skf": "symbol Kalman filter with the codes' exact covariance",
    "skf-approx": "symbol Kalman filter for white chips",
    "rake": "RAKE",
    "fir-block": "FIR from each block's sample covariance",
    "fir-exact": "FIR from the exact covariance",
    "fir-recursive": "FIR from an exponential average",
    "fir-swrls": "FIR by sliding-window RLS",
}


def given_equalizer(
    method: str, length: int, lag: int, schedule: Schedule, fir: dict[str, Any], **ports: int
) -> Any:
    power = 1 / ports["tx_antennas"]
    settings: dict[str, Any] = {"taps_decimation": TAPS_DECIMATION, **ports}
    if method == "perfect":
        return dsp.chip_kalman_equalizer(length, power, lag, schedule=schedule, **settings)
    if method == "skf":
        settings |= {"codes": codes_in_use(), "scrambler": short_pn()}
    if method.startswith("skf"):
        return dsp.symbol_kalman_equalizer(length, power, lag, **settings)
    return dsp.chip_fir_equalizer(length, power, method.removeprefix("fir-"), **fir, **settings)
