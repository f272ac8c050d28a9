"""The C++ kernels, on NumPy arrays, and the blocks that belong to no one air interface."""

from ..signatures import tidy_signatures as _tidy_signatures
from .ar_kalman import ar_kalman
from .chip_fir import chip_fir, chip_fir_equalizer
from .chip_kalman import chip_kalman, chip_kalman_equalizer
from .oversampled_kalman import oversampled_kalman, oversampled_kalman_equalizer
from .simd import set_simd_target, simd_target, simd_targets
from .symbol_kalman import symbol_kalman, symbol_kalman_equalizer

__all__ = [
    "ar_kalman",
    "chip_fir",
    "chip_fir_equalizer",
    "chip_kalman",
    "chip_kalman_equalizer",
    "oversampled_kalman",
    "oversampled_kalman_equalizer",
    "set_simd_target",
    "simd_target",
    "simd_targets",
    "symbol_kalman",
    "symbol_kalman_equalizer",
]

_tidy_signatures(__name__)
