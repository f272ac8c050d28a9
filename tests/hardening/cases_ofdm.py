import numpy as np
from equalizers_support import Packets
from gnuradio import blocks, digital, kalmanchan
from gnuradio.kalmanchan.blocks.python_block import vector
from hardening_case import Case
from ofdm_support import COMB, DOT11P, Scene, qam, random_packets

PACKET_BYTES, FRAME = 40, 16
CLEAR_PATH = (0, 0.4), (0, -15)


def same_last_packets(good, spoilt):
    return np.array_equal(good[0][-4 * PACKET_BYTES :], spoilt[0][-4 * PACKET_BYTES :])


def pilot_case(name, layout, symbols):
    size = layout.pilots.shape[1]
    return Case(
        name,
        lambda: kalmanchan.ofdm_pilot_equalizer(layout.pilots, layout.cp_len, qam(4)),
        lambda: [Scene(layout, qam(4), CLEAR_PATH, 0, 30, symbols).grid],
        # The variances of unused bins are infinite.
        (vector(np.complex64, size),),
        covers=("ofdm_pilot_equalizer",),
        rate=1,
        tag_step=1,
        any_level=True,
    )


def stock_frames():
    """All carriers are used, so every variance is finite."""
    comb = range(-32, 32, 2)
    equalizer = kalmanchan.ofdm_equalizer_kalman(64, qam(4), (), [comb], [[1] * 32])
    stock = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 0, "", False, FRAME)
    stock.set_max_noutput_items(1 << 20)  # it would hang under a lower limit of the flowgraph's
    return [stock, kalmanchan.ofdm_equalizer_outputs(equalizer)]


def comb_frames():
    grid = np.random.default_rng(0).choice(qam(4), (60 * FRAME, 64))
    grid[:, ::2] = 1
    return [np.complex64(grid * (1 + 0.3 * np.exp(-0.2j * np.arange(64))))]


CASES = [
    pilot_case("ofdm_pilot_equalizer", COMB, 1500),
    pilot_case("ofdm_pilot_equalizer, bursts", DOT11P, 1020),
    Case(
        "ofdm_equalizer_outputs",
        stock_frames,
        comb_frames,
        (vector(np.complex64, 64), vector(np.float32, 64), vector(np.complex64, 64)),
        covers=("ofdm_equalizer_outputs",),
        any_level=True,
    ),
    Case(
        "ofdm_tx_kalman",
        lambda: [
            blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, "packet_length"),
            kalmanchan.ofdm_tx_kalman(code_rate="1/2"),
        ],
        lambda: [random_packets(40, PACKET_BYTES).ravel()],
        (np.complex64,),
        covers=("ofdm_tx_kalman",),
    ),
    Case(
        "ofdm_rx_kalman",
        lambda: kalmanchan.ofdm_rx_kalman(soft_bits=True, channel=True),
        lambda: [Packets(0.005, 40, 40, PACKET_BYTES, settings=()).samples],
        (np.uint8, np.float32, vector(np.complex64, 64)),
        covers=("ofdm_rx_kalman",),
        recovered=same_last_packets,
        any_level=True,
    ),
]
