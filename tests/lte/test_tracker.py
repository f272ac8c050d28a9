import numpy as np
import pytest
from gnuradio import gr
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.channel import doppler_hz
from gnuradio.kalmanchan.links import all_links
from gnuradio.kalmanchan.lte.cell import Cell, Role
from gnuradio.kalmanchan.lte.estimator import METHODS
from gnuradio.kalmanchan.lte.stream import CELL_TAG, cell_tag, estimator_items, symbol_item
from lte_support import demodulate, fade, transmit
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


def faded_grid(frames, n_prb, *channel, ports=1):
    samples, truth = fade(transmit(frames, n_prb, 1, ports)[1], n_prb, *channel)
    return demodulate(samples, n_prb), truth


def error_db(estimate, truth, subframes):
    return db(np.mean(np.abs(estimate - truth)[14 * subframes.start : 14 * subframes.stop] ** 2))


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
    link = all_links()["lte"]
    trial = link.trial(
        ["kalman", "perfect"], 10 * column + 10, profile=profile, doppler_hz=doppler, duration_s=0.5
    )
    results = link.simulate(trial)
    assert results["kalman"]["nmse_db"] < mse_db[column] + 0.5
    assert results["kalman"]["ber"] < 1.12 * results["perfect"]["ber"]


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


def test_without_look_ahead_the_future_changes_nothing():
    grid, truth = faded_grid(6, 25, "rural", 480, 20)
    whole = lte.estimate_channel(grid, 1, "kalman-causal")
    for subframes in (1, 10, 37):
        part = lte.estimate_channel(grid[: 14 * subframes], 1, "kalman-causal")
        np.testing.assert_array_equal(part, whole[: 14 * subframes])
    assert error_db(whole, truth, range(20, 60)) < -29.5


@pytest.mark.parametrize("method", METHODS)
def test_chunk_size_changes_nothing_and_tags_stay_in_place(method):
    grid, _ = faded_grid(4, 6, "eva", 300, 15)
    _, passed, channel, _ = estimate(grid, method, max_items=1)
    np.testing.assert_array_equal(passed.data(), grid)
    np.testing.assert_array_equal(channel.data(), lte.estimate_channel(grid, 1, method))
    assert [len(passed.tags), tag_offsets(passed, CELL_TAG)] == [1, [0]]


@pytest.mark.parametrize("method", ["kalman", "kalman-causal"])
@pytest.mark.parametrize("fault", [0, np.nan, np.inf, 1e9, 1e-9])
def test_recovers_from_a_spoilt_stretch(method, fault):
    grid, truth = faded_grid(16, 15, "eva", 300, 20)
    clean = error_db(lte.estimate_channel(grid, 1, method), truth, range(130, 159))
    with np.errstate(invalid="ignore"):
        grid[:100] *= fault
        grid[14 * 71 + 3 : 14 * 95] *= fault
    assert error_db(lte.estimate_channel(grid, 1, method), truth, range(130, 159)) < clean + 1.5


def test_a_lost_pilot_while_the_gains_are_held_costs_little():
    grid, truth = faded_grid(16, 15, "eva", 300, 20)
    clean = error_db(lte.estimate_channel(grid, 1), truth, range(80, 159))
    grid[[14 * 91, 14 * 124 + 4]] = 0
    assert error_db(lte.estimate_channel(grid, 1), truth, range(80, 159)) < clean + 0.2


def test_follows_an_abrupt_change_of_channel_while_resting():
    slow, fast = faded_grid(16, 15, "rural", 50, 20), faded_grid(16, 15, "etu", 600, 20)
    grid = np.r_[slow[0][: 14 * 105], fast[0][14 * 105 :]]
    settled = error_db(lte.estimate_channel(fast[0], 1), fast[1], range(130, 159))
    assert error_db(lte.estimate_channel(grid, 1), fast[1], range(130, 159)) < settled + 1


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
