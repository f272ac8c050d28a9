"""Learns the Doppler shift, the taps' powers and the noise from the receiver's own posterior.

The pilots alone will not do, nor will `adapt.FadingLearner` on them: they come once a frame, and
the channel may turn faster than that. So this is online EM on the moments of the Kalman state. It
starts from about the fastest channel that the receiver can hold, where it locks on slower ones too.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..frames import Frame
from .model import BasisModel, eigenfunctions, fit_basis, frame_rank

# Doppler shifts, in cycles per frame or per window.
_FIRST_TURNS = 0.8
_LEAST_TURNS = 1e-3
_MOST_OFDM_TURNS = 2.0
_MOST_WINDOW_TURNS = 1.2  # beyond it, a single-carrier frame is cut into windows
_SHORT_WINDOW_TURNS = 0.15
_WINDOW_PER_TAP = 4.5  # samples, at least: most symbols should have all their echoes in one window
_TURNS_PER_TAP = 0.1  # times the taps, about the fastest channel that can be followed
_FASTEST = 0.04  # cycles per sample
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

_MEMORY = 10  # batches
_NOISE_SURPRISE = 0.4  # a misfit, in nepers, that is followed at once


@dataclass(frozen=True, eq=False)
class ReceiverModel:
    """As `iterative_receiver::model` in C++."""

    window: BasisModel
    first_window: BasisModel
    pass_rank: int
    amplitudes: np.ndarray
    noise_var: float


def first_dopplers(frame: Frame) -> list[float]:
    """The shifts to start from, in turn. A long single-carrier frame can also be followed from
    window to window, at shifts that its pilots come too seldom for."""
    shifts = [min(_FIRST_TURNS / frame.length, _FASTEST)]
    while not frame.fft_len and 2 * shifts[-1] <= min(_TURNS_PER_TAP / frame.channel_len, _FASTEST):
        shifts.append(2 * shifts[-1])
    return shifts


class Learner:
    """For samples whose power is about 1. `doppler` is in cycles per sample."""

    def __init__(self, frame: Frame, doppler: float) -> None:
        self._frame = frame
        self.doppler = doppler
        self.tap_powers = np.full(frame.channel_len, 1 / frame.channel_len)
        self.noise_var = _FIRST_NOISE
        self._batches, self._spectral_moments = 0, np.zeros(_DERIVATIVES + 1)
        self.refit()

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self.tap_powers.sum() / self.noise_var)

    def forget_batches(self) -> None:
        """The next batch replaces what was learnt, in place of adding to it."""
        self._batches = 0

    def observe(self, moments: np.ndarray, misfit: float) -> None:
        """moments: the mean of Re E[z z^H] over a batch, under `model`. misfit: the innovations'
        power over what that model expects."""
        basis, powers = self.model.window.basis, self.model.amplitudes**2
        moments = moments.reshape(len(powers), -1)
        # The power of each tap and of its derivatives, scaled to what the model expects of them.
        differences = [np.diff(basis, order, axis=0) for order in range(_DERIVATIVES + 1)]
        forms = np.array([(part.T @ part).ravel() / np.sum(part**2) for part in differences])
        levels = powers * np.abs(forms @ moments.T)
        self._batches = min(self._batches + 1, _MEMORY)
        weight = 1 / self._batches
        powers = self.tap_powers + weight * (levels[0] - self.tap_powers)
        self.tap_powers = np.maximum(powers, _LEAST_TAP_POWER)

        # Derivative k grows as the Doppler shift to the power k. All give the same shift for a
        # Jakes spectrum. With a line of sight or an offset, the higher are nearer to the edge.
        exponents = 2.0 * np.arange(len(levels))
        spectral = levels.sum(axis=1) * self._fitted_doppler**exponents
        self._spectral_moments += weight * (spectral - self._spectral_moments)
        shifts = (self._spectral_moments[1:] / self._spectral_moments[0]) ** (1 / exponents[1:])
        doppler = float(shifts[: max(self._observed - 1, 1)].max())
        length = self._frame.length
        fastest = min(_MOST_OFDM_TURNS / length, _FASTEST) if self._frame.fft_len else _FASTEST
        self.doppler = min(max(doppler, _LEAST_TURNS / length), fastest)
        surprise = math.log(self.model.noise_var * misfit / self.noise_var)
        noise = self.noise_var * math.exp(
            surprise * (1 if abs(surprise) > _NOISE_SURPRISE else weight)
        )
        self.noise_var = min(max(noise, _NOISE_RANGE[0]), _NOISE_RANGE[1])

    def drift(self) -> float:
        """How far `model` is from what has been learnt, as a share."""
        moved = np.abs(self.model.amplitudes**2 - self.tap_powers)
        return max(
            abs(math.log(_DOPPLER_MARGIN * self.doppler / self._fitted_doppler)) * 5,
            abs(math.log(self.noise_var / self.model.noise_var)),
            float(np.max(moved / (self.tap_powers + self.noise_var / self._frame.length))) / 4,
        )

    def refit(self) -> None:
        """Brings `model` up to date."""
        frame = self._frame
        doppler = _DOPPLER_STEP ** round(math.log(_DOPPLER_MARGIN * self.doppler, _DOPPLER_STEP))
        length, most = frame.length, frame_rank(doppler, frame.length)
        if doppler * length > _MOST_WINDOW_TURNS and not frame.fft_len:
            longest = max(_SHORT_WINDOW_TURNS / doppler, _WINDOW_PER_TAP * frame.channel_len)
            length = math.ceil(length / math.ceil(length / longest))
            most = frame_rank(doppler, length) - 1
        shares = eigenfunctions(doppler, length)[0] * self.tap_powers.max() / self.noise_var
        rank = min(max(int(np.sum(shares > _KEPT_SHARE)), 2) + 1, most)
        self._fitted_doppler, self._observed = doppler, int(np.sum(shares > _OBSERVED_SHARE))
        self.model = ReceiverModel(
            fit_basis(doppler, length, rank),
            fit_basis(doppler, length, rank, (frame.length - 1) % length + 1),
            min(max(int(np.sum(shares > _PASS_SHARE)), 2), rank),
            np.sqrt(self.tap_powers),
            self.noise_var,
        )
