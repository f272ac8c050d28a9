"""Finds the separate paths of a channel, at their exact delays and across the whole band.

On a grid, a path between two lines takes two or three modes in every tile. Here it takes one in
all, and the tracker's error falls in proportion. It needs few paths, and delays that hold still.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...adapt.spectrum import scatter_of
from ..cell import Cell
from ..numerology import PILOT_SPACING, SPACING_HZ, subcarriers
from .modes import DELAY_RANGE_S, NOISE_FLOOR, Lines, Modes
from .statistics import responses

# Log-likelihood, in nats, that a new path must add; and that an old one must still add.
_EVIDENCE_TO_ADD, _EVIDENCE_TO_STAY = 8.0, 4.0
_MAX_ROUNDS = 10
_MAX_STEPS = 4
_MAX_PATHS = 24
# What one step may do. The model is linear in a delay only within a part of the resolution.
_MOST_DELAY_STEP, _POWER_STEPS = 0.3, (0.2, 10)
# A round adds the peaks that have this share of the highest's excess, which keeps out its sidelobes
# (-13 dB), and that lie so far apart, in units of the resolution.
_PEAK_SHARE, _PEAK_DISTANCE = 1 / 8, 2


class _Fit(NamedTuple):
    """The covariance R = A diag(powers) A^H + noise I, measured against the pilots' own, C. The
    columns of B are those of A and then their derivatives by delay."""

    delays: np.ndarray  # in units of one over the bandwidth
    powers: np.ndarray
    noise: float
    misfit: float  # minus the log-likelihood of one snapshot
    next_noise: float
    expected: np.ndarray  # B^H R^-1 B
    seen: np.ndarray  # B^H R^-1 C R^-1 B
    steering: np.ndarray  # A
    filtered: np.ndarray  # C A
    posterior: np.ndarray  # such that R^-1 = (I - A posterior A^H) / noise


def _evidence(ratios: np.ndarray, snapshots: int) -> np.ndarray:
    """For paths that show `ratios` times the energy that the fit would expect without them."""
    above = np.maximum(ratios, 1)
    return snapshots * (above - 1 - np.log(above))


@functools.cache
def _scanner(n_prb: int, size: int, first_bin: int, bins: int) -> np.ndarray:
    """[bin, pilot]: those rows of an inverse DFT."""
    comb = subcarriers(n_prb)[::PILOT_SPACING]
    phasors = np.exp(2j * np.pi * np.arange(size) / size)
    return phasors[np.outer(first_bin + np.arange(bins), comb) % size]


class PathFinder:
    """Maximum likelihood by Fisher scoring, with paths added where the residue peaks and dropped
    when they explain too little. Each fit starts from the last."""

    def __init__(self, cell: Cell) -> None:
        self._cell = cell
        comb, width = subcarriers(cell.n_prb)[::PILOT_SPACING], 12 * cell.n_prb
        self._unit_s = 1 / (width * SPACING_HZ)
        self._turns = -2j * np.pi * (comb - comb.mean())[:, None] / width
        self._most_paths = min(_MAX_PATHS, len(comb) // 2)
        self._scan_size = fft.next_fast_len(3 * width)
        self._bins = np.arange(*(int(s * SPACING_HZ * self._scan_size) for s in DELAY_RANGE_S))
        self._scanned = self._bins * width / self._scan_size
        self._scanner = _scanner(cell.n_prb, self._scan_size, self._bins[0], len(self._bins))
        self._lags = ((comb[:, None] - comb) % self._scan_size).ravel()
        self.forget()

    def forget(self) -> None:
        self._last: _Fit | None = None

    def lines(self) -> Lines:
        assert self._last
        powers = self._last.powers / self._power_gain
        energies = powers * len(self._turns) / self._last.noise
        return Lines(self._last.delays * self._unit_s, powers, energies)

    def fit(self, pilots: np.ndarray, slots: int) -> Modes | None:
        """`pilots` is [port, slot, pilot symbol, pilot]; adding up `slots` of them first brings out
        weaker paths. None if a few paths do not explain them."""
        self.slots = slots
        snapshots, self._power_gain = self._added_up(pilots)
        self._snapshots = len(snapshots)
        self._covariance = covariance = scatter_of(snapshots.astype(complex), 1 / len(snapshots))
        self._energy = np.trace(covariance).real
        real, imaginary = (
            np.bincount(self._lags, part.ravel(), self._scan_size)
            for part in (covariance.real, covariance.imag)
        )
        self._periodogram = fft.ifft(real + 1j * imaginary, norm="forward")[self._bins].real
        start = (
            self._last[:3]
            if self._last
            else (np.zeros(0), np.zeros(0), self._energy / len(covariance))
        )
        fit, self._last = self._measure(*start), None
        for _ in range(_MAX_ROUNDS):
            fit = self._refine(fit)
            delays, powers = self._new_paths(fit)
            if not len(delays):
                break
            if len(fit.delays) + len(delays) > self._most_paths:
                return None
            fit = self._measure(np.r_[fit.delays, delays], np.r_[fit.powers, powers], fit.noise)
        else:
            return None
        if not len(fit.delays):
            return None
        self._last = fit
        delays_s, powers, _ = self.lines()
        paths = responses(subcarriers(self._cell.n_prb), delays_s) * np.sqrt(powers)
        modes = Modes.of_paths(self._cell, np.zeros(1, np.int32), paths, fit.noise / 100 / slots)
        # Where paths that have moved would show: in their derivatives, outside the modes.
        beside = np.linalg.qr(np.hstack([fit.steering, self._turns * fit.steering]))[0]
        self.beside = beside[:, len(fit.delays) :].conj().astype(np.complex64)
        return modes

    def _added_up(self, pilots: np.ndarray) -> tuple[np.ndarray, float]:
        """Snapshots that each have one pilot's noise, and by how much their signal has grown."""
        starts = np.arange(0, pilots.shape[1], self.slots)
        counts = np.add.reduceat(pilots[..., 0] != 0, starts, axis=1, dtype=np.float32)
        sums = np.add.reduceat(pilots, starts, axis=1)[counts > 0]
        return sums / np.sqrt(counts[counts > 0, None]), float(counts[counts > 0].mean())

    def _measure(self, delays: np.ndarray, powers: np.ndarray, noise: float) -> _Fit:
        """No matrix of the pilots' size is inverted. With L = A^H A + noise / diag(powers), by the
        matrix inversion lemma and its determinant form:

            R^-1 = (I - A L^-1 A^H) / noise, so R^-1 B = B W for a small W (`whitening`)
            log det R = size log(noise) + log det L + sum of log(powers / noise)
            misfit = log det R + tr(R^-1 C)
            next noise = noise tr(R^-1 C R^-1) / tr(R^-1), the fixed point of its likelihood
        """
        count, size = len(delays), len(self._turns)
        noise = max(noise, NOISE_FLOOR * self._energy / size)
        steering = np.exp(self._turns * delays)
        columns = np.concatenate([steering, self._turns * steering], axis=1)
        filtered, adjoint = self._covariance @ columns, columns.conj().T
        gram, energy = adjoint @ columns, adjoint @ filtered
        loaded = gram[:count, :count] + np.diag(noise / powers)
        posterior = np.linalg.inv(loaded)
        whitening = np.eye(2 * count, dtype=complex)
        whitening[:count] -= posterior @ gram[:count]
        whitening /= noise
        fitted, explained = posterior @ gram[:count, :count], posterior @ energy[:count, :count]
        rest = self._energy - (in_paths := explained.trace().real)
        log_determinant = np.linalg.slogdet(loaded)[1] + np.log(powers / noise).sum()
        residue = rest - in_paths + (fitted * explained.T).sum().real
        return _Fit(
            delays,
            powers,
            noise,
            size * np.log(noise) + log_determinant + rest / noise,
            residue / (size - fitted.trace().real),
            gram @ whitening,
            whitening.conj().T @ energy @ whitening,
            steering,
            filtered[:, :count],
            posterior,
        )

    def _refine(self, fit: _Fit) -> _Fit:
        if not len(fit.delays):
            return fit
        damping = 1e-3
        for _ in range(_MAX_STEPS):
            tried = self._step(fit, damping)
            gain = self._snapshots * (fit.misfit - tried.misfit)
            fit, damping = (tried, damping / 3) if gain > 0 else (fit, damping * 30)
            if abs(gain) < 1:
                break
        while len(fit.delays):
            expected, seen = (
                m.diagonal()[: len(fit.delays)].real for m in (fit.expected, fit.seen)
            )
            without = expected * np.maximum(1 - fit.powers * expected, 1e-12)
            evidence = _evidence(seen / without, self._snapshots)
            if not evidence.min() < _EVIDENCE_TO_STAY:
                break
            kept = np.arange(len(evidence)) != evidence.argmin()
            fit = self._measure(fit.delays[kept], fit.powers[kept], fit.next_noise)
        return fit

    def _step(self, fit: _Fit, damping: float) -> _Fit:
        """One step of scoring, in the relative powers and the delays."""
        count, powers = len(fit.delays), fit.powers
        a, d = slice(count), slice(count, None)
        s, surplus, pairs = fit.expected, fit.seen - fit.expected, np.outer(powers, powers)
        score = np.concatenate(
            [powers * surplus[a, a].diagonal().real, 2 * powers * surplus[a, d].diagonal().real]
        )
        fisher = np.empty((2 * count, 2 * count))
        fisher[a, a] = pairs * np.abs(s[a, a]) ** 2
        fisher[a, d] = 2 * pairs * (s[a, d] * s[a, a].T).real
        fisher[d, a] = fisher[a, d].T
        fisher[d, d] = 2 * pairs * (s[d, d] * s[a, a].T + s[d, a] * s[d, a].T).real
        fisher.flat[:: 2 * count + 1] += damping * np.abs(fisher.diagonal()) + 1e-9
        step, (least, most) = np.linalg.solve(fisher, score), _POWER_STEPS
        delays = fit.delays + np.minimum(np.maximum(step[d], -_MOST_DELAY_STEP), _MOST_DELAY_STEP)
        gains = np.minimum(np.maximum(1 + step[a], least), most)
        return self._measure(delays, powers * gains, fit.next_noise)

    def _new_paths(self, fit: _Fit) -> tuple[np.ndarray, np.ndarray]:
        """The delays and powers of the highest peaks of e^H R^-1 C R^-1 e over e^H R^-1 e."""
        both = np.concatenate([fit.steering, fit.filtered], axis=1)
        overlap, cross = np.hsplit(self._scanner @ both, 2)
        weights = overlap @ fit.posterior
        expected = len(self._turns) - np.sum(weights * overlap.conj(), 1).real
        twice_cross = 2 * cross - weights @ (fit.steering.conj().T @ fit.filtered)
        seen = self._periodogram - np.sum(twice_cross * weights.conj(), 1).real
        expected = np.maximum(expected, 1e-6 * len(self._turns))
        ratios = seen / expected / fit.noise
        padded = np.pad(ratios, 1)
        peaks = np.flatnonzero(
            (ratios > padded[:-2])
            & (ratios >= padded[2:])
            & (ratios - 1 > (ratios.max() - 1) * _PEAK_SHARE)
            & (_evidence(ratios, self._snapshots) > _EVIDENCE_TO_ADD)
        )
        chosen: list[int] = []
        for peak in peaks[np.argsort(-ratios[peaks])]:
            if all(
                abs(self._scanned[peak] - self._scanned[other]) > _PEAK_DISTANCE for other in chosen
            ):
                chosen.append(peak)
        return self._scanned[chosen], (ratios[chosen] - 1) * fit.noise / expected[chosen]
