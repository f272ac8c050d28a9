"""The C++ kernels, on NumPy arrays."""

from .._native import set_simd_target, simd_target, simd_targets
from .ar_kalman import ar_kalman

__all__ = ["ar_kalman", "set_simd_target", "simd_target", "simd_targets"]
