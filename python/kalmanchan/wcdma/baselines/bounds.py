"""Steady-state errors of the paper's estimators when they know the model, on AR(1) fading."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ... import checks
from ...channel.profiles import resolve_profile
from ..channel import PAPER_OFFSET_DB, path_taps
from ..methods import PAPER_METHODS
from ..numerology import CHIP_RATE, PILOT_FIELD, SLOT
from .combiner import unbiased_weights

_MAX_RHO = 0.9999
# The sum over frequency has an error of about rho to the power of the number of points.
_POINTS_PER_TIME_CONSTANT = 12


class RiccatiBounds(NamedTuple):
    """Error covariances: S(n+1|n), S(n|n) and S(n|n+1)."""

    predicted: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray


def riccati_bounds(covariance: ArrayLike, noise_var: ArrayLike, rho: float) -> RiccatiBounds:
    """For one tap: `covariance` is that of its channels, `noise_var` has the variance of each one's
    LS estimate, and `rho` is the correlation from slot to slot."""
    rho = checks.number("rho", rho, -_MAX_RHO, _MAX_RHO)
    deviations = np.sqrt(np.atleast_1d(noise_var))
    given = np.atleast_2d(covariance)
    if given.shape != (len(deviations),) * 2 or not (deviations > 0).all():
        raise ValueError("noise_var must have one positive value for each row of covariance")
    # With the noise whitened, each eigenvector has a scalar Riccati equation: a quadratic.
    powers, vectors = linalg.eigh(given / np.outer(deviations, deviations))
    drive = (1 - rho**2) * np.maximum(powers, 0)
    half = (drive + rho**2 - 1) / 2
    predicted = half + np.sqrt(half**2 + drive)
    filtered = predicted / (1 + predicted)
    smoothed = filtered - (rho * filtered) ** 2 / (1 + predicted)
    basis = deviations[:, None] * vectors
    return RiccatiBounds(*((basis * s) @ basis.conj().T for s in (predicted, filtered, smoothed)))


def _kalman_response(
    covariance: Any, noise_var: Any, rho: float, lag: int, turns: np.ndarray
) -> tuple[np.ndarray, float]:
    """How the first channel's estimate depends on each input, as [frequency, input]; and the
    variance that the filter reckons it has."""
    bounds = riccati_bounds(covariance, noise_var, rho)
    one, step = np.eye(len(bounds.filtered)), turns[:, None, None]
    gain = bounds.filtered / noise_var
    response = np.linalg.inv(one - rho * (one - gain) / step) @ gain
    if lag:
        # S(n|n) S(n+1|n)^-1 equals 1 - G, even where the covariance is singular.
        response = (one + rho * (one - gain) * (step - rho)) @ response
    return response[:, 0], (bounds.smoothed if lag else bounds.filtered)[0, 0].real


def _response(
    method: str, covariance: np.ndarray, noise: np.ndarray, rho: float, turns: np.ndarray
) -> np.ndarray:
    _, scheme, lag = PAPER_METHODS[method]
    power, alpha = covariance[0, 0], covariance[1, 0] / covariance[0, 0]
    unshared = covariance[1, 1] - alpha**2 * power
    if scheme == "ls":
        return np.array([1.0, 0.0])
    if scheme == "joint":
        return _kalman_response(covariance, noise, rho, lag, turns)[0]
    if scheme in ("combine", "combine-first"):
        own, other, variance = unbiased_weights(alpha, noise[0], noise[1] + unshared)
        after = 1 if scheme == "combine" else _kalman_response(power, variance, rho, lag, turns)[0]
        return after * np.array([own, other])
    dedicated, dedicated_var = _kalman_response(power, noise[0], rho, lag, turns)
    if scheme == "dedicated":
        return dedicated * [1, 0]
    common, common_var = _kalman_response(covariance[1, 1], noise[1], rho, lag, turns)
    own, other, _ = unbiased_weights(alpha, dedicated_var, common_var + unshared)
    return np.hstack([own * dedicated, other * common])


def ls_variances(snr_db: float) -> np.ndarray:
    """Of a dedicated and of a common tap, with white noise and ideal pilots."""
    return 10 ** (-checks.number("snr_db", snr_db, -100, 200) / 10) / np.array([PILOT_FIELD, SLOT])


def beam_covariance(correlation: float, common_db: float = PAPER_OFFSET_DB) -> np.ndarray:
    """Of the dedicated and the common gain of a path of unit power."""
    gain = 10 ** (checks.number("common_db", common_db, -100, 100) / 20)
    shared = gain * checks.number("correlation", correlation, 0, 1)
    return np.array([[1, shared], [shared, gain**2]])


def tap_powers(profile: Any) -> np.ndarray:
    return resolve_profile(profile, CHIP_RATE).powers() @ path_taps(profile) ** 2


def steady_state_nmse_db(
    method: str,
    snr_db: float,
    rho: float,
    correlation: float,
    profile: Any = "veh-a",
    common_db: float = PAPER_OFFSET_DB,
) -> float:
    """The true error of one of the paper's ten estimators, given rho and the covariances. For
    "em-joint" and "em-joint-smoother" it is the Riccati bound. The cascades' own Riccati values
    are too low, because they take a coloured error for a white one."""
    checks.one_of("method", method, PAPER_METHODS)
    rho = checks.number("rho", rho, -_MAX_RHO, _MAX_RHO)
    noise, beams = ls_variances(snr_db), beam_covariance(correlation, common_db)
    points = round(_POINTS_PER_TIME_CONSTANT / (1 - abs(rho)))
    turns = np.exp(2j * np.pi * np.arange(points) / points)
    spectrum = (1 - rho**2) / np.abs(turns - rho) ** 2
    total = 0.0
    for power in np.maximum(tap_powers(profile), 1e-9 * noise[0]):
        response = _response(method, power * beams, noise, rho, turns)
        miss = response - [1, 0]
        fading_error = power * spectrum * (miss @ beams * miss.conj()).real.sum(axis=-1)
        total += np.mean(fading_error + np.abs(response) ** 2 @ noise)
    return float(10 * np.log10(total))
