"""How a block is entered in the hardening test: `CASES` in a file tests/hardening/cases_*.py."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio.kalmanchan.blocks.flowgraph import take_error
from support import TIMEOUT_S, db

# These have no stream to compare at one end, and so have tests of their own.
SOURCES_AND_SINKS = (
    "prbs_source",
    "iq_file_source",
    "iq_file_sink",
    "error_rate_sink",
    "payload_file_source",
    "payload_file_sink",
    "radio_source",
    "radio_sink",
    "status_value",
)


def assert_goes_on(top, progress, enough, disturb):
    """Runs a flowgraph twice. `progress()` must grow by `enough` before and after `disturb()`."""

    def assert_progress():
        goal, deadline = progress() + enough, time.monotonic() + TIMEOUT_S / 4
        while progress() < goal:
            assert take_error() is None and time.monotonic() < deadline
            time.sleep(0.002)

    for _ in range(2):
        top.start()
        try:
            assert_progress()
            disturb()
            assert_progress()
        finally:
            top.stop()
            waiting = threading.Thread(target=top.wait, daemon=True)
            waiting.start()
            waiting.join(TIMEOUT_S / 4)
            assert not waiting.is_alive()


def ends_alike(good, spoilt):
    """The last quarters of the first outputs agree: bits to 1 in 100, and samples to -15 dB."""
    count = len(good[0]) // 4
    expected, got = good[0][-count:], spoilt[0][-count:]
    if expected.shape != got.shape:
        return False
    if expected.dtype.kind in "iu":
        return np.mean(expected != got) < 0.01
    return db(np.mean(abs(expected - got) ** 2) / np.mean(abs(expected) ** 2) + 1e-30) < -15


@dataclass(frozen=True)
class Case:
    """
    make: gives a new block, or a list of blocks in a chain.
    inputs: gives a good signal for each input; it is called once. Faults go into the first, between
        20 % and 30 % of the way, so the signal must be long enough to recover by 75 %.
    outputs: the item type of each output that is read.
    covers: the GRC ids, less "kalmanchan_", of the blocks that run in it, inner ones included.
    tags: for the first input item.
    rate: output items per input item, if it is fixed. All of them must then come out.
    tag_step: with `rate`, a tag on a multiple of this input item must reach the matching output.
    any_level: whether the first output is the same, in the sense of `recovered`, at any level.
    recovered: compares the outputs for the good signal with those for a spoilt one.
    setters: calls the setters of what `make` gave, while it runs.
    is_random: whether a second run differs from the first, as a fading channel's does.
    """

    name: str
    make: Callable[[], Any]
    inputs: Callable[[], list[np.ndarray]]
    outputs: tuple[Any, ...]
    covers: tuple[str, ...]
    tags: Mapping[str, Any] | None = None
    rate: float | None = None
    tag_step: int | None = None
    any_level: bool = False
    recovered: Callable[[list[np.ndarray], list[np.ndarray]], bool] = ends_alike
    setters: Callable[[Any], None] | None = None
    is_random: bool = False
