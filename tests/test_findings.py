"""Every receiver says the same things under the same names, and they are true."""

import dataclasses

import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import Findings, adapt, cdma2000, doubly, lte, mcdscdma, wcdma
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.flowgraph import discard
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from io_support import tx
from support import gaussian, run, through

TMP, FMP = doubly.tmp_frame(), doubly.fmp_frame()
ECHO_S = 2e-6  # of a second path as strong as the first, so that the delay spread is half of it

# link: the rate, the seconds and Doppler shift of its signal, and its receiver
RECEIVERS = {
    "cdma2000": (2.4576e6, 0.6, 150, cdma2000.receiver),
    "fmp": (2e6, 0.06, 2000, lambda rate: doubly.receiver(FMP, rate)),
    "lte": (7.68e6, 0.2, 200, lte.receiver),
    "mcdscdma": (223.2e3, 3, 100, mcdscdma.receiver),
    "tmp": (2e6, 0.06, 2000, lambda rate: doubly.receiver(TMP, rate)),
    "wcdma": (7.68e6, 0.6, 100, wcdma.receiver),
}


def last_message(samples, port, *chain):
    top, store = gr.top_block(), blocks.message_debug()
    top.connect(array_source(samples), *chain)
    for output in range(chain[-1].output_signature().min_streams()):
        discard(top, chain[-1], output)
    top.msg_connect(chain[-1], port, store, "store")
    run(top)
    return from_dictionary(store.get_message(store.num_messages() - 1))


@pytest.mark.parametrize("link", RECEIVERS)
def test_a_whole_receiver_reports_its_channel(link, tmp_path):
    rate, duration_s, doppler_hz, make = RECEIVERS[link]
    sent = np.fromfile(tx(link, tmp_path / "sent", "--duration", duration_s), np.complex64)
    flat = link == "mcdscdma"
    profile = "flat" if flat else ([0, ECHO_S], [0, 0])
    channel = kalmanchan.fading_channel(rate, profile, doppler_hz, noise_db=-30)
    samples = through(channel, [sent / sent.std()])[0].data()

    receiver = make(rate)
    assert receiver.findings == Findings(tracking=False)
    message = last_message(samples, "channel", receiver)
    found, status = receiver.findings, receiver.status
    assert found.tracking is True and status["locked"] and status.keys() == receiver.result().keys()
    assert found.doppler_hz == pytest.approx(doppler_hz, rel=0.25)
    assert found.delay_spread_s == (None if flat else pytest.approx(ECHO_S / 2, rel=0.25))
    assert np.isfinite(found.snr_db)
    for key, value in dataclasses.asdict(found).items():
        assert status.get(key) == message.get(key) == value


@pytest.mark.parametrize(
    ("count", "make"),
    [
        (300_000, lambda: [cdma2000.aligned_receiver()]),
        (10_000, lambda: [doubly.aligned_receiver(TMP)]),
        (200_000, lambda: [lte.demodulator(6), lte.channel_estimator(6)]),
        (200_000, lambda: [mcdscdma.aligned_receiver(combined=False)]),
        (1_000_000, lambda: [wcdma.aligned_receiver()]),
        (5000, lambda: [adapt.channel_tracker(1)]),
        (20_000, lambda: [kalmanchan.kalman_equalizer(8, 1, [1, -1], [1, -1, -1, 1] * 4)]),
    ],
    ids=["cdma2000", "doubly", "lte", "mcdscdma", "wcdma", "channel_tracker", "kalman_equalizer"],
)
def test_noise_is_not_reported_as_tracked(count, make):
    chain = make()
    assert last_message(gaussian(41, count), "status", *chain)["tracking"] is False
    assert chain[-1].findings.tracking is False


def test_a_receiver_that_has_lost_its_signal_is_not_tracking(tmp_path):
    sent = np.fromfile(tx("tmp", tmp_path / "sent", "--duration", 0.02), np.complex64)
    receiver = doubly.receiver(TMP, 2e6)
    through(receiver, [np.r_[sent, gaussian(0, 400_000) / 100]], [np.uint8])
    assert receiver.status["frames"] > 200 and receiver.findings.tracking is False
