import itertools

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.channel import doppler_hz, ici_power
from gnuradio.kalmanchan.lte.cell import Cell, Role
from gnuradio.kalmanchan.lte.estimator import METHODS
from gnuradio.kalmanchan.lte.stream import CELL_TAG, cell_tag, estimator_items, symbol_item
from lte_support import demodulate, error_db, faded_grid, simulate, transmit
from support import db, gaussian, run, tag_offsets, through

# The MSE in dB at 10, 20 and 30 dB of the same recipe in dense float64, refitted on every block.
SCENARIOS = {
    "RA50": ("rural", doppler_hz(50, 2.6e9), (-28.8, -37.5, -46.4)),
    "RA200": ("rural", doppler_hz(200, 2.6e9), (-25.2, -33.9, -39.7)),
    "RA300": ("rural", doppler_hz(300, 2.6e9), (-23.9, -32.1, -36.4)),
    "RA500": ("rural", doppler_hz(500, 2.6e9), (-21.9, -28.7, -31.1)),
    "EVA70": ("eva", 70, (-26.9, -35.6, -44.0)),
    "ETU300": ("etu", 300, (-23.7, -31.5, -39.1)),
    "ETU600": ("etu", 600, (-21.6, -29.3, -34.4)),
}


def estimate(grid, method="kalman", ports=1, **settings):
    n_prb = grid.shape[1] // 12
    block, tags = (
        lte.channel_estimator(n_prb, ports, method),
        {CELL_TAG: cell_tag(Cell(1, n_prb, ports))},
    )
    return block, *through(block, [grid], estimator_items(n_prb, ports), tags, **settings)


@pytest.mark.parametrize("column", range(3), ids=["10dB", "20dB", "30dB"])
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_accuracy_on_the_seven_scenarios(scenario, column):
    profile, doppler, mse_db = SCENARIOS[scenario]
    receivers = ["kalman", "wiener", "perfect"]
    results = simulate(
        receivers, 10 * column + 10, profile=profile, doppler_hz=doppler, duration_s=0.3
    )
    # The Wiener smoother takes ICI for noise. With none, it would gain at most so much.
    ici_db = db(1 + ici_power(doppler, 15e3) * 10 ** (column + 1))
    assert -ici_db < results["kalman"]["nmse_db"] - results["wiener"]["nmse_db"] < 3
    assert results["kalman"]["nmse_db"] < mse_db[column] + 0.5
    assert results["kalman"]["ber"] < 1.12 * results["perfect"]["ber"]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        pytest.param({"ports": 2}, marks=pytest.mark.kernel),
        {"ports": 4},
        pytest.param({"cyclic_prefix": "extended"}, marks=pytest.mark.kernel),
    ],
    ids=str,
)
def test_pilots_cleaned_of_ici_beat_the_wiener_smoother(settings):
    results = simulate(
        ["kalman", "wiener"], 30, profile="etu", doppler_hz=600, duration_s=0.2, **settings
    )
    assert results["kalman"]["nmse_db"] < results["wiener"]["nmse_db"] - 2


def test_least_squares_is_exact_on_a_plane_and_passes_the_predicted_noise():
    sent = demodulate(transmit(4, 25)[1][0], 25)
    plane = 1 + np.add.outer(np.arange(560) * 0.002j, np.r_[-150:0, 1:151] * 0.001)
    np.testing.assert_allclose(lte.estimate_channel(sent * plane, 1, "ls"), plane, atol=1e-4)
    noise = lte.estimate_channel(gaussian(0, 560, 300), 1, "ls")
    # Straight lines over gaps of n pass (2 n^2 + 1) / 3 n^2 of the noise; the edges add a little.
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(
        73 / 108 * (4 * 33 / 48 + 3 * 19 / 27) / 7, rel=0.05
    )


@pytest.mark.parametrize(("n_prb", "ports"), [(6, 2), (15, 4), (75, 1), (100, 2)])
def test_other_sizes_and_what_is_learnt(n_prb, ports):
    grid, truth = faded_grid(8, n_prb, "eva", 400, 20, ports=ports)
    block, _, channel, variance = estimate(grid, ports=ports)
    error = error_db(channel.data(), truth, range(20, 79))
    assert error < -26.5
    assert db(np.mean(variance.data()[280:-14])) == pytest.approx(
        db(0.0112 + 10 ** (error / 10)), abs=0.7
    )
    assert block.status["doppler_hz"] == pytest.approx(400, rel=0.15)
    assert block.status["snr_db"] == pytest.approx(19.5, abs=1.2)
    assert block.status["delay_spread_s"] == pytest.approx(357e-9, rel=0.3)


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_equalized_symbols_are_unbiased_with_honest_variances(simd_target, ports):
    samples = transmit(4, 6, 1, ports)[1]
    grid, _ = faded_grid(4, 6, "etu", 100, 20, ports=ports)

    def equalized(received):
        top, equalizer = gr.top_block(), lte.equalizer(6, ports)
        estimator = lte.channel_estimator(6, ports)
        top.connect(array_source(received, {CELL_TAG: cell_tag(Cell(1, 6, ports))}), estimator)
        sinks = array_sink(symbol_item(6)), array_sink(symbol_item(6, np.float32))
        for port in range(3):
            top.connect((estimator, port), (equalizer, port))
        for port, sink in enumerate(sinks):
            top.connect((equalizer, port), sink)
        run(top)
        return [sink.data() for sink in sinks]

    roles = np.tile(Cell(1, 6, ports).roles().reshape(140, 72), (4, 1))
    sent, payload = equalized(demodulate(samples.sum(0), 6))[0], roles == Role.PAYLOAD
    np.testing.assert_allclose(np.abs(sent[payload].view(np.float32)), np.sqrt(0.5), atol=0.02)
    symbols, variances = equalized(grid)
    assert np.mean(np.abs(symbols - sent)[payload] ** 2 / variances[payload]) == pytest.approx(
        1, abs=0.15
    )
    assert np.isinf(variances[roles == Role.PILOT]).all() and not symbols[roles == Role.PILOT].any()


@pytest.mark.parametrize("method", ["kalman-causal", "ekf"])
def test_without_look_ahead_the_future_changes_nothing(method):
    grid, truth = faded_grid(6, 25, "rural", 480, 20)
    whole = lte.estimate_channel(grid, 1, method)
    for subframes in (1, 10, 37):
        part = lte.estimate_channel(grid[: 14 * subframes], 1, method)
        np.testing.assert_array_equal(part, whole[: 14 * subframes])
    assert error_db(whole, truth, range(20, 60)) < -29.5


@pytest.mark.parametrize("method", METHODS)
def test_chunk_size_changes_nothing_and_tags_stay_in_place(method):
    grid, _ = faded_grid(4, 6, "eva", 300, 15)
    _, passed, channel, _ = estimate(grid, method, max_items=1)
    np.testing.assert_array_equal(passed.data(), grid)
    np.testing.assert_array_equal(channel.data(), lte.estimate_channel(grid, 1, method))
    assert [len(passed.tags), tag_offsets(passed, CELL_TAG)] == [1, [0]]


@pytest.mark.parametrize(
    ("method", "fault"),
    [
        *itertools.product(["kalman", "kalman-causal"], [0, np.nan, np.inf, 1e9, 1e-9]),
        ("ekf-paper", np.nan),
        ("ekf-paper", 1e9),
    ],
)
def test_recovers_from_a_spoilt_stretch(method, fault):
    grid, truth = faded_grid(16, 15, "eva", 300, 20)
    clean = error_db(lte.estimate_channel(grid, 1, method), truth, range(130, 159))
    with np.errstate(invalid="ignore"):
        grid[:100] *= fault
        grid[14 * 71 + 3 : 14 * 95] *= fault
    assert error_db(lte.estimate_channel(grid, 1, method), truth, range(130, 159)) < clean + 1.5


@pytest.mark.parametrize("doppler", [300, 600], ids=["by slot", "while the gains are held"])
def test_a_lost_pilot_costs_little(doppler):
    grid, truth = faded_grid(16, 15, "eva", doppler, 20)
    clean = error_db(lte.estimate_channel(grid, 1), truth, range(80, 159))
    grid[[14 * 91, 14 * 124 + 4]] = 0
    assert error_db(lte.estimate_channel(grid, 1), truth, range(80, 159)) < clean + 0.2


@pytest.mark.parametrize("at", [100, 105, 109])
def test_an_abrupt_change_of_channel_spoils_neither_side(at):
    (slow, slow_truth), (fast, truth) = (
        faded_grid(16, 15, *c, 20) for c in (("rural", 50), ("etu", 600))
    )
    settled = lte.estimate_channel(fast, 1)
    changed = lte.estimate_channel(np.r_[slow[: 14 * at], fast[14 * at :]], 1)
    assert error_db(changed, slow_truth, range(at - 10, at)) < -33
    for subframes, loss_db in ((range(at, at + 10), 4), (range(130, 159), 1)):
        assert error_db(changed, truth, subframes) < error_db(settled, truth, subframes) + loss_db


def test_a_jump_of_phase_is_not_smeared():
    grid, truth = faded_grid(10, 15, "eva", 30, 20)
    turn = np.where(np.arange(len(grid)) < 14 * 64, 1, 1j)[:, None]
    assert error_db(lte.estimate_channel(grid * turn, 1), truth * turn, range(54, 74)) < -31


@pytest.mark.parametrize(("profile", "doppler"), [("rural", 481.8), ("etu", 300)])
def test_the_whole_band_is_used_at_100_prb(profile, doppler):
    results = simulate(
        ["kalman", "wiener"], 20, profile=profile, doppler_hz=doppler, duration_s=0.05, n_prb=100
    )
    assert (
        results["wiener"]["nmse_db"]
        < results["kalman"]["nmse_db"]
        < results["wiener"]["nmse_db"] + 2.5
        < -36
    )


def test_delays_that_drift_fall_back_on_the_grid():
    grid, truth = faded_grid(16, 50, "eva", 200, 20)
    # Five parts per million: 0.8 us by the end.
    delays_s = 5e-6 * 1e-3 / 14 * np.arange(len(grid))
    turn = np.exp(-2j * np.pi * 15e3 * np.outer(delays_s, np.r_[-300:0, 1:301]))
    assert error_db(lte.estimate_channel(grid * turn, 1), truth * turn, range(20, 159)) < -29


def test_follows_the_train_past_a_mast():
    results = simulate(["kalman", "ls"], 20, profile="hst", doppler_hz=750, duration_s=2, n_prb=6)
    assert results["kalman"]["nmse_db"] < min(-31, results["ls"]["nmse_db"] - 10)
    assert results["kalman"]["learnt"]["doppler_offset_hz"] == pytest.approx(-750, abs=30)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_level_does_not_matter(scale):
    grid, _ = faded_grid(4, 6, "eva", 300, 15)
    np.testing.assert_allclose(
        lte.estimate_channel(grid * scale, 1) / scale, lte.estimate_channel(grid, 1), atol=2e-3
    )


def test_odd_input_to_estimate_channel():
    assert not lte.estimate_channel(np.zeros((20, 72)), 1).any()
    assert lte.estimate_channel(gaussian(0, 17, 72), 1).shape == (17, 72)
    with pytest.raises(ValueError, match="grid"):
        lte.estimate_channel(np.zeros((14, 64)), 1)
    with pytest.raises(ValueError, match="method"):
        lte.estimate_channel(np.zeros((14, 72)), 1, "magic")
    with pytest.raises(ValueError, match="lte_cell"):
        through(lte.adaptation(6), [gaussian(0, 28, 72)], [symbol_item(6)])
