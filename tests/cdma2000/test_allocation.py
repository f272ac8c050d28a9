"""Once it has settled, the receiver takes no large array from the allocator for a batch."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.kalmanchan import cdma2000
from support import gaussian, prbs23, through

STRETCH, STRETCHES = 3 * 32768, 32
PAGES_OF_A_LARGE_ARRAY = 32

# Prints the page faults so far at each call of the first pass's learner.
RECEIVE = """
import resource, sys
from gnuradio import gr, kalmanchan
from gnuradio.kalmanchan import cdma2000, io
from gnuradio.kalmanchan.blocks.flowgraph import run

class Counting:
    first = None

    def __init__(self):
        self.learner, Counting.first = cdma2000.tap_learner()(), Counting.first or self

    def learn(self, statistics):
        if self is Counting.first:
            print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt)
        return self.learner.learn(statistics)

top, receiver = gr.top_block(), cdma2000.aligned_receiver(coding=sys.argv[2], learner=Counting)
errors = kalmanchan.error_rate_sink()
top.connect(io.IqFile(sys.argv[1]).block(), receiver, errors)
run(top, 60)
assert errors.result()["ber"] < 0.01
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it sets glibc's allocator")
@pytest.mark.parametrize(("coding", "bits"), [("none", 153_600), ("turbo", 32 * 386)])
def test_a_batch_touches_no_new_memory(tmp_path, coding, bits):
    """With this threshold each array of 128 kB or more has new pages, which fault."""
    chips = through(cdma2000.transmitter(coding=coding), [prbs23(STRETCHES * bits)])[0].data()
    assert len(chips) == STRETCHES * STRETCH
    path = tmp_path / "chips.cf32"
    (chips + gaussian(0, len(chips)) / 10).astype(np.complex64).tofile(path)
    allocator = {"MALLOC_MMAP_THRESHOLD_": "131072", "MALLOC_TRIM_THRESHOLD_": "1000000000"}
    printed = subprocess.check_output(
        [sys.executable, "-c", RECEIVE, path, coding], env=os.environ | allocator, timeout=90
    )
    faults = np.diff(np.array(printed.split(), int))
    # Earlier batches are fitted, or are the first to touch a part of the ring buffers.
    assert np.median(faults[-4:]) < PAGES_OF_A_LARGE_ARRAY, faults
