"""kalman_equalizer, against the stock equalizers and against theory."""

import sys

import numpy as np
import pmt
import pytest
from equalizers_support import QPSK, Bursts, stock_equalizers
from gnuradio import blocks, digital, fec, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_sink
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.equalizers import equalize_single_carrier
from scipy import special
from single_carrier_support import Link
from support import db, execute, run, tag_offsets, through

QAM16 = tuple(3 * complex(i, q) for i in (-3, -1, 3, 1) for q in (-3, -1, 3, 1))


def kalman(bursts, num_taps=16):
    return kalmanchan.kalman_equalizer(num_taps, bursts.sps, bursts.points, bursts.training)


def best_stock_ber(bursts):
    return min(bursts.ber(*choice) for choice in stock_equalizers(bursts.training, 1))


@pytest.mark.parametrize(
    ("doppler", "gap", "share"), [(1e-3, 40, 1 / 5), (1e-3, 0, 1 / 5), (0, 40, 1)]
)
def test_it_beats_the_best_stock_equalizer(doppler, gap, share):
    bursts = Bursts(doppler, gap=gap, count=60, data=500, training_length=128)
    ours, stock = bursts.ber(kalman(bursts)), best_stock_ber(bursts)
    print(f"BER {ours:.1e}, stock {stock:.1e}")
    assert ours <= share * stock and ours < 1e-3


def test_without_echoes_it_is_within_half_a_db_of_theory_and_knows_its_errors():
    bursts = Bursts(0, 100, paths=((0, 0),), count=20, data=2000)
    bursts.samples /= np.repeat(abs(bursts.samples[:: bursts.period]), bursts.period)
    noise = np.random.default_rng(0).standard_normal((len(bursts.samples), 2)) @ [1, 1j]
    bursts.samples += noise * np.sqrt(10**-0.9 / 2)
    symbols, variances = bursts.through(kalman(bursts), outputs=(np.complex64, np.float32))
    ber = bursts.bit_errors(symbols.data()).mean() / 4000
    assert special.ndtr(-(10**0.47)) < ber < special.ndtr(-(10**0.425))
    errors = abs(bursts.payloads(symbols.data()) - QPSK[bursts.sent]) ** 2
    assert db(bursts.payloads(variances.data()).mean()) == pytest.approx(db(errors.mean()), abs=1)


def test_every_simd_target(simd_target):
    bursts = Bursts(count=10)
    assert bursts.ber(kalman(bursts)) < 1e-3


@pytest.mark.parametrize(
    ("settings", "num_taps", "late"),
    [
        ({}, 16, 15),
        ({"sps": 2}, 16, 7),
        ({"sps": 4, "paths": ((0, 0), (5, -3), (9, -6))}, 32, 13),
        ({"points": QAM16, "snr_db": 35, "doppler": 1e-4}, 16, 0),
        ({"points": (1, -1), "training_length": 32}, 11, 2),
        ({"paths": ((0, 0), (11, -2), (24, -4)), "doppler": 3e-4, "training_length": 128}, 40, 5),
    ],
)
def test_late_tags_rates_constellations_and_spans(settings, num_taps, late):
    bursts = Bursts(count=15, **settings)
    assert bursts.ber(kalman(bursts, num_taps), late) < 2e-3


@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({"doppler": 2.5e-3}, 0.08),
        ({"snr_db": 15}, 0.08),
        ({"training_length": 16}, 0.08),
        ({"points": QAM16, "snr_db": 35, "doppler": 3e-4}, 0.08),
    ],
    ids=["fast", "noisy", "short training", "16qam"],
)
def test_at_its_limits_few_bursts_are_lost(settings, most):
    bursts = Bursts(count=100, **settings)
    errors = bursts.bit_errors(bursts.through(kalman(bursts))[0].data())
    lost = np.mean(errors > 0.05 * bursts.data * np.log2(len(bursts.points)))
    print(f"{lost:.0%} of the bursts have a BER over 5 %")
    assert lost < most


def test_one_training_is_enough_for_a_continuous_signal():
    bursts = Bursts(count=1, data=30_000, gap=0, snr_db=30)
    equalizer = kalman(bursts)
    assert bursts.ber(equalizer) < 1e-3
    status = equalizer.status
    assert status["locked"] and status["trainings"] == 1
    assert 5e-4 < status["doppler"] < 2e-3


@pytest.mark.parametrize("gap", [0, 40])
def test_only_the_first_tag_of_each_training_passes_and_false_ones_do_no_harm(gap):
    bursts = Bursts(count=20, gap=gap)
    tags = [tag for late in (2, 3, 9, 150, 500, 501, 900, 1040) for tag in bursts.tags(late)]
    sink = bursts.through(kalman(bursts), 2, sorted(tags, key=lambda tag: tag.offset))[0]
    assert tag_offsets(sink, "corr_est") == [tag.offset for tag in bursts.tags(2)]
    assert bursts.bit_errors(sink.data(), 2).sum() < 20


def test_tags_that_wander_move_the_output_with_them():
    bursts = Bursts(count=20, gap=0, doppler=1e-4)
    starts = np.arange(20) * bursts.period + np.random.default_rng(0).integers(6, size=20)
    got = equalize_single_carrier(bursts.samples, 16, 1, QPSK, bursts.training, starts)
    assert np.array_equal(got.frame_starts, starts)
    payloads = got.symbols[starts[:, None] + 64 + np.arange(990)]
    assert np.mean(abs(payloads - QPSK[bursts.sent[:, :990]]) > 0.7) < 1e-3


@pytest.mark.parametrize(
    "settings", [{"offset": -0.05}, {"scatter": 0.05, "gap": 200}, {"walk_deg": 1.4}]
)
def test_it_follows_the_carrier(settings):
    link = Link(frames=200, **settings)
    got = equalize_single_carrier(link.samples, 16, 2, QPSK, link.preamble, link.starts)
    assert link.score(got).lost <= 0.015


@pytest.mark.parametrize("ppm", [100, -100])
def test_one_training_outlasts_a_clock_offset_and_later_tags_keep_their_symbols(ppm):
    link = Link(frames=1, data=200_000, ppm=ppm, doppler=0)
    keys = {link.starts[0]: "corr_est", round(2 * 190_000 / (1 + ppm / 1e6)): "mine"}
    tags = [gr.python_to_tag((int(n), pmt.intern(key), pmt.PMT_T)) for n, key in keys.items()]
    top, sink = gr.top_block(), array_sink(np.complex64)
    equalizer = kalmanchan.kalman_equalizer(16, 2, QPSK, link.preamble)
    top.connect(blocks.vector_source_c(link.samples, tags=tags), equalizer, sink)
    run(top)
    payload = sink.data()[link.starts[0] // 2 + 32 :][: link.data]
    assert np.mean(abs(payload - link.sent[0]) > 0.7) < 1e-4
    assert tag_offsets(sink, "mine") == [pytest.approx(190_000, abs=10)]


def test_with_the_stock_blocks_defaults_it_starts_blind():
    link = Link(preamble_length=0, frames=1, data=5000, offset=0.02)
    equalizer = kalmanchan.kalman_equalizer(15, 2, QPSK, [], "")
    assert not link.lost_pieces(through(equalizer, [link.samples])[0].data()).any()


@pytest.mark.parametrize("sps", [1, 2])
def test_the_taps_output_is_the_channel(sps):
    bursts = Bursts(0, 40, count=1, gap=0, sps=sps, paths=((0, 0), (2, -3), (3, -6)))
    outputs = (np.complex64, np.float32, vector(np.complex64, 16))
    taps = bursts.through(kalman(bursts), outputs=outputs)[2].data()[900]
    sent = np.kron(np.r_[bursts.training, QPSK[bursts.sent[0]]], np.eye(sps)[0])
    shifted = np.array([np.roll(sent, delay) for delay in range(-12, 16)]).T
    true = np.linalg.lstsq(shifted[50:-50], bursts.samples[50:-50], rcond=None)[0]
    assert abs(np.correlate(true, taps)).max() == pytest.approx(np.sum(abs(true) ** 2), rel=0.02)
    assert np.linalg.norm(taps) == pytest.approx(np.linalg.norm(true), rel=0.02)


@pytest.mark.parametrize("sps", [1, 2])
@pytest.mark.parametrize("snr_db", [6, 9, 12, 15, 30])
def test_the_variances_match_the_errors(snr_db, sps):
    link = Link(snr_db=snr_db, sps=sps)
    got = equalize_single_carrier(link.samples, 8 * sps, sps, QPSK, link.preamble, link.starts)
    places = link.starts[:, None] // sps + 32 + np.arange(link.data)
    errors = abs(got.symbols[places] - link.sent) ** 2
    held = errors[:, -100:].mean(1) < 1  # a slipped phase is an error that no variance can show
    errors, variances = errors[held], got.variances[places][held]
    print(f"{held.mean():.0%} held, ratio {np.mean(errors / variances):.2f}")
    assert held.mean() > 0.6 and variances.mean() == pytest.approx(errors.mean(), rel=0.2)
    for group in np.array_split(np.argsort(variances, None), 3):
        assert np.mean(errors.flat[group] / variances.flat[group]) == pytest.approx(1, abs=0.3)


def test_soft_bits_weighted_by_the_variances_decode_best():
    code = (994, 7, 2, [109, 79], 0)
    bits = np.random.default_rng(0).integers(2, size=(200, 994), dtype=np.uint8)
    encoder = fec.encoder(fec.cc_encoder_make(*code, fec.CC_TERMINATED), 1, 1)
    coded = through(encoder, [np.tile(bits.ravel(), 2)], [np.uint8])[0].data()[:400_000]
    order = np.random.default_rng(1).permutation(len(coded))  # spreads each word over many fades
    sent = ((2.0 * coded[order] - 1) / 2**0.5).view(complex).reshape(-1, 250)
    link = Link(snr_db=7, frames=len(sent), data=250, preamble_length=64, sent=sent)
    got = equalize_single_carrier(link.samples, 16, 2, QPSK, link.preamble, link.starts)
    places = (link.starts[:, None] // 2 + 64 + np.arange(250)).ravel()

    def wrong_bits(soft):
        parts = np.clip(soft.astype(np.complex64).view(np.float32), -2.5, 2.5)[np.argsort(order)]
        scaled = np.uint8(128 + 48 * np.tile(parts, 2))
        decoder = fec.decoder(fec.cc_decoder.make(*code, -1, fec.CC_TERMINATED), 1, 1)
        return np.sum(through(decoder, [scaled], [np.uint8])[0].data()[: bits.size] != bits.ravel())

    symbols = got.symbols[places]
    hard = wrong_bits(np.sign(symbols.real) + 1j * np.sign(symbols.imag))
    soft, weighted = wrong_bits(symbols), wrong_bits(symbols / got.variances[places] / 3)
    print(hard, soft, weighted)
    assert weighted < min(hard, soft) / 3


def test_the_array_function_gives_what_the_block_does():
    bursts = Bursts(count=8, sps=2)
    outputs = (np.complex64, np.float32, vector(np.complex64, 16))
    sinks = bursts.through(kalman(bursts), outputs=outputs)
    starts = [tag.offset for tag in bursts.tags()]
    got = equalize_single_carrier(bursts.samples, 16, 2, QPSK, bursts.training, starts, taps=True)
    np.testing.assert_equal([got.symbols, got.variances, got.taps], [s.data() for s in sinks])
    for wrong in ([-1], [0.5], [len(bursts.samples)], [], "corr_est"):
        with pytest.raises(ValueError, match="training_starts"):
            equalize_single_carrier(bursts.samples, 16, 2, QPSK, bursts.training, wrong)


def test_chunks_do_not_matter_and_tags_and_the_tail_come_through():
    bursts = Bursts(count=12, data=400, gap=0, sps=2)
    tags = [*bursts.tags(), gr.python_to_tag((1001, pmt.intern("mine"), pmt.PMT_T, pmt.PMT_F))]
    whole, cut = (bursts.through(kalman(bursts), 0, tags, max_items=n)[0] for n in (9999, 7))
    assert np.array_equal(whole.data(), cut.data())
    assert tag_offsets(cut, "mine") == [500]
    assert tag_offsets(cut, "corr_est") == list(range(0, 12 * 464, 464))
    assert bursts.bit_errors(cut.data())[-1] < 4


def test_it_warns_when_no_tag_comes():
    code = """
from gnuradio import blocks, gr, kalmanchan
top, equalizer = gr.top_block(), kalmanchan.kalman_equalizer(16, 1, [1, -1], [1] * 8, "start")
top.connect(blocks.vector_source_c([1] * 500), equalizer, blocks.null_sink(8))
top.run()
"""
    done = execute(sys.executable, "-c", code)
    assert (done.stdout + done.stderr).count('no tag "start"') == 1


@pytest.mark.parametrize(
    "wrong",
    [
        {"num_taps": 65},
        {"sps": 0},
        {"constellation": [0, 0]},
        {"constellation": "qpsk"},
        {"training_sequence": [1] * 7},
        {"training_sequence": [0] * 9},
        {"training_start_tag": ""},
    ],
)
def test_a_bad_argument_is_named(wrong):
    good = {"num_taps": 16, "sps": 1, "constellation": QPSK, "training_sequence": [1] * 8}
    with pytest.raises(ValueError, match=next(iter(wrong))):
        kalmanchan.kalman_equalizer(**good | wrong)


def test_it_works_behind_the_stock_correlator():
    bursts = Bursts(3e-4, count=10, sps=2, paths=((0, 0), (3, -15)), snr_db=35)
    level = np.sqrt(np.mean(abs(bursts.samples.reshape(10, -1)[:, :128]) ** 2, axis=1))
    samples = np.pad(bursts.samples / np.repeat(level, 2 * bursts.period), 400)
    correlator = digital.corr_est_cc(np.kron(bursts.training, [1, 0]), 2, 4, 0.6)
    sink = through([correlator, kalman(bursts)], [samples])[0]
    starts = np.array(tag_offsets(sink, "corr_est")) + bursts.training_length
    payloads = sink.data()[starts[:, None] + np.arange(bursts.data)]
    assert len(starts) == 10 and np.mean(abs(payloads - QPSK[bursts.sent]) > 0.7) < 2e-3


def test_tags_may_be_early():
    bursts = Bursts(count=15)
    bursts.samples = np.pad(bursts.samples, (10, 0))
    assert bursts.ber(kalman(bursts)) < 2e-3
