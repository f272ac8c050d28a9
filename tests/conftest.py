import importlib.util
import os
import signal

import pytest
from gnuradio.kalmanchan import dsp
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests run side by side, and BLAS's threads would take each other's cores.
threadpool_limits(1, user_api="blas")
os.environ["OPENBLAS_NUM_THREADS"] = "1"

_TARGETS = dsp.simd_targets()

# These cannot be read without a part of GNU Radio that conda has as a package of its own.
collect_ignore = [
    name
    for name, part in (("test_grc.py", "grc"), ("io/test_radios.py", "uhd"))
    if not importlib.util.find_spec(f"gnuradio.{part}")
]


def pytest_configure(config):
    config.addinivalue_line("markers", "kernel: also run under the sanitizers")


def pytest_itemcollected(item):
    if "simd_target" in item.fixturenames or hasattr(item.obj, "hypothesis"):
        item.add_marker("kernel")


@pytest.fixture(params=_TARGETS)
def simd_target(request):
    """Runs a test on every SIMD target that the machine has."""
    dsp.set_simd_target(request.param)
    assert dsp.simd_target() == request.param
    yield request.param
    dsp.set_simd_target(_TARGETS[0])
