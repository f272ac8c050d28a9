"""The equalizer for OFDM symbols with any pattern of pilots: a block, and a function on arrays."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..blocks.reports import NativeReporter
from .ofdm_learner import PilotLearner
from .ofdm_settings import MAX_ANTENNAS, pattern_of, points_or_none


class ofdm_pilot_equalizer(NativeReporter, _native.ofdm_pilot_equalizer):
    """Equalizes OFDM symbols with any pattern of pilots. It is told nothing of the channel.

    Inputs: each antenna's FFT vectors, with DC in the middle, from a window inside the prefix. The
    first is symbol 0 of the pattern. Outputs: unbiased symbols; optionally their error variances;
    and the channel on each bin, [antenna][bin]. Unused bins have 0 with an infinite variance.

    pilots: one period, [symbol, FFT bin]: the sent value, NaN for data, 0 for unused.
    cp_len: the cyclic prefix, in samples.
    constellation: a `digital.constellation` or its points, at the pilots' scale. Without it data
        have unit power and are not decided, which will not do for a preamble and a few pilots.
    start_tag: the key of a tag whose item is symbol 0 of the pattern.
    gap_tag: the same, for an item whose channel is unrelated to the last one's, as after a relock.
    symbol_rate_hz: if above 0, it also reports doppler_hz, and its spectra in hertz and seconds.

    The port "status" gives tracking, snr_db, doppler (cycles per symbol), delay_span (as a share of
    the symbol) and frames.
    """

    def __init__(
        self,
        pilots: ArrayLike,
        cp_len: int,
        constellation: Any = None,
        *,
        rx_antennas: int = 1,
        start_tag: str = "",
        gap_tag: str = "",
        symbol_rate_hz: float = 0.0,
    ) -> None:
        super().__init__(
            pattern_of(pilots, cp_len),
            points_or_none(constellation),
            checks.integer("rx_antennas", rx_antennas, 1, MAX_ANTENNAS),
            checks.tag_key("start_tag", start_tag),
            PilotLearner,
            checks.tag_key("gap_tag", gap_tag),
            checks.number("symbol_rate_hz", symbol_rate_hz, 0, 1e12),
        )


class EqualizedGrid(NamedTuple):
    symbols: np.ndarray
    variances: np.ndarray
    channel: np.ndarray


def equalize_ofdm(
    grid: ArrayLike, pilots: ArrayLike, cp_len: int, constellation: Any = None
) -> EqualizedGrid:
    """`ofdm_pilot_equalizer` on a grid [symbol, FFT bin], or on several antennas' grids
    [antenna, symbol, FFT bin]. `pilots` may cover the whole grid or one period.

    The symbols and their variances are [symbol, FFT bin], and the channel has the grid's shape.
    """
    pattern, heard = pattern_of(pilots, cp_len), np.asarray(grid)
    if (
        heard.ndim not in (2, 3)
        or heard.dtype.kind not in "iufc"
        or not heard.size
        or heard.shape[-1] != pattern.fft_len
        or (heard.ndim == 3 and len(heard) > MAX_ANTENNAS)
    ):
        raise ValueError(
            f"grid must be numbers [symbol, FFT bin] with the {pattern.fft_len} bins of pilots, "
            f"or up to {MAX_ANTENNAS} such grids; it has the shape {heard.shape}"
        )
    symbols, variances, channel, advice = _native.equalize_ofdm(
        heard.reshape(-1, *heard.shape[-2:]), pattern, points_or_none(constellation), PilotLearner
    )
    for warning in advice:
        warnings.warn(warning, stacklevel=2)
    return EqualizedGrid(symbols, variances, channel.swapaxes(0, 1).reshape(heard.shape))
