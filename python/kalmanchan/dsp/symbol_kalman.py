"""The symbol Kalman filter of Nguyen, Zhang and Raghothaman 2005, on arrays and as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._native import chip_equalizer, make_symbol_kalman
from .chip_arrays import chip_model, decimation, equalize


def _kernel(
    model: Any,
    spreading_factor: int,
    codes: ArrayLike | None,
    scrambler: ArrayLike | None,
    lag: int,
) -> Any:
    length = checks.integer("spreading_factor", spreading_factor, 1, 512)
    rows = np.eye(length) if codes is None else np.asarray(codes, complex)
    if rows.ndim != 2 or rows.shape[1] != length or not 0 < np.linalg.norm(rows) < np.inf:
        raise ValueError(f"codes must be [code, {length}], finite and not all zero")
    chips = np.ones(length) if scrambler is None else np.asarray(scrambler, complex)
    if chips.ndim != 1 or not len(chips) or not np.allclose(abs(chips), 1, atol=1e-3):
        raise ValueError("scrambler must be a sequence of chips of magnitude 1")
    return make_symbol_kalman(model, length, rows, chips, checks.integer("lag", lag, 0, 511))


def symbol_kalman(
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    chip_power: float,
    lag: int = 0,
    *,
    spreading_factor: int = 32,
    codes: ArrayLike | None = None,
    scrambler: ArrayLike | None = None,
    taps_decimation: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """A Kalman filter that steps a symbol at a time, with the arguments and results of
    `chip_kalman`. The first sample starts a symbol.

    codes: [code, chip], the spreading codes in use, each times its relative amplitude. They give
        the chips' exact covariance Rss. Without them the chips are taken as white.
    scrambler: one period of the chips that multiply the codes, a whole number of symbols long.
    """
    return equalize(
        lambda model: _kernel(model, spreading_factor, codes, scrambler, lag),
        y,
        taps,
        noise_var,
        chip_power,
        taps_decimation,
    )


class symbol_kalman_equalizer(chip_equalizer):
    """`symbol_kalman` as a block, with the ports of `chip_kalman_equalizer`."""

    def __init__(
        self,
        channel_len: int,
        chip_power: float = 1.0,
        lag: int = 0,
        *,
        spreading_factor: int = 32,
        codes: ArrayLike | None = None,
        scrambler: ArrayLike | None = None,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        taps_decimation: int = 1,
    ) -> None:
        model = chip_model(channel_len, tx_antennas, rx_antennas, chip_power)
        kernel = _kernel(model, spreading_factor, codes, scrambler, lag)
        super().__init__(kernel, decimation(taps_decimation))
