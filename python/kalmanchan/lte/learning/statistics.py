"""The second-order statistics of a channel, which the linear estimators are built on."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ... import checks
from ...channel.profiles import resolve_profile
from ...channel.theory import ici_power
from ..numerology import SPACING_HZ, samp_rate, subcarriers


def responses(frequencies: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    """[subcarrier, path], for frequencies in units of the spacing."""
    return np.exp(-2j * np.pi * SPACING_HZ * np.outer(frequencies, delays_s))


@dataclass(frozen=True, eq=False)
class Statistics:
    """Paths that fade independently and alike."""

    delays_s: np.ndarray
    powers: np.ndarray
    noise: float  # with the inter-carrier interference
    autocorrelation: Callable[[np.ndarray], np.ndarray]  # at lags in seconds; 1 at zero

    @classmethod
    def of_jakes_channel(
        cls, n_prb: int, profile: Any, doppler_hz: Any, noise_db: Any
    ) -> "Statistics":
        paths = resolve_profile(profile, samp_rate(n_prb))
        doppler = checks.number("doppler_hz", doppler_hz, 0, samp_rate(n_prb) / 2)
        noise = 10 ** (checks.number("noise_db", noise_db, -300, 300) / 10)
        return cls(
            np.array(paths.delays_s),
            paths.powers(),
            # The floor keeps the equations regular.
            max(noise + ici_power(doppler, SPACING_HZ), 1e-9),
            lambda lags_s: special.j0(2 * np.pi * doppler * lags_s),
        )

    @functools.lru_cache(maxsize=4)  # noqa: B019
    def modes(self, n_prb: int) -> np.ndarray:
        """Orthogonal columns B over the subcarriers, such that B B^H is the channel's covariance,
        less whatever lies far below the noise."""
        paths = responses(subcarriers(n_prb), self.delays_s) * np.sqrt(self.powers)
        energies, vectors = np.linalg.eigh(paths.conj().T @ paths)
        return paths @ vectors[:, energies >= min(1e-3 * self.noise, energies[-1])]
