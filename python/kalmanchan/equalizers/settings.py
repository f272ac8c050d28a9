"""Checks the equalizers' arguments, as users of the stock blocks give them."""

from typing import Any

import numpy as np

from .. import checks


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


def symbol_sets(name: str, sets: Any) -> list[list[Any]]:
    try:
        return [list(row) for row in sets]
    except TypeError:
        raise ValueError(f"{name} must be a list of lists, one for each OFDM symbol") from None


def carrier_sets(name: str, sets: Any, fft_len: int) -> list[list[int]]:
    return [
        [checks.integer(f"each of {name}", k, -fft_len, fft_len - 1) for k in row]
        for row in symbol_sets(name, sets)
    ]
