"""Levels, neighbours, the summaries of a run, and the channel as a file or an array."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.lte.cell import Cell, Role
from gnuradio.kalmanchan.lte.search.neighbours import Heard
from lte_support import cell_signal, demodulate, fade, noisy, shifted, silence, transmit
from scipy import signal
from support import db, gaussian, run


@pytest.mark.parametrize(("n_prb", "rate", "snr_db"), [(6, 1.92e6, 30), (15, 5e6, -3)])
def test_the_levels_of_a_loaded_cell_follow_from_its_power(heard, n_prb, rate, snr_db):
    sent = 0.03 * signal.resample(cell_signal(30, 5, n_prb), round(0.3 * rate))
    per_element = np.mean(np.abs(sent) ** 2) / (12 * n_prb)
    noise = per_element * 10 ** (-snr_db / 10)
    samples = sent + np.sqrt(noise * rate / 15e3) * gaussian(0, len(sent))
    (cell,) = heard(samples, rate=rate)["cells"]
    assert cell["rsrp_db"] == pytest.approx(db(per_element), abs=0.3)
    assert cell["rsrq_db"] == pytest.approx(db(per_element / 12 / (per_element + noise)), abs=0.3)
    assert cell["snr_db"] == pytest.approx(snr_db, abs=0.5)


def test_rsrp_holds_all_of_a_long_and_fast_channel(heard):
    samples, truth = fade(transmit(10, 15)[1], 15, "etu", 800, 10)
    (cell,) = heard(samples, rate=3.84e6)["cells"]
    assert cell["rsrp_db"] == pytest.approx(db(np.mean(np.abs(truth) ** 2) / 256), abs=0.3)


def grid_of(cell, load, rng, subframes=40):
    """Through four still paths for each port, so that all but the data repeats in every frame."""
    numbers, frequencies = np.arange(subframes) % 10, 15e3 * np.arange(12 * cell.n_prb)
    is_data, total = cell.roles()[numbers] == Role.PAYLOAD, 0
    for port in range(cell.ports):
        sent = 1j ** rng.integers(4, size=is_data.shape) * is_data * load / np.sqrt(cell.ports)
        pilots = cell.pilots(port)
        for row, symbol in enumerate(pilots.symbols):
            sent[:, symbol, pilots.first_subcarriers[row] :: 6] = pilots.values[numbers, row]
        paths = np.exp(2j * np.pi * (rng.random(4) - np.outer(frequencies, 2e-6 * rng.random(4))))
        total = total + sent * paths.sum(1) / np.sqrt(np.mean(np.abs(paths.sum(1)) ** 2))
    return total.reshape(-1, len(frequencies))


def neighbours_in(cell, grid, snr_db):
    grid = grid + 10 ** (-snr_db / 20) * gaussian(1, grid.size).reshape(grid.shape)
    return {one.cell_id: one.rsrp_db for one in Heard(cell, np.complex64(grid), 0).others(15e3, 0)}


def test_a_cell_alone_has_no_neighbours():
    rng = np.random.default_rng(0)
    for n_prb in [6] * 24 + [25] * 4:
        cell = Cell(rng.integers(504), n_prb, rng.choice([1, 2, 4]))
        grid = grid_of(cell, rng.choice([0, 1]), rng, rng.choice([5, 40]))
        assert neighbours_in(cell, grid, rng.choice([0, 20, 60])) == {}


@pytest.mark.parametrize(
    ("other", "load", "level_db"),
    [(106, 1, -22), (103, 1, -22), (101, 0, -22), (101, 1, -11)],
    ids=["under port 0", "under port 1", "beside an idle cell", "under data"],
)
def test_a_neighbour_is_found_and_measured(other, load, level_db):
    rng, cell = np.random.default_rng(1), Cell(100, 25, 2)
    weak = 10 ** (level_db / 20) * grid_of(cell.but(cell_id=other), load, rng)
    found = neighbours_in(cell, grid_of(cell, load, rng) + weak, 20)
    assert found == {other: pytest.approx(level_db, abs=1.5)}


def test_the_command_lists_a_neighbour_apart(heard):
    samples = noisy(cell_signal(8, 100, 15) + 0.1 * np.roll(cell_signal(8, 106, 15), 3), 25)
    result = heard(samples, rate=3.84e6)
    (cell,), (neighbour,) = result["cells"], result["neighbours"]
    assert (cell["cell_id"], neighbour["cell_id"]) == (100, 106)
    for key in ("rsrp_db", "rsrq_db"):
        assert cell[key] - neighbour[key] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("subframe", [3, 50, 85, 97])
@pytest.mark.parametrize("gain", [0, -1, 10, 30 * gaussian(2, 137)], ids=["0", "-1", "10", "noise"])
def test_one_spoilt_symbol_does_not_move_a_still_channel(subframe, gain):
    sent = cell_signal(10)
    samples = noisy(sent + 0.4 * np.roll(sent, 2), 20)
    samples[1920 * subframe + 960 :][:137] *= gain
    top, receiver = gr.top_block(), lte.receiver(1.92e6)
    top.connect(array_source(samples), receiver)
    run(top)
    for figures in (receiver.summary(), receiver.result()):
        assert figures["doppler_hz"] < 15 and figures["snr_db"] == pytest.approx(20.2, abs=0.5)


@pytest.mark.parametrize("doppler_hz", [70, 300])
def test_a_weak_cell_does_not_read_fast(heard, doppler_hz):
    (cell,) = heard(fade(transmit(30, 15)[1], 15, "eva", doppler_hz, -3)[0], rate=3.84e6)["cells"]
    assert cell["doppler_hz"] == pytest.approx(doppler_hz, rel=0.2)


def test_the_summary_is_of_the_run_and_the_series_follows_it(heard):
    sent = cell_signal(60)
    samples = np.r_[noisy(sent[:768_000], 25), noisy(0.5 * sent[768_000:], 16)]
    (cell,) = heard(samples, "--series")["cells"]
    assert (cell["snr_db"], cell["rsrp_db"]) == pytest.approx((25, db(1 / 128)), abs=0.5)
    series = {key: [row[key] for row in cell["series"]] for key in cell["series"][0]}
    assert series["time_s"] == pytest.approx(0.1 * np.arange(6), abs=0.01)
    assert series["snr_db"] == pytest.approx([25] * 4 + [10] * 2, abs=0.7)
    assert series["rsrp_db"] == pytest.approx(db(np.repeat([1, 0.25], [4, 2]) / 128), abs=0.3)


def test_the_saved_channel_has_every_port_and_antenna_on_its_axes(heard, tmp_path):
    rate, sent = 3.84e6, transmit(4, 15, 9, 2, duplex="tdd")[1]
    gains, delays = np.array([[1, 0.5j], [-0.7, 0.9]]), np.array([[0, 2], [1, -2]])
    shifts_hz = np.array([[0, 100], [-60, 0]])
    antennas = [
        sum(g * shifted(np.roll(x, d), f, rate) for x, g, d, f in zip(sent, *path, strict=True))
        for path in zip(gains, delays, shifts_hz, strict=True)
    ]
    first, second = (noisy(0.1 * samples[3000:], 55) for samples in antennas)
    second.tofile(tmp_path / "second.cf32")
    flags = "--diversity", tmp_path / "second.cf32", "--save-channel", tmp_path / "h.npz"
    (cell,) = heard(first, *flags, rate=rate)["cells"]

    saved = dict(np.load(tmp_path / "h.npz"))
    assert (saved["format_version"], saved["cell_id"], saved["duplex"]) == (1, 9, "tdd")
    assert saved["channel"].shape == (2, 39 * 14, 2, 180) and not saved["run"].any()
    sent_s = 1e-2 * saved["frame_number"] + 1e-3 * (
        saved["subframe"] + (saved["symbol"] + 0.53) / 14
    )
    np.testing.assert_allclose(saved["time_s"] + 3000 / rate, sent_s, atol=1e-6)
    assert not saved["is_downlink"][saved["subframe"] == 2].any()
    assert db(np.mean(np.abs(saved["channel"][0, :, 0]) ** 2)) == pytest.approx(
        cell["rsrp_db"], abs=0.2
    )
    # The synchronizer's own timing and phase are common to all, and so drop out of a ratio.
    used = np.isin(saved["subframe"], (0, 5))
    ratios = saved["channel"][:, used] / saved["channel"][:1, used, :1]
    turns = shifts_hz[:, None, :, None] * sent_s[used, None, None]
    turns = turns - delays[:, None, :, None] / rate * saved["frequency_hz"]
    assert (
        db(np.mean(np.abs(ratios - gains[:, None, :, None] * np.exp(2j * np.pi * turns)) ** 2))
        < -30
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "capture.cf32",
        "h.npz",
        "second.cf32",
    ]


def test_the_saved_channel_marks_a_gap_and_needs_a_cell(heard, tmp_path):
    path, burst = tmp_path / "h.npz", cell_signal(3)
    heard(gaussian(0, 20_000), "--save-channel", path, status=1)
    assert not path.exists()
    heard(noisy(np.r_[burst, silence(0.1), burst]), "--save-channel", path)
    saved = np.load(path)
    assert saved["channel"].shape[1] == len(saved["run"]) and saved["run"].max() == 1
    assert np.diff(saved["time_s"]).max() == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize(
    ("port", "ports", "duplex", "first"), [(1, 2, "fdd", 7), (3, 4, "fdd", 0), (0, 2, "tdd", 2)]
)
def test_estimate_channel_takes_any_port_duplex_and_start(port, ports, duplex, first):
    samples, truth = fade(transmit(5, 6, 1, ports, duplex=duplex)[1], 6, "eva", 70, 25)
    grid, truth = demodulate(samples, 6)[14 * first :], truth[14 * first :, 72 * port :][:, :72]
    numbers = (first + np.arange(len(grid)) // 14) % 10
    if duplex == "tdd":  # a handset nearby
        grid[numbers % 5 == 2] += 10 * gaussian(1, 72)
    settings = {"port": port, "duplex": duplex, "first_subframe": first}
    errors = lte.estimate_channel(grid, 1, **settings) - truth[: len(grid)]
    assert db(np.mean(np.abs(errors[np.isin(numbers, (0, 4, 5, 9))]) ** 2)) < -30


@pytest.mark.parametrize(
    "wrong", [{"port": 4}, {"port": 2, "ports": 2}, {"duplex": "x"}, {"first_subframe": 10}]
)
def test_estimate_channel_names_a_bad_argument(wrong):
    with pytest.raises(ValueError, match=[*wrong][-1]):
        lte.estimate_channel(np.ones((14, 72)), 1, **wrong)
