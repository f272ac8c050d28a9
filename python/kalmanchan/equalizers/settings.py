"""What both equalizers are built from."""

from functools import cache
from typing import Any

import numpy as np

from ..adapt.ar import ArModel

_ORDER = 4
_DOPPLERS = np.geomspace(2e-4, 0.16, 16)  # cycles per step


@cache
def model_ladder() -> list[tuple[float, ArModel]]:
    """The fading models among which an equalizer chooses while it runs.

    Their spectra are bells as wide as Jakes's, whose sharp edges so low an order would turn into
    two lines.
    """
    lags = np.arange(_ORDER + 1)
    return [
        (doppler, ArModel.from_autocorrelation(np.exp(-((np.pi * doppler * lags) ** 2)), 1e-10))
        for doppler in _DOPPLERS
    ]


def constellation_points(constellation: Any) -> np.ndarray:
    """From a `digital.constellation`, or from the points themselves."""
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise ValueError("constellation must have a dimensionality of 1")
        constellation = constellation.points()
    return complex_values("constellation", constellation, 2, 4096)


def complex_values(name: str, values: Any, fewest: int, most: int) -> np.ndarray:
    try:
        converted = np.asarray(values, np.complex64)
    except (TypeError, ValueError):
        converted = np.array(np.nan)
    if (
        converted.ndim != 1
        or not fewest <= len(converted) <= most
        or not np.isfinite(converted).all()
    ):
        raise ValueError(f"{name} must be {fewest} to {most} finite complex numbers")
    return converted
