"""`kalmanchan tx` and `rx` for tmp and fmp."""

from collections.abc import Mapping
from typing import Any

from ...catalog.records import FileSupport, Option, Waveform
from ...sync.synchronizer import MAX_CFO
from ..frames import SAMP_RATE
from ..receiver import receiver
from ..transmitter import radio_transmitter
from .options import frame_of

_SYMBOL_RATE = Option("symbol_rate", SAMP_RATE, "the frames' samples per second, before shaping")
_THREADS = Option(
    "threads", 0, "0 for one on each core; 1 for the least delay. The bits are the same"
)


def _transmit(options: Mapping[str, Any]) -> Waveform:
    block = radio_transmitter(frame_of(options), options["symbol_rate"])
    return Waveform([block], block.samp_rate, block.bandwidth_hz, block.peak)


def _receiver(samp_rate: float, method: str, options: Mapping[str, Any]) -> receiver:
    rates = samp_rate, options["symbol_rate"]
    return receiver(frame_of(options), *rates, options["max_cfo"], threads=options["threads"])


def support(frame: tuple[Option, ...]) -> FileSupport:
    """Only kalman receives files: the other receivers must be told the channel's statistics."""
    return FileSupport(
        receivers=("kalman",),
        tx_options=(*frame, _SYMBOL_RATE),
        rx_options=(*frame, _SYMBOL_RATE, MAX_CFO, _THREADS),
        transmit=_transmit,
        receiver=_receiver,
        settle_s=0.03,
    )
