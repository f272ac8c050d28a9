"""What `kalmanchan tx cdma2000` and `kalmanchan rx cdma2000` run."""

from collections.abc import Mapping
from typing import Any

from ...catalog.records import FileSupport, Waveform
from ...sync import PulseShaper
from ...sync.synchronizer import MAX_CFO
from ..aligned_receiver import BLIND_METHODS
from ..framing import framing
from ..numerology import codes_in_use
from ..receiver import receiver
from ..transmitter import transmitter
from .options import WAVEFORM_OPTIONS

_LARGEST_SYMBOL = {"qpsk": 1.0, "16qam": 1.8**0.5}


def _transmit(options: Mapping[str, Any]) -> Waveform:
    shaper = PulseShaper(framing())
    largest_chip = codes_in_use()[:, 0].sum() * _LARGEST_SYMBOL[options["modulation"]]
    chain = [transmitter(options["modulation"], options["coding"]), shaper]
    return Waveform(
        chain, shaper.samp_rate, framing().bandwidth_hz, largest_chip * shaper.peak_gain
    )


def _receiver(samp_rate: float, method: str, options: Mapping[str, Any]) -> receiver:
    return receiver(
        samp_rate, options["modulation"], options["coding"], method, max_cfo_hz=options["max_cfo"]
    )


SUPPORT = FileSupport(
    tuple(BLIND_METHODS),
    WAVEFORM_OPTIONS,
    (*WAVEFORM_OPTIONS, MAX_CFO),
    _transmit,
    _receiver,
    settle_s=0.1,
)
