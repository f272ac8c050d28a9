import numpy as np
from equalizers_support import Bursts, jakes
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan.blocks.python_block import vector
from hardening_case import Case
from single_carrier_support import Link
from support import gaussian

BURSTS = Bursts(snr_db=35, count=16, data=400, gap=0)
LINK = Link(snr_db=35, frames=16, data=400, offset=0.01)


def single_carrier():
    marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, BURSTS.period, "corr_est")
    return [marker, kalmanchan.kalman_equalizer(16, 1, BURSTS.points, BURSTS.training)]


def same_last_symbols(good, spoilt):
    """A new start may count its symbols from another place, and a blind one may be turned."""
    expected, heard = good[0][-1500:-500], spoilt[0][-1510:-490]
    return abs(np.correlate(heard, expected)).max() > 0.98 * np.prod(
        [np.linalg.norm(expected), np.linalg.norm(heard[10:-10])]
    )


def receiver_case(name, sps, preamble):
    return Case(
        name,
        lambda: kalmanchan.single_carrier_receiver(sps, LINK.points, preamble),
        lambda: [LINK.resampled(sps)],
        (np.complex64, np.float32, vector(np.complex64, 16)),
        covers=("single_carrier_receiver",),
        rate=1 / sps,
        tag_step=sps,
        any_level=True,
        recovered=same_last_symbols,
    )


CASES = [
    receiver_case("single_carrier_receiver", 2, LINK.preamble),
    receiver_case("single_carrier_receiver, blind", 4, ()),
    Case(
        "kalman_equalizer, blind",
        lambda: kalmanchan.kalman_equalizer(16, 2, LINK.points, [], ""),
        lambda: [LINK.samples],
        (np.complex64, np.float32, vector(np.complex64, 16)),
        covers=("kalman_equalizer",),
        rate=1 / 2,
        tag_step=2,
        any_level=True,
        recovered=same_last_symbols,
    ),
    Case(
        "channel_tracker",
        lambda: kalmanchan.adapt.channel_tracker(2, 4),
        lambda: [np.complex64(jakes(0, 2000, 2, 0.1) + 0.1 * gaussian(0, 2000, 2)).copy()],
        (vector(np.complex64, 2), vector(np.float32, 2)),
        covers=("adapt_channel_tracker", "adapt_adaptation", "adapt_kalman_bank"),
        rate=1,
        tag_step=1,
    ),
    Case(
        "kalman_equalizer",
        single_carrier,
        lambda: [BURSTS.samples],
        (np.complex64, np.float32),
        covers=("kalman_equalizer",),
        rate=1,
        tag_step=1,
        any_level=True,
    ),
]
