import numpy as np
import pytest
from doubly_support import FRAMES
from gnuradio import fec
from gnuradio.kalmanchan import _native, doubly
from support import prbs23, through

# Kannu's eq. 4.22 for 16 pilots on 64 tones at 0.01 cycles per sample and 15 dB, by the taps.
CLUSTER_MSE_DB = {
    2: (-11.18, -14.35, -16.87, -19.42, -13.97),
    4: (-12.05, -14.02, -16.61, -12.53, -9.92),
    7: (-12.96, -14.01, -12.92, -11.71, -10.85),
    8: (-13.19, -14.00, -12.91, -11.94, -11.24),
}


def transmitted(frame, bits):
    return through(doubly.transmitter(frame), [bits])[0].data().reshape(-1, frame.length)


def test_a_tmp_frame_is_data_and_then_one_pulse():
    frames = transmitted(doubly.tmp_frame(), prbs23(130 * 40 + 1))
    assert len(frames) == 41
    np.testing.assert_allclose(frames[:, :65] ** 4, -1, atol=1e-5)
    np.testing.assert_allclose(frames[:, 65:], np.tile(np.eye(15)[7] * 15**0.5, (41, 1)), 1e-6)


def test_an_fmp_frame_has_a_prefix_and_eight_pairs_of_pilots():
    frames = transmitted(doubly.fmp_frame(), prbs23(96 * 60))
    np.testing.assert_array_equal(frames[:, :6], frames[:, -6:])
    tones = np.fft.fft(frames[:, 6:], norm="ortho")
    np.testing.assert_allclose(tones**4, -1, atol=1e-4)
    constant = np.flatnonzero(tones.std(axis=0) < 1e-3)
    assert constant.tolist() == [8 * cluster + k for cluster in range(8) for k in (0, 1)]


def test_the_code_is_that_of_gr_fec():
    bits = prbs23(56)
    stock = fec.encoder(fec.cc_encoder_make(56, 7, 2, [109, 79], 0, fec.CC_TERMINATED), 1, 1)
    expected = through(stock, [bits], [np.uint8])[0].data()
    np.testing.assert_array_equal(_native.doubly.encode(bits[None])[0], expected)


@pytest.mark.parametrize("taps", CLUSTER_MSE_DB)
def test_the_pilot_designer_has_the_exact_error_of_each_cluster_size(taps):
    expected = dict(zip((1, 2, 4, 8, 16), CLUSTER_MSE_DB[taps], strict=True))
    sizes = (64, taps - 1, taps, 16, 0.01, 15)
    assert doubly.cluster_mse_db(*sizes) == pytest.approx(expected, abs=0.011)
    assert doubly.best_cluster_size(*sizes) == 16 // taps


@pytest.mark.parametrize(
    ("link", "sizes", "named"),
    [
        ("tmp", {"frame_len": 15}, "frame_len.*pilot block"),
        ("tmp", {"frame_len": 20, "coding": "convolutional"}, "coded frame"),
        ("tmp", {"channel_len": 0}, "channel_len"),
        ("fmp", {"cp_len": 5}, "cp_len 5 is shorter than the channel"),
        ("fmp", {"pilots": 6}, "too few pilots"),
        ("fmp", {"pilots": 64}, "pilots"),
        ("fmp", {"cluster_size": 3}, "cluster_size must divide"),
    ],
)
def test_sizes_that_do_not_fit_are_refused_by_name(link, sizes, named):
    with pytest.raises(ValueError, match=named):
        FRAMES[link](**sizes)


@pytest.mark.parametrize(
    ("frame", "settings", "named"),
    [
        (
            doubly.fmp_frame(),
            {"method": "lcp", "subframe_len": 8},
            "subframe_len 8 does not divide",
        ),
        (doubly.fmp_frame(), {"method": "lckp"}, "method"),
        (doubly.tmp_frame(81), {"method": "ptp"}, "taps to divide"),
        (doubly.tmp_frame(1000), {"method": "pdw", "doppler_hz": 100}, "past_frames"),
        (doubly.tmp_frame(), {"method": "pdk", "doppler_hz": None}, "doppler_hz"),
        (doubly.tmp_frame(), {"method": "pdk", "tap_powers": [1, 1]}, "tap_powers"),
        (80, {}, "frame"),
    ],
)
def test_receivers_that_do_not_fit_the_frame_are_refused_by_name(frame, settings, named):
    with pytest.raises(ValueError, match=named):
        doubly.aligned_receiver(frame, **{"doppler_hz": 1e4, "noise_db": -15} | settings)
