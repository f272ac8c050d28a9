"""MC-DS-CDMA's entry in the table of links. The defaults are the scenario of Jamoos et al."""

from ..catalog.records import Link
from .aligned_receiver import RECEIVERS
from .command import benchmarks, files
from .command.options import SIM_OPTIONS
from .command.simulation import simulate

LINKS = (
    Link(
        name="mcdscdma",
        summary="MC-DS-CDMA",
        snr_definition="user 0's mean energy per bit and carrier over the noise density",
        receivers=RECEIVERS,
        default_receivers=("lms", "cross-coupled", "kalman", "perfect"),
        snr_db=(5, 15, 25),
        doppler_hz=500.0,
        profile="flat",
        duration_s=200.0,
        options=SIM_OPTIONS,
        simulate=simulate,
        benchmarks=benchmarks.BENCHMARKS,
        files=files.SUPPORT,
    ),
)
