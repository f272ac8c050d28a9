"""Learns the fading, the taps' powers and the noise from the receiver's own posterior.

The pilots alone will not do, nor will `adapt.FadingLearner` on them: they come once a frame, and
the channel may turn faster than that. So this is online EM on the moments of the Kalman state.
It finds the Doppler shift of a Jakes spectrum, unless `ShapeLearner` finds that too narrow.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from .model import AnyFading, JakesFading
from .records import DoublyModel, WindowFilter, WindowStatistics
from .shape import ShapeLearner

# Doppler shifts, in cycles per frame or per window.
_LEAST_TURNS = 1e-3
_MOST_OFDM_TURNS = 2.0
_MOST_WINDOW_TURNS = 1.2  # beyond it, a single-carrier frame is cut into windows
_SHORT_WINDOW_TURNS = 0.15
_WINDOW_PER_TAP = 4.5  # samples, at least: most symbols should have all their echoes in one window
FASTEST = 0.04  # cycles per sample
_DOPPLER_STEP = 1.02  # between the shifts for which a basis is fitted
# The Jakes spectrum peaks at its edges: a model that is 2 % too slow triples the errors.
_DOPPLER_MARGIN = 1.045

_FIRST_NOISE = 0.03  # of the received power, as are the next
_NOISE_RANGE = (1e-4, 2.0)
_LEAST_TAP_POWER = 1e-5
# The energy, over the noise, at which a basis function is kept; and is estimated in every pass.
_KEPT_SHARE = 1e-4
_PASS_SHARE = 0.12
_OBSERVED_SHARE = 1.0  # from which it tells more of the channel than of the model
_DERIVATIVES = 3
# A spectrum with skirts is predicted worse, so the symbols settle more slowly. This is worth 0.5 dB
# in fmp, for a quarter more time; in a frame that is cut into windows, nothing.
_SHAPE_PATIENCE = 10.0

_MEMORY = 10  # batches
_SETTLED_DRIFT = 0.1  # see `_drift`
_NOISE_SURPRISE = 0.4  # a misfit, in nepers, that is followed at once


def _fastest(sizes: WindowStatistics) -> float:
    return min(_MOST_OFDM_TURNS / sizes.frame_len, FASTEST) if sizes.fft_len else FASTEST


class _EmLearner:
    """For samples whose power is about 1. `doppler` is in cycles per sample."""

    def __init__(self, memory: int) -> None:
        self._memory, self._batches = memory, 0

    def learn(self, statistics: WindowStatistics) -> DoublyModel:
        if not statistics.moments.size:
            self._start(statistics)
        else:
            self._batches = 0 if statistics.replaces else self._batches
            self._observe(statistics.moments, statistics.misfit)
            if not self._reshaped(statistics) and self._drift() <= _SETTLED_DRIFT:
                return self._model(None)
        self._refit()
        return self._model(self._filter)

    def _model(self, changed: WindowFilter | None) -> DoublyModel:
        return DoublyModel(
            self.doppler,
            self.tap_powers,
            self.noise_var,
            changed,
            self._shape.step,
            self._shape.spectrum,
        )

    def _start(self, statistics: WindowStatistics) -> None:
        self._sizes, self.doppler = statistics, statistics.first_doppler
        self.tap_powers = np.full(statistics.channel_len, 1 / statistics.channel_len)
        self.noise_var = _FIRST_NOISE
        self._spectral_moments = np.zeros(_DERIVATIVES + 1)
        self._shape = ShapeLearner(self.doppler)

    def _observe(self, moments: np.ndarray, misfit: float) -> None:
        powers = self._filter.amplitudes**2
        levels = powers * np.abs(self._forms @ moments.reshape(len(powers), -1).T)
        self._batches = min(self._batches + 1, self._memory)
        weight = 1 / self._batches
        powers = self.tap_powers + weight * (levels[0] - self.tap_powers)
        self.tap_powers = np.maximum(powers, _LEAST_TAP_POWER)
        self._follow_jakes(levels, weight)
        surprise = math.log(self._filter.noise_var * misfit / self.noise_var)
        noise = self.noise_var * math.exp(
            surprise * (1 if abs(surprise) > _NOISE_SURPRISE else weight)
        )
        self.noise_var = min(max(noise, _NOISE_RANGE[0]), _NOISE_RANGE[1])

    def _follow_jakes(self, levels: np.ndarray, weight: float) -> None:
        # Derivative k grows as the Doppler shift to the power k. All give the same shift for a
        # Jakes spectrum. With a line of sight or an offset, the higher are nearer to the edge.
        exponents = 2.0 * np.arange(len(levels))
        spectral = levels.sum(axis=1) * self._fading.doppler**exponents
        self._spectral_moments += weight * (spectral - self._spectral_moments)
        shifts = (self._spectral_moments[1:] / self._spectral_moments[0]) ** (1 / exponents[1:])
        if self._shape.fading:
            # The least that a Jakes model would settle on. A strong, slow tap pulls it far down.
            self._jakes_edge = _DOPPLER_MARGIN * float(shifts[0])
        else:
            self._set_doppler(float(shifts[: max(self._observed - 1, 1)].max()))
            self._jakes_edge = _DOPPLER_MARGIN * self.doppler

    def _set_doppler(self, doppler: float) -> None:
        self.doppler = min(
            max(doppler, _LEAST_TURNS / self._sizes.frame_len), _fastest(self._sizes)
        )

    def _reshaped(self, statistics: WindowStatistics) -> bool:
        self._shape.observe(statistics, self.noise_var)
        cut = len(self._filter.window.basis) < statistics.frame_len
        changed = self._shape.update(self._jakes_edge, cut)
        if changed and self._shape.fading:
            self._set_doppler(self._shape.fading.doppler)
        self._shape.keep_up_with(self.doppler)
        return changed

    def _drift(self) -> float:
        """How far the filter is from what has been learnt, as a share."""
        moved = np.abs(self._filter.amplitudes**2 - self.tap_powers)
        return max(
            abs(math.log(_DOPPLER_MARGIN * self.doppler / self._fitted_doppler)) * 5,
            abs(math.log(self.noise_var / self._filter.noise_var)),
            float(np.max(moved / (self.tap_powers + self.noise_var / self._sizes.frame_len))) / 4,
        )

    def _refit(self) -> None:
        steps = round(math.log(_DOPPLER_MARGIN * self.doppler, _DOPPLER_STEP))
        self._fitted_doppler = _DOPPLER_STEP**steps
        self._fading = self._shape.fading or JakesFading(self._fitted_doppler)
        self._filter, shares = _fit_filter(
            self._sizes, self._fading, self.tap_powers, self.noise_var
        )
        self._observed = int(np.sum(shares > _OBSERVED_SHARE))
        self._forms = _derivative_forms(self._filter.window.basis)


def _derivative_forms(basis: np.ndarray) -> np.ndarray:
    """From a tap's moments, these give its power and that of its derivatives, each over what the
    model expects."""
    differences = [np.diff(basis, order, axis=0) for order in range(_DERIVATIVES + 1)]
    return np.array([(part.T @ part).ravel() / np.sum(part**2) for part in differences])


def _fit_filter(
    sizes: WindowStatistics,
    fading: JakesFading | AnyFading,
    tap_powers: np.ndarray,
    noise_var: float,
) -> tuple[WindowFilter, np.ndarray]:
    """With the energy of each of the strongest tap's basis functions, over the noise."""
    doppler, length, most = fading.doppler, sizes.frame_len, fading.most_rank(sizes.frame_len)
    if doppler * length > _MOST_WINDOW_TURNS and not sizes.fft_len:
        longest = max(_SHORT_WINDOW_TURNS / doppler, _WINDOW_PER_TAP * sizes.channel_len)
        length = math.ceil(length / math.ceil(length / longest))
        most = fading.most_rank(length) - 1
    shares = fading.energies(length) * tap_powers.max() / noise_var
    rank = min(max(int(np.sum(shares > _KEPT_SHARE)), 2) + 1, most)
    fitted = WindowFilter(
        fading.basis(length, rank, length),
        fading.basis(length, rank, (sizes.frame_len - 1) % length + 1),
        min(max(int(np.sum(shares > _PASS_SHARE)), 2), rank),
        np.sqrt(tap_powers),
        noise_var,
        _SHAPE_PATIENCE if isinstance(fading, AnyFading) and length == sizes.frame_len else 1.0,
    )
    return fitted, shares


def em_learner(memory_batches: int = _MEMORY) -> Callable[[], Any]:
    """The default learner of `iterative_receiver`. It learns the Doppler shift, the taps' powers
    and the noise, as means over this many batches, and the spectrum's shape where Jakes's will not
    do. A batch is 2560 samples, or 8 longer frames."""
    return partial(_EmLearner, checks.integer("memory_batches", memory_batches, 1, 1 << 20))


class _GivenStatistics:
    def __init__(self, doppler: float, snr: float, tap_powers: np.ndarray) -> None:
        self._doppler, self._snr, self._tap_powers = doppler, snr, tap_powers

    def learn(self, statistics: WindowStatistics) -> DoublyModel | None:
        if statistics.moments.size:
            return None
        taps = statistics.channel_len
        shares = self._tap_powers if self._tap_powers.size else np.ones(taps)
        if len(shares) != taps:
            raise ValueError(f"tap_powers must be {taps} powers for this frame, not {len(shares)}")
        fastest = _fastest(statistics)
        checks.number("for this frame, doppler_hz over samp_rate", self._doppler, 0, fastest)
        noise = max(1 / (1 + self._snr), _NOISE_RANGE[0])
        powers = np.maximum(shares / shares.sum() * (1 - noise), _LEAST_TAP_POWER)
        doppler = max(_DOPPLER_MARGIN * self._doppler, _LEAST_TURNS / statistics.frame_len)
        fitted = _fit_filter(statistics, JakesFading(doppler), powers, noise)[0]
        return DoublyModel(self._doppler, powers, noise, fitted)


def given_statistics(
    samp_rate: float, doppler_hz: float, snr_db: float, *, tap_powers: ArrayLike = ()
) -> Callable[[], Any]:
    """A learner for `iterative_receiver` that is given the true Jakes Doppler shift, SNR and
    shares of the taps' power (by default equal), and learns nothing. The block reports those."""
    samp_rate = checks.number("samp_rate", samp_rate, 1e-6, 1e12)
    doppler = checks.number("doppler_hz", doppler_hz, 0, FASTEST * samp_rate) / samp_rate
    shares = np.array(tap_powers, float)
    if shares.ndim != 1 or not (shares >= 0).all() or (shares.size and not 0 < sum(shares) < 1e12):
        raise ValueError("tap_powers must be a list of powers, not all zero")
    snr = 10 ** (checks.number("snr_db", snr_db, -20, 200) / 10)
    return partial(_GivenStatistics, doppler, snr, shares)
