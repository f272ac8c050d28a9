"""The real gr-soapy blocks against file_radio.cc; gr-uhd's against a stand-in, with no device."""

import json
import signal
import subprocess

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd
from gnuradio.kalmanchan.blocks.arrays import ChunkSink
from gnuradio.kalmanchan.io import radios
from io_support import NARROW, RATE, TEST_DRIVER, assert_clean_cell, command, finish, rx, start
from support import assert_refused, execute


@pytest.fixture
def run(radio_environment):
    def run(direction, device, *arguments):
        words = ("kalmanchan", direction, "lte", "--device", f"{TEST_DRIVER},{device}", *arguments)
        return execute(*words, **radio_environment)

    return run


def settings(path):
    return path.with_name(path.name + ".settings").read_text()


def test_an_overflow_and_stalls_are_reported_and_survived(run, cell, tmp_path):
    air = tmp_path / "air"
    air.write_bytes(cell.read_bytes() * 2)
    device = f"file={air},drop_at=60000,stall_at=150000,stall_s=1.3"
    done = run("rx", device, "--freq", "806M", "--rate", RATE + 20, "--timeout", 2.5, "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 0 and settings(air) == f"{RATE} 806000000 automatic unset"
    assert result["input"]["samples"] == air.stat().st_size // 8 - 1000
    assert result["input"]["overflows"] == 1 and result["input"]["stalls"] >= 2
    assert result["input"]["samp_rate"] == RATE
    assert result["cells"][0]["relocks"] >= 1 and result["cells"][0]["mibs_decoded"] >= 12
    for words in ("overflow: ", "has stalled", "no more samples for 2.5 s", "1 overflow:"):
        assert words in done.stderr
    assert "sO" not in done.stderr


def test_transmitting_survives_an_underflow_and_a_stall(run, cell, tmp_path):
    air = tmp_path / "air"
    device = f"file={air},drop_at=60000,stall_at=90000,stall_s=1.5"
    tuning = ("--freq", "2.4G", "--gain", 12, "--antenna", "TX")
    done = run("tx", device, *tuning, *NARROW, "--duration", 0.101)
    assert done.returncode == 0 and "193920 samples" in done.stdout
    assert "underflows 1, stalls 1" in done.stdout and "has stalled" in done.stderr
    assert settings(air) == f"{RATE} 2400000000 12 TX" and air.read_bytes() == cell.read_bytes()


@pytest.mark.parametrize(
    ("direction", "device", "arguments", "words"),
    [
        ("tx", "file={}", "--freq 1G --gain 60", "--gain must be from 0 to 50"),
        ("rx", "file={}", "--freq 806", "--freq must be from 1000000 to"),
        ("rx", "file={}", "--freq 1G --rate 50M", "sample rate"),
        ("rx", "serial=1", "--freq 1G", "cannot use the radio"),
        ("rx", "file={}", "--freq 1G --timeout 0.3", "gave no samples in 0.3 s"),
        ("tx", "file={},stall_at=0", "--freq 1G --gain 0 --timeout 0.3", "took no samples"),
    ],
)
def test_a_radio_that_cannot_work_gets_one_line(run, tmp_path, direction, device, arguments, words):
    (tmp_path / "air").touch()
    assert_refused(run(direction, device.format(tmp_path / "air"), *arguments.split()), words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (f"tx lte --device {TEST_DRIVER} --freq 1G", "explicit --freq and --gain"),
        (f"tx lte --device {TEST_DRIVER} --gain 0", "explicit --freq and --gain"),
        (f"rx lte --device {TEST_DRIVER}", "needs --freq"),
        (f"rx lte file --device {TEST_DRIVER} --freq 1G", "either"),
        ("rx lte", "either"),
        ("rx lte file --gain 3", "--device"),
        ("rx lte --device serial=1 --freq 1G", "must name a driver"),
    ],
)
def test_no_radio_is_opened_on_bad_arguments(monkeypatch, arguments, words):
    monkeypatch.setattr("gnuradio.kalmanchan.io.radios._open_soapy", pytest.fail)
    assert_refused(command(*arguments.split()), words)


def test_ctrl_c_ends_reception_with_the_results(cell, tmp_path, radio_environment, monkeypatch):
    for name, value in radio_environment.items():
        monkeypatch.setenv(name, value)
    air = tmp_path / "air"
    air.write_bytes(cell.read_bytes())
    arguments = ("--device", f"{TEST_DRIVER},file={air}", "--freq", "1G", "--rate", RATE, "--json")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = start("rx", "lte", *arguments, "--timeout", 100, **pipes)
    assert "has stalled" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert_clean_cell(json.loads(finish(process)[0]), 10)
    assert process.returncode == 0


class FakeUsrp:
    """Stock blocks that stream, with those of a USRP block's methods that gr-uhd really has."""

    def __init__(self, real, block):
        self._real, self._block, self.calls = real, block, {}

    def __getattr__(self, name):
        if hasattr(self._block, name):
            return getattr(self._block, name)
        assert hasattr(self._real, name), name
        answers = {
            "get_samp_rate": RATE,
            "get_freq_range": uhd.meta_range_t(70e6, 6e9, 1),
            "get_gain_range": uhd.meta_range_t(0, 76, 1),
        }
        return lambda *values: self.calls.update({name: values}) or answers.get(name)


def test_a_usrp_is_tuned_and_its_time_tags_count_as_overflows(cell, monkeypatch):
    tags = [
        gr.python_to_tag({"offset": n, "key": pmt.intern("rx_time"), "value": pmt.PMT_T})
        for n in (0, 9000, 70000)
    ]
    samples = np.fromfile(cell, np.complex64).tolist()
    usrp, opened = FakeUsrp(uhd.usrp_source, blocks.vector_source_c(samples, tags=tags)), []
    monkeypatch.setattr(uhd, "usrp_source", lambda *given: opened.extend(given) or usrp)
    result = rx("lte", "--device", "uhd,type=b200", "--freq", "806M", "--gain", 40, "--rate", RATE)
    assert_clean_cell(result, 10)
    assert result["input"]["overflows"] == 2
    assert (opened[0], opened[1].cpu_format) == ("type=b200", "fc32")
    assert (usrp.calls["set_center_freq"], usrp.calls["set_gain"]) == ((806e6, 0), (40, 0))


@pytest.mark.parametrize("poll_s", [0.001, 60])
def test_a_usrp_s_underflow_messages_are_counted_once_however_late(monkeypatch, poll_s):
    class Sink(ChunkSink):
        def __init__(self):
            super().__init__("usrp_sink", np.complex64)
            self.events = ["burst_ack", "underflow"]
            self.message_port_register_out(pmt.intern("async_msgs"))

        def take(self, items):
            while self.events:
                event = pmt.to_pmt({"event_code": [self.events.pop()]})
                message = pmt.cons(pmt.intern("uhd_async_msg"), event)
                self.message_port_pub(pmt.intern("async_msgs"), message)

    usrp = FakeUsrp(uhd.usrp_sink, Sink())
    monkeypatch.setattr(uhd, "usrp_sink", lambda *given: usrp)
    monkeypatch.setattr(radios, "POLL_S", poll_s)
    done = command("tx", "lte", *NARROW, "--device", "uhd", "--freq", "1G", "--gain", 3)
    assert f"{RATE} samples" in done.stdout and "underflows 1," in done.stdout
