"""C++ programs against the installed library: two written by hand, and one that GRC generates."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import gr, kalmanchan
from scipy import linalg
from support import ROOT, db, execute, gaussian, prbs23, through

pytestmark = pytest.mark.xdist_group("cpp_library")
BUILD = Path(kalmanchan.__file__).parents[3]


def succeed(*command, **settings):
    done = execute(*command, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    succeed("cmake", "--install", BUILD, "--prefix", folder, "--component", "library")
    return folder


def build(source, folder, prefix):
    succeed("cmake", "-S", source, "-B", folder, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    succeed("cmake", "--build", folder)


@pytest.fixture(scope="module")
def programs(prefix, tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    build(Path(__file__).parent, folder, prefix)
    return folder


def test_a_flowgraph_builds_and_equalizes(prefix, programs):
    printed = succeed(programs / "equalize")
    count, error, expected = map(float, re.findall(r"\d[\d.e-]*", printed))
    assert count == 200_000 and error < 0.08
    assert error == pytest.approx(expected, rel=0.03)
    major, minor, _ = kalmanchan.__version__.split(".")
    needed = succeed("ldd", programs / "equalize")
    assert f"libgnuradio-kalmanchan.so.{major}.{minor} => {prefix}" in needed


def test_a_program_gives_its_own_models(programs, tmp_path):
    sent = through(kalmanchan.cdma2000.transmitter(), [prbs23(300_000)])[0].data()
    samples = np.convolve(sent, [0.9, 0.436j])[: len(sent)] + gaussian(0, len(sent)) / 10
    samples.astype(np.complex64).tofile(tmp_path / "samples")
    assert float(succeed(programs / "own_models", cwd=tmp_path)) == pytest.approx(20, abs=0.5)
    chips = np.fromfile(tmp_path / "chips", np.complex64)
    assert db(np.mean(abs(chips - sent) ** 2)) < -16

    # The steady gain of a scalar Kalman filter, and its answer to a constant.
    prior = linalg.solve_discrete_are(0.9, 1, 1 - 0.9**2, 0.5).item()
    gain = prior / (prior + 0.5)
    tracked = np.fromfile(tmp_path / "tracked", np.complex64)
    assert tracked[-1] == pytest.approx(gain / (1 - 0.9 * (1 - gain)), rel=1e-5)


def test_the_headers_need_nothing_that_is_not_installed(prefix, tmp_path):
    headers = sorted((prefix / "include" / "gnuradio" / "kalmanchan").iterdir())
    assert len(headers) > 10
    assert [h.name for h in headers if re.search(r"kernel::|namespace kernel", h.read_text())] == []
    (tmp_path / "all.cc").write_text("".join(f'#include "{header}"\n' for header in headers))
    folders = [f"-I{folder}/include" for folder in (prefix, gr.prefix())]
    succeed("g++", "-std=c++17", "-fsyntax-only", *folders, tmp_path / "all.cc")


def block(name, block_id, **parameters):
    texts = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": block_id, "parameters": texts, "states": {"state": "enabled"}}


def every_cpp_block(folder):
    """The blocks and connections of a flowgraph. Each `out_*` block writes a file in `folder`."""
    blocks, wires = [], []

    def wire(source, *chain):
        for target in chain:
            ends = [end if isinstance(end, tuple) else (end, 0) for end in (source, target)]
            wires.append([str(part) for end in ends for part in end])
            source = target

    def quoted(name):
        return f'"{folder / name}"'

    def stock(name, block_id, dtype="complex", **parameters):
        blocks.append(block(name, f"blocks_{block_id}", type=dtype, **parameters))
        return name

    def ours(name, **parameters):
        blocks.append(block(name, f"kalmanchan_{name}", **parameters))
        return name

    def record(name, *through, dtype="complex"):
        # To the stream's end: a reader that left early would stop the channel for the others, at
        # a sample that depends on the threads' timing.
        wire(name, *through, stock(f"out_{name}", "file_sink", dtype, file=quoted(name)))

    def zeros(name, dtype="complex", vlen=1):
        return stock(name, "null_source", dtype, vlen=vlen)

    record(ours("prbs_source", seed=5), stock("bits", "head", "byte", num_items=3000), dtype="byte")
    paths = {"profile": "custom", "delays_s": [0, 1.3e-6], "powers_db": [0, -3]}
    channel = ours("fading_channel", samp_rate=1e6, noise_db=-20, rice_factor=2, seed=3, **paths)
    wire(stock("chips", "file_source", file=quoted("chips"), repeat=False), channel)
    blocks.append(block("named", "kalmanchan_fading_channel", samp_rate=3.84e6, profile="hst"))
    wire("chips", "named")
    record(channel)
    record("named")
    conditions = {"spectrum": "flat/0:1:0", "sight_period_s": 1e-3, "linewidth_hz": 300}
    for name, parameters in {
        "sighted": {"profile": "tdl-d", "delay_scale_s": 3e-7, **conditions},
        "hopping": {"profile": "birth-death", "speed_up": 500},
    }.items():
        blocks.append(block(name, "kalmanchan_fading_channel", samp_rate=1e6, **parameters))
        wire("chips", name)
        record(name)
    noise = stock("noise", "file_source", "float", file=quoted("noise"), repeat=False)
    for name, parameters in {
        "dsp_chip_kalman_equalizer": {"schedule": "32/5", "lag": 2},
        "dsp_chip_fir_equalizer": {"method": "block", "order": 7},
        "dsp_symbol_kalman_equalizer": {"spreading_factor": 2, "codes": [[1, 1], [0.5, -0.5]]},
    }.items():
        for port, source in enumerate([channel, (channel, 1), noise]):
            wire(source, (ours(name, channel_len=2, **parameters) if not port else name, port))
        record(name)
    wire(channel, ours("kalman_equalizer"))
    record("kalman_equalizer")
    framed = {"preamble": "[1, 1, 1, -1, -1, -1, 1, -1, -1, 1, -1]", "header_length": 8}
    wire(channel, ours("single_carrier_receiver", **framed))
    record("single_carrier_receiver")

    # These wait for tags that nothing here sends, so they only have to build and run.
    wire(channel, ours("adapt_kalman_bank", lag=2))
    record("adapt_kalman_bank")
    grid = stock("grid", "head", num_items=28, vlen=72)
    wire(zeros("silence", vlen=72), grid, ours("lte_kalman_tracker", n_prb=6))
    ours("lte_equalizer", n_prb=6)
    for port in range(3):
        wire(("lte_kalman_tracker", port), ("lte_equalizer", port))
    wire("lte_equalizer", stock("nowhere", "null_sink", vlen=72))
    return blocks, wires


def generated(folder, language):
    folder.mkdir()
    np.exp(0.5j * np.pi * (np.arange(4000) ** 2 // 7)).astype(np.complex64).tofile(folder / "chips")
    np.full(4000, 0.01, np.float32).tofile(folder / "noise")
    blocks, wires = every_cpp_block(folder)
    settings = {"generate_options": "no_gui", "run_options": "run", "output_language": language}
    options = {"parameters": {"id": "every", **settings}, "states": {"state": "enabled"}}
    graph = {"options": options, "blocks": blocks, "connections": wires}
    (folder / "every.grc").write_text(yaml.safe_dump(graph | {"metadata": {"file_format": 1}}))
    succeed("grcc", "-o", folder, folder / "every.grc", DISPLAY="", HOME=str(folder.parent))
    return blocks


def test_grc_makes_the_same_flowgraph_in_cpp_as_in_python(prefix, tmp_path):
    generated(tmp_path / "python", "python")
    succeed(sys.executable, tmp_path / "python" / "every.py")
    blocks = generated(tmp_path / "cpp", "cpp")
    build(tmp_path / "cpp" / "every", tmp_path / "build", prefix)
    succeed(tmp_path / "build" / "every")

    described = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.block.yml")]
    assert {b["id"] for b in described if "cpp" in b["flags"]} <= {b["id"] for b in blocks}
    for name in (b["name"].removeprefix("out_") for b in blocks if b["name"].startswith("out_")):
        dtype = np.uint8 if name == "prbs_source" else np.complex64
        python, cpp = (np.fromfile(tmp_path / side / name, dtype) for side in ("python", "cpp"))
        assert len(python) >= 1000, name
        np.testing.assert_allclose(cpp, python, atol=1e-5, err_msg=name)
