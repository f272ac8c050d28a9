"""Learns the OFDM tracker's model from any pilots: the delays, the fading and the noise."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import blas

from ..adapt.ar import ArModel
from ..adapt.sparse_lines import Lines, Snapshots, affordable, by_places, fit_lines, significant
from ..adapt.spectrum import mean_and_spread
from ..blocks.status import Spectrum

_LINES_PER_SAMPLE = 3
# In prefixes. A window that is badly placed, or a receiver that takes the mean delay out, puts
# echoes beyond the usual delays. That is rare, so of two aliases that one starts with less.
_EARLIEST, _LATEST, _USUAL_DELAYS, _RARE_SHARE = -1, 2, (-0.25, 1.25), 0.01
_MOST_PILOTS, _MOST_SNAPSHOTS = 192, 48  # in a fit, whose cost grows with the pilots' cube
_FIRST_STEPS, _LATER_STEPS = 8, 3
_LEAST_START = 0.3  # of the noise: a line starts with what it has over that, or with this
# If echoes fill all the delays that one symbol can tell apart, the fit takes them for noise. Then
# it finds this many times the noise of the periodogram.
_ECHOES_AS_NOISE = 8
# In slow fading a path may stay faded through a window. So the model remembers the last one's
# paths, and with fewer fades than this it spreads a share of the power among those that show.
_FADES_TO_SHOW_PATHS, _UNSEEN_SHARE = 3, 0.02
_CLEAR_LINE = 0.01  # of the strongest, to count in the span

_AR_ORDER, _WHITE_FLOOR = 24, 1e-8
_WINDOW, _HOP, _FADING_STEPS = 56, 28, 12  # symbols, and steps of the fit
_SHIFTS = fft.fftfreq(4 * _WINDOW)  # cycles per symbol
_FASTEST, _USUAL_SHIFT = 0.25, 0.03
_FOLLOWED_PATHS, _MOST_CARRIERS = 6, 256
_UNRESOLVED = 0.1  # of a path's power: the error, beyond the noise's, that one symbol may leave
# A window shows only some of the Doppler shifts that are to come. So shares of the power are
# blurred by so much of the spectrum's width.
_BLUR_SHARES, _BLUR_WIDTHS = np.array([1, 1e-2, 1e-3]), np.array([0.05, 0.2, 1])


@dataclass(frozen=True, eq=False)
class OfdmModel:
    """The C++ ofdm_model."""

    correlation: np.ndarray
    fading: ArModel
    noise_var: float
    doppler: float
    delay_span: float
    delay_profile: Spectrum
    doppler_spectrum: Spectrum


class PilotLearner:
    """Each fit of the delays starts from the last, unless the channel has become another."""

    def __init__(self) -> None:
        self._delays = Lines(np.zeros(0), 0.0)  # as fitted
        self._powers = np.zeros(0)  # as in the last model

    def __call__(
        self,
        *,
        fft_len: int,
        cp_len: int,
        carriers: int,
        antennas: int,
        measured: np.ndarray,
        restart: bool,
    ) -> OfdmModel:
        """The arguments are the C++ pilot_statistics."""
        measured = measured.reshape(antennas, -1, carriers)
        seen = ~np.isnan(measured.real)
        part = _densest_piece(seen)
        piece = measured[..., part]
        groups = affordable(by_places(piece.reshape(-1, piece.shape[-1])), 2 * _MOST_PILOTS)

        size = fft.next_fast_len(_LINES_PER_SAMPLE * fft_len * piece.shape[-1] // carriers)
        prior = _delay_prior(size, max(cp_len, 1) / fft_len, seen.any((0, 1)).mean())
        few = [group.thinned(_MOST_SNAPSHOTS) for group in affordable(groups, _MOST_PILOTS)]
        rough = _slow_periodogram(piece, seen[..., part], size)
        goes_on = not restart and len(self._powers) == size
        if goes_on:
            self._delays = fit_lines(few, self._delays, prior > 0, _LATER_STEPS)
        else:
            start = prior * rough.powers
            self._delays = fit_lines(few, Lines(start / start.sum(), 0.1), prior > 0, _FIRST_STEPS)
        delays = significant(few, self._delays)
        if delays.noise > _ECHOES_AS_NOISE * rough.noise:
            delays = Lines(rough.powers * (prior > 0), rough.noise)

        series = _path_series(groups, delays, piece.shape)
        fading, shifts = _fit_fading(_carrier_series(measured) if series is None else series)
        doppler = np.sqrt(2) * mean_and_spread(_SHIFTS, shifts)[1]
        clear = fft.fftfreq(size)[delays.powers >= _CLEAR_LINE * delays.powers.max()]
        powers = delays.powers
        if doppler * measured.shape[1] < _FADES_TO_SHOW_PATHS:
            among = (fft.fftfreq(size) >= clear.min()) & (fft.fftfreq(size) <= clear.max())
            powers = powers + _UNSEEN_SHARE * powers.sum() * among / among.sum()
        self._powers = (powers + self._powers) / 2 if goes_on else powers
        correlation = Lines(self._powers, delays.noise).smooth_correlation(carriers)
        return OfdmModel(
            correlation,
            fading,
            delays.noise,
            doppler,
            np.ptp(clear) + 1 / carriers,
            Spectrum.of(-fft_len * fft.fftfreq(size), delays.powers),
            Spectrum.of(_SHIFTS, shifts),
        )


def _densest_piece(seen: np.ndarray) -> slice:
    """All the carriers, or as many around the middle of the pilots as a fit can take."""
    rows = seen.reshape(-1, seen.shape[-1])
    places = np.flatnonzero(rows[rows.sum(1).argmax()])
    if len(places) <= _MOST_PILOTS:
        return slice(None)
    middle = places[(len(places) - _MOST_PILOTS) // 2 :][:_MOST_PILOTS]
    return slice(middle[0], middle[-1] + 1)


def _delay_prior(size: int, prefix: float, pilot_density: float) -> np.ndarray:
    """By line. Delays are shares of a symbol, and pilots on every n-th carrier cannot tell those
    apart that are 1 / n from each other, so the range is no longer than that."""
    delays, (first, last) = -fft.fftfreq(size), prefix * np.array(_USUAL_DELAYS)
    earliest = max(_EARLIEST * prefix, min(last - pilot_density, -pilot_density / 8))
    allowed = (delays >= earliest) & (delays < min(_LATEST * prefix, earliest + pilot_density))
    powers = allowed * np.where((delays >= first) & (delays <= last), 1, _RARE_SHARE)
    return powers / powers.sum()


def _slow_periodogram(measured: np.ndarray, seen: np.ndarray, size: int) -> Lines:
    """Of what changes slowly, and less the noise. Where the pilots move from symbol to
    symbol, each symbol alone shows a path at several delays, but the false ones turn fast."""
    places, (_, symbols, width) = np.flatnonzero(seen.any((0, 1))), measured.shape
    seen = seen[..., places]
    pilots = np.where(seen, measured[..., places], np.complex64(0))
    taper = np.outer(np.hanning(symbols + 2)[1:-1], np.hanning(width + 2)[1:-1][places])
    # Continual pilots would outweigh scattered ones, and their uneven places raise the sidelobes.
    taper /= seen.sum((0, 1))
    by_shift = fft.fft(pilots * taper.astype(np.float32), axis=1)
    slow = by_shift[:, abs(fft.fftfreq(symbols)) <= seen.mean() / 2]
    rows = np.zeros((*slow.shape[:2], width), np.complex64)
    rows[..., places] = slow
    powers = np.sum(abs(fft.fft(rows, size)) ** 2, (0, 1), float)
    floor = np.median(powers) + 1e-12 * powers.max()
    powers = np.maximum(powers - floor, _LEAST_START * floor)
    total = np.vdot(pilots, pilots).real / seen.sum()
    noise = floor / np.sum(taper**2 * seen) / slow.shape[1]
    return Lines(powers * total / powers.sum(), noise)


def _path_series(
    groups: list[Snapshots], delays: Lines, shape: tuple[int, ...]
) -> np.ndarray | None:
    """[series, symbol]: the channel at its strongest delays, with equal noise. None unless single
    symbols' pilots resolve them."""
    size, (antennas, symbols, width) = len(delays.powers), shape
    # A path's value is the mean over the carriers of the channel, turned back by its delay.
    apart = fft.fftfreq(size)
    mean = np.sinc(apart * width) * np.exp(1j * np.pi * apart * (width - 1))
    left, views = delays.powers.copy(), [np.roll(mean, delays.powers.argmax())]
    while len(views) < _FOLLOWED_PATHS:
        left *= abs(views[-1]) < 0.5
        if left.max() * width <= delays.noise:
            break
        views.append(np.roll(mean, left.argmax()))
    power = np.sum(abs(np.array(views)) ** 2 @ delays.powers)
    with_carriers = fft.ifft(np.conj(views) * delays.powers, norm="forward")

    series = np.full((antennas * symbols, len(views)), np.nan + 0j)
    correlation, noise_gains = delays.correlation(), []
    for group in groups:
        inverse = group.inverse_covariance(correlation, delays.noise)
        cross = with_carriers[:, group.places].T
        weights = blas.zhemm(1.0, inverse, cross, lower=True)
        error = power - np.vdot(cross, weights).real
        if error < _UNRESOLVED * power + 2 * len(views) * delays.noise / len(cross):
            series[group.members] = group.values @ weights.conj()
            noise_gains.append(np.sum(abs(weights) ** 2, 0))
        elif not noise_gains:
            return None
    series /= np.sqrt(np.mean(noise_gains, 0)) + 1e-30
    return series.reshape(antennas, symbols, -1).swapaxes(1, 2).reshape(-1, symbols)


def _carrier_series(measured: np.ndarray) -> np.ndarray:
    """[series, symbol]: the carriers that have the most pilots."""
    series = measured.swapaxes(1, 2).reshape(-1, measured.shape[1])
    return series[np.argsort(np.isnan(series.real).sum(1), kind="stable")[:_MOST_CARRIERS]]


def _fit_fading(series: np.ndarray) -> tuple[ArModel, np.ndarray]:
    """The model, and the powers at `_SHIFTS` that stand out of the noise."""
    length = series.shape[1]
    window = min(_WINDOW, length)
    firsts = sorted({*range(0, length - window, _HOP), length - window})
    windows = np.concatenate([series[:, at : at + window] for at in firsts])
    groups = affordable(by_places(windows), 2 * _WINDOW)
    spacing = np.gcd.reduce(np.concatenate([np.diff(group.places) for group in groups]))
    allowed = abs(_SHIFTS) < min(_FASTEST, 0.5 / max(spacing, 1))
    # Of two shifts that the pilots can hardly tell apart, this start favours the slower.
    start, total = allowed / (1 + (_SHIFTS / _USUAL_SHIFT) ** 4), np.nanmean(abs(series) ** 2)
    lines = Lines(total * start / start.sum(), total / 10)
    lines = fit_lines(groups, lines, allowed, _FADING_STEPS)

    spread, lags = mean_and_spread(_SHIFTS, lines.powers)[1], np.arange(_AR_ORDER + 1)
    blur = _BLUR_SHARES @ np.exp(-2 * (np.pi * spread * np.outer(_BLUR_WIDTHS, lags)) ** 2)
    correlation = lines.smooth_correlation(len(lags)) * blur
    model = ArModel.from_autocorrelation(correlation / correlation[0], _WHITE_FLOOR)
    return model, significant(groups, lines).powers
