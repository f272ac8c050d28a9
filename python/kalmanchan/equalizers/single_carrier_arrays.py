"""The single-carrier blocks as functions on NumPy arrays."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._native import StreamEqualizer
from .single_carrier_settings import Options, equalizer_arguments, receiver_arguments


@dataclass(frozen=True)
class EqualizedSymbols:
    """What the block's ports and tags would give."""

    symbols: np.ndarray
    variances: np.ndarray
    taps: np.ndarray | None  # [symbol, tap], if they were asked for
    # One entry for each frame: the index of its symbol 0, its SNR, and its carrier offset in
    # cycles per symbol.
    frame_starts: np.ndarray
    snr_db: np.ndarray
    offsets: np.ndarray


def receive_single_carrier(
    samples: ArrayLike,
    sps: float,
    constellation: Any,
    preamble: Any = (),
    *,
    taps: bool = False,
    **options: Any,
) -> EqualizedSymbols:
    """`single_carrier_receiver` on matched-filtered samples, with that block's options.

    taps: also return the channel's response at each symbol.
    """
    arguments = receiver_arguments(sps, constellation, preamble, Options(**options))
    return _equalize(StreamEqualizer.searching(*arguments), _as_samples(samples), [], taps)


def equalize_single_carrier(
    samples: ArrayLike,
    num_taps: int,
    sps: int,
    constellation: Any,
    training_sequence: Any = (),
    training_starts: ArrayLike = (),
    *,
    taps: bool = False,
) -> EqualizedSymbols:
    """`kalman_equalizer` on samples.

    training_starts: the samples that would have its tag.
    taps: also return the channel's response at each symbol.
    """
    arguments = equalizer_arguments(num_taps, sps, constellation, training_sequence)
    samples, starts = _as_samples(samples), np.asarray(training_starts)
    if (
        starts.ndim != 1
        or starts.dtype.kind not in "iuf"
        or not np.all((starts >= 0) & (starts < len(samples)) & (starts % 1 == 0))
    ):
        raise ValueError(f"training_starts must be whole numbers from 0 to {len(samples) - 1}")
    if bool(len(starts)) != bool(len(arguments[-1])):
        raise ValueError("training_sequence and training_starts go together")
    marks = sorted(starts.astype(int).tolist())
    return _equalize(StreamEqualizer.marked(*arguments), samples, marks, taps)


def _as_samples(samples: ArrayLike) -> np.ndarray:
    converted = np.asarray(samples)
    if converted.ndim != 1 or converted.dtype.kind not in "iufc":
        raise ValueError("samples must be a one-dimensional array of numbers")
    return converted


def _equalize(
    kernel: StreamEqualizer, samples: np.ndarray, marks: list[int], with_taps: bool
) -> EqualizedSymbols:
    symbols, variances, taps, frames = kernel.equalize(samples, marks, bool(with_taps))
    for warning in kernel.take_warnings(len(symbols) > 0):
        warnings.warn(warning, stacklevel=3)
    starts, snr_db, offsets = np.reshape(frames, (-1, 3)).T
    response = taps.reshape(-1, kernel.taps) if with_taps else None
    return EqualizedSymbols(symbols, variances, response, starts.astype(int), snr_db, offsets)
