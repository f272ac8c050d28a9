"""The estimators on off-air signals, and the picture of a cell."""

import numpy as np
import pytest
from gnuradio import gr
from gnuradio.kalmanchan import io, lte
from gnuradio.kalmanchan.blocks.arrays import array_source
from gnuradio.kalmanchan.lte.command import plot
from gnuradio.kalmanchan.lte.estimator import METHODS
from gnuradio.kalmanchan.lte.front_end import widest_n_prb
from io_support import rx
from lte_support import MANIFEST, RECORDINGS, impair, needs_recordings, transmit
from support import run

CELLS = [(entry, cell) for entry in MANIFEST for cell in entry["cells"]]


def receive(entry, cell, method, duration_s=0.2):
    rate, top = entry["rate"], gr.top_block()
    samples = io.IqFile(RECORDINGS / entry["file"], entry["format"]).read(0, int(duration_s * rate))
    n_prb = min(cell["n_prb"], widest_n_prb(rate))
    receiver = lte.receiver(rate, n_prb, cell["cell_id"], method, cell["cfo_hz"], 7.5e3)
    top.connect(array_source(samples), receiver)
    run(top)
    return receiver.result()


@needs_recordings
@pytest.mark.parametrize(("entry", "cell"), CELLS, ids=[str(cell["cell_id"]) for _, cell in CELLS])
def test_kalman_is_no_worse_than_least_squares(entry, cell):
    kalman, ls = (receive(entry, cell, method) for method in ("kalman", "ls"))
    assert kalman["mibs_decoded"] >= ls["mibs_decoded"]
    assert kalman["pbch_error_db"] < ls["pbch_error_db"]


@needs_recordings
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("duplex", ["fdd", "tdd"])
def test_every_method_reads_a_live_cell(method, duplex):
    narrow = [pair for pair in CELLS if pair[0]["rate"] < 2e6 and pair[1]["duplex"] == duplex]
    result = receive(*narrow[0], method, duration_s=0.08)
    assert result["mibs_decoded"] >= result["frames"] - 1 >= 6


def test_the_picture_shows_the_paths_and_their_shifts(tmp_path, monkeypatch):
    sent = transmit(9, 15, 33)[1][0]
    echo = 0.3 * np.roll(sent, 8) * np.exp(2j * np.pi * 400 / 3.84e6 * np.arange(len(sent)))
    impair(sent + echo, 3.84e6, 3.84e6, 10e3).tofile(tmp_path / "cell")
    shots, snapshot = [], plot.Camera.snapshot
    monkeypatch.setattr(
        plot.Camera, "snapshot", lambda self: shots.append(snapshot(self)) or shots[0]
    )
    rx("lte", tmp_path / "cell", "--rate", 3.84e6, "--plot", tmp_path / "cell.png")
    (shot,) = shots
    for spectrum, apart, width in (
        (plot.delay_spectrum, 8 / 3.84e6, 1e-6),
        (plot.doppler_spectrum, 400, 100),
    ):
        places, powers = spectrum(shot)
        offsets = places - places[powers.argmax()]
        others = powers * (np.abs(offsets) > width)
        assert offsets[others.argmax()] == pytest.approx(apart, rel=0.05)
        assert others.max() / powers.max() == pytest.approx(0.09, rel=0.3)
    assert (tmp_path / "cell.png").read_bytes().startswith(b"\x89PNG")
