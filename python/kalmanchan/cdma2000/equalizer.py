"""The chip Kalman equalizer that finds its own channel."""

from collections.abc import Callable

from .. import _native, checks
from ..adapt.ar import FadingModel
from ..blocks.learners import Learner, NativeBatchBlock, learner_starter
from ..blocks.reports import NativeReporter
from ..dsp.chip_kalman import Schedule, parse_schedule
from .learning import TapStatistics, own_learner
from .numerology import antennas, bits_per_symbol

MakeLearner = Callable[[], Learner[TapStatistics, FadingModel]]


class kalman_equalizer(NativeReporter, NativeBatchBlock, _native.cdma2000.kalman_equalizer):
    """Learns the channel from the pilot and from its own soft symbols, at any level, with paths
    from 12 chips early to 35 late. It learns each Walsh code's power and alphabet too.

    Inputs: each receive antenna's samples, one per chip, from the start of a PN period. Outputs:
    each transmit antenna's chips; their error variances; and optionally the taps [rx][tx][48] of
    every 256 chips, one after another. Chips and taps are scaled so that the pilots have the power
    0.1. What it learns goes to the port "status".

    modulation: what a code is taken to carry unless its symbols show otherwise.
    lag, schedule: as for `dsp.chip_kalman`.
    passes: 1 uses the pilot alone; each further one the soft symbols of the pass before.
        0 chooses from two to four, by how hard the channel is.
    learner: `tap_learner()`, the default; `given_doppler(...)`; or a class of your own, whose
        `learn` takes `TapStatistics` and gives an `adapt.FadingModel`. Each pass has one.
    """

    def __init__(
        self,
        modulation: str = "qpsk",
        tx_antennas: int = 1,
        rx_antennas: int = 1,
        lag: int = 1,
        schedule: Schedule = None,
        passes: int = 0,
        *,
        learner: MakeLearner | None = None,
    ) -> None:
        make = own_learner if learner is None else learner
        super().__init__(
            bits_per_symbol(modulation),
            antennas("tx_antennas", tx_antennas),
            antennas("rx_antennas", rx_antennas),
            checks.integer("lag", lag, 0, 64),
            parse_schedule(schedule),
            checks.integer("passes", passes, 0, 4),
            learner_starter(make, TapStatistics.from_flat, FadingModel),
        )
