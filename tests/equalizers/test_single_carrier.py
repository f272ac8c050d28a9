"""kalman_equalizer, against the stock equalizers and against theory."""

import sys

import numpy as np
import pmt
import pytest
from equalizers_support import QPSK, Bursts
from gnuradio import digital, gr, kalmanchan
from scipy import special
from support import db, execute, tag_offsets, through

QAM16 = tuple(3 * complex(i, q) for i in (-3, -1, 3, 1) for q in (-3, -1, 3, 1))


def kalman(bursts, num_taps=16):
    return kalmanchan.kalman_equalizer(num_taps, bursts.sps, bursts.points, bursts.training)


def best_stock_ber(bursts):
    """Over both equalizers, LMS and NLMS, their step sizes and two decision delays."""
    points, common = (
        digital.constellation_calcdist(QPSK, [], 4, 1),
        (True, bursts.training, "corr_est"),
    )
    steps = [(digital.adaptive_algorithm_lms, step) for step in (0.003, 0.01, 0.03, 0.06)]
    steps += [(digital.adaptive_algorithm_nlms, step) for step in (0.1, 0.3, 0.6, 1)]
    return min(
        bursts.ber(make(*taps, 1, algorithm(points, step).base(), *common), late)
        for make, taps in (
            (digital.linear_equalizer, [16]),
            (digital.decision_feedback_equalizer, [12, 6]),
        )
        for algorithm, step in steps
        for late in (6, 10)
    )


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
        ({"doppler": 2.5e-3}, 0.15),
        ({"snr_db": 15}, 0.15),
        ({"training_length": 16}, 0.25),
        ({"points": QAM16, "snr_db": 35, "doppler": 3e-4}, 0.15),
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


def test_false_and_doubled_tags_do_no_harm():
    bursts = Bursts(count=10)
    tags = bursts.tags(2) + bursts.tags(3) + bursts.tags(500)
    sink = bursts.through(kalman(bursts), 3, sorted(tags, key=lambda tag: tag.offset))[0]
    assert bursts.bit_errors(sink.data(), 3).sum() < 20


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
        {"training_sequence": []},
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
    starts = starts[(starts - starts[0]) % bursts.period == 0]  # it also gives a false alarm
    payloads = sink.data()[starts[:, None] + np.arange(bursts.data)]
    assert len(starts) == 10 and np.mean(abs(payloads - QPSK[bursts.sent]) > 0.7) < 2e-3


def test_tags_may_be_early():
    bursts = Bursts(count=15)
    bursts.samples = np.pad(bursts.samples, (10, 0))
    assert bursts.ber(kalman(bursts)) < 2e-3
