"""The waveform as the synchronizer sees it."""

from ..sync import Framing
from .numerology import CHIP_RATE, ROLLOFF, pilot


def framing() -> Framing:
    return Framing(CHIP_RATE, pilot(0), channel_len=8, lead=2, coherent=256, rolloff=ROLLOFF)
