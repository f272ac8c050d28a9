"""Every receiver says the same things under the same names, and they are true."""

import dataclasses

import numpy as np
import pytest
from equalizers_support import QPSK, Bursts
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import Findings, adapt, cdma2000, doubly, lte, mcdscdma, wcdma
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.flowgraph import discard
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from gnuradio.kalmanchan.blocks.python_block import vector
from io_support import tx
from ofdm_support import COMB, DOT11P, Scene
from outside_fading import fading, path_gains
from support import gaussian, prbs23, run, through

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


def centre_and_spread(lines):
    assert lines.powers.sum() == pytest.approx(1) and (np.diff(lines.places) > 0).all()
    centre = lines.powers @ lines.places
    return centre, np.sqrt(lines.powers @ (lines.places - centre) ** 2)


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

    assert status() == status and status("snr_db") == found.snr_db and np.isnan(status("other"))
    profile, spectrum = receiver.delay_profile, receiver.doppler_spectrum
    assert (profile is None) == flat and (spectrum is None) == (link in ("tmp", "fmp"))
    for key, lines, unit, spread in (
        ("delay_profile", profile, "s", ECHO_S / 2),
        ("doppler_spectrum", spectrum, "Hz", doppler_hz / np.sqrt(2)),
    ):
        assert key not in status and (key in message) == bool(lines)
        if lines:
            assert centre_and_spread(lines)[1] == pytest.approx(spread, rel=0.25)
            assert lines.unit == message[key]["unit"] == unit
            assert np.array_equal(lines.powers, message[key]["powers"])


@pytest.mark.parametrize("layout", [COMB, DOT11P], ids=["pilots", "bursts"])
def test_ofdm_spectra_have_the_late_echo_and_the_offset_on_the_right_side(layout):
    """The echo is 6 dB down, and the carrier 0.01 cycles a symbol high."""
    symbol_rate_hz = layout.rate / (layout.pilots.shape[1] + layout.cp_len)
    grid = Scene(layout, QPSK, ([0, 0.8], [0, -6]), 0, 30, symbols=204).grid
    grid *= np.exp(0.02j * np.pi * np.arange(len(grid)))[:, None]
    block = kalmanchan.ofdm_pilot_equalizer(
        layout.pilots, layout.cp_len, QPSK, symbol_rate_hz=symbol_rate_hz
    )
    through(block, [grid], [vector(np.complex64, grid.shape[1])])
    profile, spectrum = block.delay_profile, block.doppler_spectrum
    first_s = layout.cp_len / 8 / layout.rate
    for delay_s, share in ((first_s, 0.8), (first_s + 0.8e-6, 0.2)):
        near = abs(profile.places - delay_s) < 0.25e-6
        assert profile.powers[near].sum() == pytest.approx(share, abs=0.07)
    if layout is DOT11P:
        assert spectrum is None
    else:
        assert centre_and_spread(spectrum)[0] == pytest.approx(0.01 * symbol_rate_hz, rel=0.1)


def test_a_single_carrier_profile_has_the_echoes_in_order():
    bursts = Bursts(count=6, gap=0, doppler=2e-3, paths=((0, 0.0), (3, -10.0)))
    block = kalmanchan.kalman_equalizer(8, 1, QPSK, bursts.training)
    bursts.through(block)
    profile = block.delay_profile
    echo, direct = profile.places[np.argsort(profile.powers)[-2:]]
    assert echo - direct == 3 and profile.unit == "symbols" and block.doppler_spectrum is None


def test_the_tracker_reports_a_spectrum_that_is_not_jakes():
    gains = (
        fading(0, 4096, 2, 0.04, "flat")
        * [1, 0.5]
        * np.exp(0.2j * np.pi * np.arange(4096))[:, None]
    )
    block = adapt.channel_tracker(2)
    through(
        block, [(gains + gaussian(0, 4096, 2) / 10).astype(np.complex64)], [vector(np.complex64, 2)]
    )
    assert centre_and_spread(block.doppler_spectrum) == pytest.approx(
        (0.1, 0.04 / 3**0.5), rel=0.15
    )
    assert block.delay_profile.powers == pytest.approx([0.8, 0.2], abs=0.05)


def test_tmp_reports_its_spectrum_once_jakes_will_not_do():
    sent = through(doubly.transmitter(TMP), [prbs23(120_000)])[0].data()
    gains = path_gains(0, len(sent), [1], 0.002, "phase-noise")[:, 0]
    block = doubly.iterative_receiver(TMP)
    through(block, [sent * gains + gaussian(0, len(sent)) / 30], [np.uint8])
    assert centre_and_spread(block.doppler_spectrum)[1] == pytest.approx(2000 / 2**0.5, rel=0.4)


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
