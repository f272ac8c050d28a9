"""The FIR equalizers that the chip Kalman filter is compared with."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._native import chip_equalizer, make_chip_fir
from .chip_arrays import chip_model, decimation, equalize

METHODS = ("rake", "block", "exact", "recursive", "swrls")  # as `fir_settings` counts them


def _kernel(
    model: Any,
    method: str,
    order: int | None,
    ahead: int | None,
    block: int | None,
    forgetting: float,
) -> Any:
    def given(name: str, value: int | None, low: int, high: int) -> int | None:
        return None if value is None else checks.integer(name, value, low, high)

    if checks.one_of("method", method, METHODS) == "rake":
        order = ahead = None
    return make_chip_fir(
        model,
        METHODS.index(method),
        given("order", order, 0, 255),
        given("ahead", ahead, 0, 255),
        given("block", block, 1, 1 << 14),
        checks.number("forgetting", forgetting, 0.5, 0.99999),
    )


def chip_fir(
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    chip_power: float,
    method: str = "exact",
    *,
    order: int | None = None,
    ahead: int | None = None,
    block: int | None = None,
    forgetting: float = 0.98,
    taps_decimation: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """A linear MMSE filter on y[i + ahead - order] to y[i + ahead], with the arguments and results
    of `chip_kalman`. The methods differ in the covariance of that window:

    "exact": from the taps and the noise, renewed every `block` chips (128).
    "block": the sample covariance of each `block` chips (256).
    "recursive": an average that decays by `forgetting` on every chip.
    "swrls": the sample covariance of the `block` chips (256) around each chip.
    "rake": none. The filter is matched to the channel, with a finger on every tap.

    By default the order is 15, or 10 with several receive antennas, or 6 more than a longer
    channel has taps; and `ahead` is half of it.
    """
    return equalize(
        lambda model: _kernel(model, method, order, ahead, block, forgetting),
        y,
        taps,
        noise_var,
        chip_power,
        taps_decimation,
    )


class chip_fir_equalizer(chip_equalizer):
    """`chip_fir` as a block, with the ports of `chip_kalman_equalizer`."""

    def __init__(
        self,
        channel_len: int,
        chip_power: float = 1.0,
        method: str = "exact",
        *,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        order: int | None = None,
        ahead: int | None = None,
        block: int | None = None,
        forgetting: float = 0.98,
        taps_decimation: int = 1,
    ) -> None:
        model = chip_model(channel_len, tx_antennas, rx_antennas, chip_power)
        kernel = _kernel(model, method, order, ahead, block, forgetting)
        super().__init__(kernel, decimation(taps_decimation))
