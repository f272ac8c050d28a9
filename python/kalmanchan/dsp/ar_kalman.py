"""The bank of AR Kalman filters."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _native, checks
from ..adapt.ar import ArModel


def ar_kalman(
    measurements: ArrayLike, noise_var: ArrayLike, model: ArModel | Sequence[ArModel], lag: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Tracks independent fading modes from noisy measurements of them.

    measurements: [step] or [step, mode]; NaN where there is none.
    noise_var: their variances, in any shape that broadcasts to theirs.
    model: one for all modes, or one each.
    lag: how many later steps each estimate may use.

    Returns the estimates and their error variances, aligned with the measurements.
    """
    given = np.asarray(measurements, np.complex64)
    if given.ndim not in (1, 2):
        raise ValueError(f"measurements must be [step] or [step, mode], not {given.shape}")
    modes = given.shape[1] if given.ndim == 2 else 1
    models = [model] * modes if isinstance(model, ArModel) else list(model)
    if len(models) != modes:
        raise ValueError(f"model must be one model or {modes}, not {len(models)}")
    variances = np.broadcast_to(np.asarray(noise_var, np.float32), given.shape)
    if (variances < 0).any():
        raise ValueError("noise_var must not be negative")

    lag = checks.integer("lag", lag, 0, 127)
    bank = _native.ArBank(modes, max([lag + 1, *(m.order for m in models)]))
    for mode, mode_model in enumerate(models):
        bank.set_model(mode, mode_model)
    bank.reset()
    # Steps without measurements bring the last estimates out.
    tail = ((0, lag), (0, 0))
    estimates, errors = bank.run(
        np.pad(given.reshape(-1, modes), tail, constant_values=np.nan)[..., None],
        np.pad(variances.reshape(-1, modes), tail),
        lag,
    )
    return estimates[lag:].reshape(given.shape), errors[lag:].reshape(given.shape)
