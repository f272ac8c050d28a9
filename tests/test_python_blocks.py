import gc
import weakref

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.kalmanchan.blocks.arrays import array_sink, array_source
from gnuradio.kalmanchan.blocks.batch import BatchBlock
from gnuradio.kalmanchan.blocks.flowgraph import run as run_with_timeout
from support import run, tag_offsets, through

RAMP = np.arange(10_007, dtype=np.float32)


class reverser(BatchBlock):
    """Its output shows where every batch began and ended."""

    def __init__(self):
        super().__init__("reverser", [np.float32], [np.float32], 100, 7)

    def process(self, inputs, last):
        if (inputs[0] < 0).any():
            raise ValueError("a negative item")
        self.pass_tags(len(inputs[0]))
        self.emit(inputs[0][::-1])
        return len(inputs[0])


@pytest.mark.parametrize("max_items", [1, 33, 10_000_000])
def test_batches_are_whole_and_the_end_is_flushed(max_items):
    (sink,) = through(reverser(), [RAMP], [np.float32], {"mark": 1}, max_items=max_items)
    expected = np.concatenate([RAMP[at : at + 100][::-1] for at in range(0, len(RAMP), 100)])
    np.testing.assert_array_equal(sink.data(), expected)
    assert tag_offsets(sink, "mark") == [0]


def test_an_error_ends_the_flowgraph_and_reaches_the_caller():
    with pytest.raises(ValueError, match="a negative item"):
        through(reverser(), [-RAMP], [np.float32])


def test_a_block_lives_as_long_as_its_flowgraph_and_no_longer():
    top, sink, block = gr.top_block(), array_sink(np.float32), reverser()
    alive = weakref.ref(block)
    top.connect(array_source(RAMP), block, sink)
    del block
    gc.collect()
    run(top)
    assert len(sink.data()) == len(RAMP)
    del top
    gc.collect()
    reverser()
    gc.collect()
    assert alive() is None


def test_an_endless_flowgraph_times_out():
    top = gr.top_block()
    top.connect(blocks.null_source(4), reverser(), blocks.null_sink(4))
    with pytest.raises(TimeoutError):
        run_with_timeout(top, 0.2)
