"""Fading that owes nothing to the module's own channel."""

import numpy as np


def jakes(seed, steps, modes, doppler, rays=24):
    """[step, mode], of unit mean power."""
    rng = np.random.default_rng(seed)
    angles = 2 * np.pi * (np.arange(rays) + rng.random((modes, rays))) / rays
    phases = np.exp(2j * np.pi * rng.random((modes, rays))) / np.sqrt(rays)
    rates = 2j * np.pi * doppler * np.cos(angles)
    coarse = phases[:, None] * np.exp(rates[:, None] * np.arange(0, steps, 128)[:, None])
    fine = np.exp(rates[..., None] * np.arange(128))
    return (coarse @ fine).reshape(modes, -1)[:, :steps].T
