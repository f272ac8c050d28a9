"""ofdm_equalizer_kalman in the stock blocks."""

import numpy as np
import pytest
from equalizers_support import QPSK, Packets, jakes
from gnuradio import digital, kalmanchan
from gnuradio.kalmanchan.blocks.python_block import vector
from ofdm_support import DOT11P, DVBT, FLAT, ROAD, VEH_A, Scene, qam, through_stock_block
from support import db, gaussian, through

QAM16 = np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)])
USUAL = [k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]
PILOTS = ((-21, -7, 7, 21),), ((1, 1, 1, -1), (-1, -1, -1, 1), (-1, -1, -1, 1))


@pytest.mark.parametrize(("doppler", "share"), [(0, 1), (0.01, 1 / 5), (0.03, 1 / 5)])
def test_it_beats_the_stock_equalizer_in_the_stock_receiver(doppler, share):
    packets = Packets(doppler)
    ours = packets.error_rates(kalmanchan.ofdm_equalizer_kalman)
    stock = packets.error_rates(digital.ofdm_equalizer_simpledfe)
    print(f"BER and PER {ours}, stock {stock}")
    assert ours[0] <= share * stock[0] and ours[1] <= stock[1]


def equalized(
    fft_len,
    points,
    data,
    pilots,
    values,
    skipped=0,
    *,
    level=1,
    tagged=True,
    spoil=None,
    told=None,
    shifted=True,
):
    """Frames made by the definition, through the stock block. Returns the last half's excess of
    error over a receiver that is given the channel, in dB, and the equalizer."""
    frames, length, rng = 16, 24, np.random.default_rng(0)
    sent, is_data = np.zeros((frames, length, fft_len), complex), np.zeros((length, fft_len), bool)
    for n in range(length):
        is_data[n, data[(n + skipped) % len(data)]] = True
        sent[:, n, is_data[n]] = rng.choice(points, (frames, is_data[n].sum()))
        if pilots:
            sent[:, n, pilots[(n + skipped) % len(pilots)]] = values[(n + skipped) % len(values)]
    delays = np.array([0.01, 0.035, 0.08]) + rng.uniform(0, 0.1, (frames, 1))
    gains = jakes(0, length + 1, 3 * frames, 0.01).reshape(-1, frames, 3).swapaxes(0, 1) / np.sqrt(
        3
    )
    channel = gains @ np.exp(-2j * np.pi * delays[..., None] * np.fft.fftfreq(fft_len, 1 / fft_len))
    noise_var = 1e-3 * np.mean(abs(np.array(points)) ** 2)
    received = channel[:, 1:] * sent + gaussian(1, *sent.shape) * np.sqrt(noise_var)
    taps = (channel[:, 0] + gaussian(2, frames, fft_len) * np.sqrt(1e-3)) * sent.any(axis=(0, 1))
    if spoil:
        spoil(received, taps)

    shift = fft_len // 2 * shifted
    equalizer = kalmanchan.ofdm_equalizer_kalman(
        fft_len, points, data, pilots, told or values, skipped, input_is_shifted=shifted
    )
    frames_in, taps_in = (np.roll(part * level, shift, -1) for part in (received, taps))
    (sink,) = through_stock_block(equalizer, frames_in, taps_in if tagged else ())
    output = np.roll(sink.data(), -shift, -1).reshape(sent.shape)
    assert np.isfinite(output[:, is_data]).all()
    errors = (abs((output - sent) * channel[:, 1:]) ** 2)[frames // 2 :, is_data]
    return db(errors.mean() / noise_var), equalizer


def test_it_is_close_to_a_known_channel_on_every_simd_target(simd_target):
    loss_db, equalizer = equalized(64, 2 * QPSK, [USUAL], *PILOTS, 1)
    # Below zero, as a symbol's own decisions draw the estimate a little towards its noise.
    assert -1.2 < loss_db < 0.3
    assert equalizer.status["snr_db"] == pytest.approx(30, abs=5)


@pytest.mark.parametrize(
    "layout",
    [
        (64, QAM16, [USUAL], *PILOTS),
        (64, 1e-3 * QPSK, [USUAL], (), ()),
        (512, QPSK, [[k for k in range(-200, 201) if k % 12]], [range(-192, 200, 12)], [[3] * 33]),
        (64, QPSK, [range(-24, 25, 2)], (), ()),
        (
            64,
            (1, -1),
            [range(2, 30), range(3, 31), range(4, 30)],
            [[30], [2], [2, 3]],
            [[1], [1j], [1, -1]],
            2,
        ),
    ],
    ids=["16qam", "small scale", "wide", "every other carrier", "moving pilots"],
)
def test_any_layout_and_constellation(layout):
    assert equalized(*layout)[0] < 1.5


@pytest.mark.parametrize(
    "settings",
    [{"level": 1e-9}, {"level": 1e9}, {"shifted": False}, {"told": ((1, 1, 1, -1),)}],
    ids=str,
)
def test_levels_unshifted_input_and_a_wrong_pilot_table(settings):
    assert equalized(64, QPSK, [USUAL], *PILOTS, **settings)[0] < 0.6


def test_dense_pilots_stand_in_for_missing_initial_taps():
    comb = range(-27, 28, 3)
    data = [k for k in range(-27, 28) if k not in comb]
    assert equalized(64, QPSK, [data], [comb], [[1] * len(comb)], tagged=False)[0] < 1.5


@pytest.mark.filterwarnings("ignore:invalid value")
def test_spoilt_frames_do_no_lasting_harm():
    def spoil(received, taps):
        received[0], received[1, 5], received[2, 3:], received[3, 9:] = 0, np.nan, np.inf, 1e9
        received[4], taps[5], taps[6], taps[7, 3] = gaussian(3, 24, 64), np.nan, 0, np.inf

    assert equalized(64, QPSK, [USUAL], *PILOTS, spoil=spoil)[0] < 0.8


def drop_in_for(scene, rows):
    """For so many rows of the scene's pattern."""
    k, pilots = np.arange(scene.pilots.shape[1]) - scene.pilots.shape[1] // 2, scene.pilots[rows]
    known = np.isfinite(pilots) & (pilots != 0)
    lists = [k[row] for row in np.isnan(pilots)], [k[row] for row in known]
    values = [row[where] for row, where in zip(pilots, known, strict=True)]
    return kalmanchan.ofdm_equalizer_kalman(len(k), scene.data, *lists, values)


@pytest.mark.parametrize(
    ("order", "profile", "doppler_hz", "most"), [(64, FLAT, 0, 1e-3), (16, ROAD, 1200, 0.04)]
)
def test_dense_qam_with_its_variances_and_channel(order, profile, doppler_hz, most):
    scenes = [Scene(DOT11P, qam(order), profile, doppler_hz, 25, 102, seed) for seed in range(10)]
    grids = np.stack([scene.grid for scene in scenes])
    equalizer, taps = drop_in_for(scenes[0], slice(2, None)), grids[:, 1] * DOT11P.pilots[1]
    sinks = through_stock_block(equalizer, grids[:, 2:], taps, outputs=3)
    outputs = [sink.data().reshape(10, 100, 64) for sink in sinks]
    scores = []
    for scene, *parts in zip(scenes, *outputs, strict=True):
        symbols, variances, channel = (np.r_[part[:2], part] for part in parts)
        scores.append(
            [scene.ser(symbols), scene.honesty(symbols, variances), scene.nmse_db(channel)]
        )
    ser, honesty, nmse_db = np.mean(scores, 0)
    assert ser < most and honesty == pytest.approx(1, abs=0.2) and nmse_db < -38


def test_the_outputs_must_come_straight_behind_their_equalizer():
    outputs = kalmanchan.ofdm_equalizer_outputs(kalmanchan.ofdm_equalizer_kalman(64, QPSK))
    items = vector(np.complex64, 64), vector(np.float32, 64)
    with pytest.raises(ValueError, match="straight behind the OFDM Frame Equalizer"):
        through(outputs, [gaussian(0, 10, 64)], items)
    with pytest.raises(ValueError, match="equalizer must be"):
        kalmanchan.ofdm_equalizer_outputs(None)


@pytest.mark.parametrize(("length", "share"), [(68, 0.5), (4, 1.3)])
def test_scattered_pilots_against_one_tap_of_the_true_channel(length, share):
    scene = Scene(DVBT, qam(16), VEH_A, 400, 25, 136)
    (sink,) = through_stock_block(
        drop_in_for(scene, slice(4)), scene.grid.reshape(-1, length, 2048)
    )
    assert scene.ser(sink.data()) < share * scene.true_ser


@pytest.mark.parametrize(
    "wrong",
    [
        {"fft_len": 1 << 20},
        {"constellation": None},
        {"occupied_carriers": [1, 2]},
        {"occupied_carriers": [[64]]},
        {"occupied_carriers": [[]]},
        {"pilot_symbols": [[1]]},
        {"pilot_carriers": [[3]]},
        {"symbols_skipped": -1},
    ],
)
def test_a_bad_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        kalmanchan.ofdm_equalizer_kalman(**{"fft_len": 64, "constellation": QPSK} | wrong)
