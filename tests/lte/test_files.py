"""`kalmanchan tx lte` and `kalmanchan rx lte`, and the examples."""

import re
import sys

import numpy as np
import pytest
from gnuradio.kalmanchan import io
from io_support import NARROW, RATE, command, rx, tx
from lte_support import MANIFEST, RECORDINGS, needs_recordings
from support import (
    assert_refused,
    drive_qt_example,
    execute,
    gaussian,
    kalmanchan_json,
    run_example,
)
from surface_support import released


@needs_recordings
@pytest.mark.parametrize("entry", MANIFEST, ids=[entry["file"] for entry in MANIFEST])
def test_off_air_recordings(entry):
    arguments = (RECORDINGS / entry["file"], "--rate", entry["rate"], "--format", entry["format"])
    result = rx("lte", *arguments, status=0 if entry["cells"] else 1)
    found = {cell["cell_id"]: cell for cell in result["cells"]}
    assert bool(found) == bool(entry["cells"])
    for known in entry["cells"]:
        cell = found[known["cell_id"]]
        assert all(cell[key] == known[key] for key in ("duplex", "ports", "n_prb"))
        assert cell["cfo_hz"] == pytest.approx(known["cfo_hz"], abs=1000)
        assert cell["mibs_decoded"] >= known["mibs_decoded"]
    for cell_id, count in released("mibs").get(entry["file"], {}).items():
        assert found[int(cell_id)]["mibs_decoded"] >= count
    assert all(cell["doppler_hz"] < 50 for cell in found.values())  # none of the receivers moved
    if entry["file"].startswith("f2360"):
        (neighbour,) = result["neighbours"]
        assert neighbour["cell_id"] == 31
        assert found[30]["rsrp_db"] - neighbour["rsrp_db"] == pytest.approx(13.6, abs=1.5)


@needs_recordings
def test_a_cell_whose_first_port_has_faded():
    path = RECORDINGS / "f2605_s19.2_bw20_0.08s_hackrf_home.bin"
    (cell,) = rx("lte", path, "--rate", "19.2M", "--format", "ci8")["cells"]
    assert [cell[key] for key in ("cell_id", "duplex", "ports", "n_prb")] == [326, "tdd", 2, 100]
    # srsRAN, given the timing of the later of two paths that are 56 samples apart, reads 5 MIBs.
    assert cell["mibs_decoded"] >= 5 and 29284 - 56 <= cell["frame_start_sample"] <= 29284


@pytest.mark.parametrize(
    ("name", "cell", "both"),
    [
        ("default", "", ""),
        ("a.cu8", "--n-prb 6 --ports 2 --cell-id 503 --duplex tdd", "--rate 2.4M"),
        ("a.iq", "--n-prb 50 --ports 2", "--rate 10e6 --format ci16 --modulation 64qam"),
    ],
)
def test_rx_reads_what_tx_wrote(tmp_path, name, cell, both):
    path = tx("lte", tmp_path / name, "--duration", 0.051, *cell.split(), *both.split())
    (found,) = kalmanchan_json("rx", "lte", path, *both.split())["cells"]
    assert found["mibs_decoded"] >= 5 and found["bits"] > 10_000 and found["bit_errors"] == 0
    samples = io.IqFile(path, "ci16" if "ci16" in both else None).read(0, 10**7)
    assert 0.2 < np.abs(samples.view(np.float32)).max() < 0.99


def test_bad_files_get_one_line(tmp_path):
    whole = tx("lte", tmp_path / "whole", "--duration", 0.02).read_bytes()
    for name, content in {
        "empty": b"",
        "short": whole[:8000],
        "cut": whole[:-3],
        "zeros": bytes(10**6),
    }.items():
        (tmp_path / name).write_bytes(content)
    gaussian(0, 100_000).tofile(tmp_path / "noise")
    (tmp_path / "text\nfile").write_text("not samples\n" * 100_000)
    (tmp_path / "random").write_bytes(np.random.default_rng(0).bytes(10**6))
    for name, status, words in (
        ("missing", 2, "No such file"),
        (".", 2, "directory"),
        ("empty", 2, "is empty"),
        ("short", 2, "too short"),
        ("cut", 0, "truncated"),
        ("zeros", 1, "no LTE cell"),
        ("noise", 1, "no LTE cell"),
        ("random", 1, "--format"),
        ("text\nfile", 1, "no LTE cell"),
    ):
        assert_refused(command("rx", "lte", tmp_path / name), words, status=status)
    assert_refused(command("rx", "lte", tmp_path / "whole", "--rate", 1000), "sample rate")


def test_the_extended_prefix_and_the_plot(tmp_path):
    path = tx("lte", tmp_path / "a.wav", *NARROW, "--duration", 0.03, "--cyclic-prefix", "extended")
    assert_refused(command("rx", "lte", path, "--plot", tmp_path / "a.txt"), ".png")
    done = command("rx", "lte", path, "--plot", tmp_path / "a.png")
    assert "extended prefix" in done.stdout and "PBCH error" in done.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_second_antenna_cuts_the_errors(tmp_path):
    sent = np.fromfile(tx("lte", tmp_path / "sent", *NARROW, "--duration", 0.06), np.complex64)
    for seed, name in enumerate("ab"):
        heard = 1j**seed * sent + 0.6 * sent.std() * gaussian(seed, len(sent))
        heard[: len(sent) - 999 * seed].astype(np.complex64).tofile(tmp_path / name)
    alone = (tmp_path / "a", "--rate", RATE)
    one, two = rx("lte", *alone), rx("lte", *alone, "--diversity", tmp_path / "b")
    assert 0 < two["cells"][0]["ber"] < 0.2 * one["cells"][0]["ber"]
    other = tx("lte", tmp_path / "c.sigmf", "--duration", 0.01)
    assert_refused(command("rx", "lte", *alone, "--diversity", other), "different sample rates")


def test_memory_stays_flat(tmp_path):
    def peak_mb(duration_s):
        path = tx("lte", tmp_path / f"{duration_s}.ci8", "--n-prb", 6, "--duration", duration_s)
        code = (
            "import resource, sys; from gnuradio.kalmanchan.cli import main; main(sys.argv[1:]); "
            "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)"
        )
        done = execute(sys.executable, "-c", code, "rx", "lte", path, "--rate", "1.92M")
        assert f" {100 * duration_s} alone" in done.stdout
        return float(done.stdout.split()[-1])

    assert peak_mb(10) < peak_mb(1) + 8


def test_headless_example(tmp_path):
    ber, nmse_db = re.search(
        r"BER (\S+) .* NMSE (\S+) dB", run_example("lte_link", tmp_path)
    ).groups()
    assert 0.004 < float(ber) < 0.008 and float(nmse_db) < -33


def test_file_receiver_example(tmp_path):
    path = tx("lte", tmp_path / "cell", "--duration", 0.05, "--cell-id", 42, "--format", "ci16")
    printed = run_example("lte_file_receiver", tmp_path, "--path", path, "--sample-format", "ci16")
    assert "(cell_id . 42)" in printed and "(frame_number . 3)" in printed


def test_qt_example_and_its_sliders(tmp_path):
    script = """
def ber_of_the_next_bits(errors):
    start = errors.result()
    wait_until(lambda: errors.result()["bits"] > start["bits"] + 1e6)
    end = errors.result()
    return (end["bit_errors"] - start["bit_errors"]) / (end["bits"] - start["bits"])
result = [ber_of_the_next_bits(top.kalman_errors), top.ls_errors.result()["ber"]]
top.set_snr_db(8)
top.set_doppler_hz(100)
result.append(ber_of_the_next_bits(top.kalman_errors))
"""
    kalman, ls, noisy = drive_qt_example("lte_link_qt", tmp_path, script)
    assert kalman < 0.7 * ls and noisy > 5 * kalman
