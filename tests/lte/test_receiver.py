import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from gnuradio.kalmanchan.lte.stream import symbol_item
from lte_support import demodulate, fade, impair, transmit
from support import gaussian, run, through


def receive(samples, rate, modulation="qpsk", **settings):
    top, receiver, errors = (
        gr.top_block(),
        lte.receiver(rate, **settings),
        kalmanchan.error_rate_sink(),
    )
    mibs = blocks.message_debug()
    for antenna, stream in enumerate(np.atleast_2d(samples)):
        top.connect(array_source(stream), (receiver, antenna))
    top.connect(receiver, lte.payload_demapper(receiver.n_prb, modulation), errors)
    top.msg_connect(receiver, "mib", mibs, "store")
    run(top)
    numbers = [
        from_dictionary(mibs.get_message(i))["frame_number"] for i in range(mibs.num_messages())
    ]
    return receiver.result() | errors.result() | {"frame_numbers": numbers}


@pytest.mark.parametrize(
    ("n_prb", "ports", "modulation", "duplex", "rate", "cfo_hz", "ppm"),
    [
        (6, 1, "64qam", "fdd", 1.92e6, 149e3, 100),
        (6, 4, "16qam", "tdd", 2.048e6, -149e3, -60),
        (15, 2, "64qam", "fdd", 10e6, 3.7e3, 20),
        (25, 4, "64qam", "fdd", 5e6, -41e3, -35),
        (50, 1, "16qam", "tdd", 12.5e6, 11.3e3, 0),
        (100, 2, "64qam", "fdd", 19.2e6, -91e3, 60),
    ],
)
def test_any_cell_at_any_rate(n_prb, ports, modulation, duplex, rate, cfo_hz, ppm):
    cell_id = 5 * n_prb + ports
    bits, samples = transmit(10, n_prb, cell_id, ports, modulation, duplex)
    mixed = np.exp(1j * np.arange(ports)) @ samples
    result = receive(impair(mixed, lte.samp_rate(n_prb), rate, cfo_hz, ppm), rate, modulation)
    found = [result[key] for key in ("locked", "cell_id", "n_prb", "ports", "duplex", "relocks")]
    assert found == [True, cell_id, n_prb, ports, duplex, 0]
    assert result["cfo_hz"] == pytest.approx(cfo_hz, abs=30)
    assert result["clock_ppm"] == pytest.approx(ppm, abs=4)
    assert result["frame_numbers"] == list(range(10))
    assert result["ber"] < 1e-3 and result["bits"] > 0.97 * len(bits)


@pytest.mark.parametrize(
    ("n_prb", "ports", "duplex", "cfo_hz"),
    [(6, 1, "fdd", 3.6e3), (6, 2, "tdd", -26.1e3), (15, 4, "fdd", 70e3)],
)
def test_finds_the_extended_prefix(n_prb, ports, duplex, cfo_hz):
    bits, samples = transmit(10, n_prb, 200 + ports, ports, "16qam", duplex, "extended")
    mixed = np.exp(1j * np.arange(ports)) @ samples
    result = receive(impair(mixed, lte.samp_rate(n_prb), 4e6, cfo_hz, 20), 4e6, "16qam")
    found = [
        result[key] for key in ("cyclic_prefix", "cell_id", "ports", "duplex", "frame_numbers")
    ]
    assert found == ["extended", 200 + ports, ports, duplex, list(range(10))]
    assert result["cfo_hz"] == pytest.approx(cfo_hz, abs=30)
    assert result["ber"] < 1e-3 and result["bits"] > 0.97 * len(bits)


def test_a_cell_with_another_prefix_takes_over():
    first, second = transmit(10)[1][0], transmit(20, 6, 7, 1, "qpsk", "fdd", "extended")[1][0]
    result = receive(impair(np.r_[first, second, first, first], 1.92e6, 1.92e6), 1.92e6)
    assert (result["relocks"], result["cyclic_prefix"]) == (2, "normal")
    assert result["mibs_decoded"] >= 46


def test_antennas_are_combined_and_a_dead_one_does_no_harm():
    samples = transmit(12)[1]
    antennas = [
        impair(fade(samples, 6, "flat", 200, 15, seed)[0], 1.92e6, 1.92e6, 9e3) for seed in (1, 2)
    ]
    alone = receive(antennas[1], 1.92e6)["ber"]
    assert receive(np.array(antennas), 1.92e6, rx_antennas=2)["ber"] < alone / 8
    for dead in (0 * antennas[0], gaussian(5, len(antennas[0]))):
        assert receive(np.array([dead, antennas[1]]), 1.92e6, rx_antennas=2)["ber"] < 1.1 * alone


def test_ici_is_cancelled_behind_the_synchronizer():
    received, _ = fade(transmit(12, 15, 1, 1, "16qam")[1], 15, "rural", 1204.5, 30)
    assert (
        receive(impair(received, 3.84e6, 3.84e6, 20e3, snr_db=60), 3.84e6, "16qam")["ber"] < 0.011
    )


def test_the_pbch_error_is_the_noise_on_a_flat_channel():
    result = receive(impair(transmit(20)[1][0], 1.92e6, 1.92e6, snr_db=10), 1.92e6)
    assert result["pbch_error_db"] == pytest.approx(-10, abs=0.3)


def test_resampling_on_every_simd_target(simd_target):
    samples = transmit(3, 6, 9, 1, "64qam")[1][0]
    for rate in (1.92e6, 2.4e6):
        assert (
            receive(impair(samples, 1.92e6, rate, 20e3, snr_db=40), rate, "64qam")["bit_errors"]
            == 0
        )


@pytest.mark.parametrize(("profile", "doppler_hz"), [("rural", 1200), ("etu", 300), ("flat", 30)])
def test_own_synchronisation_costs_little_in_fading(profile, doppler_hz):
    bits, samples = transmit(40, 15)
    received, _ = fade(samples, 15, profile, doppler_hz, 15, seed=2)
    ideal = kalmanchan.error_rate_sink()
    top, estimator, equalizer = gr.top_block(), lte.channel_estimator(15), lte.equalizer(15)
    top.connect(array_source(received), lte.demodulator(15), estimator)
    for port in range(3):
        top.connect((estimator, port), (equalizer, port))
    top.connect(equalizer, lte.payload_demapper(15), ideal)
    run(top)
    result = receive(impair(received, 3.84e6, 3.84e6, 52e3, 25, snr_db=60), 3.84e6)
    assert result["relocks"] == 0 and result["bits"] > 0.97 * len(bits)
    assert result["ber"] < 1.1 * ideal.result()["ber"]


def test_follows_a_drifting_carrier():
    samples = transmit(100)[1][0]
    drift = np.exp(1j * np.pi * 1500 * (np.arange(len(samples)) / 1.92e6) ** 2)
    result = receive(impair(samples * drift, 1.92e6, 1.92e6), 1.92e6)
    assert (result["mibs_decoded"], result["bit_errors"], result["relocks"]) == (100, 0, 0)
    assert result["cfo_hz"] == pytest.approx(1400, abs=300)


@pytest.mark.parametrize("lost", [8, 21, 43, 137, 1000, 1920, 9600, 50_000])
def test_relocks_after_lost_samples(lost):
    samples = np.delete(
        impair(transmit(30)[1][0], 1.92e6, 1.92e6, 30e3), slice(250_000, 250_000 + lost)
    )
    result = receive(samples, 1.92e6)
    assert result["locked"] and result["relocks"] == 1
    assert result["frame_numbers"][-12:] == list(range(18, 30))
    assert result["mibs_decoded"] >= 28 - lost // 19_200


@pytest.mark.parametrize("fault", [0, np.nan, np.inf, 1e9])
def test_recovers_after_a_spoilt_stretch(fault):
    samples = impair(transmit(40)[1][0], 1.92e6, 1.92e6, -8e3)
    samples[:30_000] = samples[250_000:330_000] = fault * gaussian(2, 1)[0]
    result = receive(samples, 1.92e6)
    assert result["locked"] and result["frame_numbers"][-15:] == list(range(25, 40))
    assert result["frame_numbers"][:10] == list(range(2, 12))


def test_tells_when_the_cell_has_gone():
    samples = np.r_[transmit(10)[1][0], gaussian(3, 100_000)]
    result = receive(samples, 1.92e6)
    assert (result["locked"], result["frames"], result["mibs_decoded"]) == (False, 10, 10)


def test_picks_the_stronger_of_two_cells_or_the_one_asked_for():
    strong, weak = transmit(8, 6, 100)[1][0], transmit(8, 6, 200)[1][0]
    samples = impair(strong + 0.6 * np.roll(weak, 3000), 1.92e6, 1.92e6, 5e3)
    assert receive(samples, 1.92e6)["cell_id"] == 100
    assert receive(samples, 1.92e6, cell_id=200)["mibs_decoded"] >= 6
    assert not receive(samples, 1.92e6, cell_id=201)["locked"]


def test_chunk_size_changes_nothing():
    samples = impair(transmit(12)[1][0], 1.92e6, 1.92e6, 5e3, 10)
    whole, chopped = (
        through(lte.receiver(1.92e6), [samples], [symbol_item(6)], max_items=items)[0].data()
        for items in (10_000_000, 13)
    )
    assert len(whole) == 14 * 120
    np.testing.assert_array_equal(whole, chopped)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"samp_rate": 1e6}, "sample rate"),
        ({"n_prb": 50}, "n_prb"),
        ({"cell_id": 504}, "cell_id"),
        ({"max_cfo_hz": 1e6}, "max_cfo_hz"),
        ({"rx_antennas": 0}, "rx_antennas"),
    ],
)
def test_refuses_bad_arguments_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        lte.receiver(**({"samp_rate": 7.68e6} | change))


def test_fading_does_not_shake_the_timing_of_a_wide_carrier():
    received, _ = fade(transmit(25, 50)[1], 50, "etu", 300, 20)
    grid = through(lte.synchronizer(15.36e6, 50), [received], [symbol_item(50)])[0].data()
    # Against ideal timing, the turn from one subcarrier to the next gives the delay of each frame.
    ratios = grid * demodulate(received, 50)[: len(grid)].conj()
    turns = (ratios[:, 350:] * ratios[:, 300:-50].conj())[: 140 * 24].reshape(24, -1).sum(1)
    delays_s = np.unwrap(np.angle(turns)) / (2 * np.pi * 50 * 15e3)
    assert np.ptp(delays_s[14:]) < 15e-9
