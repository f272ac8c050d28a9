import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan.blocks.arrays import array_sink
from gnuradio.kalmanchan.channel import PROFILES, rayleigh_qpsk_ber
from scipy import linalg, signal, special, stats
from support import db, gaussian, run, tag_offsets, through


def gains_of(channel, samples, width=1):
    sinks = through(
        channel, [np.ones(samples, np.complex64)], [np.complex64, (np.complex64, (width,))]
    )
    return sinks[1].data()


def correlation(a, b, lags):
    return signal.correlate(a, b)[len(a) - 1 : len(a) + lags] / len(a)


def assert_jakes(gain, period):
    lags = np.arange(5 * period + 1)
    assert np.mean(np.abs(gain) ** 2) == pytest.approx(1, abs=0.03)
    assert (
        np.abs(correlation(gain, gain, lags[-1]) - special.j0(2 * np.pi * lags / period)).max()
        < 0.06
    )
    for first, second in ((gain.real, gain.imag), (gain.imag, gain.real)):
        assert np.abs(2 * correlation(first, second, lags[-1])).max() < 0.06


@pytest.mark.parametrize("seed", range(24))
def test_each_seed_has_the_jakes_correlation(seed):
    decimation = (1, 5, 100)[seed % 3]
    channel = kalmanchan.fading_channel(
        20 * decimation, "flat", 1, seed, taps_decimation=decimation
    )
    assert_jakes(gains_of(channel, 3000 * 20 * decimation)[:, 0], 20)


def test_no_drift_after_a_billion_samples():
    top, sink = gr.top_block(), array_sink(np.complex64)
    channel = kalmanchan.fading_channel(1e4, "flat", 1, taps_decimation=500)
    chain = blocks.null_source(8), blocks.head(8, 1_030_000_000), channel
    for block in chain:
        block.set_min_output_buffer(0, 1 << 16)  # or the scheduler takes most of the time
    top.connect(*chain, blocks.null_sink(8))
    top.connect((channel, 1), blocks.skiphead(8, 2_000_000), sink)
    run(top)
    assert_jakes(sink.data(), 20)


def test_paths_and_seeds_are_independent():
    gains = np.hstack(
        [
            gains_of(kalmanchan.fading_channel(20, "uniform", 1, seed), 60_000, 8)
            for seed in (0, 1, 2)
        ]
    )
    covariance = 8 * gains.conj().T @ gains / len(gains)
    assert np.abs(covariance - np.eye(24)).max() < 0.06


@pytest.mark.parametrize("delay", [0, 0.001, 0.25, 0.5, 2.999, 3, 3.003, 40.7])
def test_a_path_keeps_its_power_and_delay(delay):
    channel = kalmanchan.fading_channel(1, ([delay], [0]), 0)
    impulse = np.eye(1, 256, dtype=np.complex64)[0]
    response, gain = (s.data() for s in through(channel, [impulse], [np.complex64] * 2))
    response = response / gain
    assert np.sum(np.abs(response) ** 2) == pytest.approx(1, abs=1e-4)
    frequencies = np.fft.fftfreq(256)
    error = np.fft.fft(response) - np.exp(-2j * np.pi * frequencies * (delay + channel.delay))
    assert np.abs(error[np.abs(frequencies) <= 0.4]).max() < 0.01


@pytest.mark.parametrize("profile", PROFILES)
def test_every_profile_has_unit_power(profile):
    channel = kalmanchan.fading_channel(7.68e6, profile, 200e3)
    output = through(channel, [gaussian(0, 200_000)])[0].data()
    assert np.mean(np.abs(output) ** 2) == pytest.approx(1, abs=0.04)


def test_the_taps_explain_the_output_of_every_antenna(simd_target):
    channel = kalmanchan.fading_channel(3.84e6, "veh-a", 900, tx_antennas=2, rx_antennas=3)
    inputs = [gaussian(seed, 9000) for seed in (0, 1)]
    *outputs, taps = through(channel, inputs, [np.complex64] * 3 + [(np.complex64, (36,))])
    delayed = [[np.convolve(x, f)[:9000] for f in channel.path_filters()] for x in inputs]
    expected = np.einsum("nrtp,tpn->rn", taps.data().reshape(-1, 3, 2, 6), delayed)
    np.testing.assert_allclose([sink.data() for sink in outputs], expected, atol=2e-5)


def test_a_pulse_replaces_the_delay_filters():
    channel = kalmanchan.fading_channel(1, ([2], [0]), 0, pulse=lambda delay: np.array([delay, 1]))
    output, gain = (
        s.data()
        for s in through(channel, [np.eye(1, 4, dtype=np.complex64)[0]], [np.complex64] * 2)
    )
    np.testing.assert_allclose(output / gain, [2, 1, 0, 0], atol=1e-6)


def test_output_and_tags_do_not_depend_on_chunk_size():
    def output(max_items):
        channel = kalmanchan.fading_channel(1e6, "etu", 300, 7, noise_db=-10)
        return through(channel, [gaussian(0, 3000)], tags={"mark": 1}, max_items=max_items)[0]

    whole, single = output(10_000), output(1)
    np.testing.assert_array_equal(whole.data(), single.data())
    assert tag_offsets(single, "mark") == [16]


def test_noise_is_white_gaussian_at_its_level(simd_target):
    channel = kalmanchan.fading_channel(1e6, "flat", 10, noise_db=-13)
    noise = through(channel, [np.zeros(400_000, np.complex64)])[0].data() * 10 ** (13 / 20)
    assert db(np.mean(np.abs(noise) ** 2)) == pytest.approx(0, abs=0.03)
    assert stats.kstest(noise.view(np.float32) * np.sqrt(2), "norm").pvalue > 1e-3
    assert np.abs(correlation(noise, noise, 600)[1:]).max() < 0.007


def test_qpsk_meets_the_rayleigh_closed_form():
    symbols = np.full(400_000, (1 + 1j) / np.sqrt(2), np.complex64)
    channel = kalmanchan.fading_channel(10, "flat", 1, noise_db=-10)
    output, gain = (s.data() for s in through(channel, [symbols], [np.complex64] * 2))
    assert np.mean((output / gain).view(np.float32) < 0) == pytest.approx(
        rayleigh_qpsk_ber(10), rel=0.04
    )


def test_rice_factor_by_its_moments():
    power = np.abs(gains_of(kalmanchan.fading_channel(20, "flat", 1, rice_factor=4), 100_000)) ** 2
    assert power.mean() == pytest.approx(1, abs=0.03)
    assert power.var() == pytest.approx((1 + 2 * 4) / (1 + 4) ** 2, rel=0.08)


def test_doppler_changes_without_a_jump():
    channel = kalmanchan.fading_channel(1e4, "flat", 10)
    slow = gains_of(channel, 200_000)[:, 0]
    channel.set_doppler_hz(40)
    fast = gains_of(channel, 200_000)[:, 0]
    for gain, doppler_hz in ((slow, 10), (fast, 40)):
        assert np.diff(gain).std() / gain.std() * 1e4 / np.sqrt(2) / np.pi == pytest.approx(
            doppler_hz, rel=0.06
        )
    assert np.abs(np.diff(np.r_[slow, fast])).max() < 0.1


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"samp_rate": 0}, "samp_rate"),
        ({"profile": "urban"}, "veh-a"),
        ({"profile": ([0, 1e-6], [0])}, "one power for each delay"),
        ({"profile": ([-1e-6], [0])}, "delay"),
        ({"doppler_hz": -1}, "doppler_hz"),
        ({"doppler_hz": float("nan")}, "doppler_hz"),
        ({"noise_db": float("nan")}, "noise_db"),
        ({"rx_antennas": 0}, "rx_antennas"),
        ({"rice_factor": -1}, "rice_factor"),
    ],
)
def test_refuses_bad_arguments_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        kalmanchan.fading_channel(
            **({"samp_rate": 1e6, "profile": "flat", "doppler_hz": 5} | change)
        )


def test_the_train_follows_annex_b_3_of_ts_36_101():
    rate, speed, spacing, distance = 40e3, 300 / 3.6, 300, 2
    channel = kalmanchan.fading_channel(rate, "hst", 750, rx_antennas=2)
    ones = np.ones(int(9.5 * rate), np.complex64)
    gain, other = (s.data()[channel.delay :] for s in through(channel, [ones], [np.complex64] * 2))
    travelled = speed * (np.arange(1, len(gain)) + channel.delay - 0.5) / rate % (2 * spacing)
    ahead = np.where(travelled <= spacing, spacing / 2 - travelled, travelled - 1.5 * spacing)
    shift_hz = np.angle(gain[1:] * gain[:-1].conj()) * rate / (2 * np.pi)
    np.testing.assert_allclose(shift_hz, 750 * ahead / np.hypot(distance, ahead), atol=0.5)
    np.testing.assert_allclose(np.abs(gain), 1, atol=1e-5)
    np.testing.assert_array_equal(gain, other)


def gains_of_four_by_two(level, count):
    channel = kalmanchan.fading_channel(
        1e4, ([0, 1e-4], [0, 0]), 1e3, tx_antennas=4, rx_antennas=2, antenna_correlation=level
    )
    sinks = through(channel, np.zeros((4, count), "c8"), ["c8", "c8", (np.complex64, (16,))])
    return sinks[2].data().astype(complex)


def correlation_of_four_by_two(at_tx, at_rx):
    row = [1, at_tx ** (1 / 9), at_tx ** (4 / 9), at_tx]
    return np.kron(np.kron(linalg.toeplitz([1, at_rx]), linalg.toeplitz(row)), np.eye(2))


@pytest.mark.parametrize(
    ("level", "at_tx", "at_rx"), [("low", 0, 0), ("medium", 0.3, 0.9), ("high", 0.9, 0.9)]
)
def test_antennas_are_correlated_as_in_ts_36_101(level, at_tx, at_rx):
    gains, expected = gains_of_four_by_two(level, 400_000), correlation_of_four_by_two(at_tx, at_rx)
    np.testing.assert_allclose(gains.T @ gains.conj() / len(gains), expected / 2, atol=0.025)


def test_correlated_gains_are_a_fixed_mix_of_the_independent_ones(simd_target):
    independent, mixed = (gains_of_four_by_two(level, 2000) for level in ("low", "medium"))
    mix = np.linalg.lstsq(independent, mixed, rcond=None)[0]
    np.testing.assert_allclose(independent @ mix, mixed, atol=1e-4)
    np.testing.assert_allclose(mix.T @ mix.conj(), correlation_of_four_by_two(0.3, 0.9), atol=1e-3)


@pytest.mark.parametrize("wrong", [{"antenna_correlation": 0.5}, {"rice_factor": 1}], ids=str)
def test_a_correlation_that_it_does_not_have_is_refused(wrong):
    with pytest.raises(ValueError, match="antenna_correlation"):
        kalmanchan.fading_channel(
            1e6, "eva", 5, rx_antennas=2, **{"antenna_correlation": "high"} | wrong
        )
