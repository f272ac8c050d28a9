"""The turbo code that LTE and cdma2000 share, against a textbook decoder."""

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, dsp
from gnuradio.kalmanchan.lte.downlink.tables import INTERLEAVERS
from hypothesis import given
from hypothesis import strategies as st
from support import gaussian

CRC = _native.Crc(0x1864CFB)


def code_of(size):
    """Its codeword is [constituent, step, X or Y], of which the second X is only the tail's."""
    (f1, f2), steps = INTERLEAVERS[size], np.arange(size)
    order = (f1 * steps + f2 * steps**2) % size
    places = np.arange(4 * (size + 3)).reshape(2, -1, 2)
    places[1, :size, 0] = places[0, order, 0]
    return _native.TurboCode(order, places, CRC), order


def noisy(code, size, count, snr_db, share_of_parity=1):
    payloads = np.random.default_rng(size).integers(2, size=(count, size - 24), dtype=np.uint8)
    sent = 1 - 2.0 * code.encode(payloads).reshape(count, 2, -1, 2)
    ratios = sent + 10 ** (-snr_db / 20) * np.sqrt(2) * gaussian(1, *sent.shape).real
    ratios[:, 1, :size, 0] = 0
    ratios[:, :, :size, 1] *= np.arange(size) % round(1 / share_of_parity) == 0
    return payloads, ratios.astype(np.float32)


def textbook_decode(ratios, order, iterations):
    """Max-log-MAP over the whole block, in floating point, with three quarters of the extrinsic."""
    size, state, bit = len(order), np.arange(8)[:, None], np.arange(2)
    fed = bit ^ state >> 1 & 1 ^ state & 1
    after, parity = fed << 2 | state >> 1, fed ^ state >> 2 ^ state & 1
    before = np.argsort(after.ravel(), kind="stable").reshape(8, 2)
    learnt, start = np.zeros((len(ratios), size)), np.tile(np.r_[0, [-1e9] * 7], (len(ratios), 1))
    for half in range(2 * iterations):
        bits = order if half % 2 else np.arange(size)
        x = np.c_[(ratios[:, 0, :size, 0] + learnt)[:, bits], ratios[:, half % 2, size:, 0]]
        branches = (
            -x.T[..., None, None] * bit - ratios[:, half % 2, :, 1].T[..., None, None] * parity
        )
        forward = [start]
        for branch in branches:
            forward.append((forward[-1][..., None] + branch).reshape(-1, 16)[:, before].max(2))
        backward, whole = start, np.empty(x.shape)
        for step in reversed(range(size + 3)):
            onward = branches[step] + backward[:, after]
            whole[:, step] = (forward[step][..., None] + onward).max(1) @ [1, -1]
            backward = onward.max(2)
        learnt[:, bits] = 0.75 * (whole - x)[:, :size]
    return whole[:, np.argsort(order)] < 0


def test_the_crcs_have_their_catalogued_check_values():
    message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    checks = {0x1864CFB: 0xCDE703, 0x1800063: 0x23EF52, 0x11021: 0x31C3}
    assert {polynomial: _native.Crc(polynomial).of(message) for polynomial in checks} == checks


@pytest.mark.parametrize(
    ("size", "count", "snr_db", "share_of_parity"),
    [(40, 600, -1.5, 1), (528, 200, -1.3, 1), (2112, 100, -1.3, 1), (2112, 100, 5.2, 1 / 11)],
)
def test_windows_and_whole_numbers_lose_no_more_blocks_than_the_textbook(
    size, count, snr_db, share_of_parity
):
    code, order = code_of(size)
    payloads, ratios = noisy(code, size, count, snr_db, share_of_parity)
    bits, passed = code.decode(ratios.reshape(count, -1), 6)
    lost = (textbook_decode(ratios, order, 6)[:, :-24] != payloads).any(1).sum()
    print(f"lost of {count}: {count - passed.sum()}, textbook {lost}")
    assert (bits == payloads)[passed].all()
    assert 0.1 * count < lost < 0.8 * count and count - passed.sum() <= 1.1 * lost + 1


@pytest.mark.parametrize("size", [40, 136, 1008, 2112, 6144])
def test_every_simd_target_gives_the_same_bits(size, simd_target):
    code = code_of(size)[0]
    ratios = noisy(code, size, 3, -1.4)[1].reshape(3, -1)
    ours = code.decode(ratios, 3, stop_early=False)
    dsp.set_simd_target(dsp.simd_targets()[0])
    np.testing.assert_equal(ours, code.decode(ratios, 3, stop_early=False))


@given(size=st.sampled_from(list(INTERLEAVERS)), scale=st.sampled_from([1e-20, 1, 1e20]))
def test_any_size_at_any_scale_with_spoilt_and_uneven_ratios(size, scale):
    code = code_of(size)[0]
    payloads, ratios = noisy(code, size, 1, 10)
    ratios = scale * ratios.reshape(1, -1)
    ratios[:, ::3] *= 300
    ratios[:, 1::40], ratios[:, 2::40], ratios[:, 7::40] = np.nan, np.inf, 1e-15 * scale
    bits, passed = code.decode(ratios, 8)
    assert passed.all() and (bits == payloads).all()


def test_weak_ratios_count_where_the_far_stronger_ones_are_too_few():
    code = code_of(1024)[0]
    payloads, ratios = noisy(code, 1024, 5, 10)
    ratios[:, :, ::4] *= 1e7
    bits, passed = code.decode(ratios.reshape(5, -1), 8)
    assert passed.all() and (bits == payloads).all()


@pytest.mark.kernel
def test_zeros_that_were_sent_pass_and_erased_bits_do_not():
    code, zeros = code_of(1024)[0], np.ones((1, 4 * 1027), np.float32)
    assert code.decode(zeros, 8)[1].all()
    for kept in (0, 10, 900):
        assert not code.decode(zeros * (np.arange(4 * 1027) < kept), 8)[1].any()
