"""Cells as others send them: with a P-CCPCH, a late DPCH or none, and on long channels."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.kalmanchan import wcdma
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.flowgraph import discard
from gnuradio.kalmanchan.wcdma.command import simulation
from gnuradio.kalmanchan.wcdma.command.code_domain import Snapshot, code_domain
from gnuradio.kalmanchan.wcdma.command.pn9 import Pn9Counter
from gnuradio.kalmanchan.wcdma.link import LINKS
from io_support import command, rx, tx
from scipy import signal
from single_carrier_support import SIGNALS, needs_signals
from support import db, gaussian, prbs23, run, tag_offsets, through
from wcdma_support import taps_item, through_paths

RATE = 7.68e6
FRAME_BITS, FRAME_CHIPS = 15 * 28, 38400


def cell(frames, **settings):
    return through(wcdma.transmitter(**settings), [prbs23(frames * FRAME_BITS)])[0].data()


def looped_test_model(frames, per_chip=2):
    samples = np.fromfile(SIGNALS / "wcdma_tm1_30.72M.ci16", "<i2").astype(np.float32)
    frame = signal.resample(samples.view(np.complex64), per_chip * FRAME_CHIPS)
    return np.tile(frame, frames).astype(np.complex64)


@needs_signals
def test_a_generators_dpch_gives_pn9():
    receiver = wcdma.receiver(30.72e6, 0, 2, 10, dpch_offset=86, max_cfo_hz=10e3)
    bits = through(receiver, [looped_test_model(6, 8)], [np.uint8])[0].data()
    frames = bits[: 5 * 450].reshape(5, 450)
    assert frames.any() and not (frames[:, 9:] ^ frames[:, :-9] ^ frames[:, 4:-5]).any()
    assert abs(receiver.result()["cfo_hz"]) < 20


@needs_signals
def test_the_command_leads_to_the_generators_dpch(tmp_path):
    looped_test_model(6).tofile(path := tmp_path / "model.cf32")
    given = [path, "--max-cfo", 10e3]
    assert "no SCH: use --scrambling-code 0" in rx("wcdma", *given, status=1)["stderr"]

    given += ["--scrambling-code", 0]
    found = rx("wcdma", *given)
    assert found["locked"] and not found["dpch_found"] and not found["stderr"]
    offsets = {dpch["code"]: dpch["offset"] for dpch in found["dpchs"]}
    assert len(offsets) == 64 and offsets.items() > {2: 86, 4: 91, 9: 7, 126: 69}.items()

    found = rx("wcdma", *given, "--dpch-code", 2, "--dpch-offset", 86, "--slot-format", 10)
    assert found["pn9"] == {"bits": 5 * 450, "bit_errors": 0} and abs(found["cfo_hz"]) < 20
    assert found["dpch_found"] and found["bch"]["crc_passed"] == 0 and not found["stderr"]


def test_a_cell_without_the_expected_dpch_is_found_and_drawn(tmp_path):
    sent = ["--broadcast", "--dpch-offset", 37, "--scrambling-code", 77, "--duration", 0.065]
    path = tx("wcdma", tmp_path / "cell.cf32", *sent)
    done = command("rx", "wcdma", path, "--plot", tmp_path / "codes.svg")
    assert (done.returncode, done.stderr) == (0, "")
    assert "BCH: operator 001-01, 3 of 3 blocks passed, the last at frame 4" in done.stdout
    assert "no DPCH on code 10 at offset 0: use --dpch-offset 37" in done.stdout
    assert "scrambling code 77" in (tmp_path / "codes.svg").read_text()

    assert rx("wcdma", path)["dpchs"] == [{"code": 10, "offset": 37}]

    found = rx("wcdma", path, "--dpch-offset", 37)
    assert found["bch"] == {"blocks": 3, "crc_passed": 3, "sfn": 4, "plmn": ["001-01"]}
    assert found["bits"] > 2000 and found["bit_errors"] == 0 and "pn9" not in found
    assert "dpchs" not in found

    done = command("rx", "wcdma", path, "--dpch-offset", 7)
    assert "no errors" in done.stdout and "SNR is wrong: use --dpch-offset 37" in done.stdout


def test_pn9_errors_are_counted_in_the_whole_frames_of_each_run():
    pn9 = [1] * 9
    while len(pn9) < 1000:
        pn9.append(pn9[-9] ^ pn9[-5])
    bits = np.r_[pn9[:600], pn9[77:527], pn9[77:527]]
    bits[[5, 500, 700, 1400]] ^= 1
    tags = [gr.python_to_tag((600, pmt.intern("sync"), pmt.PMT_T))]
    top, counter = gr.top_block(), Pn9Counter(10)
    top.connect(blocks.vector_source_b(bits.tolist(), tags=tags), counter)
    run(top)
    assert counter.result() == {"bits": 3 * 450, "bit_errors": 3}


def test_the_power_on_each_code_is_measured_behind_an_echo():
    chips, snapshot = cell(6, scrambling_code=5, broadcast=True, users=4), Snapshot(5)
    snapshot.frames = [chips + np.complex64(0.5j) * np.roll(chips, -40)]
    shares = code_domain(snapshot).shares()
    assert db(shares[:2]) == pytest.approx([-10.2, -12.2], abs=0.2)
    by_dpch_code = np.sort(shares[2:].reshape(-1, 2).sum(axis=1))[::-1]
    assert db(by_dpch_code[:5]) == pytest.approx([-7] * 4 + [-13.2], abs=0.2)
    assert db(by_dpch_code[5]) < -35


@pytest.mark.parametrize("cfo_hz", [0, 5300, -16900])
def test_the_pccpch_does_not_bias_the_carrier(cfo_hz):
    """A P-CCPCH as strong as the pilot, whose bits are mostly 1 on I and 0 on Q."""
    data = (1 - 2.0 * (np.random.default_rng(1).random((150, 2)) < [0.7, 0.3])) @ [1, 1j]
    frame = wcdma.scrambling_chips(0) * (1 + 1j + np.kron(data, np.repeat([1, -1], 128)))
    samples = np.tile(signal.resample(frame, 2 * FRAME_CHIPS), 5)
    samples = samples * np.exp(2j * np.pi * cfo_hz / RATE * np.arange(len(samples)))
    follower = wcdma.synchronizer(RATE, 0, max_cfo_hz=20e3)
    through(follower, [samples.astype(np.complex64)])
    assert follower.result()["cfo_hz"] == pytest.approx(cfo_hz, abs=20)


@pytest.mark.parametrize(("offset", "method"), [(1, "kalman"), (86, "em-joint"), (149, "kalman")])
def test_each_run_starts_with_the_dpchs_first_frame(offset, method):
    chips = cell(3, dpch_offset=offset)
    lengths = [FRAME_CHIPS, 2 * FRAME_CHIPS, len(chips)]
    starts = np.cumsum([0, *lengths[:-1]])
    tags = [gr.python_to_tag((int(at), pmt.intern("sync"), pmt.PMT_T)) for at in starts]
    source = blocks.vector_source_c(np.concatenate([chips[:n] for n in lengths]), tags=tags)
    top, sink = gr.top_block(), array_sink(np.uint8)
    top.connect(source, wcdma.aligned_receiver(method=method, dpch_offset=offset), sink)
    run(top)
    runs = [prbs23((length - 256 * offset) // 2560 * 28) for length in lengths]
    np.testing.assert_array_equal(sink.data(), np.concatenate(runs))
    assert tag_offsets(sink, "sync") == [0, len(runs[0]), len(runs[0]) + len(runs[1])]


def test_an_endless_flowgraph_ends_when_the_bits_are_no_longer_wanted():
    top, head = gr.top_block(), blocks.head(1, 1000)
    source = array_source(cell(2, samples_per_chip=2), laps=10**6)
    top.connect(source, wcdma.receiver(RATE, max_cfo_hz=0), head)
    discard(top, head)
    run(top)
    assert head.nitems_written(0) == 1000


@pytest.mark.parametrize(
    ("delays", "powers_db", "settings"),
    [
        ([0, 181], [-4, 0], {}),
        ([0, 90, 181], [-3, 0, -3], {"channel_len": 100}),
        ([0, 150], [0, -3], {"equalizer": "rake"}),
    ],
)
def test_the_receiver_finds_paths_before_and_after_the_strongest(delays, powers_db, settings):
    """With 16 taps on the strongest path, these have error rates of 0.006 to 0.03."""
    sent = np.pad(cell(12, samples_per_chip=2, others_db=3), 1000)
    receiver = wcdma.receiver(RATE, max_cfo_hz=0, **settings)
    samples = through_paths(sent, delays, powers_db, 100 / RATE, -15)
    bits = through(receiver, [samples], [np.uint8])[0].data()
    assert np.mean(bits[: 11 * FRAME_BITS] != prbs23(11 * FRAME_BITS)) < 1e-3


def taps_in_use(samples):
    estimator = wcdma.ls_estimator(spare_taps=112)
    items = taps_item(240), taps_item(240, np.float32)
    return through(estimator, [samples], items)[1].data() > 0


def test_the_taps_grow_for_a_new_path_and_not_for_noise_or_a_tone(simd_target):
    chips = cell(10)
    tone = np.exp(0.3j * np.arange(len(chips))).astype(np.complex64)
    samples = np.roll(chips, 3) + gaussian(0, len(chips)) + tone
    samples[80 * 2560 :] += np.roll(chips, -30)[80 * 2560 :]
    in_use = taps_in_use(samples)
    assert (in_use[:80] == np.isin(np.arange(240), np.arange(112, 128))).all()
    assert in_use[-1, 112 - 33 : 128].all() and in_use[-1].sum() < 64


def test_of_paths_too_far_apart_it_takes_the_stronger():
    chips = cell(4)
    in_use = taps_in_use(chips + 0.7 * np.roll(chips, 100) + 0.4 * np.roll(chips, -90))
    assert in_use[:, 112:216].all() and not in_use[:, :112].any()


def test_sim_tells_the_default_receiver_nothing_of_the_channel(monkeypatch):
    told = []

    def recorded(*arguments, **settings):
        told.append((arguments, settings))
        return wcdma.aligned_receiver(*arguments, **settings)

    monkeypatch.setattr(simulation, "aligned_receiver", recorded)
    for channel in ({"profile": "flat", "fading": "jakes"}, {"profile": "veh-b", "fading": "ar1"}):
        trial = LINKS[0].trial(["kalman"], 0, duration_s=0.1, warm_up=0, **channel)
        assert LINKS[0].simulate(trial)["kalman"]["nmse_db"] < -12
    assert told[0] == told[1]
