"""LTE's entry in the table of links. The defaults are the scenario of Dai et al. 2012."""

from ..catalog.records import Link
from ..channel.theory import doppler_hz
from .command import benchmarks, files
from .command.options import SIM_OPTIONS
from .command.simulation import simulate
from .estimator import METHODS

CARRIER_HZ = 2.6e9

LINKS = (
    Link(
        name="lte",
        summary="LTE downlink",
        snr_definition="mean power over noise variance, per resource element",
        receivers={name: summary for name, (summary, _) in METHODS.items()}
        | {"perfect": "given the true channel; one tap, so the ICI stays in"},
        default_receivers=("ls", "kalman", "perfect"),
        snr_db=(10, 20, 30),
        doppler_hz=round(doppler_hz(200, CARRIER_HZ), 1),
        profile="rural",
        duration_s=1.0,
        options=SIM_OPTIONS,
        simulate=simulate,
        benchmarks=benchmarks.BENCHMARKS,
        files=files.SUPPORT,
    ),
)
