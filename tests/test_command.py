import shutil
import sys
from pathlib import Path

import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan.catalog.table import all_links
from gnuradio.kalmanchan.channel import rayleigh_qpsk_ber
from io_support import command
from support import assert_refused, execute, kalmanchan_json, needs

LINKS = all_links()


@pytest.mark.parametrize("link", LINKS)
def test_sim_runs_every_receiver_of_every_link(link):
    receivers, duration = list(LINKS[link].receivers), LINKS[link].duration_s / 20
    snr = LINKS[link].snr_db[-1]
    arguments = ("--rx", ",".join(receivers), "--snr", snr, "--duration", duration)
    points = kalmanchan_json("sim", link, *arguments)["points"]
    assert [point["receiver"] for point in points] == receivers
    assert {"kalman", "perfect"} <= set(receivers)
    for point in points:
        assert point["ber"] == point["bit_errors"] / point["bits"]
        assert point["ber_low"] <= point["ber"] <= point["ber_high"]
        assert (point["snr_db"], point["doppler_hz"]) == (snr, LINKS[link].doppler_hz)
        assert "nmse_db" in point


def test_a_seed_fixes_the_numbers_whatever_the_jobs():
    arguments = ("sim", "lte", "--n-prb", 6, "--snr", "-2,15", "--duration", 0.05)
    arguments += ("--runs", 3, "--errors", 2000, "--max-runs", 6, "--seed")
    alone = kalmanchan_json(*arguments, 3, "--jobs", 1)["points"]
    assert alone == kalmanchan_json(*arguments, 3, "--jobs", 2)["points"]
    assert alone != kalmanchan_json(*arguments, 4, "--jobs", 1)["points"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("sim gsm", "lte"),
        ("sim lte --rx magic", "kalman"),
        ("sim lte --snr 10,nan", "--snr"),
        ("sim lte --doppler -5 --jobs 1", "doppler"),
        ("sim lte --cell-id 504", "cell_id"),
        ("sim lte --duration 0", "duration"),
        ("sim lte --jobs 0", "--jobs"),
        ("sim lte --plot missing/plot.png", "missing/plot.png"),
        ("sim lte --snr 0:30:0", "START:STOP:STEP"),
        ("sim lte --n-prb 6,7", "100"),
        ("sim lte --delays-s 0,1e-6", "--powers-db"),
        ("sim lte --save a.json --csv a.json", "same name"),
        ("sim lte --save a.json --doppler -5 --jobs 1", "doppler"),
        ("reproduce gsm", "lte"),
        ("tx lte out.cf32 --rate 1M", "--rate"),
        ("tx lte missing/out.cf32", "missing/out.cf32"),
        ("bench nothing", "channel"),
    ],
)
def test_bad_arguments_get_one_line(tmp_path, monkeypatch, arguments, named):
    monkeypatch.chdir(tmp_path)
    assert_refused(command(*arguments.split()), named)
    assert not list(tmp_path.iterdir())


def test_the_demo_shows_progress_a_table_and_a_plot(tmp_path):
    done = execute("kalmanchan", cwd=tmp_path)
    assert done.returncode == 0 and "100%" in done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    ber = {row[0]: float(row[4]) for row in rows if row[1] == "20"}
    # `perfect` has the true channel but, unlike `kalman`, leaves the ICI in.
    assert rayleigh_qpsk_ber(20) < ber["kalman"] < ber["perfect"] < 0.7 * ber["ls"]
    assert (tmp_path / "kalmanchan-demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_home_that_cannot_be_written_stops_nothing_and_the_doctor_says_so(tmp_path):
    # Not even root can write under a file.
    homeless = {"HOME": "/dev/null/home", "TMPDIR": str(tmp_path), "MPLCONFIGDIR": ""}
    homeless |= dict.fromkeys(("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"), "")
    sweep = ("sim", "mcdscdma", "--rx", "perfect", "--snr", 10, "--duration", 0.1)
    done = execute("kalmanchan", *sweep, "--plot", tmp_path / "a.svg", **homeless)
    assert (done.returncode, done.stderr) == (0, "") and "perfect" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["a.svg"]
    assert "warn  HOME" in execute("kalmanchan", "doctor", **homeless).stdout


def test_doctor_passes_here_and_warns_without_the_blocks(tmp_path):
    needs("grc")
    done = execute("kalmanchan", "doctor")
    assert done.returncode == 0
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["ok"] * 5
    if not list(Path("/usr/local/share/gnuradio/grc/blocks").glob("kalmanchan_*")):
        done = execute("kalmanchan", "doctor", GRC_BLOCKS_PATH="", HOME=str(tmp_path))
        assert done.returncode == 0 and "warn  GRC block path" in done.stdout


def test_doctor_explains_a_module_built_with_another_pybind11(tmp_path):
    package = tmp_path / "python" / "gnuradio" / "kalmanchan"
    shutil.copytree(Path(kalmanchan.__file__).parent, package)
    (tmp_path / "bin").mkdir()
    copied = shutil.copy(shutil.which("kalmanchan"), tmp_path / "bin")
    library = next(package.glob("_native*.so"))
    library.write_bytes(library.read_bytes().replace(b"_internals_v", b"_internals_w"))
    assert_refused(execute(copied, "sim", "lte"), "kalmanchan doctor")
    done = execute(copied, "doctor")
    assert done.returncode == 2 and "FAIL  pybind11 ABI" in done.stdout and "PyPI" in done.stdout


def test_doctor_names_the_right_interpreter():
    done = execute(sys.executable, "-S", shutil.which("kalmanchan"), "doctor")
    assert done.returncode == 2
    assert "FAIL  interpreter" in done.stdout and "--system-site-packages" in done.stdout
