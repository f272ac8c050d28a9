"""The equalizer for single-carrier signals with a training sequence."""

from typing import Any

from .. import checks
from .._native import kalman_equalizer as native_equalizer
from ..blocks.reports import NativeReporter
from .settings import complex_values, constellation_points


class kalman_equalizer(NativeReporter, native_equalizer):
    """Takes the place of `digital.linear_equalizer`, with a constellation where that has its
    adaptive algorithm. It tracks the channel with soft decisions and has no step size.

    Input: `sps` samples per symbol, in bursts or continuous, with the tag `training_start_tag` on
    each training sequence. Outputs: soft symbols at the constellation's scale and, optionally,
    their error variances. Output item tag // sps is training symbol 0, and all tags pass.

    num_taps: the channel must span fewer samples than this, and a tag may be so many late or
        early. At least 8 symbols' worth are tracked.

    The port "status" gives tracking, snr_db, locked, trainings, and doppler in cycles per symbol.
    """

    def __init__(
        self,
        num_taps: int,
        sps: int,
        constellation: Any,
        training_sequence: Any,
        training_start_tag: str = "corr_est",
    ) -> None:
        sps = checks.integer("sps", sps, 1, 16)
        if not isinstance(training_start_tag, str) or not training_start_tag:
            raise ValueError(f"training_start_tag must name a tag, not {training_start_tag!r}")
        super().__init__(
            checks.integer("num_taps", num_taps, 1, 64 * sps),
            sps,
            constellation_points(constellation),
            complex_values("training_sequence", training_sequence, 8, 1 << 20),
            training_start_tag,
        )
