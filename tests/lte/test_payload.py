"""The uncoded payload from its symbols to its count of errors, and the feed of `rx lte`."""

import numpy as np
import pytest
from gnuradio import kalmanchan
from gnuradio.kalmanchan import _native, lte
from gnuradio.kalmanchan.blocks.arrays import array_sink
from gnuradio.kalmanchan.blocks.feed import Feed
from gnuradio.kalmanchan.lte.payload import payload_layout
from gnuradio.kalmanchan.lte.stream import CELL_TAG, cell_tag, symbol_item
from gnuradio.kalmanchan.lte.transmitter import transmitted_cell
from lte_support import demodulate, transmit
from support import gaussian, prbs23, tag_offsets, through


@pytest.mark.parametrize(("duplex", "prefix"), [("fdd", "normal"), ("tdd", "extended")])
def test_the_demapper_gives_the_bits_and_symbols_of_a_narrower_cell(duplex, prefix):
    bits, samples = transmit(2, 6, 1, 1, "16qam", duplex, prefix)
    cell = transmitted_cell(6, 1, 1, duplex, prefix)
    grid = np.pad(demodulate(samples[0], 6, cyclic_prefix=prefix), ((0, 0), (54, 54)))
    demapper, tags = lte.payload_demapper(15, "16qam"), {CELL_TAG: cell_tag(cell)}
    got, symbols = through(demapper, [grid[:-1]], [np.uint8, np.complex64], tags)
    layout = payload_layout(cell, "16qam")
    assert np.array_equal(got.data(), bits[: len(bits) - layout.bits(9)])
    flips = np.concatenate(2 * layout.scrambling)
    sent = _native.qam_map((bits ^ flips)[: len(got.data())], 4)
    np.testing.assert_allclose(symbols.data(), sent, atol=1e-4)


def test_the_demapper_keeps_its_error():
    demapper = lte.payload_demapper(6)
    with pytest.raises(ValueError, match="lte_cell"):
        through(demapper, [gaussian(0, 28, 72)], [np.uint8])
    assert "lte_cell" in str(demapper.error)


@pytest.mark.parametrize("inverted", [0, 1])
def test_a_short_prbs_is_found_at_once_after_another_payload(inverted):
    rng, sink = np.random.default_rng(0), kalmanchan.error_rate_sink()
    prbs = prbs23(8 * 1024) ^ (rng.random(8 * 1024) < 0.02) ^ inverted
    through(sink, [np.uint8(np.r_[rng.integers(2, size=70 * 1024), prbs])], [])
    assert sink.result()["inverted_bits" if inverted else "bits"] >= 7 * 1024


def test_a_feed_passes_on_more_than_its_buffers_hold():
    feed, items = Feed(symbol_item(6), 2, 64), gaussian(0, 2, 1000, 72)
    sinks = [array_sink(symbol_item(6)) for _ in items]
    for port, sink in enumerate(sinks):
        feed.top.connect((feed, port), sink)
    with feed.running():
        feed.send(items[:, :700], {"mark": 1})
        feed.send(items[:, 700:], {"mark": 2})
    for sink, sent in zip(sinks, items, strict=True):
        assert np.array_equal(sink.data(), sent) and tag_offsets(sink, "mark") == [0, 700]
