"""WCDMA's entry in the table of links. The defaults follow Bastug, Montalbano and Slock."""

from ..catalog.records import Link, Option
from .channel import FADINGS, PAPER_OFFSET_DB
from .command import benchmarks, files
from .command.simulation import simulate
from .least_squares import LS_FORMS
from .methods import METHODS

_OPTIONS = (
    Option("correlation", 0.9, "between the dedicated and the common channel, 0 to 1"),
    Option("common_db", round(PAPER_OFFSET_DB, 2), "received power of the CPICH over the DPCH's"),
    Option("fading", "jakes", "ar1 is the paper's model, constant through each slot", FADINGS),
    files.EQUALIZER,
    Option("ls_form", "exact", "of the least-squares estimates", LS_FORMS),
    files.USERS,
    Option("secondary_pilots", 0, "S-CPICHs in the dedicated beam, 0 to 4"),
    files.SCRAMBLING_CODE,
    files.SLOT_FORMAT,
    Option("warm_up", 1.0, "seconds before the scored ones, while the estimators learn"),
)

LINKS = (
    Link(
        name="wcdma",
        summary="WCDMA downlink with a beamformed DPCH",
        snr_definition="the DPCCH's received chip energy over noise plus other users (Ec/N0)",
        receivers={name: method.summary for name, method in METHODS.items()}
        | {"perfect": "given the true dedicated channel"},
        default_receivers=("ls", "em-joint", "kalman", "perfect"),
        snr_db=(-20, -15, -10),
        doppler_hz=47.8,
        profile="veh-a",
        duration_s=2.0,
        options=_OPTIONS,
        simulate=simulate,
        benchmarks=benchmarks.BENCHMARKS,
        files=files.SUPPORT,
    ),
)
