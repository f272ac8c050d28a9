"""Sends samples through a radio, to the last one: for the command, and as a block."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native, checks
from ..blocks import flowgraph
from ..blocks.flowgraph import signature
from ..blocks.python_block import WORK_DONE, PythonBlock
from .radio_faults import Faults, soapy_marks
from .radios import FLAT_BAND, Radio, Tuning
from .resampling import MAX_RATIO, to_full_scale
from .streams import POLL_S
from .tap import STALL_S

_BUFFER_S, _BUFFER_SAMPLES = 0.25, 1 << 19
_LONGEST_QUEUE = 1 << 22  # twice a HackRF's 15 buffers of 131072 samples
# Behind its queue a HackRF has four such buffers on their way over USB, at 1 MS/s or more.
_IN_TRANSIT_SAMPLES, _IN_TRANSIT_RATE = 4 * 131072, 1e6
_LATENCY_S = 0.05
_CLOCK_DOUBT = 1e-3  # far more than the radio's and the computer's clocks can differ
_NAP_S = 0.01


class AirClock:
    """Tells from the time of day how much of what a radio was given must still be waiting in it."""

    def __init__(self, samp_rate: float) -> None:
        self.samples = 0
        self.gaps_s = 0.0  # for which it had nothing to send
        self._samp_rate, self._most_waiting_s, self._dry_at = samp_rate, 0.0, math.nan

    def add(self, samples: int, now: float) -> None:
        if not self._dry_at >= now:
            self.gaps_s += now - self._dry_at if self.samples else 0
            self._dry_at = now
        self.samples += samples
        self._dry_at += samples / self._samp_rate
        self._most_waiting_s = max(self._most_waiting_s, self._dry_at - now)

    def aired(self, now: float) -> int:
        waiting_s = self._dry_at - now if self._dry_at > now else 0
        return max(0, self.samples - round(waiting_s * self._samp_rate))

    def has_gaps(self) -> bool:
        return self.gaps_s > _LATENCY_S + _CLOCK_DOUBT * self.samples / self._samp_rate

    def draining_s(self, radio_rate: float) -> float:
        """After a stall, or with a slow crystal, more is waiting than the time tells; but no more
        than the queue has been seen to hold."""
        waiting_s = min(self._most_waiting_s, _LONGEST_QUEUE / radio_rate)
        return waiting_s + _IN_TRANSIT_SAMPLES / max(radio_rate, _IN_TRANSIT_RATE) + _LATENCY_S


def _buffer_samples(samp_rate: float) -> int:
    return min(_BUFFER_SAMPLES, math.ceil(_BUFFER_S * samp_rate))


class _Feeder(PythonBlock):
    """Drivers drop what is queued when their stream closes, and send only whole buffers. So this
    follows its input with zeros, and ends once the last sample has had the time to go out."""

    def __init__(self, samp_rate: float, radio_rate: float) -> None:
        super().__init__("radio_feeder", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)
        self.set_min_output_buffer(0, _buffer_samples(samp_rate))
        self._samp_rate, self._radio_rate = samp_rate, radio_rate
        self._begin()

    def _begin(self) -> None:
        self.clock = AirClock(self._samp_rate)
        self.is_waiting = self.has_delivered = False
        self._zeros, self._ends_at = 0, math.nan

    def start(self) -> bool:
        self._begin()
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(_native.items_until_end(self.gateway, 0) != 0)]

    def step(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> int:
        (samples,), (space,), now = inputs, outputs, time.monotonic()
        if count := min(len(samples), len(space)):
            space[:count] = samples[:count]
            self.clock.add(count, now)
            self.consume_each(count)
            return count
        if _native.items_until_end(self.gateway, 0) != 0:
            return 0
        if math.isnan(self._ends_at):
            draining_s = self.clock.draining_s(self._radio_rate)
            self._zeros, self._ends_at = math.ceil(draining_s * self._samp_rate), now + draining_s
        if count := min(self._zeros, len(space)):
            space[:count], self._zeros = 0, self._zeros - count
            return count
        self.is_waiting, self.has_delivered = now < self._ends_at, now >= self._ends_at
        if self.has_delivered:
            return WORK_DONE
        time.sleep(_NAP_S)
        return 0


@dataclass(frozen=True)
class Transmission:
    """`underflows` is None if the driver cannot count them. Unless `is_whole`, Ctrl-C has cut it
    short, and `samples` is an estimate of those that went out."""

    samples: int
    underflows: int | None
    stalls: int
    is_whole: bool


def transmit(
    radio: Radio, chain: Sequence[Any], timeout_s: float, notify: Callable[[str], None]
) -> Transmission:
    """Sends what the chain gives, until all has gone out or Ctrl-C."""
    underflows = Faults(f"underflow: {radio.name} ran out of samples", notify, radio.tells_faults)
    stalls = Faults(f"{radio.name} has stalled", notify)
    top, events = gr.top_block(), blocks.message_debug()
    feeder = _Feeder(radio.samp_rate, radio.samp_rate)
    ended, stuck = threading.Event(), threading.Event()
    top.connect(*chain, feeder, radio.block)
    if radio.is_uhd:
        top.msg_connect(radio.block, "async_msgs", events, "store")

    events_read = 0

    def count_underflows() -> None:
        nonlocal events_read
        new = range(events_read, events_read := events.num_messages())
        underflows.add(sum("underflow" in pmt.write_string(events.get_message(i)) for i in new))

    def watch() -> None:
        since, taken, stalled = time.monotonic(), 0, False
        while not ended.wait(POLL_S) and not stuck.is_set():
            count_underflows()
            # While `start` is still giving the block its buffers, asking it would crash.
            before, taken = taken, _items_read(radio.block) if feeder.clock.samples else 0
            if taken != before or (feeder.is_waiting and taken >= feeder.clock.samples):
                since, stalled = time.monotonic(), False
            elif time.monotonic() - since > timeout_s:
                stuck.set()
                top.stop()
            elif time.monotonic() - since > STALL_S and taken and not stalled:
                stalled = True
                stalls.add(1)

    with contextlib.nullcontext() if radio.is_uhd else soapy_marks(underflows.add):
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            with contextlib.suppress(KeyboardInterrupt):
                flowgraph.run(top)
        finally:
            ended.set()
            watcher.join()
    count_underflows()  # those since the watcher last looked
    if stuck.is_set():
        raise ValueError(f"{radio.name} took no samples for {timeout_s:g} s")
    clock, taken = feeder.clock, _items_read(radio.block)
    if clock.has_gaps() and not underflows.count and not stalls.count:
        notify(f"the samples came too slowly for {radio.name}: about {clock.gaps_s:.2g} s of gaps")
    is_whole = feeder.has_delivered and taken >= clock.samples
    samples = clock.samples if is_whole else min(taken, clock.aired(time.monotonic()))
    return Transmission(samples, underflows.known, stalls.count, is_whole)


def _items_read(block: Any) -> int:
    try:
        return int(block.nitems_read(0))
    except RuntimeError:  # it has not started yet
        return 0


class radio_sink(gr.hier_block2):
    """Sends samples at `samp_rate`, with full scale at 1. If the radio lacks that rate, it runs at
    its next higher one, `radio_rate`, and the middle 80 % of the band is resampled, 3 dB down so
    that it cannot clip. At the end of its input, the block ends once the last sample has gone out.

    The arguments are those of `radio_source`, but `gain_db` must be given.
    """

    def __init__(
        self,
        device: str,
        samp_rate: float,
        freq_hz: float,
        gain_db: float,
        *,
        antenna: str | None = None,
        ppm: float = 0.0,
        bandwidth_hz: float | None = None,
    ) -> None:
        super().__init__("radio_sink", signature(gr.sizeof_gr_complex), signature())
        rate = checks.number("samp_rate", samp_rate, 1, 1e10)
        tuning = Tuning(device, rate, freq_hz, gain_db, antenna, ppm, bandwidth_hz, rate)
        self._radio = radio = Radio(tuning, transmits=True)
        self.radio_rate = radio.samp_rate
        checks.number("samp_rate", rate, radio.samp_rate / MAX_RATIO, radio.samp_rate)
        chain = to_full_scale(rate, radio.true_rate, FLAT_BAND * rate, peak=1)
        chain[-1].set_min_output_buffer(_buffer_samples(radio.samp_rate))
        # The feeder comes first, so that its zeros also push the end through the resampler.
        self.connect(self, _Feeder(rate, radio.samp_rate), *chain, radio.block)

    def set_freq_hz(self, freq_hz: float) -> None:
        self._radio.tune(freq_hz)

    def set_gain_db(self, gain_db: float) -> None:
        self._radio.set_gain(gain_db)
