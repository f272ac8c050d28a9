"""Fits a line spectrum to snapshots that have holes in any places.

`SpectrumLearner` takes the same fixed-point steps, on any steering vectors and one set of places.
Here the places are whole numbers and the lines evenly spaced, so sums over a thousand lines are
FFTs, and snapshots with different holes can share a fit.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import blas, lapack

from .spectrum import LINE_FLOOR

_NOISE_FLOOR = 1e-7  # of the snapshots' power
# A line counts if Capon's spectrum there is so many deviations over the noise, and if the line has
# at least a share of that: a path between two lines is split among them.
_DEVIATIONS, _SPLIT = 4, 0.3
_OVERHEAD_PLACES = 40  # a group costs at least as much as inverting a matrix of this size


@dataclass(frozen=True, eq=False)
class Lines:
    """Line l turns by l / len(powers) cycles from one place to the next."""

    powers: np.ndarray
    noise: float

    def correlation(self) -> np.ndarray:
        """E[x(n + lag) conj x(n)], by lag modulo the number of lines."""
        return fft.ifft(self.powers, norm="forward")

    def smooth_correlation(self, count: int) -> np.ndarray:
        """The first lags, if each line stands for a triangle that reaches to its neighbours."""
        lags = np.arange(count)
        return self.correlation()[lags % len(self.powers)] * np.sinc(lags / len(self.powers)) ** 2


class Snapshots:
    """Those that were seen at the same places. `members` are their rows among all."""

    def __init__(self, places: np.ndarray, values: np.ndarray, members: list[int]) -> None:
        self.places, self.members = places, members
        self.values = values.astype(complex)  # [snapshot, place]
        self._lags = places[:, None] - places

    def thinned(self, most: int) -> "Snapshots":
        step = -(-len(self.members) // most)
        return Snapshots(self.places, self.values[::step], self.members[::step])

    def inverse_covariance(self, correlation: np.ndarray, noise: float) -> np.ndarray:
        """Its lower triangle, with zeros above."""
        covariance = correlation[self._lags]
        covariance.flat[:: len(covariance) + 1] += noise
        factor = lapack.zpotrf(covariance, lower=True)[0]
        return lapack.zpotri(factor, lower=True, overwrite_c=True)[0]

    def by_lag(self, lower: np.ndarray, size: int) -> np.ndarray:
        """The sums along the diagonals of a Hermitian matrix's lower triangle."""
        lags, values = abs(self._lags).ravel(), lower.ravel("F")
        return np.bincount(lags, values.real, size) + 1j * np.bincount(lags, values.imag, size)


def by_places(snapshots: np.ndarray) -> Iterator[Snapshots]:
    """The groups of rows of [snapshot, place], those that tell most first. NaN is a hole."""
    seen, groups = ~np.isnan(snapshots.real), defaultdict(list)
    for row, key in enumerate(np.packbits(seen, axis=1)):
        groups[key.tobytes()].append(row)
    sizes = seen.sum(1)
    for rows in sorted(groups.values(), key=lambda rows: -len(rows) * sizes[rows[0]] ** 2):
        if len(places := np.flatnonzero(seen[rows[0]])):
            yield Snapshots(places, snapshots[np.c_[rows], places], rows)


def affordable(groups: Iterable[Snapshots], places: float) -> list[Snapshots]:
    """The first ones, that together cost as much as one group with so many places."""
    taken: list[Snapshots] = []
    work = 0
    for group in groups:
        work += len(group.places) ** 3 + _OVERHEAD_PLACES**3
        if taken and work > places**3:
            break
        taken.append(group)
    return taken


def fit_lines(groups: list[Snapshots], start: Lines, allowed: np.ndarray, steps: int) -> Lines:
    """Towards the maximum of the likelihood. Lines that the places cannot tell apart keep the ratio
    that they start with. Only the lines that are `allowed` get any power."""
    size, lines = len(start.powers), start
    total = np.mean([np.mean(abs(group.values) ** 2) for group in groups])
    widest = max(len(group.places) for group in groups)
    for _ in range(steps):
        noise = max(lines.noise, _NOISE_FLOOR * total)
        lines = Lines(np.maximum(lines.powers, LINE_FLOOR * noise / widest) * allowed, noise)
        correlation, sums = lines.correlation(), np.zeros((2, size), complex)
        for group in groups:
            inverse = group.inverse_covariance(correlation, noise)
            whitened = blas.zhemm(1.0, inverse, group.values.T, lower=True)
            sums[0] += group.by_lag(blas.zherk(1.0, whitened, lower=True), size)
            sums[1] += group.by_lag(inverse, size) * len(group.values)
        found, expected = _by_line(sums)
        gains = np.maximum(found, 0) / np.maximum(expected, 1e-9 * expected.max())
        lines = Lines(lines.powers * gains, noise * (sums[0, 0] / sums[1, 0]).real)
    return Lines(lines.powers, max(lines.noise, _NOISE_FLOOR * total))


def significant(groups: list[Snapshots], lines: Lines) -> Lines:
    """Without the lines that noise would give. A fit books some white noise as a floor of weak
    lines, and Capon's spectrum adds the two up again."""
    size, group = len(lines.powers), groups[0]
    count = len(group.places)
    inverse = group.inverse_covariance(lines.correlation(), lines.noise)
    density = count / _by_line(group.by_lag(inverse, size))
    scatter = 1 / np.sqrt(sum(len(each.members) for each in groups))
    noise = float(np.median(density[density <= np.quantile(density, 0.1) * (1 + 4 * scatter)]))
    least = min(_DEVIATIONS * scatter * noise, lines.powers.max() * count)
    kept = (density > noise + least) & (lines.powers * count > _SPLIT * least)
    kept[lines.powers.argmax()] = True
    return Lines(lines.powers * kept, max(noise, lines.noise))


def _by_line(by_lag: np.ndarray) -> np.ndarray:
    """a^H M a for every line a, from the sums along the diagonals of M's lower triangle."""
    return 2 * fft.fft(by_lag).real - by_lag[..., :1].real
