"""What `kalmanchan tx mcdscdma` and `kalmanchan rx mcdscdma` run."""

from collections.abc import Mapping
from typing import Any

from ...catalog.records import FileSupport, Option, Waveform
from ...sync.synchronizer import MAX_CFO
from ..codes import SYMBOL_RATE
from ..frame import FRAME_SYMBOLS
from ..multicarrier import SPACING, samp_rate
from ..receiver import BLIND_RECEIVERS, receiver
from ..transmitter import transmitter
from .options import OTHERS_DB, WAVEFORM_OPTIONS, user_powers_db


def transmit(options: Mapping[str, Any]) -> Waveform:
    """The payload is user 0's."""
    names = "users", "carriers", "code_len", "training_symbols", "frame_symbols"
    sender = transmitter(powers_db=user_powers_db(options), **{n: options[n] for n in names})
    rate = samp_rate(options["carriers"], options["symbol_rate"], options["code_len"])
    return Waveform([sender], rate, rate * SPACING / 2, sender.peak)


def _receiver(rate: float, method: str, options: Mapping[str, Any]) -> receiver:
    settings = dict(options)
    max_cfo_hz = settings.pop("max_cfo")
    return receiver(rate, method=method, max_cfo_hz=max_cfo_hz, **settings)


SUPPORT = FileSupport(
    receivers=BLIND_RECEIVERS,
    tx_options=(*WAVEFORM_OPTIONS, OTHERS_DB),
    rx_options=(*WAVEFORM_OPTIONS, Option("user", 0, "whose bits to receive"), MAX_CFO),
    transmit=transmit,
    receiver=_receiver,
    settle_s=4 * FRAME_SYMBOLS / SYMBOL_RATE,
)
