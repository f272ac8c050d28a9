"""The cell search, and the receiver on unsynchronised samples."""

import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import wcdma
from gnuradio.kalmanchan.channel.pulses import REACH, root_raised_cosine
from gnuradio.kalmanchan.sync import Framing
from gnuradio.kalmanchan.wcdma.command.simulation import split_noise
from gnuradio.kalmanchan.wcdma.link import LINKS
from gnuradio.kalmanchan.wcdma.receiver import cell_search
from scipy import signal
from support import gaussian, prbs23, run, through

RATE = 7.68e6
FRAME_BITS = 15 * 28


def cell(frames, code):
    sender = wcdma.transmitter(code, samples_per_chip=2, seed=code)
    samples = through(sender, [prbs23(frames * FRAME_BITS)])[0].data()
    assert abs(samples).max() < sender.peak
    return samples


def impair(samples, cfo_hz=0, ppm=0, noise_db=-30):
    moved = signal.resample(samples, round(len(samples) * (1 + ppm * 1e-6))) if ppm else samples
    moved = moved * np.exp(2j * np.pi * cfo_hz / RATE * np.arange(len(moved)))
    return (moved + 10 ** (noise_db / 20) * gaussian(5, len(moved))).astype(np.complex64)


def receive(samples, **settings):
    receiver = wcdma.receiver(RATE, **settings)
    return through(receiver, [samples], [np.uint8])[0].data(), receiver.result()


def search(max_cfo_hz):
    framing = Framing(RATE / 2, None, channel_len=16, lead=4, coherent=256)
    return cell_search(framing.native(RATE, max_cfo_hz))


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("code", "late", "cfo_hz", "ppm"),
    [(0, 77, 0, 0), (511, 30001, -76e3, 50), (202, 12800, 41e3, -50)],
)
def test_the_search_finds_code_frame_and_carrier_under_noise(code, late, cfo_hz, ppm):
    samples = impair(np.roll(cell(3, code), 2 * late), cfo_hz, ppm, noise_db=8)
    searcher = search(92e3)
    matched = np.convolve(samples, root_raised_cosine(2, 0.22))[4 * REACH :][: 2 * searcher.window]
    ((start, carrier, identity),) = searcher.find(matched)
    assert identity == code
    assert start == pytest.approx(late * (1 + ppm * 1e-6), abs=1)
    assert carrier * 3.84e6 == pytest.approx(cfo_hz, abs=400)


def test_the_search_finds_nothing_in_noise_or_zeros():
    searcher = search(40e3)
    for level in (1, 0):
        assert searcher.find(level * gaussian(1, 2 * searcher.window)) == []


def test_a_fading_cell_is_received_from_its_first_frame():
    channel = kalmanchan.fading_channel(RATE, "veh-a", 153)
    faded = through(channel, [np.pad(cell(20, 345), 3000)])[0].data()
    bits, result = receive(impair(faded, 30e3, 20, noise_db=-15))
    assert (result["scrambling_code"], result["relocks"]) == (345, 0)
    assert result["doppler_hz"] == pytest.approx(153, rel=0.25)
    assert np.mean(bits[: 19 * FRAME_BITS] != prbs23(19 * FRAME_BITS)) < 2e-3


def test_it_goes_over_to_another_cell_without_a_wrong_bit():
    samples = np.r_[cell(6, 8), np.zeros(40_000), cell(24, 400)]
    bits, result = receive(impair(samples))
    assert (result["scrambling_code"], result["relocks"]) == (400, 1)
    frames = bits[: len(bits) // FRAME_BITS * FRAME_BITS].reshape(-1, 1, FRAME_BITS)
    matches = (frames == prbs23(24 * FRAME_BITS).reshape(24, -1)).all(axis=2)
    assert len(frames) >= 26 and matches.any(axis=1).all()


def test_it_takes_the_stronger_cell_or_the_one_asked_for():
    samples = impair(cell(6, 100) + 0.6 * np.roll(cell(6, 200), 3000))
    assert receive(samples)[1]["scrambling_code"] == 100
    bits = receive(samples, scrambling_code=200, max_cfo_hz=5e3)[0]
    assert np.mean(bits[: 5 * FRAME_BITS] != prbs23(5 * FRAME_BITS)) < 0.15
    assert not receive(samples, scrambling_code=201, max_cfo_hz=5e3)[1]["locked"]


def test_synchronising_costs_under_a_decibel():
    """The paper's two beams, on the air. With one seed, the paths fade as they do in `sim`."""
    others_db, noise_db = split_noise(-10, -3, users=16)
    sender = wcdma.transmitter(beamformed=True, samples_per_chip=2, others_db=others_db)
    mixing = blocks.multiply_matrix_cc([[1, 0.9 * 0.5**0.5], [0, (0.19 * 0.5) ** 0.5]])
    channel = kalmanchan.fading_channel(RATE, "veh-a", 153, tx_antennas=2, noise_db=noise_db + 3)
    top, errors = gr.top_block(), kalmanchan.error_rate_sink(skip_bits=21000)
    top.connect(kalmanchan.prbs_source(), blocks.head(1, 63000), sender)
    for beam in range(2):
        top.connect((sender, beam), (mixing, beam), (channel, beam))
    top.connect(channel, blocks.rotator_cc(2 * np.pi * 2e3 / RATE), wcdma.receiver(RATE), errors)
    run(top)
    weaker = LINKS[0].trial(["kalman"], -11, doppler_hz=153, duration_s=1, warm_up=0.5)
    assert errors.result()["bits"] > 41000
    assert errors.result()["ber"] < LINKS[0].simulate(weaker)["kalman"]["ber"]
