"""Cuts series of estimates, with NaN for their holes, into the windows for a spectrum fit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .spectrum import scatter_of

WINDOW = 32


def block_means(series: np.ndarray, length: int) -> np.ndarray:
    """Of [step, mode], over the steps that are there. The last block ends with the series."""
    if length == 1:
        return series
    blocks = series[len(series) % length :].reshape(-1, length, series.shape[1])
    present = ~np.isnan(blocks)
    counts = present.sum(1)
    return np.where(counts, np.where(present, blocks, 0).sum(1) / np.maximum(counts, 1), np.nan)


def windows_of(series: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """About `most` windows [window, step] at the most, and the mode of each. They have no holes,
    unless that would leave too few."""
    if len(series) < WINDOW:
        return np.empty((0, WINDOW), complex), np.empty(0, int)
    hop = max(WINDOW // 8, series.size // most) | 1
    windows = sliding_window_view(series, WINDOW, axis=0)[::-hop]
    holes = np.isnan(windows).sum(-1)
    chosen = holes <= WINDOW // 2
    if 3 * np.sum(holes == 0) >= chosen.sum():
        chosen = holes == 0
    return windows[chosen].astype(complex), np.nonzero(chosen)[1]


def fill(windows: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The windows with their holes' conditional means, and their expected scatter."""
    holes = np.isnan(windows)
    if not holes.any():
        return windows, scatter_of(windows)
    precision = np.linalg.inv(covariance)
    # Each window's holes, padded with other places, so that all the systems have one size.
    places = np.argsort(~holes, axis=1)[:, : holes.sum(1).max()]
    is_hole = np.take_along_axis(holes, places, 1)
    pairs, both = (places[:, :, None], places[:, None]), is_hole[:, :, None] & is_hole[:, None]
    uncertainty = np.linalg.inv(np.where(both, precision[pairs], np.eye(places.shape[1]))) * both
    filled = np.where(holes, 0, windows)
    pull = np.take_along_axis(filled @ precision.T, places, 1)
    filled[holes.nonzero()[0], places[is_hole]] = -np.einsum("wij,wj->wi", uncertainty, pull)[
        is_hole
    ]
    scatter = scatter_of(filled)
    np.add.at(scatter, pairs, uncertainty)
    return filled, scatter


def usual_spacing(series: np.ndarray) -> int:
    """The steps from one estimate of a mode to the next; more, if the estimates come in bursts."""
    present = ~np.isnan(series)
    best = np.argmax(present.sum(0))
    gaps = np.diff(np.flatnonzero(present[:, best]))
    if not len(gaps):
        return 1
    spacing = int(np.median(gaps))
    # An outage is one long gap. Bursts have many, and a block then spans a whole period.
    long = np.flatnonzero(gaps > 4 * spacing)
    if len(long) >= 4 and np.median(gaps[long]) > spacing * np.median(np.diff(long)):
        return int(np.median(np.diff(np.cumsum(gaps)[long])))
    return spacing
