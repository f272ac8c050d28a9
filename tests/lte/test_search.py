"""Cells that are brief, late, far off or off centre, and what is said when there is none."""

import gc

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.kalmanchan import _native, lte
from gnuradio.kalmanchan.blocks import lifetime
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.io import inputs
from gnuradio.kalmanchan.lte.cell import Cell
from gnuradio.kalmanchan.lte.numerology import middle
from gnuradio.kalmanchan.lte.sync_signals import SYNC_SUBCARRIERS, pss, sss
from gnuradio.kalmanchan.lte.transmitter import modulated
from io_support import command
from lte_support import cell_signal, fade, impair, noisy, shifted, silence, transmit
from scipy import signal
from support import assert_refused, gaussian, run

RATE = 1.92e6


def counts(result, *keys):
    return {cell["cell_id"]: tuple(cell[key] for key in keys) for cell in result["cells"]}


def block_result(samples, **settings):
    top, receiver = gr.top_block(), lte.receiver(RATE, **settings)
    top.connect(array_source(np.complex64(samples)), receiver)
    run(top)
    return receiver.summary()


@pytest.mark.kernel
@pytest.mark.parametrize("count", [1, 5000, 9600 * 4 + 333])
def test_the_pss_correlator_against_a_plain_sum(simd_target, count):
    bins = np.zeros(128, complex)
    bins[np.r_[-31:0, 1:32]] = pss(1)
    body, samples = np.fft.ifft(bins), 0.02 * gaussian(0, 9600 * 5)
    starts = 2400 + np.array([0, 9601, 19201, 28802])
    for start in starts:
        samples[start : start + 128] += body
    samples = shifted(samples, 3 * 7.5e3)[:count]
    peaks = _native.lte.PssCorrelator(samples, 125e-6).find(body, 4)
    assert peaks.shape == (27, 6) and np.isfinite(peaks).all()
    if count > 1:
        step, start, drift, height, *_ = peaks[peaks[:, 3].argmax()]
        assert (step, start) == (3, 2400) and 0 <= drift <= 1.01 * (count > 9600)
    if count == 5000:
        window = shifted(samples, -3 * 7.5e3)[2400:2528]
        energy = np.vdot(window, window).real + 0.1 * 128 * np.mean(np.abs(samples) ** 2)
        assert height == pytest.approx(abs(np.vdot(body, window)) ** 2 / energy, rel=0.03)


@pytest.mark.parametrize("start_s", [0.0301, 0.0785, 0.156])
def test_a_burst_is_found_whole_wherever_it_starts(heard, start_s):
    samples = noisy(np.r_[silence(start_s), shifted(cell_signal(10), 9e3), silence(0.03)])
    (cell,) = heard(samples)["cells"]
    assert (cell["mibs_decoded"], cell["relocks"], cell["locked"]) == (10, 0, False)
    first_s = cell["frame_start_s"] - 0.01 * ((cell["frame_number"] + 512) % 1024 - 512)
    assert first_s == pytest.approx(start_s, abs=1 / RATE)


@pytest.mark.parametrize(("start_s", "lasts_s"), [(7.153, 0.25), (3.158, 0.005)])
def test_a_burst_deep_in_a_long_file(heard, start_s, lasts_s):
    burst = cell_signal(25)[: round(lasts_s * RATE)]
    result = heard(np.concatenate([silence(start_s), burst, silence(2)], dtype=np.complex64))
    assert counts(result, "mibs_decoded") == {1: (np.ceil(100 * lasts_s),)}


@pytest.mark.parametrize("duplex", ["fdd", "tdd"])
@pytest.mark.parametrize("before", [0, 4000, 7680])
def test_half_a_frame_that_holds_subframe_0(heard, duplex, before):
    samples = cell_signal(2, 77, ports=2, duplex=duplex)[19200 - before :][:9600]
    result = heard(noisy(shifted(samples, 23e3)))
    assert counts(result, "duplex", "ports", "frame_number") == {77: (duplex, 2, 1)}
    assert result["cells"][0]["frame_start_sample"] == before


def test_half_a_frame_without_subframe_0_shows_a_neighbour(heard):
    result = heard(noisy(cell_signal(2, 77)[5000:14600]), status=1)
    assert [(one["cell_id"], one["shown_by"]) for one in result["neighbours"]] == [(77, "sync")]
    assert "cell 77 show, but no MIB" in result["stderr"]


@pytest.mark.parametrize(("cfo_hz", "ppm", "start_s"), [(-324e3, -120, 0), (216e3, -120, 0.23)])
def test_a_dongle_that_is_120_ppm_off(heard, cfo_hz, ppm, start_s):
    faded = fade(transmit(20)[1], 6, "eva", 70, 15)[0]
    samples = impair(np.r_[silence(start_s), faded], RATE, RATE, cfo_hz, ppm)
    (cell,) = heard(samples)["cells"]
    for found in (cell, block_result(samples)):
        assert found["cfo_hz"] == pytest.approx(cfo_hz, abs=100)
        assert found["clock_ppm"] == pytest.approx(ppm, abs=8)
        assert found["mibs_decoded"] >= (14 if start_s else 20) and found["relocks"] == 0


def test_a_reach_that_was_chosen_is_kept_and_named(heard):
    samples = noisy(shifted(cell_signal(4), 200e3))
    assert not block_result(samples, max_cfo_hz=100e3)["locked"]
    said = heard(samples, "--max-cfo", "100k", status=1)["stderr"]
    assert "use --offset 200k or --max-cfo 210k" in said
    assert counts(heard(samples, "--max-cfo", "210k"), "mibs_decoded") == {1: (4,)}


def test_cells_come_and_go_and_return_on_other_offsets(heard):
    first, second = cell_signal(10), cell_signal(10, 77)
    parts = first, second, silence(0.1), shifted(first, 30e3), shifted(second, -200e3)
    result = heard(noisy(np.concatenate(parts)))
    for cell in result["cells"]:
        assert cell["relocks"] == 1 and cell["mibs_decoded"] >= 19
        assert cell["cfo_hz"] == pytest.approx({1: 30e3, 77: -200e3}[cell["cell_id"]], abs=50)
    assert counts(result, "locked") == {1: (False,), 77: (True,)}


@pytest.mark.parametrize(("cfo_hz", "frames"), [(300, 25), (40e3, 50)])
def test_a_cell_that_starts_beside_another(heard, cfo_hz, frames):
    samples = cell_signal(80)
    later = 0.7 * shifted(cell_signal(frames, 77), cfo_hz)
    samples[500_123:][: len(later)] += later
    found = counts(heard(noisy(samples)), "mibs_decoded")
    assert found[1] == (80,) and found[77][0] >= 9


@pytest.mark.parametrize("delay", [4000, 7777, 15_000])
def test_a_weak_cell_with_the_same_pss_as_a_strong_one(heard, delay):
    samples = cell_signal(8, 42) + 0.44 * np.roll(cell_signal(8, 363), delay)
    assert counts(heard(noisy(shifted(samples, 11e3), 20))).keys() == {42, 363}


def test_passing_cells_keep_their_counts_and_free_their_flowgraphs(heard):
    ids = [*range(10, 17)] * 2
    result = heard(noisy(np.concatenate([cell_signal(3, cell_id) for cell_id in ids])))
    assert counts(result, "mibs_decoded", "relocks") == dict.fromkeys(ids, (6, 1))
    gc.collect()
    lifetime.release_unused()
    assert not any(isinstance(block, lte.downlink_decoder) for block in lifetime.held())


def test_the_command_gives_what_the_block_gives_for_any_chunks(heard, monkeypatch):
    faded = fade(transmit(12)[1], 6, "etu", 300, 10)[0]
    samples = noisy(np.r_[silence(0.05), shifted(faded, 5e3), silence(0.03), faded[:100_000]])
    (whole,) = heard(samples)["cells"]
    monkeypatch.setattr(inputs, "_CHUNK_SAMPLES", 997)
    assert heard(samples)["cells"] == [whole]
    for key, value in block_result(samples).items():
        assert whole[key] == (pytest.approx(value, rel=0.02) if type(value) is float else value), (
            key
        )


@pytest.mark.parametrize("n_prb", [6, 50])
def test_a_cell_whose_first_port_is_dead(heard, n_prb):
    second, rate = transmit(6, n_prb, 9, 2)[1][1], lte.samp_rate(n_prb)
    cell, grid = Cell(9, n_prb), np.zeros((10, 14, 12 * n_prb), complex)
    for half in range(2):  # a base station may send these from either antenna
        middle(grid, 6)[5 * half, 5:7, SYNC_SUBCARRIERS] = sss(9, half), pss(0)
    second = second + np.tile(np.hstack([modulated(one[None], cell)[0] for one in grid]), 6)
    echoed = second + 0.7 * np.roll(second, round(1.5e-6 * rate))
    (cell,) = heard(impair(echoed, rate, rate, 7e3, 30, snr_db=20), rate=rate)["cells"]
    assert (cell["ports"], cell["mibs_decoded"]) == (2, 6) and cell["ber"] < 0.003


def test_ten_seconds_of_noise_list_nothing(heard):
    result = heard(gaussian(5, round(10 * RATE)), status=1)
    assert result["cells"] == result["neighbours"] == []
    assert result["stderr"].endswith("S/s; searched all 10 s, within 330 kHz of the centre\n")


def test_a_band_full_of_false_leads_is_only_glimpsed_and_a_burst_still_found(heard):
    unreadable = cell_signal(80, 5).reshape(80, -1).copy()
    unreadable[:, 960:1509] = gaussian(3, 80 * 549).reshape(80, -1)  # over the PBCH
    result = heard(noisy(unreadable.ravel()), status=1)
    assert "searched glimpses of 0.8 s" in result["stderr"] and len(result["neighbours"]) == 1
    burst = np.r_[silence(0.45), shifted(cell_signal(25, 9), -250e3), silence(0.1)]
    assert counts(heard(noisy(0.7 * unreadable.ravel() + burst)), "mibs_decoded")[9][0] >= 9


def test_a_carrier_off_centre_is_named_and_received(heard):
    rate = 6e6
    samples = noisy(shifted(signal.resample(cell_signal(4, 7, 15), 240_000), -1.4e6, rate), 25)
    said = heard(samples, rate=rate, status=1)["stderr"]
    assert "use --offset -1.4M" in said and "scan lte" in said and "--rate" not in said
    (cell,) = heard(samples, "--offset", "-1.39M", rate=rate)["cells"]
    assert (cell["offset_hz"], cell["cfo_hz"]) == pytest.approx((-1.4e6, -10e3), abs=20)
    assert cell["bits"] > 150_000 and cell["bit_errors"] == 0


def test_a_cell_that_is_partly_outside_gives_its_middle(heard):
    wide = shifted(signal.resample(cell_signal(3, 7, 25), 460_800), 1.9e6, 15.36e6)
    (cell,) = heard(noisy(signal.resample(wide, 180_000)), "--offset", "1.9M", rate=6e6)["cells"]
    assert (cell["n_prb"], cell["too_narrow"], cell["mibs_decoded"]) == (25, True, 3)


def test_another_cell_than_the_one_asked_for_is_named(heard):
    assert "it holds cell 1" in heard(noisy(cell_signal(4)), "--cell-id", 5, status=1)["stderr"]


@pytest.mark.parametrize("kind", ["tone", "narrow noise", "brief noise", "other OFDM"])
def test_no_cause_is_made_up(heard, kind):
    noise = gaussian(2, 128_000)
    bodies = np.fft.ifft(gaussian(3, 102_400).reshape(-1, 256) * (np.arange(256) < 150))
    samples = {
        "tone": shifted(np.ones(len(noise)), 1e5) + 0.01 * noise,
        "narrow noise": signal.lfilter(signal.firwin(99, 0.3), 1, noise),
        "brief noise": np.r_[silence(0.03), noise[:3000], silence(1)],
        "other OFDM": np.hstack([bodies[:, -8:], bodies]).ravel(),
    }[kind]
    said = heard(samples, rate=3e6, status=1)["stderr"]
    assert "searched" in said and "scan lte" in said
    assert not any(words in said for words in ("--rate", "--format", "all the same"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--offset 1M", "--offset must be from -960000 to 960000"),
        ("--max-cfo 600k", "--max-cfo must be from 0 to 500000"),
        ("--cell-id 504", "--cell-id"),
        ("--json --json-lines", "either"),
        ("--save-channel -", "must name a file"),
        ("--save-channel {0} --overwrite", "is an input"),
        ("--save-channel {0}.x --pcap {0}.x", "same name"),
    ],
)
def test_bad_flags_are_named(tmp_path, flags, words):
    gaussian(0, 4000).tofile(path := tmp_path / "a.cf32")
    assert_refused(command("rx", "lte", path, "--rate", RATE, *flags.format(path).split()), words)
    assert list(tmp_path.iterdir()) == [path]
