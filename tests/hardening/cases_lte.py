import numpy as np
from gnuradio import gr
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.flowgraph import discard, signature
from gnuradio.kalmanchan.lte.aligned_receiver import AlignedReceiver
from gnuradio.kalmanchan.lte.cell import Cell
from gnuradio.kalmanchan.lte.stream import CELL_TAG, cell_tag, estimator_items, symbol_item
from hardening_case import Case
from lte_support import faded_grid, impair, transmit
from support import gaussian, prbs23, through

TAGS = {CELL_TAG: cell_tag(Cell(1, 6))}
FRAME_BITS = 8 * 408 + 152


def grid(frames):
    return lambda: [faded_grid(frames, 6, "eva", 100, 30)[0]]


def equalized(method):
    block = gr.hier_block2("equalized", *[signature(symbol_item(6).itemsize)] * 2)
    estimator, equalizer = lte.channel_estimator(6, method=method), lte.equalizer(6)
    block.connect(block, estimator)
    for port in range(3):
        block.connect((estimator, port), (equalizer, port))
    block.connect(equalizer, block)
    return block


def mibs_read():
    block = gr.hier_block2(
        "mibs_read", signature(symbol_item(6).itemsize), signature(gr.sizeof_char)
    )
    aligned, decoder = AlignedReceiver(6, 1, [lte.channel_estimator(6)]), lte.pbch_decoder(6)
    block.connect(block, aligned, decoder, block)
    block.connect((aligned, 1), (decoder, 1))
    discard(block, aligned, 2)
    return block


def coded_samples():
    sent = through(lte.transmitter(6, coding="turbo", mcs=4), [prbs23(32 * FRAME_BITS)])[0].data()
    return [impair(sent, 1.92e6, 1.92e6, 2e3) * 1e3]


def downlink():
    block = gr.hier_block2("downlink", signature(gr.sizeof_gr_complex), signature(gr.sizeof_char))
    receiver = lte.receiver(1.92e6, max_cfo_hz=7.5e3, rnti=0x1234)
    block.connect(block, receiver)
    block.connect((receiver, 2), block)
    return block


def estimator_case(method, frames, *covers):
    return Case(
        f"lte_{method}",
        lambda: equalized(method),
        grid(frames),
        (symbol_item(6),),
        covers=("lte_channel_estimator", "lte_equalizer", *covers),
        tags=TAGS,
        rate=1,
        tag_step=1,
        any_level=True,
    )


CASES = [
    Case(
        "lte_transmitter",
        lambda: lte.transmitter(6),
        lambda: [transmit(2)[0]],
        (np.complex64,),
        covers=("lte_transmitter",),
        rate=38_400 / len(transmit(2)[0]),
    ),
    Case(
        "lte_demodulator",
        lambda: lte.demodulator(6),
        lambda: [transmit(2)[1][0]],
        (symbol_item(6),),
        covers=("lte_demodulator",),
        rate=14 / 1920,
    ),
    Case(
        "lte_true_channel",
        lambda: lte.true_channel(6, "flat"),
        # The last 16 are the fading channel's delay.
        lambda: [gaussian(0, 38_416)],
        (estimator_items(6, 1)[1],),
        covers=("lte_true_channel",),
        rate=14 / 1920,
    ),
    estimator_case("kalman", 6, "lte_adaptation", "lte_kalman_tracker"),
    estimator_case("ekf", 6),
    estimator_case("ls", 3, "lte_ls_estimator"),
    Case(
        "lte_pbch_decoder",
        mibs_read,
        grid(8),
        (np.uint8,),
        covers=("lte_pbch_decoder",),
        tags=TAGS,
        rate=1 / 140,
    ),
    Case(
        "lte_receiver",
        lambda: lte.payload_receiver(1.92e6, 6, max_cfo_hz=7.5e3),
        lambda: [impair(transmit(32)[1][0], 1.92e6, 1.92e6, 2e3) * 1e3],
        (np.uint8,),
        covers=("lte_payload_receiver", "lte_receiver", "lte_synchronizer", "lte_payload_demapper"),
        any_level=True,
    ),
    Case(
        "lte_transmitter, turbo",
        lambda: lte.transmitter(6, coding="turbo", mcs=4),
        lambda: [prbs23(2 * FRAME_BITS)],
        (np.complex64,),
        covers=("lte_transmitter",),
        rate=19_200 / FRAME_BITS,
    ),
    Case(
        "lte_downlink_decoder",
        downlink,
        coded_samples,
        (np.uint8,),
        covers=("lte_downlink_decoder",),
        any_level=True,
    ),
]
