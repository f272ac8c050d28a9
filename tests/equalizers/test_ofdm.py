"""ofdm_equalizer_kalman in the stock blocks, and ofdm_rx_kalman."""

import inspect

import numpy as np
import pmt
import pytest
from equalizers_support import QPSK, Packets, jakes
from gnuradio import blocks, digital, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_sink
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.equalizers.packet_detector import PacketDetector
from support import db, gaussian, run, through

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


def test_packets_are_marked_where_the_stock_synchronizer_marks_them():
    samples = Packets(count=40, size=40).samples
    samples = samples * np.exp(0.02j * np.arange(len(samples))).astype(np.complex64)
    offsets, marks = through(digital.ofdm_sync_sc_cfb(64, 16), [samples], [np.float32, np.uint8])
    corrected, ours = through(PacketDetector(64, 16), [samples], [np.complex64, np.uint8])
    starts = np.flatnonzero(marks.data())
    assert len(starts) > 30 and np.flatnonzero(ours.data()).tolist() == starts.tolist()
    mixer = corrected.data()[80:] / samples
    turns = np.angle(mixer[starts - 79] / mixer[starts - 80])
    np.testing.assert_allclose(turns, -offsets.data()[starts] / 32, atol=1e-4)


def test_long_packets_get_through_the_whole_receiver():
    packets, receiver = Packets(0.01, 35, 300), kalmanchan.ofdm_rx_kalman(bps_payload=2)
    ours, stock = packets.intact(receiver), packets.intact(digital.ofdm_rx(bps_payload=2))
    print(f"PER {1 - ours / 300}, stock {1 - stock / 300}")
    assert ours > 0.53 * 300 > 2 * stock
    assert 0.005 < receiver.status["doppler"] < 0.02 and 0.1 < receiver.status["delay_span"] < 0.4


@pytest.mark.parametrize(
    "settings",
    [
        {"scramble_bits": True, "bps_header": 2},
        {"bps_payload": 3},
        {"sync_word2": (), "cp_len": 12},
        {
            "fft_len": 128,
            "occupied_carriers": [[*range(-50, -1), *range(2, 51)]],
            "pilot_carriers": [[-1, 1]],
            "pilot_symbols": [[1, -1]],
        },
    ],
)
def test_the_receiver_takes_the_stock_arguments(settings):
    ours, stock = (
        inspect.signature(rx.__init__).parameters
        for rx in (kalmanchan.ofdm_rx_kalman, digital.ofdm_rx)
    )
    assert [(p.name, p.default) for p in ours.values()] == [
        (p.name, p.default) for p in stock.values()
    ]
    packets = Packets(0.002, 40, 20, 62, settings=tuple(settings.items()))
    assert packets.intact(kalmanchan.ofdm_rx_kalman(**settings)) >= max(
        15, packets.intact(digital.ofdm_rx(**settings))
    )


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
    tags = [
        gr.python_to_tag(
            (
                frame * length,
                pmt.intern("ofdm_sync_chan_taps"),
                pmt.init_c32vector(fft_len, np.roll(row * level, shift)),
                pmt.PMT_F,
            )
        )
        for frame, row in enumerate(taps if tagged else [])
    ]
    equalizer = kalmanchan.ofdm_equalizer_kalman(
        fft_len, points, data, pilots, told or values, skipped, input_is_shifted=shifted
    )
    top, sink = gr.top_block(), array_sink(vector(np.complex64, fft_len))
    source = blocks.vector_source_c(
        np.roll(received * level, shift, -1).ravel(), False, fft_len, tags
    )
    block = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 0, "", False, length)
    source.set_min_output_buffer(4 * length)
    top.connect(source, block, sink)
    run(top)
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
