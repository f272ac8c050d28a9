"""`--coding turbo`: a file through fading, and block errors and throughput in `sim`."""

import gc

import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.lte.command import requirements
from gnuradio.kalmanchan.sim import papers
from gnuradio.kalmanchan.sim.schedule import Execution
from grc_support import SAMP_RATE, load_platform, make_block, new_block
from io_support import NARROW, command, tx
from lte_support import fade, impair, simulate
from support import assert_refused, kalmanchan_json, prbs23, resident_kb, run, through


def test_a_file_crosses_fading_that_the_uncoded_payload_does_not(tmp_path):
    content = np.random.default_rng(0).bytes(20_000)
    (tmp_path / "file").write_bytes(content)
    for coding, flags, status in (
        ("none", [], 1),
        ("turbo", [], 0),
        ("turbo", ["--coding", "turbo"], 0),
    ):
        sent = tx(
            "lte",
            tmp_path / "sent",
            "--coding",
            coding,
            "--payload",
            tmp_path / "file",
            "--overwrite",
        )
        samples = np.fromfile(sent, np.complex64)
        faded = fade(0.75 / samples.std() * samples[None], 25, "etu", 300, 12)[0]
        impair(faded, 7.68e6, 7.68e6, 20e3, 10, 60).tofile(tmp_path / "heard")
        done = command(
            "rx", "lte", tmp_path / "heard", "--payload", tmp_path / "copy", "--overwrite", *flags
        )
        assert done.returncode == status, done.stderr
        assert status or (tmp_path / "copy").read_bytes() == content


def test_grc_s_transmitter_reaches_grc_s_receiver(tmp_path):
    platform = load_platform()

    def from_grc(name, **values):
        block = new_block(platform, f"kalmanchan_{name}", tmp_path)
        for key, value in values.items():
            block.params[key].set_value(value)
        block.parent.rewrite()
        return make_block(block)[0]

    top, errors = gr.top_block(), kalmanchan.error_rate_sink()
    receiver = from_grc("lte_receiver", n_prb="25", rnti="0x46")
    top.connect(
        kalmanchan.prbs_source(),
        from_grc("lte_transmitter", coding="turbo", mcs="10", rnti="0x46"),
        blocks.head(gr.sizeof_gr_complex, round(0.1 * SAMP_RATE)),
        from_grc("fading_channel", antenna_correlation="high"),
        receiver,
    )
    top.connect((receiver, 2), errors)
    run(top)
    counted = errors.result()
    assert counted["bits"] > 300_000 and counted["bit_errors"] == counted["slips"] == 0


def test_the_prbs_is_counted_and_rx_says_how(tmp_path):
    path = tx("lte", tmp_path / "a.sigmf", *NARROW, "--mcs", 20, "--duration", 0.05)
    assert "--coding turbo decodes its payload" in command("rx", "lte", path).stdout
    (cell,) = kalmanchan_json("rx", "lte", path, "--coding", "turbo")["cells"]
    assert (cell["user_blocks"], cell["bit_errors"]) == (45, 0) and cell["bits"] > 90_000


@pytest.mark.parametrize(
    ("profile", "doppler_hz", "mcs", "snr_db"), [("etu", 300, 5, -1.4), ("eva", 723, 26, 18.1)]
)
def test_a_tenth_of_the_blocks_at_most_is_lost_at_the_documented_snr(
    profile, doppler_hz, mcs, snr_db
):
    settings = {"profile": profile, "doppler_hz": doppler_hz, "n_prb": 50, "rx_antennas": 2}
    found = simulate(["kalman"], snr_db, coding="turbo", mcs=mcs, duration_s=0.3, **settings)[
        "kalman"
    ]
    assert found["blocks"] == found["transmissions"] == 270 and 0 < found["bler"] < 0.1
    assert found["throughput"] == pytest.approx(1 - found["bler"], abs=0.005)
    assert 0 < found["ber"] < found["bler"] / 2


def test_without_fading_harq_needs_as_many_transmissions_as_capacity_says():
    """On the train, standing still. MCS 15 has 2.1 bits an element. Shannon's limit is 3.3 at
    9.5 dB, 1.8 at 4 dB, 1.2 at 1.2 dB and 0.45 at -4.4 dB, and the code gets about 75 % of it."""
    still = {"profile": "hst", "doppler_hz": 0, "coding": "turbo", "mcs": 15, "duration_s": 0.16}
    for snr_db, harq, throughput, bler in (
        (9.5, True, 1, 0),
        (4, False, 0, 1),
        (4, True, 1 / 2, 0),
        (1.2, True, 1 / 3, 0),
        (-4.4, True, 0, 1),
    ):
        found = simulate(["perfect"], snr_db, harq=harq, **still)["perfect"]
        assert (found["throughput"], found["bler"]) == pytest.approx((throughput, bler), abs=0.03)


def test_the_command_gives_block_errors_and_throughput(tmp_path):
    sim = "sim", "lte", *NARROW, "--duration", 0.05, "--snr", 6, "--rx", "kalman"
    coded = *sim, "--coding", "turbo", "--mcs", "0:9:9", "--harq", "--antenna-correlation", "high"
    slow, fast = kalmanchan_json(*coded, "--plot", tmp_path / "a.png", "--plot-y", "throughput")[
        "points"
    ]
    assert (slow["mcs"], fast["mcs"]) == (0, 9) and 1 >= slow["throughput"] > fast[
        "throughput"
    ] > 0.3
    assert fast["bler"] == fast["block_errors"] / fast["blocks"] and fast["transmissions"] == 45
    assert "throughput" in command(*coded).stdout and "throughput" not in command(*sim).stdout
    assert_refused(command(*sim, "--harq"), "harq needs coding turbo")
    assert_refused(command(*sim, "--mcs", 3), "mcs needs coding turbo")


def test_a_requirement_is_judged_on_its_own_runs(monkeypatch):
    met = requirements._Test(5, "R.4", "etu", 300, "low", 0.7, 0.0)
    monkeypatch.setattr(requirements, "_CLAUSES", {("1", ""): (met, met._replace(snr_db=-5.0))})
    standard = requirements.standard(False)
    for sweep in standard.figures[0].sweeps:
        del sweep.over["snr_db"][:-1]
    gc.freeze()  # as the command does: each run ends with a collection
    try:
        (found,) = papers.reproduce({"standard": standard}, 0, Execution(1))
    finally:
        gc.unfreeze()
    assert [finding.verdict for _, finding in found.figures[0].findings] == [
        "holds",
        "does not hold",
    ]


def test_memory_is_flat():
    sender = lte.transmitter(6, coding="turbo", mcs=12)
    samples = through([sender, blocks.head(gr.sizeof_gr_complex, 1920 * 80)], [prbs23(200_000)])[
        0
    ].data()

    def memory_after(laps):
        top, receiver = gr.top_block(), lte.receiver(1.92e6, rnti=0x1234)
        channel = kalmanchan.fading_channel(1.92e6, "eva", 70, noise_db=-12)
        top.connect(array_source(samples, laps=laps), channel, receiver)
        run(top)
        assert (
            receiver.status["user_blocks"]
            > 30 * laps
            < 10 * receiver.status["failed_transmissions"]
        )
        return resident_kb()

    memory_after(10)  # a new process grows once, with its second flowgraph
    assert memory_after(10) + 4000 > memory_after(80)
