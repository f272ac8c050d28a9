"""The arguments that the single-carrier blocks share with their array functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .settings import complex_values, constellation_points

_LONGEST = 1 << 30  # fits a C++ int; the kernel checks the true ranges


@dataclass(frozen=True)
class Options:
    """C++'s single_carrier_options."""

    header_constellation: Any = None
    header_length: int = 0
    frame_length: int = 0
    max_offset: float = 0.05
    span: int = 8


def receiver_arguments(
    sps: float, constellation: Any, preamble: Any, options: Options
) -> tuple[float, np.ndarray, np.ndarray, Options]:
    header = options.header_constellation
    return (
        checks.number("sps", sps, 1, 256),
        constellation_points(constellation),
        complex_values("preamble", preamble, 0, 4096),
        Options(
            () if header is None else constellation_points(header, "header_constellation"),
            checks.integer("header_length", options.header_length, 0, _LONGEST),
            checks.integer("frame_length", options.frame_length, 0, _LONGEST),
            checks.number("max_offset", options.max_offset, 0, 0.25),
            checks.integer("span", options.span, 8, 64),
        ),
    )


def equalizer_arguments(
    num_taps: int, sps: int, constellation: Any, training_sequence: Any
) -> tuple[int, int, np.ndarray, np.ndarray]:
    sps = checks.integer("sps", sps, 1, 16)
    return (
        checks.integer("num_taps", num_taps, 1, 64 * sps),
        sps,
        constellation_points(constellation),
        complex_values("training_sequence", training_sequence, 0, 1 << 20),
    )
