"""The AR models of a known Doppler rate, which is in cycles per symbol."""

import numpy as np
from scipy import special

from ..adapt.ar import ArModel

_POLE_RADIUS = 0.998  # gives the a1 and a2 of the paper's Fig. 2
_JAKES_FLOOR = 3e-3


def paper_ar2(rate: float) -> ArModel:
    """Eqs. 7 and 8, at unit power."""
    a1, a2 = -2 * _POLE_RADIUS * np.cos(np.sqrt(2) * np.pi * rate), _POLE_RADIUS**2
    first_lag = -a1 / (1 + a2)
    return ArModel(
        np.array([-a1, -a2], complex),
        float(((1 + a2) ** 2 - a1**2) * (1 - a2) / (1 + a2)),
        np.array([1, first_lag, -a1 * first_lag - a2], complex),
    )


def fitted_to_jakes(rate: float, order: int) -> ArModel:
    """The Yule-Walker fit. A white floor keeps a low order from trusting itself too far."""
    lags = special.j0(2 * np.pi * rate * np.arange(order + 1))
    return ArModel.from_autocorrelation(lags, _JAKES_FLOOR)


# name: the model for a rate and an order
KNOWN_MODELS = {"jakes": fitted_to_jakes, "ar2": lambda rate, order: paper_ar2(rate)}
