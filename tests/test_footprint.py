"""The bench's measures of delay and memory, on blocks whose figures are known."""

from functools import partial

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.kalmanchan.blocks.footprint import delay_s, usage_alone
from gnuradio.kalmanchan.cdma2000 import kalman_equalizer
from gnuradio.kalmanchan.cdma2000.numerology import CHIP_RATE

ITEMS = np.ones(1000, np.complex64)


def test_a_block_that_holds_nothing_back_has_no_delay():
    assert delay_s(partial(blocks.copy, gr.sizeof_gr_complex), ITEMS, 1e3) == 0


def test_the_delay_of_a_block_that_works_in_batches_is_about_one_batch():
    noise = np.random.default_rng(0).standard_normal(1_000_000, np.float32).view(np.complex64)
    assert 0.06 < delay_s(kalman_equalizer, noise, CHIP_RATE) < 0.17


def test_a_receiver_with_no_output_gets_no_delay():
    with pytest.raises(ValueError, match="does not grow"):
        delay_s(partial(blocks.skiphead, gr.sizeof_gr_complex, 10**6), ITEMS, 1e3)


def test_the_peak_is_the_receivers_own():
    hoarder = partial(blocks.vector_sink_c, 1, 10**7)
    little = usage_alone(hoarder, ITEMS).peak_memory_mb
    ballast = np.ones(400_000_000, np.uint8)
    much = usage_alone(hoarder, ITEMS, laps=10_000).peak_memory_mb
    assert much - little == pytest.approx(80, abs=8)
    assert much < ballast.nbytes / 1e6


def test_a_failure_in_the_new_process_is_named():
    with pytest.raises(ChildProcessError, match="lag must be"):
        usage_alone(partial(kalman_equalizer, lag=-1), ITEMS)
