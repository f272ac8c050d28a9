"""What the tests share."""

import ctypes
import importlib.util
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import gr
from gnuradio.kalmanchan.blocks import flowgraph
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source

ROOT = Path(__file__).parents[2]
TIMEOUT_S = 120
# Shared by the tests, because GRC takes seconds to fill its cache of blocks there.
_GRC_HOME = tempfile.TemporaryDirectory()


def run(top, **settings):
    flowgraph.run(top, TIMEOUT_S, **settings)


def through(chain, inputs, outputs=(np.complex64,), tags=None, **settings):
    """Feeds arrays to the first block of a chain; returns the sinks on the last one's outputs."""
    chain = chain if isinstance(chain, list) else [chain]
    top = gr.top_block()
    for port, items in enumerate(inputs):
        top.connect(array_source(items, None if port else tags), (chain[0], port))
    if len(chain) > 1:
        top.connect(*chain)
    sinks = [array_sink(item) for item in outputs]
    for port, sink in enumerate(sinks):
        top.connect((chain[-1], port), sink)
    run(top, **settings)
    return sinks


def resident_kb():
    """Not the peak, which an earlier test in this process may have set."""
    ctypes.CDLL(None).malloc_trim(0)  # each thread's arena keeps megabytes that were freed
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1024


def tag_offsets(sink, key):
    return [tag.offset for tag in sink.tags if pmt.symbol_to_string(tag.key) == key]


def gaussian(seed, *shape):
    """Circular, of unit power."""
    parts = np.random.default_rng(seed).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] * np.float32(np.sqrt(0.5))


def prbs23(count, start=None):
    """By the definition, a run of 18 bits at a time."""
    bits = np.zeros(count + 41, np.uint8)
    bits[:23] = np.random.default_rng(23).integers(2, size=23) if start is None else start
    for n in range(23, count + 1, 18):
        bits[n : n + 18] = bits[n - 18 : n] ^ bits[n - 23 : n - 5]
    return bits[:count]


def db(power):
    return 10 * np.log10(power)


def needs(part):
    """Skips the test without this part of GNU Radio, which conda has as a package of its own."""
    if not importlib.util.find_spec(f"gnuradio.{part}"):
        pytest.skip(f"gnuradio.{part} is not installed", allow_module_level=True)


def execute(*command, cwd=None, **environment):
    if command[0] in ("grcc", "xvfb-run"):
        needs("grc")
    return subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        timeout=TIMEOUT_S,
        cwd=cwd,
        env=os.environ | environment,
    )


def kalmanchan_json(*arguments, status=0):
    done = execute("kalmanchan", *arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def assert_refused(done, *words, status=2):
    """One line on stderr, with these words in it."""
    assert done.returncode == status, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert all(word in done.stderr for word in words), done.stderr


def compile_example(name, folder):
    """Returns the Python file that grcc makes, with no display."""
    done = execute(
        "grcc", "-o", folder, ROOT / "examples" / f"{name}.grc", DISPLAY="", HOME=_GRC_HOME.name
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / f"{name}.py"


def run_example(name, folder, *arguments):
    done = execute(sys.executable, compile_example(name, folder), *arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


_QT_DRIVER = """
import json, os, time
from PyQt5 import Qt
from {name} import {name}
application = Qt.QApplication([])
top = {name}()
top.start()
top.show()
def wait_until(condition):
    while not condition():
        application.processEvents()
        time.sleep(0.01)
{script}
top.stop()
top.wait()
print(json.dumps(result), flush=True)
os._exit(0)
"""


def drive_qt_example(name, folder, script):
    """Runs `script` beside the running window `top`, and returns what it puts in `result`."""
    compile_example(name, folder)
    code = _QT_DRIVER.format(name=name, script=script)
    done = execute(
        sys.executable, "-c", code, cwd=folder, QT_QPA_PLATFORM="offscreen", HOME=str(folder)
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])
