"""What users stored with a release goes on opening."""

import json
import sys
import tarfile

import numpy as np
import pytest
import surface_support as surface
from io_support import rx, tx
from support import execute, kalmanchan_json
from surface_support import SIGNALS, changes, keys_of, released, unpacked

_BUILD_EACH = """
import importlib, sys
for name in sys.argv[1:]:
    getattr(importlib.import_module(name), name)()
"""


@pytest.mark.parametrize("link", SIGNALS)
def test_a_stored_signal_is_decoded(link, tmp_path):
    printed = surface.received(link, tmp_path)
    assert changes(released("rx")[link], keys_of(printed)) == []
    result = printed["cells"][0] if link == "lte" else printed
    assert result["bits"] >= 1000 and result["bit_errors"] == 0


@pytest.mark.parametrize("link", SIGNALS)
def test_the_transmitter_writes_the_stored_signal(link, tmp_path):
    samples = np.fromfile(tx(link, tmp_path / "now", *SIGNALS[link][0].split()), np.complex64)
    stored = np.load(surface.STORED / f"{link}-excerpt.npy")
    np.testing.assert_allclose(samples[surface.EXCERPT], stored, rtol=0, atol=1e-5)


def test_a_stored_payload_arrives(tmp_path):
    rx("lte", unpacked("payload.sigmf", tmp_path), "--payload", tmp_path / "got")
    assert (tmp_path / "got").read_bytes() == surface.PAYLOAD


def measurements(path):
    """With each run's CPU time, which a run that was made again would not have."""
    return [(run["results"], run["cpu_s"]) for run in json.loads(path.read_text())["runs"]]


def test_a_saved_sweep_opens_whole(tmp_path):
    saved = unpacked("sweep.json", tmp_path)
    points, runs = json.loads(saved.read_text())["points"], measurements(saved)
    printed = kalmanchan_json(*surface.SAVED_SWEEP.split(), "--save", saved)
    assert [p["bit_errors"] for p in printed["points"]] == [p["bit_errors"] for p in points]
    assert measurements(saved) == runs


def test_the_saved_runs_of_a_figure_open_whole(tmp_path):
    saved = unpacked("figure.json", tmp_path)
    runs = measurements(saved)
    kalmanchan_json(*surface.SAVED_FIGURE.split(), "--save", saved, "--output", tmp_path / "a.html")
    assert measurements(saved) == runs


def test_the_released_examples_compile_and_build(tmp_path):
    with tarfile.open(unpacked("examples.tar", tmp_path)) as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    examples = sorted(tmp_path.glob("*.grc"))
    done = execute("grcc", "-o", tmp_path, *examples, DISPLAY="", HOME=str(tmp_path))
    assert done.returncode == 0, done.stdout + done.stderr
    for example in examples:
        compile(example.with_suffix(".py").read_text(), example.name, "exec")

    # The others need a window, a radio or a file.
    plain = [e.stem for e in examples if not {"qt", "radio", "file"} & set(e.stem.split("_"))]
    done = execute(sys.executable, "-c", _BUILD_EACH, *plain, cwd=tmp_path)
    assert done.returncode == 0 and len(plain) > 5, done.stderr
