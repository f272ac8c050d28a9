"""The chip Kalman filter for several samples per chip, in a receive filter's coloured noise."""

from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.flowgraph import discard, signature
from .chip_arrays import MAX_TAPS, chip_model, decimation, equalize


def _phases(samples_per_chip: int) -> int:
    return checks.integer("samples_per_chip", samples_per_chip, 1, 7)


def _kernel(model: Any, phases: int, receive_filter: ArrayLike, lag: int) -> Any:
    taps = np.asarray(receive_filter, np.complex64)
    return _native.make_oversampled_kalman(model, phases, taps, checks.integer("lag", lag, 0, 511))


def oversampled_kalman(
    y: ArrayLike,
    taps: ArrayLike,
    noise_var: ArrayLike,
    chip_power: float,
    lag: int = 0,
    *,
    samples_per_chip: int,
    receive_filter: ArrayLike,
    taps_decimation: int = 1,
) -> tuple[np.ndarray, np.ndarray]:
    """`chip_kalman` for noise that was white before `receive_filter`, and has the variance
    `noise_var` after it.

    y: [sample, rx], in whole chips; or [sample] with one antenna at each end.
    taps: as for `chip_kalman`, with a row per chip, but a sample apart: the response to one chip,
        from the transmitter's pulse to the receive filter.
    """
    phases = _phases(samples_per_chip)
    samples, channel = np.asarray(y, np.complex64), np.asarray(taps, np.complex64)
    plain = samples.ndim == 1 and channel.ndim in (1, 2)
    if plain:
        samples, channel = samples[:, None], channel[..., None, None, :]
    if samples.ndim != 2 or len(samples) % phases or channel.ndim not in (3, 4):
        raise ValueError(
            "y must be [sample, rx] in whole chips and taps [chip, rx, tx, tap], "
            f"not {samples.shape} and {channel.shape}"
        )
    rx = samples.shape[1]
    by_chip = samples.reshape(-1, phases, rx).swapaxes(1, 2).reshape(-1, rx * phases)
    *rows, antennas, tx, length = channel.shape
    channel = np.pad(channel, [(0, 0)] * (channel.ndim - 1) + [(0, -length % phases)])
    chips, variances = equalize(
        lambda model: _kernel(model, phases, receive_filter, lag),
        by_chip,
        channel.reshape(*rows, antennas * phases, tx, -1),  # only its size: the order stays
        noise_var,
        chip_power,
        taps_decimation,
    )
    return (chips[:, 0], variances[:, 0]) if plain else (chips, variances)


class oversampled_kalman_equalizer(gr.hier_block2):
    """`oversampled_kalman` as a block, with the ports of `chip_kalman_equalizer`.

    `channel_len` counts samples, and is a multiple of `samples_per_chip`. `taps_decimation` counts
    chips.
    """

    def __init__(
        self,
        channel_len: int,
        chip_power: float = 1.0,
        lag: int = 0,
        *,
        samples_per_chip: int,
        receive_filter: ArrayLike,
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        taps_decimation: int = 1,
    ) -> None:
        phases = _phases(samples_per_chip)
        length = checks.integer("channel_len", channel_len, 1, MAX_TAPS * phases)
        if length % phases:
            raise ValueError(f"channel_len must be a multiple of samples_per_chip, not {length}")
        rx = checks.integer("rx_antennas", rx_antennas, 1, 7 // phases)
        model = chip_model(length // phases, tx_antennas, rx * phases, chip_power)
        kernel = _kernel(model, phases, receive_filter, lag)
        equalizer = _native.chip_equalizer(kernel, decimation(taps_decimation))
        tx, sample = model.tx_antennas, gr.sizeof_gr_complex
        super().__init__(
            "oversampled_kalman_equalizer",
            signature(*[sample] * rx, rx * tx * length * sample, gr.sizeof_float),
            signature(*[sample] * tx, *[gr.sizeof_float] * tx),
        )
        for antenna in range(rx):
            split = blocks.stream_to_streams(sample, phases)
            self.connect((self, antenna), split)
            for phase in range(phases):
                self.connect((split, phase), (equalizer, antenna * phases + phase))
        for port in range(2):
            self.connect((self, rx + port), (equalizer, rx * phases + port))
        for port in range(2 * tx):
            self.connect((equalizer, port), (self, port))
            if port >= tx:
                discard(self, equalizer, port)
