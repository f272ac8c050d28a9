"""Ctrl-C in the middle of each link's flowgraph."""

import signal
import subprocess
import time
from pathlib import Path

import pytest
from gnuradio.kalmanchan.catalog.table import all_links
from support import TIMEOUT_S


def runs_blocks(process):
    names = (path.read_text() for path in Path(f"/proc/{process.pid}/task").glob("*/comm"))
    return any(name.startswith("error_rate") for name in names)


@pytest.mark.parametrize("link", all_links())
def test_ctrl_c_stops_every_block_and_prints_one_line(link):
    command = [
        "kalmanchan",
        "sim",
        link,
        *["--snr", "10", "--duration", "500", "--runs", "1", "--jobs", "1"],
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as sim:
        try:
            deadline = time.monotonic() + TIMEOUT_S
            while not runs_blocks(sim):
                assert sim.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            sim.send_signal(signal.SIGINT)
            complaint = sim.communicate(timeout=TIMEOUT_S / 4)[1]
        finally:
            sim.kill()
    assert sim.returncode == 128 + signal.SIGINT
    assert complaint.startswith("kalmanchan: interrupted") and complaint.count("\n") == 1
