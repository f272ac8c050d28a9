"""What takes the place of Linux's own calls, with those hidden."""

import errno
import fcntl
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq
from gnuradio.kalmanchan import sim
from gnuradio.kalmanchan.io.outputs import Output
from gnuradio.kalmanchan.io.zeromq_output import zeromq_output
from gnuradio.kalmanchan.sim import fingerprint, workers
from support import TIMEOUT_S, gaussian


def test_a_sweep_on_all_cores_needs_neither_affinity_nor_fork(monkeypatch):
    settings = {"snr_db": 5, "n_prb": 6, "duration_s": 0.02, "runs": 2}
    (alone,) = sim.sweep("lte", "ls", jobs=1, **settings).points
    for name in ("sched_getaffinity", "sched_setaffinity", "fork"):
        monkeypatch.delattr(os, name)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(workers.Processes, "may_fork", True)
    assert workers.usable_cores() == 2
    (shared,) = sim.sweep("lte", "ls", **settings).points
    assert shared["bit_errors"] == alone["bit_errors"] > 0


def test_the_fingerprint_is_the_same_without_proc(tmp_path, monkeypatch):
    usual = fingerprint.of_build()
    monkeypatch.setattr(fingerprint, "_MAPS", tmp_path / "absent")
    assert fingerprint.of_build.__wrapped__() == usual


def test_an_output_is_whole_or_untouched_without_unnamed_files(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE")
    output = Output(str(tmp_path / "file"), overwrite=True)
    output.write(b"whole")
    with pytest.raises(KeyboardInterrupt), output.open() as draft:
        draft.write(b"part")
        raise KeyboardInterrupt
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"whole"]


def test_zeromq_delivers_all_though_the_kernel_hides_its_queue(tmp_path, monkeypatch):
    refused = []

    def ioctl(*arguments):
        refused.append(arguments)
        raise OSError(errno.ENOTTY, "not for sockets")

    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    endpoint, samples = f"ipc://{tmp_path}/s", gaussian(0, 100_000)
    with zmq.Context() as context, context.socket(zmq.PULL) as reader, ThreadPoolExecutor() as pool:
        reader.rcvtimeo = 1000 * TIMEOUT_S
        reader.connect(endpoint)
        received = pool.submit(lambda: b"".join(iter(reader.recv, b"")))
        with zeromq_output(endpoint, "push", "cf32", 1e6, TIMEOUT_S, print) as send:
            send(samples)
        assert received.result() == samples.tobytes() and refused
