"""The receiver for samples from a file or a radio."""

from .. import checks
from ..sync import SynchronizedReceiver, Synchronizer, rate_with_pulse
from .aligned_receiver import BLIND_METHODS, aligned_receiver
from .equalizer import MakeLearner
from .framing import framing
from .numerology import CHIP_RATE


class synchronizer(Synchronizer):
    """Searches for the pilot's PN sequence in samples at any rate from 1.5 MS/s, follows its
    carrier and clock, and gives one sample per chip in whole PN periods."""

    def __init__(self, samp_rate: float, max_cfo_hz: float | None = None) -> None:
        super().__init__(samp_rate, framing(), max_cfo_hz)


class receiver(SynchronizedReceiver):
    """From one antenna's samples, at any rate from 1.5 MS/s or at just the chip rate, to the
    payload bits. It is told nothing about the channel. The arguments are those of `synchronizer`
    and `aligned_receiver`.

    Message ports: "status" for the lock, and "channel" for what the equalizer learns.
    """

    def __init__(
        self,
        samp_rate: float,
        modulation: str = "qpsk",
        coding: str = "none",
        method: str = "kalman",
        *,
        tx_antennas: int = 1,
        lag: int = 1,
        max_cfo_hz: float | None = None,
        learner: MakeLearner | None = None,
    ) -> None:
        checks.one_of("method", method, BLIND_METHODS)
        aligned = aligned_receiver(
            modulation,
            coding,
            method,
            tx_antennas=tx_antennas,
            lag=lag,
            search=True,
            learner=learner,
        )
        sync = synchronizer(rate_with_pulse(samp_rate, CHIP_RATE), max_cfo_hz)
        super().__init__("cdma2000_receiver", sync, aligned, bare=samp_rate == CHIP_RATE)
