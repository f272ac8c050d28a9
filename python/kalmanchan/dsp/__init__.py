"""The C++ kernels, on NumPy arrays, and the blocks that belong to no one air interface."""

from .._native import set_simd_target, simd_target, simd_targets
from .ar_kalman import ar_kalman
from .chip_kalman import chip_kalman, chip_kalman_equalizer

__all__ = [
    "ar_kalman",
    "chip_kalman",
    "chip_kalman_equalizer",
    "set_simd_target",
    "simd_target",
    "simd_targets",
]
