"""The control and shared channels, on schedules that the transmitter's own never has."""

import numpy as np
import pmt
import pytest
from downlink_support import (
    RNTI,
    carrier_of,
    decoded,
    for_user,
    grids_of,
    heard_of,
    on_air,
    sent_in,
    with_sib1,
)
from gnuradio import blocks, gr
from gnuradio.kalmanchan import _native, lte
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.messages import from_dictionary
from gnuradio.kalmanchan.lte.cell import Cell, Role
from gnuradio.kalmanchan.lte.command.requirements import REFERENCE_CHANNELS
from gnuradio.kalmanchan.lte.downlink import allocation, control, dci, encoder
from gnuradio.kalmanchan.lte.downlink.schedule import Schedule
from gnuradio.kalmanchan.lte.downlink.tables import BLOCK_BYTES, COMPACT_BLOCK_BYTES, INTERLEAVERS
from gnuradio.kalmanchan.lte.downlink.transport_block import block_format
from gnuradio.kalmanchan.lte.numerology import BANDWIDTHS
from gnuradio.kalmanchan.lte.stream import symbol_item
from gnuradio.kalmanchan.lte.transmitter import modulated
from hypothesis import given
from hypothesis import strategies as st
from lte_support import fade, impair
from support import db, gaussian, prbs23, run, tag_offsets, through


def test_every_block_size_splits_into_equal_segments():
    for size in 8 * np.unique([*np.ravel(BLOCK_BYTES), *COMPACT_BLOCK_BYTES]):
        segments = 1 if size <= 6120 else -(-(size + 24) // 6120)
        assert (size + 24) / segments + 24 * (segments > 1) in INTERLEAVERS


@pytest.mark.parametrize("bits", [2, 4, 6])
def test_soft_bits_are_the_differences_of_the_nearest_distances(bits, simd_target):
    labels = (np.arange(2**bits)[:, None] >> np.arange(bits) & 1).astype(np.uint8)
    symbols, variances = gaussian(0, 203), np.linspace(0.01, 2, 203)
    symbols[3], variances[5], variances[6] = np.nan, np.inf, np.nan
    costs = abs(symbols[:, None] - _native.qam_map(labels, bits)) ** 2 / variances[:, None]
    expected = np.stack([costs[:, one].min(1) - costs[:, ~one].min(1) for one in labels.T == 1], 1)
    flips = prbs23(203 * bits)
    found = _native.lte.descrambled_ratios(symbols, variances, bits, flips) * (1 - 2.0 * flips)
    np.testing.assert_allclose(found, np.nan_to_num(expected).ravel(), rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("soft_bits", [1 << 30, 31_296])
@pytest.mark.parametrize("rv", range(4))
def test_each_version_starts_where_the_standard_says_in_a_limited_buffer(rv, soft_bits):
    """Three segments of 4544 bits: 143 rows, with 28 dummies in each stream."""
    bits, count = prbs23(13_536), 3 * (3 * 4544 + 12)
    whole = block_format(13_536).code.encode(bits, count, 2, 0).reshape(3, -1)
    columns = [int(f"{n:05b}"[::-1], 2) for n in range(32)]
    places = np.add.outer(columns, 32 * np.arange(143)).ravel()
    is_bit = np.r_[places >= 28, np.c_[places >= 28, (places + 1) % 4576 >= 28].ravel()]
    buffer = np.full((3, len(is_bit)), -1)
    buffer[:, is_bit] = np.roll(whole, is_bit[: 2 * 143].sum(), 1)
    kept = min(soft_bits // 3, len(is_bit))
    laps = np.tile(np.roll(buffer[:, :kept], -143 * (2 * -(-kept // (8 * 143)) * rv + 2), 1), 2)
    expected = laps[laps >= 0].reshape(3, -1)[:, :12_000]
    found = block_format(13_536, soft_bits).code.encode(bits, 36_000, 2, rv)
    np.testing.assert_equal(found, expected.ravel())


@pytest.mark.parametrize("n_prb", BANDWIDTHS)
def test_ranges_and_virtual_blocks_map_one_to_one(n_prb):
    ranges = [range(a, b) for b in range(1, n_prb + 1) for a in range(b)]
    assert [allocation.range_of(n_prb, allocation.range_value(n_prb, r)) for r in ranges] == ranges
    for second_gap in {False, allocation.is_wide(n_prb)}:
        first, second = allocation.virtual_blocks(n_prb, second_gap)
        assert len(set(first)) == len(first) and set(first) == set(second) <= set(range(n_prb))
        assert len(set(abs(first - second))) == 1


@given(
    form=st.sampled_from(["1", "1A", "1C"]),
    n_prb=st.sampled_from(BANDWIDTHS),
    duplex=st.sampled_from(["fdd", "tdd"]),
    payloads=st.lists(st.integers(0, 2**42), min_size=30, max_size=30),
)
def test_any_dci_is_a_grant_inside_the_band_or_is_impossible(form, n_prb, duplex, payloads):
    cell = Cell(1, n_prb, duplex=duplex)
    for payload in payloads:
        rnti = dci.SI_RNTI if form == "1C" or (form == "1A" and payload % 3) else RNTI
        try:
            grant = dci.grant_of(form, payload % 2 ** dci.size_of(form, cell), cell, rnti, False)
        except allocation.ImpossibleDci:
            continue
        assert not grant or all(0 <= slot[0] <= slot[-1] < n_prb for slot in grant.blocks)


def test_the_schedule_has_the_sizes_of_the_reference_channels():
    sizes = {
        "R.2": (4392, 4392),
        "R.3": (14112, 12960),
        "R.3-1": (6456, 5736),
        "R.4": (408, 152),
        "R.6": (14112, 12576),
        "R.7": (30576, 28336),
        "R.9": (61664, 61664),
        "R.11": (12960, 12960),
        "R.11-2": (5736, 4968),
    }
    for name, (n_prb, ports, mcs) in REFERENCE_CHANNELS.items():
        schedule = Schedule(Cell(1, n_prb, ports), mcs)
        assert [schedule.bits(time) for time in (1, 0, 5)] == [*sizes[name], 0]


@pytest.mark.parametrize(
    ("n_prb", "ports", "duplex", "prefix", "mcs"),
    [
        (6, 1, "fdd", "normal", 0),
        (6, 2, "tdd", "extended", 20),
        (15, 4, "tdd", "normal", 24),
        (25, 1, "fdd", "normal", 28),
        (75, 2, "fdd", "extended", 12),
    ],
)
def test_the_transmitter_s_bits_come_out_of_the_receiver(n_prb, ports, duplex, prefix, mcs):
    sender = lte.transmitter(n_prb, 77, ports, "qpsk", duplex, prefix, coding="turbo", mcs=mcs)
    bits = prbs23(3 * sum(map(Schedule(sender._cell, mcs).bits, range(10))))
    samples = sum(sink.data() for sink in through(sender, [bits], [np.complex64] * ports))
    rate = 1.25 * lte.samp_rate(n_prb)
    top, receiver, sink = gr.top_block(), lte.receiver(rate, rnti=0x1234), array_sink(np.uint8)
    top.connect(array_source(impair(samples, rate / 1.25, rate, 9e3, snr_db=35)), receiver)
    top.connect((receiver, 2), sink)
    top.msg_connect(receiver, "blocks", pdus := blocks.message_debug(), "store")
    run(top)
    np.testing.assert_equal(sink.data(), bits)
    assert receiver.status["sib1"]["plmn"] == ["001-01"] and "sib2" in receiver.status["sibs"]
    given = [pdus.get_message(n) for n in range(pdus.num_messages())]
    own = [pmt.cdr(pdu) for pdu in given if from_dictionary(pmt.car(pdu))["rnti"] == 0x1234]
    assert np.hstack([*map(pmt.u8vector_elements, own)]).tolist() == np.packbits(bits).tolist()


@pytest.mark.parametrize(
    ("tdd", "prefix"),
    [((n, n + 2), "normal") for n in range(7)] + [((2, 3), "extended"), ((5, 1), "extended")],
    ids=str,
)
def test_every_tdd_configuration_with_its_special_subframes(tdd, prefix):
    """The first SIB1 comes after 15 ms, and a phone nearby is louder than the cell."""
    carrier, times = carrier_of(15, 2, tdd, prefix, phich_extended=tdd[0] % 2 == 1), range(30, 80)
    schedule = with_sib1(carrier, lambda time: for_user(carrier, time, mcs=11))
    grids = grids_of(carrier, times, schedule)
    for grid, time in zip(grids, times, strict=True):
        uplink = grid[0, carrier.downlink_symbols(time % 10) + carrier.is_special(time % 10) :]
        uplink[:] = 5 * gaussian(time, *uplink.shape)
    status, found = decoded(3.84e6, on_air(carrier, grids, 25))
    assert found == sent_in(times, schedule)
    assert status["snr_db"] == pytest.approx(25, abs=2)


@pytest.mark.parametrize("tdd", [None, (1, 7)], ids=["fdd", "tdd"])
@pytest.mark.parametrize("blocks", [range(5), range(10, 15), range(15)], ids=str)
def test_four_ports_where_the_sync_signals_halve_a_resource_block(tdd, blocks):
    carrier, times = carrier_of(15, 4, tdd), range(30)
    schedule = with_sib1(carrier, lambda time: for_user(carrier, time, blocks=blocks, mcs=17))
    assert heard_of(carrier, times, schedule)[1] == sent_in(times, schedule)


def test_blocks_come_again_with_the_right_frame_numbers_after_lost_samples():
    carrier, times = carrier_of(), range(1000, 1600)

    def schedule(time):
        return for_user(carrier, time)

    samples = on_air(carrier, grids_of(carrier, times, schedule))
    spoilt = np.delete(samples, slice(200 * 1920, 233 * 1920 + 777))
    status, found = decoded(lte.samp_rate(6), spoilt)
    assert status["relocks"] == 1
    assert found.items() <= sent_in(times, schedule).items()
    assert found.items() >= sent_in([*range(1000, 1190), *range(1450, 1590)], schedule).items()


def test_the_second_gap():
    carrier, times = carrier_of(50), range(10)
    where = 1 << 10 | allocation.range_value(50, range(10, 25))
    assert dci.grant_of(
        "1A",
        dci.pack("1A", carrier.cell, downlink=1, distributed=1, where=1 << 10),
        carrier.cell,
        RNTI,
        False,
    ).blocks == ((0,), (9,))

    def schedule(time):
        return for_user(carrier, time, where=where, distributed=1, mcs=3)

    assert heard_of(carrier, times, schedule)[1] == sent_in(times, schedule)


@pytest.mark.parametrize(
    ("ports", "p_a_db", "beside"), [(1, -4.77, 0.4), (2, 3, 1.25), (4, -3, 0.5)]
)
def test_qam_at_another_power_than_the_pilots_and_after_a_change(ports, p_a_db, beside):
    carrier, times = carrier_of(6, ports), range(120)

    def schedule(time):
        return for_user(carrier, time, mcs=18) if time % 5 else []

    grids, roles = grids_of(carrier, times, schedule), carrier.cell.roles()[1]
    powers = 10 ** (p_a_db / 10) * np.where((roles == Role.PILOT).any(1, keepdims=True), beside, 1)
    is_data = (roles == Role.PAYLOAD) & (np.arange(14) >= 4)[:, None]
    grids[:40][np.arange(40) % 5 > 0] *= np.where(is_data, np.sqrt(powers), 1).astype(np.float32)
    found = decoded(1.92e6, on_air(carrier, grids))[1]
    lost = [time for (time, _), _ in sent_in(times, schedule).items() - found.items()]
    assert all(40 <= time < 60 for time in lost), lost


@pytest.mark.parametrize(
    ("versions", "mcs"), [((0, 2, 3, 1), 14), ((0, 0, 0, 0), 14), ((0, 1, 2, 3), 30)]
)
def test_retransmissions_are_added_up(versions, mcs):
    carrier, times = carrier_of(6), range(64)

    def schedule(time):
        lap, size = time // 8 % 4, dci.block_size(14, 6, False)
        fields = {"rv": versions[lap], "new_data": time // 32, "mcs": mcs if lap else 14}
        return for_user(carrier, time, time // 32 * 8 + time % 8, size=size, **fields)

    status, found = heard_of(carrier, times, schedule, snr_db=4.5)
    assert found.items() <= sent_in(times, schedule).items() and all(t % 32 >= 8 for t, _ in found)
    assert status["user_blocks"] == len(set(found.values())) == 16
    assert status["repeated_blocks"] == len(found) - 16 > 0


def test_a_sender_that_never_toggles_its_bit_and_a_block_that_fails():
    carrier, times = carrier_of(6), range(40)

    def schedule(time):
        return for_user(carrier, time, mcs=8, new_data=0) if time % 5 else []

    grids, top, sink = grids_of(carrier, times, schedule), gr.top_block(), array_sink(np.uint8)
    grids[13, :, 5:7] = grids[13, :, 8:11] = 3
    receiver = lte.receiver(1.92e6, rnti=RNTI)
    top.connect(array_source(on_air(carrier, grids)), receiver)
    top.connect((receiver, 2), sink)
    run(top)
    right = sink.data().reshape(32, -1) == [one.bits for time in times for one in schedule(time)]
    assert np.flatnonzero(~right.all(1)).tolist() == [10]
    assert tag_offsets(sink, "crc_failed") == [10 * right.shape[1]]


def test_the_soft_buffer_of_a_small_handset():
    carrier, times = carrier_of(25), range(10)

    def schedule(time):
        return for_user(carrier, time, mcs=22, rv=3) if time % 5 else []

    samples = on_air(carrier, grids_of(carrier, times, schedule, category=1))
    assert decoded(7.68e6, samples, ue_category=1)[1] == sent_in(times, schedule)
    assert not decoded(7.68e6, samples)[1]


def test_an_impossible_dci_is_counted_and_skipped():
    carrier = carrier_of(6)
    (good,) = for_user(carrier, 1)
    bad = dci.pack("1A", carrier.cell, downlink=1, where=31)
    grids = grids_of(carrier, range(20), lambda time: for_user(carrier, time) * (time != 1))
    places = encoder.control_layout(carrier, 1, 3)[1]
    places, symbols = control.pdcch_part(carrier.cell, 1, places, good.span, RNTI, "1A", bad)
    grids[1, 0].flat[places] = symbols
    status, found = decoded(1.92e6, on_air(carrier, grids))
    assert (status["impossible_dcis"], status["failed_transmissions"], len(found)) == (1, 0, 19)


@pytest.mark.parametrize("filling", ["noise", "qpsk", "silence", "erased"])
def test_nothing_is_made_of_what_is_not_a_control_channel(filling):
    """Ten seconds hold several CRCs that pass by chance."""
    carrier = carrier_of(6, 2)
    roles = np.tile(carrier.cell.roles(), (1000, 1, 1)).reshape(-1, 72)
    symbols, variances = gaussian(0, *roles.shape), np.ones(roles.shape, np.float32)
    if filling == "qpsk":
        symbols, variances = np.sign(symbols.view("f4")).view("c8") * 0.5**0.5, 0.03 * variances
    elif filling == "silence":
        symbols, variances = 0.5 * symbols, 0.25 * variances
    elif filling == "erased":
        symbols, variances = 0 * symbols, np.inf * variances
    mibs = [lte.pbch.encode(lte.pbch.Mib(6, frame), carrier.cell) for frame in range(1000)]
    symbols[roles == Role.PBCH], variances[roles == Role.PBCH] = np.hstack(mibs), 0.1
    decoder = lte.downlink_decoder(6, RNTI)
    tags = {"lte_cell": lte.stream.cell_tag(carrier.cell)}
    assert not len(through(decoder, [symbols, variances], [np.uint8], tags)[0].data())
    assert decoder._mib and not any(decoder.status.values())


@pytest.mark.parametrize("content", [0, 1], ids=["empty", "full"])
@pytest.mark.parametrize(
    ("n_prb", "multicast"),
    [(6, {1}), (25, {1, 2, 3, 6, 7, 8}), (15, set(range(3, 40, 10)))],
    ids=str,
)
def test_multicast_subframes_do_not_spoil_the_tracker(n_prb, multicast, content):
    carrier, times = carrier_of(n_prb), range(160)

    def schedule(time):
        return [] if time % 40 in multicast else for_user(carrier, time, mcs=17 * (time % 5 > 0))

    grids = grids_of(carrier, times, schedule)
    for time in (time for time in times if time % 40 in multicast):
        grids[time, :, 2:] = content * gaussian(time, 12, 12 * n_prb)
    samples = np.hstack([modulated(g, carrier.cell) for g in grids])
    heard = fade(samples, n_prb, "eva", 70, 30)[0]
    status, found = decoded(lte.samp_rate(n_prb), heard)
    assert status["snr_db"] == pytest.approx(30, abs=2.5) and status["doppler_hz"] < 100
    assert len(found) > 0.95 * len(sent_in(times, schedule))
    symbols = through(lte.receiver(lte.samp_rate(n_prb)), [heard], [symbol_item(n_prb)])[0].data()
    assert symbols[14 * min(multicast)].any()  # its control region


def test_the_window_opens_where_a_late_echo_does_not_leak():
    """Opened 1.2 us before the mean delay, it would leak -29 dB."""
    samples = through(lte.transmitter(25), [prbs23(700_000)])[0].data()
    heard = impair(samples + 0.32 * np.roll(samples, 33), 7.68e6, 7.68e6, snr_db=45)
    chain = [lte.synchronizer(7.68e6), lte.channel_estimator(25)]
    variances = through(chain, [heard], [symbol_item(25), symbol_item(25), np.float32])[2].data()
    assert db(np.median(variances[-400:])) < -42


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: lte.transmitter(coding="ldpc"), "coding"),
        (lambda: lte.transmitter(mcs=3), "mcs needs coding turbo"),
        (lambda: lte.transmitter(coding="turbo", mcs=29), "mcs"),
        (lambda: lte.transmitter(6, ports=4, coding="turbo", mcs=28), "mcs must be at most 27"),
        (lambda: lte.receiver(1.92e6, rnti=0xFFFE), "paging is not decoded"),
        (lambda: lte.downlink_decoder(6, 0), "rnti"),
        (lambda: lte.downlink_decoder(6, ue_category=6), "ue_category"),
    ],
)
def test_a_bad_argument_is_named(make, named):
    with pytest.raises(ValueError, match=named):
        make()
