"""C++ blocks with Python learners: errors, stops, and the end of the program."""

import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr
from gnuradio.kalmanchan import cdma2000, doubly
from hardening_case import assert_goes_on
from support import ROOT, TIMEOUT_S, execute, gaussian, through

# name: the block for a learner, the default learner, and the items of the needed outputs
BLOCKS = {
    "cdma2000": (
        lambda learner: cdma2000.kalman_equalizer(learner=learner),
        cdma2000.tap_learner(),
        (np.complex64, np.float32),
    ),
    "doubly": (
        lambda learner: doubly.iterative_receiver(doubly.tmp_frame(16, 2), learner=learner),
        doubly.em_learner(),
        (np.uint8,),
    ),
}
each_block = pytest.mark.parametrize("name", BLOCKS)


def altered(name, change):
    """The default learner, with its answers passed through `change` from the second call on."""
    calls = []

    class learner:
        def __init__(self):
            self._usual = BLOCKS[name][1]()

        def learn(self, statistics):
            calls.append(None)
            model = self._usual.learn(statistics)
            return change(model) if len(calls) > 1 else model

    return learner


def receive(name, block):
    return through(block, [gaussian(0, 250_000 if name == "cdma2000" else 6000)], BLOCKS[name][2])


@each_block
def test_an_error_ends_the_flowgraph_and_reaches_the_caller(name, capfd):
    def fail(model):
        raise KeyError("no such model")

    block = BLOCKS[name][0](altered(name, fail))
    with pytest.raises(KeyError, match="no such model") as raised:
        receive(name, block)
    assert raised.traceback[-1].name == "fail" and block.error is raised.value
    assert "KeyError: 'no such model'" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("cdma2000", lambda model: "a model", "must give a FadingModel or None, not str"),
        ("cdma2000", lambda model: None, "first call must give a model"),
        ("cdma2000", lambda model: replace(model, powers=np.ones(3)), "for each of the modes"),
        ("cdma2000", lambda model: replace(model, powers=model.powers * np.nan), "power must be"),
        ("cdma2000", lambda model: replace(model, powers=model.powers * 0), "some tap a power"),
        ("doubly", lambda model: 3, "must give a DoublyModel or None, not int"),
        ("doubly", lambda model: replace(model, filter=None), "first call must give a model"),
        ("doubly", lambda model: replace(model, tap_powers=np.ones(9)), "each of the frame's taps"),
        ("doubly", lambda model: replace(model, noise_var=np.nan), "noise_var must be"),
        ("doubly", lambda m: replace(m, filter=replace(m.filter, pass_rank=99)), "pass_rank"),
        ("doubly", lambda m: replace(m, filter=replace(m.filter, amplitudes=[1])), "same taps"),
    ],
)
def test_a_bad_model_is_refused_by_name(name, change, named):
    with pytest.raises(ValueError, match=named):
        receive(name, BLOCKS[name][0](altered(name, change)))


@each_block
@pytest.mark.parametrize("learner", [5, object])
def test_what_makes_no_learner_is_refused_at_once(name, learner):
    with pytest.raises(ValueError, match="learner must"):
        BLOCKS[name][0](learner)


@each_block
def test_a_lock_and_a_restart_in_the_middle_of_a_call(name):
    make, _, items = BLOCKS[name]
    top, block = gr.top_block(), make(altered(name, lambda model: time.sleep(0.02) or model))
    sinks = [blocks.null_sink(np.dtype(item).itemsize) for item in items]
    top.connect(blocks.vector_source_c(gaussian(0, 9973), repeat=True), block)
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    del block
    assert_goes_on(top, lambda: sinks[0].nitems_read(0), 1, lambda: (top.lock(), top.unlock()))


_PROGRAM = """
import sys, time
import numpy as np
from gnuradio import blocks, gr
from gnuradio.kalmanchan import cdma2000, doubly

def flowgraph(block, samples=np.random.default_rng(0).normal(size=9973)):
    top = gr.top_block()
    top.connect(blocks.vector_source_c(samples, repeat=True), block)
    for port in range(block.output_signature().min_streams()):
        size = block.output_signature().sizeof_stream_item(port)
        top.connect((block, port), blocks.null_sink(size))
    return top

top = flowgraph({block})
top.start()
time.sleep(0.3)
print("running", flush=True)
{ending}
"""
_NATIVE = ["cdma2000.kalman_equalizer()", "doubly.iterative_receiver(doubly.tmp_frame())"]
_MIXED = ["cdma2000.aligned_receiver()"]  # it has Python blocks too


@pytest.mark.parametrize(
    ("block", "ending"),
    [(block, "sys.exit(7)") for block in _NATIVE + _MIXED]
    + [(block, "del top; sys.exit(7)") for block in _NATIVE],
)
def test_a_program_may_end_while_its_flowgraph_runs(block, ending):
    done = execute(sys.executable, "-c", _PROGRAM.format(block=block, ending=ending))
    assert (done.returncode, done.stdout, done.stderr) == (7, "running\n", "")


@pytest.mark.parametrize("block", _NATIVE + _MIXED)
@pytest.mark.parametrize("waiting", ["top.wait()", "time.sleep(1000)"])
def test_ctrl_c_ends_the_program(block, waiting):
    command = [sys.executable, "-c", _PROGRAM.format(block=block, ending=waiting)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        try:
            assert program.stdout.readline() == b"running\n"
            time.sleep(0.2)
            program.send_signal(signal.SIGINT)
            complaint = program.communicate(timeout=TIMEOUT_S / 4)[1]
        finally:
            program.kill()
    assert program.returncode in (0, -signal.SIGINT), complaint


@pytest.mark.parametrize(
    ("example", "package", "receiver", "given"),
    [
        ("tmp_link", "doubly", "receiver", {"doppler_hz": "9876", "snr_db": "15"}),
        ("cdma2000_link", "cdma2000", "kalman", {"doppler_hz": "98.76"}),
    ],
)
def test_a_learner_is_chosen_in_grc(example, package, receiver, given, tmp_path):
    graph = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
    named = {block["name"]: block for block in graph["blocks"]}
    named[receiver]["parameters"]["learner"] = "told"
    (snippet,) = (block for block in graph["blocks"] if block["id"] == "snippet")
    snippet["parameters"]["code"] = f"print(self.{receiver}.findings.doppler_hz)"
    variable = {
        "name": "told",
        "id": f"kalmanchan_{package}_learner",
        "states": {"state": "enabled"},
    }
    graph["blocks"].append(variable | {"parameters": {"kind": "given", **given}})
    (tmp_path / "chosen.grc").write_text(yaml.safe_dump(graph))
    done = execute("grcc", "-o", tmp_path, tmp_path / "chosen.grc", DISPLAY="", HOME=str(tmp_path))
    assert done.returncode == 0, done.stdout + done.stderr
    done = execute(sys.executable, tmp_path / f"{example}.py")
    assert float(done.stdout) == pytest.approx(float(given["doppler_hz"]), rel=1e-9), done.stderr
