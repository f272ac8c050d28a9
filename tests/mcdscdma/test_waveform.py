import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.kalmanchan import mcdscdma, prbs_source
from gnuradio.kalmanchan.blocks.python_block import vector
from mcdscdma_support import CHIPS, NOISE_GAIN, received
from scipy import linalg, signal, special
from support import assert_refused, db, execute, gaussian, prbs23, run, tag_offsets, through


def test_the_first_gold_codes_and_the_decorrelators_noise():
    spelt = ["".join("01"[int(chip < 0)] for chip in code) for code in mcdscdma.gold_codes(2)]
    assert spelt == ["0000001101010111100100101001000", "0000111111001000111000111100101"]
    assert mcdscdma.decorrelator().noise_gains == pytest.approx([NOISE_GAIN], abs=1e-6)


@pytest.mark.parametrize("degree", [3, 5, 6, 7, 9, 10])
def test_gold_codes_have_three_cross_correlations(degree):
    length, t = 2**degree - 1, 1 + 2 ** ((degree + 2) // 2)
    spectra = np.fft.fft(mcdscdma.gold_codes(5, length))
    correlations = np.fft.ifft(spectra[0] * spectra[1:].conj()).real * length
    assert set(np.rint(correlations).ravel()) == {-t, -1, t - 2}


def test_the_payload_is_the_sum_of_the_users_differentially_coded_bits():
    bits = np.random.default_rng(0).integers(2, size=(2, 700), dtype=np.uint8)
    sender = mcdscdma.transmitter(3, 2, combined=False, powers_db=[0, 6], inputs=2)
    first, second = (sink.data() for sink in through(sender, bits, [CHIPS] * 2))
    np.testing.assert_equal(first, second)
    assert abs(first).max() <= sender.peak * 1.0001

    codes = mcdscdma.gold_codes(3) * np.array([[1], [10**0.3], [10**0.3]])
    places = np.arange(700 + 3 * 16) % 256
    symbols = np.linalg.lstsq(codes.T, first.reshape(-1, 31).real.T, rcond=None)[0]
    np.testing.assert_allclose(abs(symbols[:, places >= 16]), 1, atol=1e-5)
    top, third = gr.top_block(), blocks.vector_sink_b()
    top.connect(prbs_source(2), blocks.head(gr.sizeof_char, 700), third)
    run(top)
    changes = symbols[:, 1:] * symbols[:, :-1] < 0
    sent = np.array([*bits, third.data()])[:, np.arange(700) % 240 > 0]
    np.testing.assert_equal(changes[:, places[1:] > 16], sent)


@pytest.mark.parametrize("carriers", [1, 2, 3])
def test_the_splitter_undoes_the_combiner_and_keeps_the_carriers_apart(carriers):
    chips = gaussian(0, carriers, 4003)
    waveform = through(mcdscdma.carrier_combiner(carriers), chips)[0].data()
    assert len(waveform) == 2 * carriers * 4003
    assert np.sum(abs(waveform) ** 2) == pytest.approx(np.sum(abs(chips) ** 2), rel=0.01)
    frequencies, density = signal.welch(waveform, 2 * carriers, nperseg=256, return_onesided=False)
    assert db(density[abs(frequencies) > 0.625 * carriers + 0.1].max() / density.max()) < -40

    split = through(mcdscdma.carrier_splitter(carriers), [waveform], [CHIPS] * carriers)
    errors = np.array([sink.data() for sink in split]) - chips
    assert db(np.mean(abs(errors[:, 8:-8]) ** 2)) < -45


@pytest.mark.parametrize("codes", [None, linalg.hadamard(4) + np.eye(4)])
def test_every_user_comes_through_the_waveform_whatever_the_powers(codes):
    bits = np.random.default_rng(1).integers(2, size=(4, 1000), dtype=np.uint8)
    sender = mcdscdma.transmitter(4, 3, codes=codes, powers_db=[0, 20, -3, 10], inputs=4)
    waveform = through(sender, bits)[0].data()
    assert abs(waveform.view(np.float32)).max() <= sender.peak
    everyone = mcdscdma.aligned_receiver(4, 3, user=-1, codes=codes)
    decoded = through(everyone, [waveform * np.complex64(3e-4j)], [np.uint8] * 4)
    np.testing.assert_equal([sink.data() for sink in decoded], bits)
    third = mcdscdma.aligned_receiver(4, 3, "cross-coupled", 2, codes=codes)
    np.testing.assert_equal(through(third, [waveform], [np.uint8])[0].data(), bits[2])


def test_a_tag_on_a_bit_comes_out_on_that_bit():
    marker = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, 120, "mark")
    chain = [marker, mcdscdma.transmitter(carriers=2), mcdscdma.aligned_receiver(carriers=2)]
    (sink,) = through(chain, [prbs23(1000)], [np.uint8])
    assert tag_offsets(sink, "mark") == list(range(0, 1000, 120))


def test_the_carriers_fade_independently_with_the_jakes_spectrum():
    _, symbols, y, gains = received(200, 2, 0.05, 10)
    lags = np.arange(30)
    for gain in gains.T:
        measured = [np.mean(gain[lag:] * gain[: len(gain) - lag].conj()) for lag in lags]
        np.testing.assert_allclose(measured, special.j0(2 * np.pi * 0.05 * lags), atol=0.03)
    assert abs(np.mean(gains[:, 0] * gains[:, 1].conj())) < 0.05
    noise = y - symbols[:, None] * gains
    np.testing.assert_allclose(np.cov(noise.T), 0.1 * NOISE_GAIN * np.eye(2), atol=0.002)


def test_the_true_gains_reach_the_perfect_receiver():
    bits = prbs23(2000)
    chips = through(mcdscdma.spreader(), [bits])[0].data()
    outputs = CHIPS, vector(np.complex64, 1)
    faded = [s.data() for s in through(mcdscdma.carrier_fading(1, 1500), [chips], outputs)]
    receiver = mcdscdma.aligned_receiver(method="perfect", combined=False, monitor=True)
    np.testing.assert_equal(through(receiver, faded, [np.uint8])[0].data(), bits)


@pytest.mark.parametrize("block", ["transmitter", "decorrelator", "aligned_receiver"])
@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"users": 32}, "32 users are more than the 31 chips"),
        ({"codes": [[1, 1], [1, -1], [-1, 1]]}, "3 users are more than the 2 chips"),
        ({"codes": [[1, 1, 1], [1, -1, 1], [2, 0, 2]]}, "dependent: that of user 2"),
        ({"codes": [[1, 1, -1], [-1, -1, 1]]}, "dependent: that of user 1"),
        ({"codes": [[1, 1], [0, 0]]}, "user 1 is all zeros"),
        ({"codes": [[1, 1], [1]]}, "one length"),
        ({"codes": [[1, np.nan]]}, "finite"),
        ({"code_len": 32}, "code_len"),
        ({"carriers": 0}, "carriers"),
        ({"training_symbols": 256}, "frame_symbols"),
    ],
)
def test_bad_codes_and_sizes_are_refused_with_the_reason(block, settings, reason):
    with pytest.raises(ValueError, match=reason):
        getattr(mcdscdma, block)(**settings)


def test_the_command_refuses_more_users_than_chips():
    done = execute("kalmanchan", "sim", "mcdscdma", "--users", 40, "--jobs", 1)
    assert_refused(done, "40 users", "31 chips")
