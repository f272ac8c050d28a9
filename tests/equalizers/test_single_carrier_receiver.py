"""single_carrier_receiver on links with fading, offsets and phase noise, told none of them."""

import warnings

import numpy as np
import pmt
import pytest
from equalizers_support import QPSK
from gnuradio import blocks, digital, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.python_block import vector
from gnuradio.kalmanchan.equalizers import equalize_single_carrier, receive_single_carrier
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from single_carrier_support import BARKER, BPSK, PSK8, QAM16, Link, pieces_lost_by_the_stock_chain
from support import gaussian, resident_kb, run, tag_offsets, through

BURSTS, BARKER_13 = {"gap": 200}, {"preamble": BARKER * QPSK[0]}
STEADY = {"doppler": 0, "paths": ((0, 0),)}


def receive(link, **options):
    return receive_single_carrier(link.samples, link.sps, link.points, link.preamble, **options)


SCENES = {
    "stream, offset 0.05": ({"offset": 0.05}, 0.015),
    "bursts, each its own offset": ({"scatter": 0.05} | BURSTS, 0.015),
    "the same, 1 sample a symbol": ({"scatter": 0.05, "sps": 1} | BURSTS, 0.015),
    "walk 1.4": ({"walk_deg": 1.4}, 0.015),
    "bursts, 0.02, 1.4, 100 ppm": ({"offset": 0.02, "walk_deg": 1.4, "ppm": 100} | BURSTS, 0.015),
    "barker, offset 0.05": ({"offset": -0.05} | BARKER_13, 0.04),
    "barker, each its own offset": ({"scatter": 0.05} | BARKER_13 | BURSTS, 0.04),
    "barker, walk 1.4": ({"walk_deg": 1.4} | BARKER_13 | BURSTS, 0.04),
    "16qam": (
        {"points": QAM16, "snr_db": 28, "preamble_length": 64, "offset": 0.02} | BURSTS,
        0.03,
    ),
    "walk 4": ({"walk_deg": 4}, 0.07),
    "doppler 2e-3": ({"doppler": 2e-3, "snr_db": 25}, 0.015),
    "12 dB": ({"snr_db": 12} | BURSTS, 0.18),
    "barker, wide echoes": ({"paths": ((0, 0), (2.3, -2), (4.1, -4))} | BARKER_13 | BURSTS, 0.3),
}


@pytest.mark.parametrize("name", SCENES)
def test_few_frames_are_lost(name):
    settings, most = SCENES[name]
    links = [Link(frames=200, seed=seed, **settings) for seed in (11, 12, 13)]
    lost, false_tags, ser = np.mean([link.score(receive(link)) for link in links], 0)
    print(f"{name}: {lost:.1%} lost, SER {ser:.1e}, {3 * false_tags:.0f} false tags")
    assert lost <= most and false_tags < 1e-5 * 200 * links[0].period


def test_without_echoes_it_is_within_a_db_of_theory():
    link = Link(snr_db=9, frames=20, data=5000, offset=0.01, ppm=50, **STEADY)
    score = link.score(receive(link))
    assert score.lost == 0 and special.ndtr(-(10**0.46)) < score.ser / 2 < special.ndtr(-(10**0.4))


@pytest.mark.parametrize("preamble", [BARKER * QPSK[0], None], ids=["13", "32"])
@pytest.mark.parametrize("content", ["noise", "data", "tone"])
def test_false_tags_are_rare(content, preamble):
    count = 20_000 if content == "tone" else 500_000
    samples = {
        "noise": lambda: Link(preamble=[], frames=1, data=0, gap=count).samples,
        "data": lambda: Link(preamble=[], frames=1, data=count).samples,
        "tone": lambda: np.exp(0.05j * np.arange(2 * count)) + 0.1 * gaussian(0, 2 * count),
    }[content]()
    word = Link(frames=1, preamble=preamble, seed=1).preamble
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(receive_single_carrier(samples, 2, QPSK, word).frame_starts) < 1e-5 * count


@pytest.mark.parametrize(
    "settings",
    [
        {"ppm": 100},
        {"ppm": -100},
        {"ppm": -100, "sps": 1, "snr_db": 25},
        {"ppm": 1000, "doppler": 0},
    ],
    ids=str,
)
def test_one_training_lasts_200_000_symbols(settings):
    link = Link(frames=1, data=200_000, preamble_length=64, **settings)
    score = link.score(receive(link))
    assert score.lost == 0 and score.ser < 2e-3


@pytest.mark.parametrize("points", [QPSK, QPSK * np.exp(0.25j * np.pi)], ids=["on", "off"])
def test_one_symbol_comes_out_for_each_one_sent(points):
    """Whether or not the preamble is on the constellation."""
    word = Link(frames=1, seed=1).preamble
    link = Link(points, preamble=word, ppm=500, snr_db=30)
    assert set(np.diff(receive(link).frame_starts)) == {link.period}


def test_a_blind_start_beats_the_stock_chain():
    links = [
        Link(preamble=[], frames=1, data=5000, offset=0.02, ppm=100, seed=n) for n in range(20)
    ]
    ours = np.mean([link.lost_pieces(receive(link).symbols) for link in links])
    stock = pieces_lost_by_the_stock_chain(links)
    print(f"{ours:.1%} of the pieces are lost; stock {stock:.0%}")
    assert ours <= 0.02 and stock > 0.2


@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({"points": BPSK}, 0.02),
        ({"sps": 1}, 0.02),
        ({"points": PSK8, "snr_db": 28}, 0.1),
        ({"points": QAM16, "snr_db": 28}, 0.15),
    ],
    ids=["bpsk", "1 sample", "8psk", "16qam"],
)
def test_other_blind_starts(settings, most):
    links = [
        Link(preamble=[], frames=1, data=5000, offset=0.02, seed=n, **settings) for n in range(10)
    ]
    lost = np.mean([link.lost_pieces(receive(link).symbols) for link in links])
    print(f"{lost:.1%} of the pieces are lost")
    assert lost <= most


@pytest.mark.parametrize("gap", [0, 100])
@pytest.mark.parametrize("points", [QPSK, QAM16, PSK8], ids=["qpsk", "16qam", "8psk"])
def test_a_header_of_its_own_constellation(points, gap):
    rng = np.random.default_rng(0)
    sent = np.hstack([rng.choice(BPSK, (60, 96)), rng.choice(points, (60, 300))])
    both = np.r_[points, BPSK]
    link = Link(both, preamble=rng.choice(BPSK, 48), sent=sent, frames=60, gap=gap, snr_db=30)
    options = {"header_constellation": digital.constellation_bpsk(), "header_length": 96}
    score = link.score(receive_single_carrier(link.samples, 2, points, link.preamble, **options))
    assert score.lost < 0.02 and score.false_tags == 0 and score.ser < 3e-3


def test_a_frame_length_rules_out_a_short_preamble_in_the_data():
    link = Link(BPSK, preamble=BARKER, frames=300)
    with pytest.warns(UserWarning, match="once in 8192 symbols.*frame_length"):
        assert link.score(receive(link)).false_tags > 5
    score = link.score(receive(link, frame_length=link.period))
    assert score.false_tags == 0 and score.lost < 0.01


_BITS = np.random.default_rng(5).choice(BPSK, 300) * QPSK[0]
PREAMBLES = {
    "barker 11": np.array([1, 1, 1, -1, -1, -1, 1, -1, -1, 1, -1]) * QPSK[0],
    "zadoff-chu": np.exp(-1j * np.pi * 7 * np.arange(37) * np.arange(1, 38) / 37),
    "dotting first": np.r_[np.tile([1, -1], 60) * QPSK[0], _BITS[:40]],
    "sent twice": np.tile(_BITS[:32], 2),
    "each bit thrice": np.repeat(_BITS[:64], 3),
    "long": _BITS,
}


@pytest.mark.parametrize("gap", [0, 150])
@pytest.mark.parametrize("name", PREAMBLES)
def test_preambles_as_people_send_them(name, gap):
    link = Link(preamble=PREAMBLES[name], gap=gap, offset=0.01, frames=60, snr_db=25)
    score = link.score(receive(link))
    assert score.lost <= 0.04 and score.false_tags == 0


def test_short_bursts():
    link = Link(data=16, gap=150, offset=0.01, snr_db=25, **BARKER_13)
    assert link.score(receive(link)).lost <= 0.05


@pytest.mark.parametrize("sps", [1.5, 3, 4, 4.59, 20])
def test_any_number_of_samples_per_symbol(sps):
    link = Link(frames=30, offset=0.02, snr_db=25, **BURSTS)
    got = receive_single_carrier(link.resampled(sps), sps, QPSK, link.preamble)
    assert link.score(got)[:2] == (0, 0)
    assert len(got.symbols) == pytest.approx(len(link.samples) / 2, abs=3)


def test_a_wider_span_and_range_are_used():
    link = Link(paths=((0, 0), (3, -3), (9, -9)), offset=0.11, preamble_length=64, **BURSTS)
    assert link.score(receive(link, span=20, max_offset=0.12)).lost < 0.1


def test_bursts_of_very_different_levels():
    link = Link(**BURSTS)
    levels = 10 ** np.random.default_rng(0).uniform(-8, 8, link.frames)
    owners = np.searchsorted(link.starts - 200, np.arange(len(link.samples))) - 1
    link.samples *= levels[owners]
    assert link.score(receive(link)).lost == 0


def test_a_channel_that_starts_to_move_is_soon_followed():
    still, fast = (Link(doppler=doppler, snr_db=25, frames=60) for doppler in (0, 1.5e-3))
    got = receive_single_carrier(np.r_[still.samples, fast.samples], 2, QPSK, fast.preamble)
    skipped = len(still.samples) // 2
    later = got.frame_starts[got.frame_starts > skipped] - skipped
    assert fast.score(type(got)(got.symbols[skipped:], None, None, later, None, None)).lost < 0.1


def test_each_tag_has_its_frames_snr_and_offset_and_the_array_function_agrees():
    link = Link(frames=30, scatter=0.04, snr_db=15, **STEADY, **BURSTS)
    receiver = kalmanchan.single_carrier_receiver(2, QPSK, link.preamble)
    outputs = (np.complex64, np.float32, vector(np.complex64, 16))
    sinks = through(receiver, [link.samples], outputs)
    values = [pmt.to_python(tag.value) for tag in sinks[0].tags]
    assert [value["offset"] for value in values] == pytest.approx(link.offsets, abs=1e-3)
    assert np.mean([value["snr_db"] for value in values]) == pytest.approx(15, abs=1)
    assert receiver.status["frames"] == 30 and not receiver.status["locked"]

    got = receive(link, taps=True)
    np.testing.assert_equal([got.symbols, got.variances, got.taps], [s.data() for s in sinks])
    assert list(got.frame_starts) == tag_offsets(sinks[0], "frame_start")
    assert list(got.snr_db) == [value["snr_db"] for value in values]


@pytest.mark.parametrize(("doppler", "walk_deg"), [(1.5e-4, 0), (1.2e-3, 0), (3e-4, 1.6)])
def test_it_reports_the_doppler_and_the_walk(doppler, walk_deg):
    link = Link(doppler=doppler, walk_deg=walk_deg, offset=0.01, snr_db=25)
    receiver = kalmanchan.single_carrier_receiver(2, QPSK, link.preamble)
    through(receiver, [link.samples[:-1000]])
    status = receiver.status
    assert status["locked"] and doppler / 2 <= status["doppler"] <= 2 * doppler
    assert status["phase_walk_deg"] == pytest.approx(walk_deg, abs=0.4)
    assert status["offset"] == pytest.approx(0.01, abs=doppler + 5e-4)


@pytest.mark.parametrize("offset", [0.12, -0.21, 0.25, 0.3])
@pytest.mark.parametrize("preamble_length", [0, 32])
@pytest.mark.parametrize("channel", [STEADY, {}], ids=["steady", "fading"])
def test_an_offset_out_of_range_is_reported_and_is_no_lock(channel, preamble_length, offset):
    link = Link(offset=offset, preamble_length=preamble_length, **channel)
    with pytest.warns(UserWarning, match="carrier offset"):
        assert len(receive(link).frame_starts) == 0
    receiver = kalmanchan.single_carrier_receiver(2, QPSK, link.preamble)
    through(receiver, [link.samples[:-1000]])
    assert not receiver.status["locked"]


@pytest.mark.parametrize("offset", [0.12, -0.21, 0.25, 0.3])
def test_nor_is_it_when_data_pass_for_a_short_preamble(offset):
    link = Link(frames=1000, offset=offset, preamble_length=13, **STEADY)
    receiver = kalmanchan.single_carrier_receiver(2, QPSK, link.preamble)
    through(receiver, [link.samples[:-1000]])
    print(receiver.status)
    assert receiver.status["frames"] < 3e-5 * link.frames * link.period
    assert not receiver.status["locked"]


@pytest.mark.parametrize("samples", [gaussian(0, 40_000), np.exp(0.05j * np.arange(40_000))])
def test_noise_or_a_tone_is_no_blind_lock(samples):
    with pytest.warns(UserWarning, match="no blind start"):
        assert not receive_single_carrier(samples, 2, QPSK).symbols.any()


def test_memory_is_flat():
    link = Link(frames=20, **BURSTS)

    def memory_after(laps):
        top, receiver = gr.top_block(), kalmanchan.single_carrier_receiver(2, QPSK, link.preamble)
        marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, 20, "other")
        top.connect(array_source(link.samples, laps=laps), marker, receiver, blocks.null_sink(8))
        run(top)
        assert receiver.status["frames"] > 19 * laps
        return resident_kb()

    assert memory_after(20) + 5000 > memory_after(200)  # kB


def test_every_simd_target(simd_target):
    framed, blind = Link(frames=10, walk_deg=1.4, **BURSTS), Link(preamble=[], frames=1, data=2000)
    assert framed.score(receive(framed))[:2] == (0, 0)
    assert not blind.lost_pieces(receive(blind).symbols).any()


@given(
    sps=st.sampled_from([1, 2, 3, 16]),
    span=st.sampled_from([8, 16, 17, 64]),
    length=st.sampled_from([0, 11, 70, 600]),
    ppm=st.sampled_from([-3000, 0, 3000]),
    end=st.integers(0, 7000),
    spoilt=st.sampled_from([0, np.nan, 1e30, 1e-30]),
)
def test_any_sizes_and_faults_give_finite_symbols(sps, span, length, ppm, end, spoilt):
    link = Link(frames=12, preamble_length=length, ppm=ppm, doppler=0)
    samples = link.resampled(sps)[: end * sps + 1]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        samples[2000 * sps : 2100 * sps] *= spoilt
        marks = np.r_[0, np.arange(120 * sps, len(samples), link.period * sps), len(samples) - 1]
        for got in (
            receive_single_carrier(samples, sps, QPSK, link.preamble, span=span, taps=True),
            equalize_single_carrier(
                samples, span * sps, sps, QPSK, link.preamble, marks[: 99 * length], taps=True
            ),
        ):
            assert len(got.symbols) == pytest.approx(end, rel=0.01, abs=8)
            assert all(
                np.isfinite(values).all() for values in (got.symbols, got.variances, got.taps)
            )


@pytest.mark.parametrize(
    "wrong",
    [
        {"sps": 0.9},
        {"constellation": [1, 1]},
        {"preamble": BARKER[:10]},
        {"preamble": [1, -1] * 20},
        {"preamble": 100 * BARKER},
        {"preamble": "barker"},
        {"header_length": 10},
        {"header_constellation": BPSK},
        {"header_constellation": [1], "header_length": 10},
        {"frame_length": 12},
        {"frame_length": 100, "preamble": []},
        {"max_offset": 0.3},
        {"max_offset": 0.2, "preamble": []},
        {"span": 7},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_bad_argument_is_named(wrong):
    good = {"sps": 2, "constellation": QPSK, "preamble": BARKER}
    with pytest.raises(ValueError, match=next(iter(wrong))):
        kalmanchan.single_carrier_receiver(**good | wrong)
