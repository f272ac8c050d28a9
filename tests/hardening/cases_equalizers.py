import numpy as np
from equalizers_support import Bursts, Packets, jakes
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan.blocks.python_block import vector
from hardening_case import Case
from support import gaussian

BURSTS = Bursts(snr_db=35, count=16, data=400, gap=0)
PACKET_BYTES = 40


def single_carrier():
    marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, BURSTS.period, "corr_est")
    return [marker, kalmanchan.kalman_equalizer(16, 1, BURSTS.points, BURSTS.training)]


def same_last_packets(good, spoilt):
    return np.array_equal(good[0][-4 * PACKET_BYTES :], spoilt[0][-4 * PACKET_BYTES :])


CASES = [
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
    Case(
        "ofdm_rx_kalman",
        kalmanchan.ofdm_rx_kalman,
        lambda: [Packets(0.005, 40, 40, PACKET_BYTES, settings=()).samples],
        (np.uint8,),
        covers=("ofdm_rx_kalman",),
        recovered=same_last_packets,
        any_level=True,
    ),
]
