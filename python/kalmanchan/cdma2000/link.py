"""cdma2000's entry in the table of links. The defaults are the scenario of Nguyen et al. 2005."""

from ..catalog.records import Link
from ..channel.theory import doppler_hz
from .aligned_receiver import BLIND_METHODS
from .baselines.given_channel import GIVEN_METHODS
from .command import benchmarks, files
from .command.options import SIM_OPTIONS
from .command.simulation import simulate

CARRIER_HZ = 2e9

LINKS = (
    Link(
        name="cdma2000",
        summary="cdma2000 downlink",
        snr_definition="Ec/No, total mean power over noise variance, per chip and receive antenna",
        receivers=BLIND_METHODS
        | {name: f"{summary}, given the true channel" for name, summary in GIVEN_METHODS.items()},
        default_receivers=("rake", "fir-block", "kalman", "perfect"),
        snr_db=(10, 15, 20),
        doppler_hz=round(doppler_hz(50, CARRIER_HZ), 1),
        profile="veh-a",
        duration_s=2.0,
        options=SIM_OPTIONS,
        simulate=simulate,
        benchmarks=benchmarks.BENCHMARKS,
        files=files.SUPPORT,
    ),
)
