"""Blocks change nothing outside themselves."""

import gc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, kalmanchan
from gnuradio.kalmanchan import adapt, cdma2000, doubly, lte, mcdscdma, sim, wcdma
from io_support import tx
from support import gaussian, run, through
from threadpoolctl import threadpool_info, threadpool_limits

WITH_MESSAGE_PORTS = {
    "channel_tracker": lambda: adapt.channel_tracker(1),
    "cdma2000": lambda: cdma2000.receiver(2.4576e6),
    "lte": lambda: lte.receiver(1.92e6),
    "mcdscdma": lambda: mcdscdma.receiver(mcdscdma.samp_rate()),
    "tmp": lambda: doubly.receiver(doubly.tmp_frame(), 2e6),
    "wcdma": lambda: wcdma.receiver(7.68e6),
}


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def shared_memory_segments():
    gc.collect()
    maps = Path("/proc/self/maps").read_text().splitlines()
    return len({line.split()[4] for line in maps if "SYSV" in line})


def test_blas_keeps_its_threads():
    with threadpool_limits(3, user_api="blas"):
        through(adapt.adaptation(1), [gaussian(0, 1000)])
        assert blas_threads() == {3}
        sim.sweep("mcdscdma", "lms", snr_db=10, duration_s=0.1, runs=1, jobs=1)
        assert blas_threads() == {3}


def test_the_command_as_a_function_puts_the_log_level_back(tmp_path):
    before = gr.logging().default_level()
    tx("tmp", tmp_path / "sent", "--duration", 0.001)
    assert gr.logging().default_level() == before != gr.log_levels.critical


@pytest.mark.parametrize("name", WITH_MESSAGE_PORTS)
def test_a_loop_of_flowgraphs_keeps_no_shared_memory(name):
    def segments_after_a_turn():
        top, block = gr.top_block(), WITH_MESSAGE_PORTS[name]()
        bits = blocks.null_sink(block.output_signature().sizeof_stream_item(0))
        top.connect(blocks.vector_source_c(np.zeros(5000)), block, bits)
        top.connect(kalmanchan.prbs_source(), kalmanchan.error_rate_sink(stop_bits=1000))
        top.msg_connect(block, "status", blocks.message_debug(), "store")
        run(top)
        del top, block, bits
        return shared_memory_segments()

    counts = [segments_after_a_turn() for _ in range(5)]
    assert counts[-1] <= counts[1]
