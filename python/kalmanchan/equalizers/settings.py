"""Checks the equalizers' arguments, as users of the stock blocks give them."""

from typing import Any

import numpy as np


def constellation_points(constellation: Any, name: str = "constellation") -> np.ndarray:
    """From a `digital.constellation`, or from the points themselves."""
    if hasattr(constellation, "points"):
        if constellation.dimensionality() != 1:
            raise ValueError(f"{name} must have a dimensionality of 1")
        constellation = constellation.points()
    return complex_values(name, constellation, 2, 4096)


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
