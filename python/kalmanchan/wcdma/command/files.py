"""What `kalmanchan tx wcdma` and `kalmanchan rx wcdma` run."""

from collections.abc import Mapping
from typing import Any

from ...catalog.records import FileSupport, Option, Waveform
from ...sync.synchronizer import MAX_CFO
from ..codes import USUAL_DPCH_CODE
from ..detector import EQUALIZERS
from ..methods import METHODS
from ..numerology import CHIP_RATE, ROLLOFF, SLOT_FORMATS, USUAL_TAPS
from ..receiver import ANY_CELL, receiver
from ..transmitter import transmitter

SCRAMBLING_CODE = Option("scrambling_code", 0, "primary scrambling code, 0 to 511")
SLOT_FORMAT = Option("slot_format", 11, "of the DPCH", SLOT_FORMATS)
USERS = Option("users", 16, "other users' codes in the cell")
EQUALIZER = Option("equalizer", "kalman", "what the estimate feeds", EQUALIZERS)
_DPCH_CODE = Option("dpch_code", USUAL_DPCH_CODE, "channelization code of the DPCH, 1 to 127")
_SAMPLES_PER_CHIP = 2


def _transmit(options: Mapping[str, Any]) -> Waveform:
    settings = {**options, "scrambling_code": options["scrambling_code"] or 0}
    sender = transmitter(**settings, samples_per_chip=_SAMPLES_PER_CHIP)
    return Waveform(
        [sender], _SAMPLES_PER_CHIP * CHIP_RATE, (1 + ROLLOFF) * CHIP_RATE, float(sender.peak)
    )


def _receiver(samp_rate: float, method: str, options: Mapping[str, Any]) -> receiver:
    wanted = options["scrambling_code"]
    return receiver(
        samp_rate,
        ANY_CELL if wanted is None else wanted,
        options["dpch_code"],
        options["slot_format"],
        method,
        channel_len=options["channel_len"],
        equalizer=options["equalizer"],
        max_cfo_hz=options["max_cfo"],
    )


SUPPORT = FileSupport(
    receivers=tuple(METHODS),
    tx_options=(SCRAMBLING_CODE, _DPCH_CODE, SLOT_FORMAT, USERS),
    rx_options=(
        Option("scrambling_code", None, "receive only this cell", parse=int),
        _DPCH_CODE,
        SLOT_FORMAT,
        Option("channel_len", USUAL_TAPS, "the channel's length in chips"),
        EQUALIZER,
        MAX_CFO,
    ),
    transmit=_transmit,
    receiver=_receiver,
    settle_s=0.04,
)
