"""What the equalizers that are given the channel share: their arguments, and running on arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks

MAX_TAPS = 256


def chip_model(channel_len: int, tx_antennas: int, rx_antennas: int, chip_power: float) -> Any:
    return _native.ChipModel(
        checks.integer("channel_len", channel_len, 1, MAX_TAPS),
        checks.integer("tx_antennas", tx_antennas, 1, 8),
        checks.integer("rx_antennas", rx_antennas, 1, 16),
        checks.number("chip_power", chip_power, 1e-20, 1e20),
    )


def decimation(taps_decimation: int) -> int:
    return checks.integer("taps_decimation", taps_decimation, 1, 1 << 24)


def equalize(
    make_kernel: Callable[[Any], Any],
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    chip_power: float,
    taps_decimation: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Takes the shapes that `chip_kalman` describes. `make_kernel` is given a chip model."""
    samples, channel = np.asarray(y, np.complex64), np.asarray(taps, np.complex64)
    noise, hold = np.asarray(noise_var, np.float32), decimation(taps_decimation)
    if (noise < 0).any():
        raise ValueError("noise_var must not be negative")
    if samples.ndim == 1 and channel.ndim in (1, 2):
        chips, variances = equalize(
            make_kernel, samples[:, None], channel[..., None, None, :], noise, chip_power, hold
        )
        return chips[:, 0], variances[:, 0]
    if samples.ndim < 2 or channel.ndim < 3 or channel.shape[-3] != samples.shape[-1]:
        raise ValueError(
            "y must be [chip, rx] and taps [chip, rx, tx, tap], "
            f"not {samples.shape} and {channel.shape}"
        )

    *batch, count, rx = samples.shape
    tx, length = channel.shape[-2:]
    if channel.ndim == 3 and noise.ndim == 0:
        hold = max(count, 1)
    rows = (*batch, -(-count // hold))
    channel = _stretched("taps", channel, (*rows, rx, tx, length))
    noise = _stretched("noise_var", noise, rows)
    model = chip_model(length, tx, rx, chip_power)
    chips = np.empty((*batch, count, tx), np.complex64)
    variances = np.empty(chips.shape, np.float32)
    for at in np.ndindex(*batch):
        kernel = make_kernel(model)
        outputs = kernel.process(samples[at], channel[at], noise[at], hold, True)
        chips[at], variances[at] = (output[kernel.delay :] for output in outputs)
    return chips, variances


def _stretched(name: str, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(f"{name} must have the shape {shape}, not {values.shape}") from None
