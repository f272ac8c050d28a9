"""cdma2000's rows of `kalmanchan bench`, all at 20 dB."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from ... import _native, dsp
from ...blocks.arrays import array_sink, array_source
from ...blocks.flowgraph import discard, run, signature
from ...blocks.python_block import vector
from ...blocks.timing import Comparison, cost, first_samples, stock_nlms, whole_receiver
from ...channel.fading import fading_channel
from ...dsp.chip_arrays import chip_model
from ..aligned_receiver import aligned_receiver
from ..equalizer import kalman_equalizer
from ..numerology import CHIP_RATE, PN_PERIOD
from ..receiver import receiver
from ..transmitter import transmitter
from ..true_channel import TAPS_DECIMATION, channel_len, chip_channel, true_channel

_NOISE_DB = -20
_NLMS = "linear_equalizer, NLMS, 16 taps"
_DOPPLER_HZ = {"veh-a": 92.7, "veh-b": 222.4}


class _Signal:
    """The samples [chip, rx], true taps and noise of so many PN periods."""

    def __init__(self, profile: str, antennas: int, periods: int, coding: str = "none") -> None:
        ports: dict[str, Any] = {"tx_antennas": antennas, "rx_antennas": antennas}
        top, sender = gr.top_block(), transmitter("qpsk", coding, antennas)
        channel = chip_channel(profile, _DOPPLER_HZ[profile], noise_db=_NOISE_DB, **ports)
        truth = true_channel(profile, _NOISE_DB, **ports)
        sinks = [array_sink(np.complex64) for _ in range(antennas)]
        taps = array_sink(vector(np.complex64, antennas**2 * channel_len(profile)))
        top.connect(_native.prbs_source(), sender)
        for port, sink in enumerate(sinks):
            head = blocks.head(gr.sizeof_gr_complex, periods * PN_PERIOD)
            top.connect((sender, port), head, (channel, port), sink)
        top.connect((channel, antennas), truth, taps)
        run(top)
        self.samples, self.taps = [sink.data() for sink in sinks], taps.data()
        self.noise = np.full(len(self.taps), 10 ** (_NOISE_DB / 10), np.float32)
        self.duration_s = periods * PN_PERIOD / CHIP_RATE


class _fed(gr.hier_block2):
    """An equalizer with all its inputs but the first; or, with None, only their sources."""

    def __init__(self, equalizer: Any, signal: _Signal, laps: int) -> None:
        super().__init__("fed", signature(gr.sizeof_gr_complex), signature())
        sources = [
            array_source(x, laps=laps) for x in (*signal.samples[1:], signal.taps, signal.noise)
        ]
        if equalizer is None:
            self.connect(self, blocks.null_sink(gr.sizeof_gr_complex))
            for source in sources:
                discard(self, source)
            return
        for port, stream in enumerate([self, *sources]):
            self.connect(stream, (equalizer, port))
        for port in range(2 * len(signal.samples)):
            discard(self, equalizer, port)


def _cpu_s(make: Callable[[], Any], signal: _Signal, laps: int) -> float:
    """Less the cost of the sources."""
    timed = partial(cost, items=signal.samples[0], duration_s=signal.duration_s, laps=laps)
    whole = timed(lambda: [_fed(make(), signal, laps)])
    return whole.cpu_s - timed(lambda: [_fed(None, signal, laps)]).cpu_s


def _nlms(signal: _Signal) -> float:
    stock = partial(stock_nlms, digital.constellation_qpsk())
    return cost(stock, signal.samples[0], signal.duration_s, laps=2).cpu_s


def _self_tuning() -> Comparison:
    """Like the peer, it is told nothing of the channel."""
    signal = _Signal("veh-a", 1, 96)
    ours = cost(lambda: [kalman_equalizer()], signal.samples[0], signal.duration_s, laps=4)
    peer = _nlms(_Signal("veh-a", 1, 16))
    return Comparison("cdma2000 self-tuning equalizer, Veh-A", ours.cpu_s, _NLMS, peer, ours.wall_s)


def _given_channel(profile: str, antennas: int, against_nlms: bool = False) -> Comparison:
    signal, length = _Signal(profile, antennas, 16), channel_len(profile)
    name = f"chip filter, given the channel, {length} taps, {antennas}x{antennas}"
    ports: dict[str, Any] = {"tx_antennas": antennas, "rx_antennas": antennas}
    make = partial(
        dsp.chip_kalman_equalizer, length, 1 / antennas, taps_decimation=TAPS_DECIMATION, **ports
    )
    small = antennas * length < 10
    ours = _cpu_s(make, signal, 12 if small else 2)
    if against_nlms:
        return Comparison(name, ours, _NLMS, _nlms(signal))

    def textbook() -> Any:
        model = chip_model(length, antennas, antennas, 1 / antennas)
        return _native.chip_equalizer(_native.make_textbook_kalman(model), TAPS_DECIMATION)

    peer = _cpu_s(textbook, _Signal(profile, antennas, 8 if small else 1), 1)
    return Comparison(name, ours, "textbook Eigen filter", peer)


def _aligned() -> Comparison:
    samples = _Signal("veh-a", 1, 96, "turbo").samples[0]
    make = partial(aligned_receiver, "qpsk", "turbo")
    return whole_receiver("cdma2000 aligned receiver, turbo", make, samples, CHIP_RATE, laps=4)


def _with_search() -> Comparison:
    rate, sender = 2 * CHIP_RATE, transmitter("qpsk", "turbo", samples_per_chip=2)
    channel = fading_channel(rate, "veh-a", _DOPPLER_HZ["veh-a"], noise_db=_NOISE_DB + 3)
    samples = first_samples(round(6 * rate), sender, channel)
    make = partial(receiver, rate, "qpsk", "turbo")
    return whole_receiver("cdma2000 receiver with search, turbo", make, samples, rate)


BENCHMARKS: tuple[Callable[[], Comparison], ...] = (
    _self_tuning,
    partial(_given_channel, "veh-a", 1, against_nlms=True),
    partial(_given_channel, "veh-a", 1),
    partial(_given_channel, "veh-a", 2),
    partial(_given_channel, "veh-b", 1),
    _aligned,
    _with_search,
)
