"""What the tests of files, streams and radios share."""

import contextlib
import functools
import json
import os
import subprocess
import tempfile

import numpy as np
from gnuradio import gr
from gnuradio.kalmanchan import cli
from support import ROOT, TIMEOUT_S, execute, needs

# The cheapest signal: LTE at 1.92 MS/s.
NARROW = ("--n-prb", 6)
RATE = 1_920_000
TEST_DRIVER = "kalmanchan_test"


def command(*arguments):
    """Runs `kalmanchan` in this process, which saves its start-up. Returns what `execute` does."""
    words, kept = [str(word) for word in arguments], [os.dup(1), os.dup(2)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        os.dup2(out.fileno(), 1)
        os.dup2(err.fileno(), 2)
        try:
            with open(2, "w", closefd=False) as stderr, contextlib.redirect_stderr(stderr):
                status = cli.main(words)
        finally:
            for number, descriptor in enumerate(kept, 1):
                os.dup2(descriptor, number)
                os.close(descriptor)
        out.seek(0)
        err.seek(0)
        return subprocess.CompletedProcess(words, status, out.read(), err.read())


def tx(link, path, *arguments):
    done = command("tx", link, path, *arguments)
    assert done.returncode == 0, done.stderr
    return path


def rx(link, *arguments, status=0):
    """The JSON, with what went to stderr under that name."""
    done = command("rx", link, *arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout) | {"stderr": done.stderr}


def assert_clean_cell(result, frames):
    (cell,) = result["cells"]
    assert cell["mibs_decoded"] >= frames and cell["bits"] > 5000 * frames
    assert cell["bit_errors"] == 0


def random_file(path, size):
    path.write_bytes(np.random.default_rng(size).bytes(size))
    return path


def start(*arguments, **streams):
    return subprocess.Popen(["kalmanchan", *map(str, arguments)], **streams)


def finish(process):
    """Its stdout and stderr."""
    try:
        return process.communicate(timeout=TIMEOUT_S)
    finally:
        process.kill()


@functools.cache
def _test_radio_folder():
    """Compiles the SoapySDR module, and makes it the only one for this process and its children."""
    needs("soapy")
    folder, source = tempfile.TemporaryDirectory(), ROOT / "tests" / "io" / "file_radio.cc"
    module = os.path.join(folder.name, "file_radio.so")
    flags = [f"-I{gr.prefix()}/include", f"-L{gr.prefix()}/lib", "-lSoapySDR"]
    done = execute("g++", "-shared", "-fPIC", source, *flags, "-o", module)
    assert done.returncode == 0, done.stderr
    os.environ.update(SOAPY_SDR_PLUGIN_PATH=folder.name, SOAPY_SDR_ROOT=folder.name)
    return folder


def file_radio(path, **traits):
    """The `--device` that plays or records this file. file_radio.cc lists the traits."""
    _test_radio_folder()
    pairs = (f"{key}={value}" for key, value in {"file": path, **traits}.items())
    return ",".join([TEST_DRIVER, *pairs])
