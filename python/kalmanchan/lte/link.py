"""LTE's entry in the table of links. The defaults are the scenario of Dai et al. 2012."""

from ..channel.theory import doppler_hz
from ..link import FileSupport, Link, Option
from . import benchmarks, files
from .acquisition import MAX_CFO_HZ
from .cell import PORT_COUNTS
from .estimator import METHODS
from .numerology import BANDWIDTHS, BITS_PER_SYMBOL, samp_rate
from .simulation import simulate

CARRIER_HZ = 2.6e9

_MODULATION = Option("modulation", "qpsk", "of the payload", tuple(BITS_PER_SYMBOL))
_CELL = (
    Option("n_prb", 25, "bandwidth in resource blocks", BANDWIDTHS),
    Option("cell_id", 1, "physical cell id, 0 to 503"),
    Option("ports", 1, "transmit antenna ports", PORT_COUNTS),
    _MODULATION,
)

LINKS = (
    Link(
        name="lte",
        summary="LTE downlink",
        snr_definition="mean power over noise variance, per resource element",
        receivers={name: summary for name, (summary, _) in METHODS.items()}
        | {"perfect": "given the true channel"},
        default_receivers=("ls", "kalman", "perfect"),
        snr_db=(10, 20, 30),
        doppler_hz=round(doppler_hz(200, CARRIER_HZ), 1),
        profile="rural",
        duration_s=1.0,
        options=_CELL,
        simulate=simulate,
        benchmarks=(benchmarks.tracker, benchmarks.whole_receiver),
        files=FileSupport(
            samp_rate=samp_rate(25),
            receivers=tuple(METHODS),
            tx_options=(*_CELL, Option("duplex", "fdd", "frame structure", ("fdd", "tdd"))),
            rx_options=(
                Option("cell_id", None, "receive only this cell", parse=int),
                Option("max_cfo", MAX_CFO_HZ, "largest carrier offset to search, in hertz"),
                _MODULATION,
            ),
            transmit=files.transmit,
            receive=files.receive,
        ),
    ),
)
