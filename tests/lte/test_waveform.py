"""The transmitter, against TS 36.211 written out plainly and against another implementation."""

import numpy as np
import pytest
from gnuradio.kalmanchan import _native, io, lte
from gnuradio.kalmanchan.lte import pbch
from gnuradio.kalmanchan.lte.cell import Cell, Role
from gnuradio.kalmanchan.lte.numerology import BANDWIDTHS
from gnuradio.kalmanchan.lte.stream import symbol_item
from lte_support import MANIFEST, RECORDINGS, demodulate, needs_recordings, transmit
from support import gaussian, through


def gold(c_init, count):
    x1, x2 = [1] + [0] * 30, [c_init >> i & 1 for i in range(31)]
    for n in range(1600 + count):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])
    return np.array(x1[1600:][:count]) ^ np.array(x2[1600:][:count])


@pytest.mark.parametrize(
    ("n_prb", "prefix"), [*((n, "normal") for n in BANDWIDTHS), (25, "extended")]
)
def test_reference_signals_follow_clause_6_10(n_prb, prefix):
    per_slot, n_cp = (7, 1) if prefix == "normal" else (6, 0)
    cell_id = 5 * n_prb + 1
    grids = [
        demodulate(port, n_prb, cyclic_prefix=prefix)
        for port in transmit(1, n_prb, cell_id, 4, cyclic_prefix=prefix)[1]
    ]
    for slot in (0, 7, 19):
        shifts = {
            (0, 0): 0,
            (0, per_slot - 3): 3,
            (1, 0): 3,
            (1, per_slot - 3): 0,
            (2, 1): 3 * (slot % 2),
            (3, 1): 3 + 3 * (slot % 2),
        }
        for (port, symbol), v in shifts.items():
            c = gold(
                1024 * (7 * (slot + 1) + symbol + 1) * (2 * cell_id + 1) + 2 * cell_id + n_cp, 440
            )
            r = ((1 - 2 * c[0::2]) + 1j * (1 - 2 * c[1::2]))[110 - n_prb : 110 + n_prb] / np.sqrt(2)
            for other, grid in enumerate(grids):
                sent = grid[per_slot * slot + symbol, (v + cell_id) % 6 :: 6]
                np.testing.assert_allclose(sent, r * (other == port), atol=1e-5)


@pytest.mark.parametrize(
    ("bits", "point", "energy"),
    [
        ("01", 1 - 1j, 2),
        ("0001", 1 + 3j, 10),
        ("1110", -3 - 1j, 10),
        ("000000", 3 + 3j, 42),
        ("001001", 5 + 1j, 42),
        ("101111", -7 + 7j, 42),
    ],
)
def test_constellations_follow_clause_7_1(bits, point, energy):
    symbol = _native.qam_map([int(bit) for bit in bits], len(bits))
    assert symbol[0] == pytest.approx(point / np.sqrt(energy))
    assert "".join(map(str, _native.qam_slice(symbol + 0.1, len(bits)))) == bits


@needs_recordings
@pytest.mark.parametrize("entry", [e for e in MANIFEST if e["format"] == "cf32"])
def test_pilots_sync_and_pbch_match_a_clean_recording(entry):
    cell = Cell(entry["cells"][0]["cell_id"], entry["cells"][0]["n_prb"])
    recording = io.IqFile(RECORDINGS / entry["file"], "cf32").read(0, 10**6)
    receiver = lte.receiver(entry["rate"], cell.n_prb)
    theirs = through(receiver, [recording], [symbol_item(cell.n_prb)])[0].data()[:140]
    ours = demodulate(transmit(1, cell.n_prb, cell.cell_id)[1][0], cell.n_prb)
    roles = cell.roles().reshape(140, -1)
    mib = pbch.decode(theirs[roles == Role.PBCH].view(np.float32)[None], cell)
    ours[roles == Role.PBCH] = pbch.encode(mib, cell)
    # Both come out right only if our pilots are theirs too.
    for role in (Role.SYNC, Role.PBCH):
        a, b = ours[roles == role], theirs[roles == role]
        assert np.vdot(a, b).real > 0.97 * np.linalg.norm(a) * np.linalg.norm(b), role


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_combining_four_frames_reads_a_mib_that_one_does_not(ports):
    cell = Cell(77, 6, ports)
    frames = np.array([pbch.encode(pbch.Mib(75, 516 + n, True, "1/2"), cell) for n in range(4)])
    noisy = (frames + 3.3 * gaussian(ports, 4, 240)).view(np.float32)
    assert pbch.decode(noisy[3:], cell) is None
    assert pbch.decode(noisy, cell) == pbch.Mib(75, 519, True, "1/2")
    assert pbch.decode(noisy, cell.but(ports=2 if ports == 1 else 1)) is None


def test_the_extended_prefix_follows_clauses_6_6_to_6_12():
    samples = transmit(1, cyclic_prefix="extended")[1][0].reshape(120, 160)
    np.testing.assert_array_equal(samples[:, :32], samples[:, -32:])
    roles = Cell(1, 6, cyclic_prefix="extended").roles().reshape(120, 72)
    assert (roles == Role.PBCH).sum(1)[5:11].tolist() == [0, 48, 48, 72, 48, 0]
    assert np.flatnonzero((roles == Role.SYNC).any(1)).tolist() == [4, 5, 64, 65]


def test_an_erased_frame_is_no_mib():
    assert pbch.decode(np.zeros((1, 480)), Cell(0, 6)) is None


@pytest.mark.parametrize(
    "change",
    [
        {"n_prb": 7},
        {"cell_id": 504},
        {"ports": 3},
        {"modulation": "bpsk"},
        {"duplex": "half"},
        {"cyclic_prefix": "long"},
    ],
)
def test_refuses_bad_arguments_by_name(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        lte.transmitter(**change)
