"""The entries of tmp and fmp in the table of links. The defaults are Kannu's scenarios."""

from collections.abc import Callable
from typing import Any

from ..catalog.records import Link, Option
from .aligned_receiver import receivers
from .command import benchmarks, files
from .command.options import FMP_FRAME, TMP_FRAME, sim_options
from .command.simulation import simulate
from .frames import SAMP_RATE


def _link(
    name: str, summary: str, frame: tuple[Option, ...], timed: tuple[Callable[[], Any], ...]
) -> Link:
    single_carrier = frame is TMP_FRAME
    return Link(
        name=name,
        summary=summary,
        snr_definition="mean received power over noise variance, per sample",
        receivers=receivers(single_carrier),
        default_receivers=("pw", "lcp", "pdk", "kalman", "perfect"),
        snr_db=(5, 15, 25),
        doppler_hz=0.01 * SAMP_RATE,
        profile="uniform",
        duration_s=0.16,
        options=(*frame, *sim_options(past_frames=2 if single_carrier else 1)),
        simulate=simulate,
        benchmarks=timed,
        files=files.support(frame),
    )


LINKS = (
    _link("tmp", "single carrier with time-multiplexed pilots", TMP_FRAME, benchmarks.TMP),
    _link("fmp", "OFDM with frequency-multiplexed pilots", FMP_FRAME, benchmarks.FMP),
)
