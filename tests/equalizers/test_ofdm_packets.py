"""ofdm_rx_kalman on the stock transmitter's packets, and ofdm_tx_kalman."""

import inspect
import time
import zlib

import numpy as np
import pmt
import pytest
from equalizers_support import Packets, multipath
from gnuradio import blocks, channels, digital, gr, kalmanchan, pdu
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from gnuradio.kalmanchan.blocks.python_block import vector
from ofdm_support import (
    delivered,
    random_packets,
    spaced,
    statuses,
    stock_bursts,
    transmitted,
    with_noise,
)
from scipy import signal
from support import TIMEOUT_S, db, gaussian, resident_kb, run, through

rx, tx = kalmanchan.ofdm_rx_kalman, kalmanchan.ofdm_tx_kalman
WIDE = {
    "fft_len": 128,
    "occupied_carriers": [[*range(-50, -1), *range(2, 51)]],
    "pilot_carriers": [[-1, 1]],
    "pilot_symbols": [[1, -1]],
}
MOVING = {
    "occupied_carriers": [range(-20, 21), range(-18, 15)],
    "pilot_carriers": [[-22, 22], [-20, 20]],
    "pilot_symbols": [[1, 1j], [-1, 1]],
}


def word_on(carriers):
    word = np.zeros(64)
    word[np.add(carriers, 32)] = np.random.default_rng(1).choice([-1.4, 1.4], len(carriers))
    return word.tolist()


STOCK_SETTINGS = [
    {"scramble_bits": True, "bps_header": 2},
    {"bps_payload": 3},
    {"sync_word2": (), "cp_len": 12},
    {"sync_word1": word_on([k for k in range(-26, 27, 2) if k])},
    WIDE,
    {key: [list(row) for row in rows] for key, rows in MOVING.items()},
]


def tag_values(sink, key):
    return [tag.value for tag in map(gr.tag_to_python, sink.tags) if tag.key == key]


def with_offset(samples, carriers):
    return samples * np.exp(2j * np.pi * carriers / 64 * np.arange(len(samples)))


@pytest.mark.parametrize(("ours", "stock"), [(rx, digital.ofdm_rx), (tx, digital.ofdm_tx)])
def test_the_arguments_are_the_stock_ones(ours, stock):
    def positional(block):
        parameters = inspect.signature(block.__init__).parameters.values()
        return [(p.name, p.default) for p in parameters if p.kind != p.KEYWORD_ONLY]

    assert positional(ours) == positional(stock)


@pytest.mark.parametrize("settings", STOCK_SETTINGS, ids=lambda s: ", ".join(s))
@pytest.mark.kernel
def test_the_receiver_takes_what_the_stock_transmitter_sends(settings):
    packets = Packets(0.002, 40, 20, 62, settings=tuple(settings.items()))
    assert packets.intact(rx(**settings)) >= 19


@pytest.mark.parametrize(
    "settings", [{}, {"bps_payload": 2, "rolloff": 5}, *STOCK_SETTINGS], ids=lambda s: ", ".join(s)
)
def test_uncoded_it_sends_what_the_stock_transmitter_does(settings):
    chains = (
        [blocks.stream_to_tagged_stream(1, 1, 61, "packet_length"), make(**settings)]
        for make in (tx, digital.ofdm_tx)
    )
    ours, stock = (through(chain, [random_packets(5, 61).ravel()])[0] for chain in chains)
    np.testing.assert_allclose(ours.data(), stock.data(), atol=1e-4)
    assert tag_values(ours, "packet_length") == tag_values(stock, "packet_length")


def test_long_packets_get_through_fading():
    packets, receiver = Packets(0.01, 35, 300), rx(bps_payload=2)
    ours, stock = packets.intact(receiver), packets.intact(digital.ofdm_rx(bps_payload=2))
    print(f"PER {1 - ours / 300}, stock {1 - stock / 300}")
    assert ours > 0.53 * 300 > 2 * stock
    assert 0.005 < receiver.status["doppler"] < 0.02 and 0.05 < receiver.status["delay_span"] < 0.4


@pytest.mark.parametrize("size", [1, 20, 96])
@pytest.mark.parametrize("gap", [0, 1, 700])
def test_a_clean_loopback_loses_none(size, gap):
    packets, bursts = stock_bursts(300, size, bps_payload=2)
    receiver, samples = rx(bps_payload=2), np.pad(bursts, ((0, 0), (0, gap))).ravel()
    assert delivered(receiver, packets, samples) == 300 == receiver.status["detected"]


def test_packets_are_found_at_3_db_back_to_back_with_dc_an_offset_and_echoes():
    packets, bursts = stock_bursts(500, 20)
    taps = gaussian(1, 500, 6) * np.exp(-np.arange(6) / 4)
    taps /= np.linalg.norm(taps, axis=1, keepdims=True)
    echoed = np.concatenate([signal.lfilter(h, 1, x) for h, x in zip(taps, bursts, strict=True)])
    said = map(from_dictionary, statuses(rx(), with_noise(with_offset(echoed, 0.6) + 1, 3)))
    right = sum(abs(status["offset"] - 0.6) < 0.1 for status in said)
    print(f"found of 500: {right}")
    assert 490 <= right <= 500
    plain, spoilt = (with_noise(x, 30) for x in (echoed, with_offset(echoed, 0.6) + 1))
    assert delivered(rx(), packets, spoilt) >= delivered(rx(), packets, plain) - 3 > 470


@pytest.mark.parametrize("dc", [0, 3])
def test_noise_a_tone_and_other_data_are_no_packets(dc):
    data = stock_bursts(200, 500, bps_payload=2)[1][:, 240:].ravel()
    tone = np.exp(0.687j * np.arange(100_000))
    receiver = rx()
    through(receiver, [with_noise(np.r_[np.zeros(2_000_000), tone, data] + dc, 20)], [np.uint8])
    assert receiver.status["detected"] == 0


@pytest.mark.parametrize("offset", [-5.3, -1.1, 0, 0.5, 1, 2.01, 3, 4.6])
@pytest.mark.parametrize("dc", [0, 2 - 1j])
def test_any_offset_that_the_stock_receiver_takes_with_or_without_dc(offset, dc):
    packets, bursts = stock_bursts(20, 50, bps_payload=3)
    samples = with_noise(with_offset(spaced(bursts), offset) + dc, 25)
    sink = through(rx(bps_payload=3), [samples], [np.uint8])[0]
    assert sink.data().tolist() == packets.ravel().tolist()
    assert tag_values(sink, "offset") == pytest.approx([offset] * 20, abs=0.01)
    assert tag_values(sink, "packet_num") == list(range(20))
    # 52 of the 64 carriers share the power.
    assert np.mean(tag_values(sink, "snr_db")) == pytest.approx(25 + db(64 / 52), abs=1)


def test_each_packet_is_tagged_with_the_doppler():
    sink = through(rx(bps_payload=2), [Packets(0.02, 45, 20).samples], [np.uint8])[0]
    assert np.median(tag_values(sink, "doppler")) == pytest.approx(0.02, rel=0.35)


@pytest.mark.kernel
def test_the_status_says_why_a_packet_was_dropped():
    bursts = stock_bursts(5, 100)[1]
    bursts[1, 160:240] = bursts[2, 400:480] = gaussian(1, 80)
    said = [from_dictionary(s) for s in statuses(rx(), with_noise(bursts.ravel()[:-700], 30))]
    assert [s["dropped"] for s in said] == ["", "bad_header", "bad_crc", "", "cut_short"]
    counts = "detected", "delivered", "bad_headers", "bad_crcs", "cut_short"
    assert [said[-1][key] for key in counts] == [5, 2, 1, 1, 1]


def test_a_packet_that_breaks_off_does_not_swallow_the_next():
    packets, bursts = stock_bursts(3, 200)
    samples = np.r_[bursts[0, :500], bursts[1], bursts[2]]
    assert delivered(rx(), packets[1:], with_noise(samples, 30)) == 2


@pytest.mark.kernel
def test_a_weak_packet_right_after_a_far_stronger_one():
    packets, bursts = stock_bursts(100, 30)
    gains = 10 ** np.random.default_rng(0).uniform(0, 3, (100, 1))
    assert delivered(rx(), packets, with_noise((gains * bursts).ravel(), 20)) == 100


def test_it_takes_gnu_radio_s_own_clock_offset_and_echoes():
    settings, packets = {"bps_payload": 2, "code_rate": "1/2"}, random_packets(4, 4000)
    channel = channels.channel_model(0.1, 0.003, 1 + 70e-6, [1, 0.3j], 1)
    sent = np.complex64(spaced(transmitted(tx(**settings), packets)))
    assert delivered(rx(**settings), packets, through(channel, [sent])[0].data()) == 4


def test_wrong_settings_get_a_warning(capfd):
    packets, bursts = stock_bursts(25, 40, bps_payload=2)
    assert delivered(rx(), packets, with_noise(spaced(bursts, 500), 30)) == 0
    assert "none passed" in "".join(capfd.readouterr())


@pytest.mark.parametrize("size", [1, 100])
def test_a_packet_is_out_within_two_symbols_of_its_end(size):
    bursts = stock_bursts(12, size)[1]
    top, sink = gr.top_block(), blocks.vector_sink_b()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "n")
    top.connect(source, rx(), sink)
    top.start()
    try:
        for count, burst in enumerate(bursts, 1):
            samples = with_noise(np.pad(burst, (23 * count, 160)), 30, count)
            message = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(samples), samples.tolist()))
            source.to_basic_block()._post(pmt.intern("pdus"), message)
            deadline = time.monotonic() + TIMEOUT_S / 10
            while len(sink.data()) < count * size:
                assert time.monotonic() < deadline
                time.sleep(0.001)
    finally:
        top.stop()
        top.wait()


def layout_for(fft_len):
    edge = round(0.4 * fft_len)
    pilots = np.arange(-edge, edge + 1, 14)
    occupied = np.setdiff1d(np.arange(-edge, edge + 1), [0, *pilots])
    return {
        "fft_len": np.int64(fft_len),
        "cp_len": max(fft_len // 8, 2),
        "occupied_carriers": occupied[None],
        "pilot_carriers": pilots[None],
        "pilot_symbols": np.ones((1, len(pilots))),
    }


@pytest.mark.parametrize(
    ("fft_len", "size", "code_rate"),
    [
        (8, 10, "1/2"),
        (16, 30, "uncoded"),
        (45, 300, "uncoded"),
        (64, 4091, "uncoded"),
        (64, 65535, "3/4"),
        (2048, 4091, "uncoded"),
        (16384, 4091, "uncoded"),
    ],
)
def test_every_size_with_numpy_arguments(fft_len, size, code_rate):
    settings, packets = layout_for(fft_len) | {"code_rate": code_rate}, random_packets(2, size)
    samples = signal.lfilter([1, 0.3j], 1, spaced(transmitted(tx(**settings), packets)))
    assert delivered(rx(**settings), packets, with_noise(samples, 35)) == 2


def test_the_default_sync_words_leave_numpy_s_generator_alone():
    np.random.seed(5)
    rx()
    assert np.random.randint(1 << 30) == np.random.RandomState(5).randint(1 << 30)


@pytest.mark.parametrize(
    ("bps_payload", "code_rate", "snr_db"),
    [
        (1, "1/2", 14),
        (2, "1/2", 17),
        (3, "2/3", 24),
        (4, "1/2", 22),
        (4, "3/4", 28),
        (6, "2/3", 32),
    ],
)
def test_coded_packets_get_through_fading(bps_payload, code_rate, snr_db):
    settings = {"bps_payload": bps_payload, "code_rate": code_rate}
    packets = random_packets(60, 1500)
    packets[::2, 1:] = 0  # as in many files
    faded = multipath(spaced(transmitted(tx(**settings), packets)), 1, 0.005 / 80)
    count = delivered(rx(**settings), packets, with_noise(faded, snr_db))
    print(f"delivered of 60: {count}")
    assert count >= 58


def draws(count):
    """The minimal standard generator of Park and Miller, from 1."""
    return np.array([pow(48271, n, 2**31 - 1) for n in range(1, count + 1)])


def encoded(bits):
    taps = [[generator >> n & 1 for n in range(7)] for generator in (109, 79)]
    return np.stack([np.convolve(bits, row) % 2 for row in taps], 1).ravel()


def test_coded_packets_are_as_the_manual_defines_them():
    def bits_of(value, count):
        return [value >> n & 1 for n in range(count)]

    data = bytes(range(200))
    header = bits_of(200, 16) + bits_of(0, 12)
    header = encoded(header + bits_of(zlib.crc32(bytes([*header, 1])), 14))
    header = header[37 * np.arange(96) % 96] ^ draws(96) >> 15 & 1
    payload = encoded(bits_of(int.from_bytes(data, "little") | zlib.crc32(data) << 1600, 1632))
    payload = payload[np.resize([True, True, True, False], len(payload))]
    for place, draw in enumerate(draws(len(payload) - 1), 1):
        payload[[place, draw % (place + 1)]] = payload[[draw % (place + 1), place]]
    payload = np.pad(payload, (0, -len(payload) % 192))
    signs = 1 - 2 * (payload ^ draws(len(payload)) >> 15 & 1).reshape(-1, 4)
    points = (signs[:, :2] * (2 - signs[:, 2:])) @ [1, 1j] / 10**0.5

    marker = blocks.stream_to_tagged_stream(1, 1, 200, "packet_length")
    sink = through([marker, tx(bps_payload=4, code_rate="2/3")], [np.frombuffer(data, np.uint8)])[0]
    bins = np.fft.fft(sink.data().reshape(-1, 80)[2:, 16:], norm="forward")
    sent = bins[:, digital.ofdm_txrx._def_occupied_carriers[0]].ravel()
    np.testing.assert_allclose(sent, np.r_[2 * header - 1, points], atol=1e-5)


def test_a_second_antenna_halves_the_losses_and_more():
    packets, bursts = stock_bursts(100, 200, bps_payload=2)
    heard = [with_noise(multipath(spaced(bursts), n, 0.01 / 80), 20, n) for n in (1, 2)]
    one = delivered(rx(bps_payload=2), packets, heard[0])
    two = delivered(rx(bps_payload=2, rx_antennas=2), packets, heard[0], 1e-3 * heard[1])
    print(f"delivered of 100: {one} with one antenna, {two} with two")
    assert two >= 90 and 100 - two < (100 - one) / 4


@pytest.mark.kernel
def test_soft_bits_are_log_odds_and_the_channel_is_the_echoes():
    settings = {"bps_payload": 2, "scramble_bits": True}
    packets, taps = random_packets(30, 200), np.array([1, 0, 0.7j])
    chain = [
        blocks.stream_to_tagged_stream(1, 1, 200, "packet_length"),
        digital.ofdm_tx(**settings),
    ]
    sent = through(chain, [packets.ravel()])[0].data()
    samples = with_noise(signal.lfilter(taps, 1, sent), -12)
    items = np.uint8, np.float32, vector(np.complex64, 64)
    _, soft, channel = through(rx(**settings, soft_bits=True, channel=True), [samples], items)

    numbers = tag_values(soft, "packet_num")
    assert len(numbers) > 10 and not all(tag_values(soft, "crc_ok"))
    odds = soft.data().reshape(len(numbers), -1)[:, :1600]
    wrong = (odds > 0) != np.unpackbits(packets[numbers], axis=1, bitorder="little")
    assert wrong.mean() == pytest.approx(np.mean(1 / (1 + np.exp(abs(odds).clip(0, 50)))), rel=0.25)

    assert tag_values(channel, "frame_length") == [17] * len(numbers)
    used = abs(np.arange(-32, 32)) <= 26
    expected = abs(np.fft.fftshift(np.fft.fft(taps, 64)))
    assert abs(channel.data()).mean(0)[used] == pytest.approx(expected[used], abs=0.06)


def test_tags_on_the_samples_reach_the_bytes():
    bursts = stock_bursts(2, 50)[1]
    tags = [gr.python_to_tag((n, pmt.intern("mark"), pmt.PMT_T, pmt.PMT_F)) for n in (50, 200, 800)]
    top, sink = gr.top_block(), array_sink(np.uint8)
    top.connect(blocks.vector_source_c(spaced(bursts), False, 1, tags), rx(), sink)
    run(top)
    marks = [tag.offset for tag in map(gr.tag_to_python, sink.tags) if tag.key == "mark"]
    assert marks == [0, 25]


@pytest.mark.kernel
def test_a_stream_that_ends_within_a_packet_is_sent_whole():
    data = random_packets(1, 2345)[0]
    marker = blocks.stream_to_tagged_stream(1, 1, 1000, "packet_length")
    sink = through([marker, tx(code_rate="1/2"), rx(code_rate="1/2")], [data], [np.uint8])[0]
    assert sink.data().tolist() == data.tolist()
    assert tag_values(sink, "packet_length") == [1000, 1000, 345]


@pytest.mark.parametrize(
    ("key", "size", "named"),
    [("other", 10, "packet_length_tag_key"), ("packet_length", 4092, "1 to 4091 bytes")],
)
def test_the_transmitter_refuses_a_packet_by_name(key, size, named):
    with pytest.raises(ValueError, match=named):
        through([blocks.stream_to_tagged_stream(1, 1, size, key), tx()], [np.zeros(size, np.uint8)])


def test_memory_is_flat():
    samples = with_noise(spaced(stock_bursts(20, 100)[1]), 20)

    def memory_after(laps):
        top, receiver = gr.top_block(), rx()
        marker = blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 1, 100, "other")
        top.connect(array_source(samples, laps=laps), marker, receiver, blocks.null_sink(1))
        run(top)
        assert receiver.status["delivered"] == 20 * laps
        return resident_kb()

    assert memory_after(50) + 5000 > memory_after(250)


def test_debug_log_writes_the_stock_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packets, bursts = stock_bursts(1, 20)
    assert delivered(rx(debug_log=True), packets, spaced(bursts)) == 1
    sizes = {path.stem[5:]: path.stat().st_size // 8 for path in tmp_path.iterdir()}
    header = {"hdr-chanest": 64, "hdr-eq": 64, "hdr-serializer": 48}
    assert sizes == header | {"payload-fft": 256, "payload-eq": 256, "payload-serializer": 192}


@pytest.mark.parametrize("make", [rx, tx])
@pytest.mark.parametrize(
    "wrong",
    [
        {"fft_len": 4},
        {"cp_len": 0},
        {"bps_payload": 5},
        {"bps_header": 4},
        {"code_rate": 0.5},
        {"occupied_carriers": ()},
        {"occupied_carriers": [[]]},
        {"sync_word1": [1, 2]},
        {"sync_word1": np.zeros(64)},
        {"packet_length_tag_key": None},
    ],
    ids=lambda wrong: str(wrong)[:30],
)
def test_a_bad_argument_is_named(make, wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        make(**wrong)


@pytest.mark.parametrize(("doppler", "snr_db"), [(0.001, 30), (0.01, 45), (0.03, 30)])
def test_stopping_at_a_good_crc_loses_no_packet_and_keeps_the_snr(doppler, snr_db):
    samples = Packets(doppler, snr_db, 20).samples
    quick, thorough = (
        through(rx(bps_payload=2, soft_bits=soft), [samples], [np.uint8])[0]
        for soft in (False, True)
    )
    assert set(tag_values(quick, "packet_num")) >= set(tag_values(thorough, "packet_num"))
    assert np.mean(tag_values(quick, "snr_db")) == pytest.approx(snr_db + db(64 / 52), abs=1.5)
